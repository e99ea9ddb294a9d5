"""A physics cell from the values of a BPX document."""

import dataclasses
import re
from typing import Any, TypeVar

import numpy as np

from iongauge.cells.bpx import fields
from iongauge.cells.bpx.fields import POROUS_FIELDS, Place
from iongauge.cells.bpx.reader import Values, checked_values, for_each_material, label, open_blend
from iongauge.cells.checked_fields import Parameters
from iongauge.cells.curves import checked_curve
from iongauge.cells.entries import Entries
from iongauge.cells.physics import beyond_bpx
from iongauge.cells.physics.ageing import AGEING_GROUP
from iongauge.cells.physics.balance import degraded
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte, Separator
from iongauge.cells.physics.functions import arrhenius_misfit, nearest_activation
from iongauge.cells.physics.parts import Material
from iongauge.core.errors import InputError, finite, positive, within

Built = TypeVar("Built", bound=Parameters)

_ONE_MOLAR = 1000.0  # mol/m³, for a file that gives no electrolyte concentration
# Before BPX 1.0 a hysteresis stood under "User-defined", by PyBaMM's names.
_USER_HYSTERESIS = {
    "lithiation_ocp": "electrode lithiation OCP [V]",
    "delithiation_ocp": "electrode delithiation OCP [V]",
    "hysteresis_decay": "particle lithiation hysteresis decay rate",
    "delithiation_decay": "particle delithiation hysteresis decay rate",
}


def cell_from_bpx(document: dict[str, Any]) -> Cell:
    values, places = checked_values(document)
    parts = _take_parts(values, places)
    remarks = _settle_contact(values)
    cell = _take(Cell, values, fields.CELL_FIELDS, required=("electrode_pairs",), _remarks=remarks, **parts)
    changes: dict[str, Any] = {"area": cell.area * cell.electrode_pairs}
    if fields.SPECIFIC_HEAT in values:
        specific_heat = positive(label(fields.SPECIFIC_HEAT), values[fields.SPECIFIC_HEAT])
        if cell.density and cell.volume:
            changes["heat_capacity"] = cell.density * cell.volume * specific_heat
            del values[fields.SPECIFIC_HEAT]
    changes["ageing"] = values.pop((*fields.USER_DEFINED, AGEING_GROUP), None)
    cell = _made_exact(cell.replace(**changes), values)
    return _with_the_rest(_aged(cell, values), values)


def _take_parts(values: Values, moved: dict[Place, Place]) -> dict[str, Any]:
    """The electrodes, with the separator and the electrolyte unless the set is a single-particle one."""
    sections = {place[:-1] for place in values}
    porous = values[fields.MODEL] in ("DFN", "SPMe") or bool(
        {fields.ELECTROLYTE, fields.SEPARATOR} & sections
    )
    for section in (
        fields.CELL,
        *fields.ELECTRODES.values(),
        *([fields.ELECTROLYTE, fields.SEPARATOR] * porous),
    ):
        if section not in sections:
            raise InputError(f"the section {label(section)} is missing from this {values[fields.MODEL]} file")
    required = POROUS_FIELDS if porous else ()
    parts: dict[str, Any] = {side: _take_electrode(values, side, required) for side in fields.ELECTRODES}
    if porous:
        places = fields.PART_FIELDS["electrolyte"]
        concentration = places["initial_concentration"]
        positive(label(moved.get(concentration, concentration)), values.setdefault(concentration, _ONE_MOLAR))
        parts["electrolyte"] = _take(Electrolyte, values, places)
        parts["separator"] = _take(Separator, values, fields.PART_FIELDS["separator"])
    return parts


def _take_electrode(values: Values, side: str, required: tuple[str, ...]) -> Electrode:
    sections, state = open_blend(values, fields.ELECTRODES[side]), fields.HYSTERESIS_STATES[side]
    states, materials = for_each_material(values, state, list(sections)), []
    for index, (name, section) in enumerate(sections.items()):
        places = fields.under(section, fields.MATERIAL)
        phase = "" if len(sections) == 1 else "Secondary: " if index else "Primary: "
        for field, key in _USER_HYSTERESIS.items():
            if (place := (*fields.USER_DEFINED, f"{phase}{side.capitalize()} {key}")) in values:
                if places.get(field) in values:
                    raise InputError(f"{label(place)} repeats {label(places[field])}")
                places[field] = place
        own = {"name": name, "initial_hysteresis": within(label(state), states[index], -1, 1)}
        materials.append((places, own))
    blend = [_take(Material, values, places, **own) for places, own in materials[1:]]  # type: ignore[arg-type]
    places, own = materials[0]
    electrode = _take(Electrode, values, fields.PART_FIELDS[side] | places, required, blend=blend, **own)
    if electrode.name or any(states):
        values.pop(state, None)
    return electrode


