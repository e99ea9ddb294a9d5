"""A physics cell from the values of a BPX document."""

import dataclasses
import re
from typing import Any, TypeVar

from iongauge.cells.bpx import fields
from iongauge.cells.bpx.fields import POROUS_FIELDS, Place
from iongauge.cells.bpx.reader import Values, checked_values, label
from iongauge.cells.checked_fields import Parameters
from iongauge.cells.entries import Entries
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte, Separator
from iongauge.core.errors import InputError, finite, positive

Built = TypeVar("Built", bound=Parameters)

_ONE_MOLAR = 1000.0  # mol/m³, for a file that gives no electrolyte concentration


def cell_from_bpx(document: dict[str, Any]) -> Cell:
    values, places = checked_values(document)
    parts = _take_parts(values, places)
    cell = _take(Cell, values, fields.CELL_FIELDS, required=("electrode_pairs",), **parts)
    changes: dict[str, Any] = {"area": cell.area * cell.electrode_pairs}
    if fields.SPECIFIC_HEAT in values:
        specific_heat = positive(label(fields.SPECIFIC_HEAT), values[fields.SPECIFIC_HEAT])
        if cell.density and cell.volume:
            changes["heat_capacity"] = cell.density * cell.volume * specific_heat
            del values[fields.SPECIFIC_HEAT]
    return _with_the_rest(cell.replace(**changes), values)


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
    parts: dict[str, Any] = {
        side: _take(Electrode, values, fields.PART_FIELDS[side], required) for side in fields.ELECTRODES
    }
    if porous:
        places = fields.PART_FIELDS["electrolyte"]
        concentration = places["initial_concentration"]
        positive(label(moved.get(concentration, concentration)), values.setdefault(concentration, _ONE_MOLAR))
        parts["electrolyte"] = _take(Electrolyte, values, places)
        parts["separator"] = _take(Separator, values, fields.PART_FIELDS["separator"])
    return parts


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
            user_defined[place[-1]] = value
        else:
            fields.put(unread, place, value)
    try:
        return cell.replace(user_defined=Entries(user_defined), _unread=Entries(unread))
    except InputError as error:
        raise InputError(re.sub("^user_defined", label(fields.USER_DEFINED), str(error))) from None
