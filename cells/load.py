"""Cells by built-in name or from a file."""

import json
import os
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from iongauge.cells.checked_fields import from_mapping
from iongauge.cells.circuit.cell import CircuitCell
from iongauge.cells.circuit.file import circuit_fields, is_circuit
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.from_bpx import cell_from_bpx
from iongauge.cells.pybamm.cell import named_set
from iongauge.core.errors import InputError, unknown
from iongauge.core.files import PathLike

_PYBAMM = "pybamm:"

BUILT_IN = {
    "lg-m50": "LG M50 21700, 5 Ah, NMC811 | graphite-SiOx (Chen et al. 2020)",
    "lg-m50-ageing": "the same, ageing by SEI, plating and particle stress (O'Kane et al. 2022)",
    "pouch-15ah": "15.7 Ah power pouch cell, reconstructed from an Auburn University thesis",
    "pouch-15ah-randles": "circuit: the same thesis's two RC pairs for that cell, 0 to 40 °C",
    "hu-nmc": "circuit: UR14650P, NMC, one RC pair, 10 to 35 °C (Hu et al. 2012)",
    "hu-lfp": "circuit: APR18650M1A, LFP, one RC pair and hysteresis, 10 to 35 °C (Hu et al. 2012)",
}


def load_cell(name_or_path: PathLike) -> Cell | CircuitCell:
    """A built-in cell by its name, one of PyBaMM's as `pybamm:Chen2020`, or a BPX or circuit-cell file.

    A name wins over a file called so.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"a cell is loaded by its name or path, not by a {type(name_or_path).__name__}")
    if isinstance(name_or_path, str) and name_or_path.lower() in BUILT_IN:
        return _built_in(name_or_path.lower())
    if isinstance(name_or_path, str) and name_or_path.lower().startswith(_PYBAMM):
        return named_set(name_or_path[len(_PYBAMM) :])
    path = Path(os.path.expanduser(name_or_path))  # noqa: PTH111, Path's own raises on an unknown user
    is_bare_name = not path.suffix and len(path.parts) <= 1
    if not name_or_path or (is_bare_name and not os.path.lexists(path)):
        raise InputError(f"{unknown('cell', os.fspath(name_or_path), BUILT_IN)}, or give a cell file")
    return _read(path)


@cache
def _built_in(name: str) -> Cell | CircuitCell:
    return _read(Path(__file__).with_name("builtin") / f"{name.replace('-', '_')}.json")


def _read(path: Path) -> Cell | CircuitCell:
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the cell {path}: {getattr(error, 'strerror', error)}") from None
    try:
        document = _parse_json(content)
        if is_circuit(document):
            return from_mapping(CircuitCell, "circuit cell", circuit_fields(document))
        return cell_from_bpx(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_json(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not Unicode text; save the file as UTF-8") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError as error:  # a repeated key, or an integer of thousands of digits
        raise InputError(str(error)) from None
    if not isinstance(document, dict):
        raise InputError("a cell file holds one JSON object, in braces")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON parsers keep the last of two equal keys, which would hide a slip made in editing."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"{key!r} is given {count} times in one section")
    return dict(pairs)
