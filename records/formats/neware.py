"""Flatten Neware's layered export, in which rows of cycles, steps and records take turns.

    Cycle Index,Chg. Cap.(Ah),...
    ,Step Index,Step Number,Step Type,...
    ,,DataPoint,Time,Total Time,Current(A),...

Each layer has its own header and is indented by one more empty field. The records keep their lines, and
their indent takes the number and type of their step. The other rows, which only sum them up, become empty.
"""

import re
from collections.abc import Sequence

from iongauge.core.errors import InputError
from iongauge.records.formats.separator import split_fields

HEAD_BYTES = 2**16
RECORD_HEADER = re.compile(
    rb'^(?P<indent>(?:"")?(?P<separator>[,;\t|])(?: ?(?:"")?(?P=separator))?)["\t ]*(?:data ?point|record)',
    re.IGNORECASE | re.MULTILINE,
)
UPPER_HEADERS = re.compile(
    rb'^"?cycle (?:index|id).*\n[,;\t|][" ]*step (?:index|id)', re.IGNORECASE | re.MULTILINE
)


def flattened(data: bytes, notes: list[str]) -> bytes:
    """Any other text comes back as it is."""
    head = data[:HEAD_BYTES]
    found = RECORD_HEADER.search(head)
    if not found and UPPER_HEADERS.search(head):
        raise InputError(
            "it has Neware's headers for cycles and steps, but none for records that starts with two empty "
            "fields and DataPoint; export it again, with the record layer"
        )
    if not found:
        return data
    indent, separator = found["indent"], found["separator"].decode()
    layers = _upper_layers(head[: found.start()].decode(), separator)
    if not layers:
        return data
    notes.append("The rows that sum up cycles and steps were left out; each record keeps its step's number.")
    depth = indent.count(found["separator"])

    def filled(*fields: str) -> bytes:
        return "".join(field.replace(separator, " ") + separator for field in fields[:depth]).encode()

    header, _, body = data[found.end("indent") :].partition(b"\n")
    parts = [b"\n" * data.count(b"\n", 0, found.start()), filled("Step Index", "Step Type"), header]
    records, *rest = re.split(b"\n(?!%b)([^\n]*)" % re.escape(indent), b"\n" + body)
    parts.append(records)
    step = ("", "")
    for summary, records in zip(rest[::2], rest[1::2], strict=True):
        step = _step(split_fields(summary.decode().rstrip("\r"), separator), layers) or step
        parts += [b"\n", records.replace(b"\n" + indent, b"\n" + filled(*step))]
    return b"".join(parts)


def _upper_layers(top: str, separator: str) -> list[list[str]]:
    """The header of the steps, after that of the cycles if there is one."""
    lines = [split_fields(line, separator) for line in top.split("\n") if re.search(r"\w", line)]
    for at, fields in enumerate(lines):
        if sum(field.lower().startswith("step") for field in fields) > 1:
            return lines[max(at - 1, 0) : at + 1]
    return []


def _step(fields: list[str], layers: Sequence[Sequence[str]]) -> tuple[str, str] | None:
    """The number and type of the step that a summary row opens. A cycle's row may run on into a step's."""
    if fields and fields[0] and layers[-1][0] == "":
        cycle_width = max((at for at, name in enumerate(layers[0], 1) if name), default=0)
        fields = ["", *fields[cycle_width:]]
    positions = (_position(layers[-1], names) for names in ("step ?(index|id)?", "step ?(type|name)"))
    number, kind = (fields[at] if at is not None and at < len(fields) else "" for at in positions)
    return (number, kind) if number else None


def _position(header: Sequence[str], pattern: str) -> int | None:
    return next((at for at, name in enumerate(header) if re.fullmatch(pattern, name, re.IGNORECASE)), None)
