"""Circuit cells as JSON: "format" and "version", then the fields of `CircuitCell` under their own names.

A release opens every earlier version. A key that a model must not ignore comes with a new version; anything
else goes under "user_defined".
"""

import json
import re
import reprlib
from typing import Any

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, whole_file

FORMAT = "iongauge circuit cell"
VERSION = 1

# Text in JSON holds no raw line break, so this matches only lists that are laid out with a number a line.
_NUMBER_LIST = re.compile(r"\[\n[-+.,\de\s]+\]")


def is_circuit(document: dict[str, Any]) -> bool:
    """Whether a file is meant as a circuit cell, even if its "format" was left out."""
    return "Header" not in document and not document.keys().isdisjoint({"format", "open_circuit_voltage"})


def circuit_fields(document: dict[str, Any]) -> dict[str, Any]:
    """What a file holds besides its format and version, which this release must be able to read."""
    entries = dict(document)
    if entries.pop("format", None) != FORMAT:
        raise InputError(f'a cell file is BPX, or a circuit cell with "format": "{FORMAT}"')
    version = entries.pop("version", None)
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1 or version % 1:
        raise InputError(f'"version" must be a whole number, such as {VERSION}, not {reprlib.repr(version)}')
    if version > VERSION:
        raise InputError(
            f"this circuit cell has format version {reprlib.repr(version)}, and this release reads up to "
            f"{VERSION}; upgrade iongauge"
        )
    return entries


def write_circuit(entries: dict[str, Any], path: PathLike) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **entries}, indent=2, allow_nan=False)
    text = _NUMBER_LIST.sub(lambda found: f"[{' '.join(found[0][1:-1].split())}]", text)
    with whole_file(path) as scratch:
        scratch.write_text(text + "\n", encoding="ascii")
