"""Find the separator, the header and the units row at the top of delimited text."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.records.columns import AMPERES, SECONDS, find_unit, named_fields
from iongauge.records.values import MISSING

SEPARATORS = ",;\t| "
HEAD_BYTES = 2**20
HEAD_LINES = 2000
# Units, rules and empty rows may stand between a header and its first numbers.
LINES_TO_NUMBERS = 20
NUMBER_START = r"""^[\s"'(+\-−.,]*\d"""


class Layout(NamedTuple):
    separator: str  # a space stands for any run of spaces and tabs
    headers: list[str]
    units: list[str]
    skipped: int  # lines above the rows


def find_layout(data: bytes) -> Layout:
    """The header is the first line that names time and current and has numbers below it.

    Failing that, the line that comes closest is given, so that the error can say what it lacks.
    """
    lines = data[:HEAD_BYTES].decode(errors="replace").split("\n", HEAD_LINES)[:HEAD_LINES]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty")
    closest, best_score = None, (False, False, 0, 0)
    for layout, named, has_numbers in _candidates(lines):
        is_complete = "time" in named and "current" in named
        if is_complete and has_numbers:
            return _with_units(layout, named, lines)
        score = (is_complete, has_numbers, len(named), len(layout.headers) * (layout.separator != " "))
        if (has_numbers or len(named) > 1) and score > best_score:
            closest, best_score = layout, score
    if closest is None:
        raise InputError("no line names its columns; add a header such as 'Time [s],Current [A],Voltage [V]'")
    return closest


def split_fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return [
            field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def header_fields(line: str, separator: str) -> list[str]:
    """A header may stand in a comment. Where spaces separate, a unit stays with its name."""
    text = re.sub(r"^\ufeff?(\s*([#%~!]+|//))?", "", line).rstrip("\r")
    if separator == " ":
        return re.split(r"(?<![/\s])\s+(?![\s\[(/])", text.strip())
    return split_fields(text, separator)


def _is_number(field: str) -> bool:
    return re.match(NUMBER_START, field) is not None


def _candidates(lines: list[str]) -> Iterator[tuple[Layout, dict[str, int], bool]]:
    for index, line in enumerate(lines):
        if not re.search(r"[^\W\deE_]", line):
            continue
        below = lines[index + 1 : index + 1 + LINES_TO_NUMBERS]
        for separator in SEPARATORS:
            headers = header_fields(line, separator) if separator in line else []
            if len(headers) < 2 or sum(map(_is_number, headers)) * 2 >= len(headers):
                continue
            named = named_fields(headers)
            needed = [named[field] for field in ("time", "current") if field in named]
            has_numbers = any(_holds_numbers(split_fields(row, separator), needed) for row in below)
            yield Layout(separator, headers, [], index + 1), named, has_numbers


def _holds_numbers(fields: list[str], needed: list[int]) -> bool:
    numbers = {position for position, field in enumerate(fields) if _is_number(field)}
    return len(numbers) >= 2 and numbers.issuperset(needed)


def _with_units(layout: Layout, named: dict[str, int], lines: list[str]) -> Layout:
    """A units row is the first line below the header, or else the one just above it."""

    def row(index: int) -> tuple[list[str], str, str]:
        line, separator = lines[index], layout.separator
        fields = line.lstrip("#% ").split() if separator == " " else header_fields(line, separator)
        fields += [""] * (len(layout.headers) - len(fields))
        return fields, fields[named["time"]], fields[named["current"]]

    below = next(index for index in range(layout.skipped, len(lines)) if re.search(r"\w", lines[index]))
    fields, time, current = row(below)
    is_text = current and not re.search(MISSING, current) and not _is_number(current)
    if is_text and not _is_number(time) and fields != layout.headers:
        return layout._replace(units=fields, skipped=below + 1)
    if layout.skipped > 1:
        fields, time, current = row(layout.skipped - 2)
        if find_unit(SECONDS, time) and find_unit(AMPERES, current):
            return layout._replace(units=fields)
    return layout
