"""Find the separator of delimited text: the one under which a header shows."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.records.formats.header import HEAD_ROWS, find_header

SEPARATORS = ",;\t| "
HEAD_BYTES = 2**20
COMMENT_MARK = re.compile(r"^\ufeff?( *([#%~!]+|//))?")
# Excel's widest sheet has this many columns. A longer line is no header, and is slow to examine.
MOST_COLUMNS, LONGEST_LINE = 16_384, 2**18
QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;\t ]*+(?=\r?$)', re.MULTILINE)


class Layout(NamedTuple):
    separator: str  # a space stands for any run of spaces and tabs
    headers: Sequence[str]
    units: Sequence[str]
    skipped: int  # lines above the rows


def find_layout(data: bytes) -> Layout:
    lines = data[:HEAD_BYTES].decode(errors="replace").split("\n", HEAD_ROWS)[:HEAD_ROWS]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    readings = [[_cells(line, mark) for line in lines] for mark in SEPARATORS]
    if not any(map(any, readings)) and max(map(len, lines)) > MOST_COLUMNS:
        raise InputError("it has one endless line and no header; a log has a line for each sample")
    reading, header = find_header(readings)
    return Layout(SEPARATORS[reading], *header)


def _cells(line: str, separator: str) -> list[str]:
    cells = header_fields(line, separator) if separator in line and len(line) <= LONGEST_LINE else []
    return cells if len(cells) <= MOST_COLUMNS else []


def unquoted(data: bytes, notes: list[str]) -> bytes:
    """A spreadsheet quotes each line whole, if the text was pasted into its first column."""
    lines = [
        line for line in data[:LONGEST_LINE].split(b"\n", HEAD_ROWS)[:HEAD_ROWS] if re.search(rb"\d", line)
    ]
    quoted = [found[1] for found in map(QUOTED_LINE.match, lines) if found]
    if 2 * sum(re.search(rb'[\d"][,;\t| ]+[-+".]*\d', line) is not None for line in quoted) <= len(lines):
        return data
    notes.append("Whole lines stood in quotes, which were removed.")
    return QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)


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
    if separator != " " and re.fullmatch(r'"[^"]*"', text):  # quoted whole
        text = text[1:-1]
    if separator == " " and text.lstrip()[:1].isalpha():
        return re.split(r"(?<![/\s])\s+(?![\s\[(/])", text.strip())
    return split_fields(text, separator)
