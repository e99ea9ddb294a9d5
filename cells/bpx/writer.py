"""Cells as Battery Parameter eXchange (BPX) 1.x files."""

import json
from typing import Any

from iongauge.cells.bpx import fields as bpx
from iongauge.cells.bpx.fields import Place
from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import POROUS_FIELDS, Cell
from iongauge.core.files import PathLike, whole_file

_VERSION = "1.1.0"
_TYPICAL_DENSITY = 2500.0  # kg/m³
_TYPICAL_SPECIFIC_HEAT = 1000.0  # J/(kg K)


def write_bpx(cell: Cell, path: PathLike) -> None:
    text = json.dumps(bpx_from_cell(cell), indent=2, allow_nan=False)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="ascii")


def bpx_from_cell(cell: Cell) -> dict[str, Any]:
    unread = bpx.flatten(dict(cell._unread), bpx.SECTIONS)
    values: dict[Place, Any] = {bpx.VERSION: _VERSION, bpx.MODEL: _model(cell, unread.pop(bpx.MODEL, None))}
    values |= _cell_values(cell) | _part_values(cell)
    values |= {(*bpx.USER_DEFINED, name): value for name, value in cell.user_defined.items()}
    values |= {place: value for place, value in unread.items() if place not in values}
    document: dict[str, Any] = {}
    for place, value in values.items():
        bpx.put(document, place, value)
    return document


def _model(cell: Cell, as_read: str | None) -> str:
    if cell.electrolyte is None:
        return "SPM"
    return "SPMe" if as_read == "SPMe" else "DFN"


def _cell_values(cell: Cell) -> dict[Place, Any]:
    fields = {name: getattr(cell, name) for name in bpx.CELL_FIELDS}
    fields["area"] = _other_factor(cell.area, cell.electrode_pairs)
    values = {}
    if cell.heat_capacity is not None:
        # BPX has a heat capacity only as density × volume × specific heat, so typical values fill the gaps.
        mass = cell.heat_capacity / _TYPICAL_SPECIFIC_HEAT
        density = cell.density or (mass / cell.volume if cell.volume else _TYPICAL_DENSITY)
        volume = cell.volume or mass / density
        fields |= {"density": density, "volume": volume}
        values[bpx.SPECIFIC_HEAT] = _other_factor(cell.heat_capacity, density * volume)
    given = {bpx.CELL_FIELDS[name]: value for name, value in fields.items() if value not in (None, "")}
    # A contact resistance of zero is no entry at all.
    return {
        place: value for place, value in given.items() if value or place[:-1] != bpx.USER_DEFINED
    } | values


def _other_factor(product: float, factor: float) -> float:
    """`product / factor`, without the round-off in its last digit if it came from a file's short number."""
    tidy = float(f"{product / factor:.14g}")
    return tidy if tidy * factor == product else product / factor


def _part_values(cell: Cell) -> dict[Place, Any]:
    # Without an electrolyte, BPX has no place for a separator or an electrode's pores.
    parts, left_out = (bpx.PART_FIELDS, ()) if cell.electrolyte else (bpx.ELECTRODES, POROUS_FIELDS)
    values = {}
    for part in parts:
        for name, place in bpx.PART_FIELDS[part].items():
            value = getattr(getattr(cell, part), name)
            if name not in left_out:
                values[place] = value.source if isinstance(value, Curve) else value
    return values