def _settle_contact(values: Values) -> tuple[str, ...]:
    """Turn a contact resistance that is a function of temperature into a number and an activation energy."""
    place, energy, reference = (
        fields.CELL_FIELDS[name]
        for name in ("contact_resistance", "contact_resistance_activation_energy", "reference_temperature")
    )
    if not isinstance(values.get(place), str | dict):
        return ()
    curve = checked_curve(label(place), values[place], 273.15, 318.15)
    kelvin = positive(label(reference), values.get(reference, Cell.reference_temperature))
    values[place] = curve(kelvin)
    if curve.constant is not None:
        return ()

    def conductance(x: Any, temperature: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.divide(1, curve(temperature))

    if (
        energy not in values
        or arrhenius_misfit(conductance, 0, finite(label(energy), values[energy]), kelvin) > 1e-9
    ):
        values[energy] = nearest_activation(conductance, 0)
    return contact_remarks(arrhenius_misfit(conductance, 0, values[energy], kelvin))


def contact_remarks(misfit: float) -> tuple[str, ...]:
    remark = f"The contact resistance is taken to follow Arrhenius's law, which is up to {misfit:.0%} off."
    return (remark,) if misfit > 0.005 else ()


def _made_exact(cell: Cell, values: Values) -> Cell:
    place = (*fields.USER_DEFINED, beyond_bpx.GROUP)
    if place not in values:
        return cell
    if cell.electrolyte and (factor := values.pop(fields.THERMODYNAMIC_FACTOR, None)) is not None:
        cell = _with_the_rest(cell, {fields.THERMODYNAMIC_FACTOR: factor})
    try:
        return beyond_bpx.exact_form(cell, values.pop(place))
    except InputError as error:
        raise InputError(f"{label(place)}: {error}") from None


def _aged(cell: Cell, values: Values) -> Cell:
    """The cell after the file's losses, which are then part of its parameters."""
    names = [[""], *([material.name for material in side.materials] for side in cell._electrodes)]
    losses = [
        for_each_material(values, place, each) for place, each in zip(fields.LOSSES, names, strict=True)
    ]
    if not any(map(any, losses)):
        return cell
    for place, shares in zip(fields.LOSSES, losses, strict=True):
        if not all(0 <= share < 1 for share in shares):
            raise InputError(f"{label(place)} must be a fraction from 0 to below 1, not {values[place]}")
        values.pop(place, None)
    electrodes = degraded(cell._electrodes, losses[0][0], losses[1:])
    return cell._with_windows(electrodes, "The file's electrodes have lost lithium or active material")


def _take(
    kind: type[Built], values: Values, places: dict[str, Place], required: tuple[str, ...] = (), **parts: Any
) -> Built:
    """Build a `kind` from its fields, which leave `values`. An error names the field as the file does."""
    given = {name: values.pop(place) for name, place in places.items() if place in values} | parts
    for field in dataclasses.fields(kind):
        has_default = not (field.default is field.default_factory is dataclasses.MISSING)
        if field.name not in given and (field.name in required or not has_default):
            raise InputError(f"{label(places[field.name])} is missing")
    try:
        return kind(**given)
    except InputError as error:
        name, _, problem = str(error).partition(" ")
        raise InputError(f"{label(places[name]) if name in places else name} {problem}") from None


def _with_the_rest(cell: Cell, values: Values) -> Cell:
    """The cell, carrying every value that is left so that saving it loses none."""
    user_defined: dict[str, Any] = {}
    unread: dict[str, Any] = {}
    for place, value in values.items():
        if place in fields.UNREAD:
            finite(label(place), value)
        if place[:-1] == fields.USER_DEFINED:
            if "OCP" in place[-1] and re.search("lithiation|hysteresis", place[-1], re.IGNORECASE):
                raise InputError(f"{label(place)} looks like a hysteresis, but names no material's branch")
            user_defined[place[-1]] = value
        else:
            fields.put(unread, place, value)
    try:
        return cell.replace(user_defined=Entries(user_defined), _unread=Entries(unread))
    except InputError as error:
        raise InputError(re.sub("^user_defined", label(fields.USER_DEFINED), str(error))) from None
