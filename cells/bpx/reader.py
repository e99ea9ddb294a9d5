"""Cells from Battery Parameter eXchange (BPX) documents, versions 0.1 to 1.x.

The `bpx` package is not used: it runs a file's expressions as Python, and is slow to import. A test holds
our tables of fields to its schema.
"""

import dataclasses
import re
import reprlib
from typing import Any, TypeVar

from iongauge.cells.bpx import fields as bpx
from iongauge.cells.bpx.fields import Place
from iongauge.cells.entries import Entries
from iongauge.cells.physics.cell import POROUS_FIELDS, Cell, Electrode, Electrolyte, Separator
from iongauge.cells.physics.parts import Parameters
from iongauge.core.errors import InputError, finite, positive, unknown

Values = dict[Place, Any]
Built = TypeVar("Built", bound=Parameters)

_ONE_MOLAR = 1000.0  # mol/m³, for a file that gives no electrolyte concentration


def cell_from_bpx(document: dict[str, Any]) -> Cell:
    values = bpx.flatten(document, bpx.SECTIONS)
    _check_header(values)
    _refuse_unsupported(values)
    places = _migrate(values)
    _refuse_unknown(values)
    parts = _take_parts(values, places)
    cell = _take(Cell, values, bpx.CELL_FIELDS, required=("electrode_pairs",), **parts)
    changes: dict[str, Any] = {"area": cell.area * cell.electrode_pairs}
    if bpx.SPECIFIC_HEAT in values:
        specific_heat = positive(_label(bpx.SPECIFIC_HEAT), values[bpx.SPECIFIC_HEAT])
        if cell.density and cell.volume:
            changes["heat_capacity"] = cell.density * cell.volume * specific_heat
            del values[bpx.SPECIFIC_HEAT]
    return _with_the_rest(cell.replace(**changes), values)


def _label(place: Place) -> str:
    return " > ".join(place[1:] if place[0] == bpx.PARAMETERS and len(place) > 1 else place)


def _check_header(values: Values) -> None:
    for place, value in values.items():
        if place in bpx.SECTIONS:
            raise InputError(f"{_label(place)} must be a JSON object, not {reprlib.repr(value)}")
    for place in (bpx.VERSION, bpx.MODEL):
        if place not in values:
            raise InputError(f"{_label(place)} is missing, so this is not a BPX file")
    version = values.pop(bpx.VERSION)
    if not re.fullmatch(r"[01](\.\d+){0,2}", str(version).strip()):
        raise InputError(f"{_label(bpx.VERSION)} is {version!r}, but only versions 0.1 to 1.x can be read")
    if values[bpx.MODEL] not in bpx.MODELS:
        raise unknown(_label(bpx.MODEL), values[bpx.MODEL], bpx.MODELS)


def _refuse_unsupported(values: Values) -> None:
    for place, value in values.items():
        section, key = place[:-1], place[-1]
        in_electrode = section in bpx.ELECTRODES.values()
        if in_electrode and key == "Particle":
            raise InputError(f"{_label(place)}: blended electrodes are not supported")
        # Before BPX 1.0 the two branches of a hysteresis stood under "User-defined".
        is_branch = "OCP" in key and re.search("lithiation|hysteresis", key, re.IGNORECASE)
        if is_branch and (in_electrode or section == bpx.USER_DEFINED):
            raise InputError(f"{_label(place)}: OCP hysteresis is not supported")
        if place in bpx.LOSSES and value != 0:
            raise InputError(
                f"{_label(place)}: degradation is not supported; "
                "give the aged cell's own stoichiometry limits and surface areas instead"
            )


def _migrate(values: Values) -> dict[Place, Place]:
    """Move the fields of BPX 0.x to where 1.x has them. Returns where each had stood, for messages."""
    moved = {new: old for old, new in bpx.MOVED.items() if old in values}
    for new, old in moved.items():
        finite(_label(old), values[old])
        if values.setdefault(new, values[old]) != values.pop(old):
            raise InputError(f"{_label(old)} disagrees with {_label(new)}")
    return moved


def _refuse_unknown(values: Values) -> None:
    for place in values:
        section = place[:-1]
        if place not in bpx.KNOWN and section != bpx.USER_DEFINED:
            siblings = {known[len(section)]: None for known in bpx.KNOWN if known[: len(section)] == section}
            raise unknown(f"{_label(section) if section else 'top-level'} field", place[-1], siblings)


def _take_parts(values: Values, moved: dict[Place, Place]) -> dict[str, Any]:
    """The electrodes, with the separator and the electrolyte unless the set is a single-particle one."""
    sections = {place[:-1] for place in values}
    porous = values[bpx.MODEL] in ("DFN", "SPMe") or bool({bpx.ELECTROLYTE, bpx.SEPARATOR} & sections)
    for section in (bpx.CELL, *bpx.ELECTRODES.values(), *([bpx.ELECTROLYTE, bpx.SEPARATOR] * porous)):
        if section not in sections:
            raise InputError(f"the section {_label(section)} is missing from this {values[bpx.MODEL]} file")
    required = POROUS_FIELDS if porous else ()
    parts: dict[str, Any] = {
        side: _take(Electrode, values, bpx.PART_FIELDS[side], required) for side in bpx.ELECTRODES
    }
    if porous:
        places = bpx.PART_FIELDS["electrolyte"]
        concentration = places["initial_concentration"]
        positive(
            _label(moved.get(concentration, concentration)), values.setdefault(concentration, _ONE_MOLAR)
        )
        parts["electrolyte"] = _take(Electrolyte, values, places)
        parts["separator"] = _take(Separator, values, bpx.PART_FIELDS["separator"])
    return parts


def _take(
    kind: type[Built], values: Values, places: dict[str, Place], required: tuple[str, ...] = (), **parts: Any
) -> Built:
    """Build a `kind` from its fields, which leave `values`. An error names the field as the file does."""
    given = {name: values.pop(place) for name, place in places.items() if place in values} | parts
    for field in dataclasses.fields(kind):
        has_default = not (field.default is field.default_factory is dataclasses.MISSING)
        if field.name not in given and (field.name in required or not has_default):
            raise InputError(f"{_label(places[field.name])} is missing")
    try:
        return kind(**given)
    except InputError as error:
        name, _, problem = str(error).partition(" ")
        raise InputError(f"{_label(places[name]) if name in places else name} {problem}") from None


def _with_the_rest(cell: Cell, values: Values) -> Cell:
    """The cell, carrying every value that is left so that saving it loses none."""
    user_defined: dict[str, Any] = {}
    unread: dict[str, Any] = {}
    for place, value in values.items():
        if place in bpx.UNREAD:
            finite(_label(place), value)
        if place[:-1] == bpx.USER_DEFINED:
            user_defined[place[-1]] = value
        else:
            bpx.put(unread, place, value)
    try:
        return cell.replace(user_defined=Entries(user_defined), _unread=Entries(unread))
    except InputError as error:
        raise InputError(re.sub("^user_defined", _label(bpx.USER_DEFINED), str(error))) from None
