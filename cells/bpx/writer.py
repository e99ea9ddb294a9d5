"""Battery Parameter eXchange (BPX) 1.x files, from a physics cell's fields in their `plain` form."""

import json
from typing import Any

from iongauge.cells.bpx import fields
from iongauge.cells.bpx.fields import POROUS_FIELDS, Place
from iongauge.core.files import PathLike, whole_file
from iongauge.core.units import GAS_CONSTANT

_VERSION = "1.1.0"
_TYPICAL_DENSITY = 2500.0  # kg/m³
_TYPICAL_SPECIFIC_HEAT = 1000.0  # J/(kg K)


def write_bpx(cell: dict[str, Any], path: PathLike, more_entries: dict[str, Any]) -> None:
    cell = cell | {"user_defined": cell.get("user_defined", {}) | more_entries}
    text = json.dumps(bpx_document(cell), indent=2, allow_nan=False)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="ascii")


def bpx_document(cell: dict[str, Any]) -> dict[str, Any]:
    unread = fields.flatten(cell.get("_unread", {}), fields.SECTIONS)
    values: dict[Place, Any] = {
        fields.VERSION: _VERSION,
        fields.MODEL: _model(cell, unread.pop(fields.MODEL, None)),
    }
    values |= _cell_values(cell) | _part_values(cell)
    values |= {(*fields.USER_DEFINED, name): value for name, value in cell.get("user_defined", {}).items()}
    values |= {place: value for place, value in unread.items() if place not in values}
    document: dict[str, Any] = {}
    for place, value in values.items():
        fields.put(document, place, value)
    return document


def _model(cell: dict[str, Any], as_read: str | None) -> str:
    if "electrolyte" not in cell:
        return "SPM"
    return "SPMe" if as_read == "SPMe" else "DFN"


def _cell_values(cell: dict[str, Any]) -> dict[Place, Any]:
    own = {name: cell.get(name) for name in fields.CELL_FIELDS}
    own["area"] = _other_factor(cell["area"], cell["electrode_pairs"])
    values = {}
    if heat_capacity := cell.get("heat_capacity"):
        # BPX has a heat capacity only as density × volume × specific heat, so typical values fill the gaps.
        mass = heat_capacity / _TYPICAL_SPECIFIC_HEAT
        density = own["density"] or (mass / own["volume"] if own["volume"] else _TYPICAL_DENSITY)
        volume = own["volume"] or mass / density
        own |= {"density": density, "volume": volume}
        values[fields.SPECIFIC_HEAT] = _other_factor(heat_capacity, density * volume)
    if (ohms := own["contact_resistance"]) and (energy := own["contact_resistance_activation_energy"]):
        # PyBaMM knows no such energy, and takes the resistance as a function of temperature.
        exponent = f"{energy / GAS_CONSTANT!r} * (1 / x - 1 / {cell['reference_temperature']!r})"
        own["contact_resistance"] = f"{ohms!r} * exp({exponent})"
    given = {fields.CELL_FIELDS[name]: value for name, value in own.items() if value is not None}
    # A contact resistance of zero is no entry at all.
    return {
        place: value for place, value in given.items() if value or place[:-1] != fields.USER_DEFINED
    } | values


def _other_factor(product: float, factor: float) -> float:
    """`product / factor`, without the round-off in its last digit if it came from a file's short number."""
    tidy = float(f"{product / factor:.14g}")
    return tidy if tidy * factor == product else product / factor


def _part_values(cell: dict[str, Any]) -> dict[Place, Any]:
    # Without an electrolyte, BPX has no place for a separator or an electrode's pores.
    parts, left_out = (
        (fields.PART_FIELDS, ()) if "electrolyte" in cell else (fields.ELECTRODES, POROUS_FIELDS)
    )
    values = {
        place: cell[part][name]
        for part in parts
        for name, place in fields.PART_FIELDS[part].items()
        if name not in left_out and not (part in fields.ELECTRODES and name in fields.MATERIAL)
    }
    for side in fields.ELECTRODES:
        values |= _material_values(side, [cell[side], *cell[side]["blend"]])
        if "double_layer_capacitance" in cell[side]:
            values[fields.DOUBLE_LAYERS[side]] = cell[side]["double_layer_capacitance"]
    if (factor := cell.get("electrolyte", {}).get("thermodynamic_factor", 1)) != 1:
        values[fields.THERMODYNAMIC_FACTOR] = factor
    return values


def _material_values(side: str, materials: list[dict[str, Any]]) -> dict[Place, Any]:
    values: dict[Place, Any] = {}
    section, is_named = fields.ELECTRODES[side], "name" in materials[0]
    for material in materials:
        own = (*section, fields.BLEND, material["name"]) if is_named else section
        values |= {(*own, key): material[name] for name, key in fields.MATERIAL.items() if name in material}
    if any("hysteresis_decay" in material or material["initial_hysteresis"] for material in materials):
        states = {material.get("name"): material["initial_hysteresis"] for material in materials}
        values[fields.HYSTERESIS_STATES[side]] = states if is_named else states[None]
    return values
