"""An observer's state as JSON.

The file has a part for the observer and one for its model, if it has one. Each gives the name of its class,
the version of its layout, the settings that shape it, and its numbers. A class whose slots change their
meaning raises its `_layout`, and converts the older ones in its `_upgraded`. Before both stands "past", what
the loop keeps of the log so far. Version 1 had none, and goes on as if its log began there.
"""

import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, whole_file
from iongauge.core.units import Array
from iongauge.observers.interface import OBSERVER_HEADER
from iongauge.observers.parked import PAST_SLOTS

FORMAT, VERSION = "iongauge observer state", 2
_LARGEST = 10_000_000  # bytes; a state has a few thousand
_REMEDY = "or start afresh from an SOC (--soc)"

Upgrade = Callable[[int, Array, Array], Array | None]  # see `Observer._upgraded`


class Part(NamedTuple):
    """What one run of a state's slots belongs to."""

    name: str
    layout: int
    settings: dict[str, Any]
    slots: int


class Contents(NamedTuple):
    """All that a file says of a state besides its numbers. The observer's slots come before the model's."""

    cell: str
    observer: Part
    model: Part | None = None


def write_state(path: PathLike, contents: Contents, values: Array) -> None:
    document = _document(contents, values)
    text = json.dumps({**document, "checksum": _checksum(document)}, indent=1, allow_nan=False)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def read_state(path: PathLike, contents: Contents, upgrade: Upgrade) -> Array:
    """The state vector in the file, which must have these contents."""
    slots = contents.observer.slots + (contents.model.slots if contents.model else 0)
    saved, expected = _read(path), _document(contents, np.zeros(slots))
    try:
        if saved["checksum"] != _checksum(saved):
            raise _damaged(path, "its numbers do not match its checksum")
        if _title(saved) != _title(expected):
            raise InputError(
                f"{path} is the state of {_title(saved)}, not of {_title(expected)}; "
                f"use that observer, {_REMEDY}"
            )
        if saved["cell"] != expected["cell"]:
            raise InputError(
                f"{path} is the state of the cell {saved['cell']!r}, not of {expected['cell']!r}; "
                f"use that cell, {_REMEDY}"
            )
        if not np.isfinite(_numbers(saved)).all():
            raise _damaged(path, "it holds a number that is not finite")
        return _vector(path, saved, expected, upgrade)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError):
        raise _damaged(path, "an entry is missing or of the wrong kind") from None


def _vector(path: PathLike, saved: dict[str, Any], expected: dict[str, Any], upgrade: Upgrade) -> Array:
    values = _numbers(saved)
    if saved["version"] == 1:
        values = np.r_[np.zeros(PAST_SLOTS), values]
    elif len(saved["past"]) != PAST_SLOTS:
        raise ValueError(saved["past"])
    if saved["model"] is not None:
        _check_layout(path, saved["model"], expected["model"])
    part, wanted = saved["observer"], expected["observer"]
    own = PAST_SLOTS + len(part["values"])
    if (
        part["layout"] < wanted["layout"]
        and part["settings"] == wanted["settings"]
        and own >= OBSERVER_HEADER
    ):
        upgraded = upgrade(part["layout"], values[:own], values[own:])
        if upgraded is not None and len(upgraded) == len(_numbers(expected)):
            return upgraded
        raise _other_settings(path, part, wanted)
    _check_layout(path, part, wanted)
    return values


def _document(contents: Contents, values: Array) -> dict[str, Any]:
    own = contents.observer.slots
    return {
        "format": FORMAT,
        "version": VERSION,
        "cell": contents.cell,
        "past": values[:PAST_SLOTS].tolist(),
        "observer": _entry(contents.observer, values[PAST_SLOTS:own]),
        "model": None if contents.model is None else _entry(contents.model, values[own:]),
    }


def _entry(part: Part, values: Array) -> dict[str, Any]:
    return {
        "name": part.name,
        "layout": part.layout,
        "settings": json.loads(json.dumps(part.settings, default=np.generic.item)),  # as read back
        "values": values.tolist(),
    }


def _parts(document: dict[str, Any]) -> list[dict[str, Any]]:
    return [document["observer"], *([] if document["model"] is None else [document["model"]])]


def _title(document: dict[str, Any]) -> str:
    names = [part["name"] for part in _parts(document)]
    if not all(map(str.isidentifier, names)):
        raise ValueError(names)
    return " on the ".join(names)


def _numbers(document: dict[str, Any]) -> Array:
    runs: list[Any] = [
        document["past"] if document["version"] > 1 else [],
        *(part["values"] for part in _parts(document)),
    ]
    return np.array([float(value) for run in runs for value in run])


def _checksum(document: dict[str, Any]) -> str:
    """Of the numbers, not of their text, so that the file may be reformatted. Adding 0 unsigns a zero."""
    return f"{zlib.crc32((_numbers(document) + 0.0).astype('<f8').tobytes()):08x}"


def _read(path: PathLike) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            document = json.loads(file.read(_LARGEST))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} is not valid JSON, so it is damaged or no observer state; use another file, {_REMEDY}"
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not an observer state; give a file from state.save (--save-state)")
    version = document.get("version")
    if not isinstance(version, int | float) or version < 1:
        raise _damaged(path, "it has no format version")
    if version not in range(1, VERSION + 1):
        raise InputError(f"{path} has format version {version}, from a later release; upgrade iongauge")
    return document


def _check_layout(path: PathLike, part: dict[str, Any], wanted: dict[str, Any]) -> None:
    name = wanted["name"]
    if part["layout"] != wanted["layout"]:
        raise InputError(
            f"{path} has layout {part['layout']} of {name}, and this release reads layout "
            f"{wanted['layout']}; upgrade iongauge, {_REMEDY}"
        )
    if part["settings"] != wanted["settings"] or len(part["values"]) != len(wanted["values"]):
        raise _other_settings(path, part, wanted)


def _other_settings(path: PathLike, part: dict[str, Any], wanted: dict[str, Any]) -> InputError:
    return InputError(
        f"{path} is from {wanted['name']} with {_described(part)}, and this one has {_described(wanted)}; "
        f"use the same settings, {_REMEDY}"
    )


def _described(part: dict[str, Any]) -> str:
    settings = [f"{name}={value}" for name, value in dict(part["settings"]).items()]
    return ", ".join([*settings, f"{len(part['values'])} slots"])


def _damaged(path: PathLike, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}; use another copy, {_REMEDY}")
