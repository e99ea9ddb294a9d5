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
    _refuse_unsupported(values)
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


def _refuse_unsupported(values: Values) -> None:
    for place, value in values.items():
        section, key = place[:-1], place[-1]
        in_electrode = section in fields.ELECTRODES.values()
        if in_electrode and key == "Particle":
            raise InputError(f"{label(place)}: blended electrodes are not supported")
        # Before BPX 1.0 the two branches of a hysteresis stood under "User-defined".
        is_branch = "OCP" in key and re.search("lithiation|hysteresis", key, re.IGNORECASE)
        if is_branch and (in_electrode or section == fields.USER_DEFINED):
            raise InputError(f"{label(place)}: OCP hysteresis is not supported")
        if place in fields.LOSSES and value != 0:
            raise InputError(
                f"{label(place)}: degradation is not supported; "
                "give the aged cell's own stoichiometry limits and surface areas instead"
            )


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
