"""The values of Battery Parameter eXchange (BPX) documents, versions 0.1 to 1.x.

The `bpx` package is not used: it runs a file's expressions as Python, and is slow to import. A test holds
our tables of fields to its schema.
"""

import re
import reprlib
from typing import Any

from iongauge.cells.bpx import fields
from iongauge.cells.bpx.fields import Place
from iongauge.core.errors import InputError, finite, unknown

Values = dict[Place, Any]


def checked_values(document: dict[str, Any]) -> tuple[Values, dict[Place, Place]]:
    """Each value at its place in BPX 1.x, and where those of an older version had stood."""
    values = fields.flatten(document, fields.SECTIONS)
    _check_header(values)
    moved = _migrate(values)
    _refuse_unknown(values)
    return values, moved


def label(place: Place) -> str:
    return " > ".join(place[1:] if place[0] == fields.PARAMETERS and len(place) > 1 else place)


def _check_header(values: Values) -> None:
    for place, value in values.items():
        if place in fields.SECTIONS:
            raise InputError(f"{label(place)} must be a JSON object, not {reprlib.repr(value)}")
    for place in (fields.VERSION, fields.MODEL):
        if place not in values:
            raise InputError(f"{label(place)} is missing, so this is not a BPX file")
    version = values.pop(fields.VERSION)
    if not re.fullmatch(r"[01](\.\d+){0,2}", str(version).strip()):
        raise InputError(f"{label(fields.VERSION)} is {version!r}, but only versions 0.1 to 1.x can be read")
    if values[fields.MODEL] not in fields.MODELS:
        raise unknown(label(fields.MODEL), values[fields.MODEL], fields.MODELS)


def open_blend(values: Values, electrode: Place) -> dict[str, Place]:
    """Give each value of an electrode's materials its own place. Returns their sections by name."""
    section = (*electrode, fields.BLEND)
    if section not in values:
        return {"": electrode}
    blend = values.pop(section)
    if not (isinstance(blend, dict) and blend and all(isinstance(one, dict) for one in blend.values())):
        raise InputError(f"{label(section)} must hold a JSON object for each material, by name")
    for key in fields.MATERIAL.values():
        if (*electrode, key) in values:
            raise InputError(f"{label((*electrode, key))} belongs to each material under {fields.BLEND}")
    for name, material in blend.items():
        for key in material.keys() - fields.MATERIAL.values():
            raise unknown(f"{label((*section, name))} field", key, fields.MATERIAL.values())
        values |= fields.flatten(material, set(), (*section, name))
    return {name: (*section, name) for name in blend}


def for_each_material(values: Values, place: Place, names: list[str]) -> list[float]:
    """A number for all of an electrode's materials, or one for each by name. Absent, it is 0."""
    given = values.get(place, 0)
    if not isinstance(given, dict):
        return [finite(label(place), given)] * len(names)
    if set(given) != set(names):
        raise InputError(f"{label(place)} must be one number, or one for each material by its name")
    return [finite(label((*place, name)), given[name]) for name in names]


def _migrate(values: Values) -> dict[Place, Place]:
    """Move the fields of BPX 0.x to where 1.x has them. Returns where each had stood, for messages."""
    moved = {new: old for old, new in fields.MOVED.items() if old in values}
    for new, old in moved.items():
        finite(label(old), values[old])
        if values.setdefault(new, values[old]) != values.pop(old):
            raise InputError(f"{label(old)} disagrees with {label(new)}")
    return moved


def _refuse_unknown(values: Values) -> None:
    for place in values:
        section = place[:-1]
        if place not in fields.KNOWN and section != fields.USER_DEFINED:
            siblings = {
                known[len(section)]: None for known in fields.KNOWN if known[: len(section)] == section
            }
            raise unknown(f"{label(section) if section else 'top-level'} field", place[-1], siblings)
