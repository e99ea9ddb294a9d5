"""Find the separator of delimited text: the one under which a header shows."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.records.formats.header import HEAD_ROWS, find_header

SEPARATORS = ",;\t| "
HEAD_BYTES = 2**20
COMMENT_MARK = re.compile(r"^\ufeff?(\s*([#%~!]+|//))?")


class Layout(NamedTuple):
    separator: str  # a space stands for any run of spaces and tabs
    headers: Sequence[str]
    units: Sequence[str]
    skipped: int  # lines above the rows


def find_layout(data: bytes) -> Layout:
    lines = data[:HEAD_BYTES].decode(errors="replace").split("\n", HEAD_ROWS)[:HEAD_ROWS]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    readings = [[header_fields(line, mark) if mark in line else [] for line in lines] for mark in SEPARATORS]
    reading, header = find_header(readings)
    return Layout(SEPARATORS[reading], *header)


def split_fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def header_fields(line: str, separator: str) -> list[str]:
    """A header may stand in a comment. Where spaces separate, a unit stays with its name."""
    text = COMMENT_MARK.sub("", line).rstrip("\r")
    if separator == " " and text.lstrip()[:1].isalpha():
        return re.split(r"(?<![/\s])\s+(?![\s\[(/])", text.strip())
    return split_fields(text, separator)
