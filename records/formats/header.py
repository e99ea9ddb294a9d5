"""The one way to find a table's header and units row, in rows of cells from text or from a sheet."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.records.meaning.columns import named_fields
from iongauge.records.meaning.quantities import AMPERES, IMPOSED, SECONDS, find_unit
from iongauge.records.raw import MISSING, NUMBER_START

# The header stands within this many rows.
HEAD_ROWS = 2000
# Units, rules and empty rows may stand between a header and its first numbers.
ROWS_TO_NUMBERS = 20
# Names are slow to match, so the search ends after this many cells of text.
CELLS_EXAMINED = 20_000
PLAIN_NUMBER = re.compile(r"[+-]?\d[\d:]*([.,]\d*)?([eE][+-]?\d+)?")

Rows = Sequence[Sequence[str]]


class Header(NamedTuple):
    names: Sequence[str]
    units: Sequence[str]  # empty where there is no units row
    skipped: int  # rows above the data


def find_header(readings: Sequence[Rows]) -> tuple[int, Header]:
    """The first row that names time and current and has numbers below it, and which reading it is in.

    A reading is the top of the table as trimmed text cells: one for each separator, say, or for each sheet.
    Power or voltage may stand in for the current. Failing such a row, it is whatever stands above the first
    run of numbers, so that options can name the columns. Where nothing does, the first row of numbers stands
    in for the names, and is not skipped.
    """
    closest, best_score = None, (False, False, 0)
    for reading, index, named in _candidates(readings):
        rows = readings[reading]
        needed = [named[field] for field in ("time", "current") if field in named]
        has_numbers = _has_numbers_below(rows, index, needed)
        if len(needed) == 2 and has_numbers:
            return reading, _with_units(rows, index, *needed)
        score = (len(needed) == 2, has_numbers, len(named))
        if (has_numbers or len(named) > 1) and score > best_score:
            closest, best_score = (reading, Header(rows[index], (), index + 1)), score
    if not best_score[0]:
        closest = _of_schedule(readings) or _above_numbers(readings) or closest
    if closest is None:
        raise InputError("no line names its columns; add a header such as 'Time [s],Current [A],Voltage [V]'")
    return closest


def _of_schedule(readings: Sequence[Rows]) -> tuple[int, Header] | None:
    for reading, index, named in _candidates(readings):
        rows = readings[reading]
        if "time" in named:
            needed = [named["time"], *named_fields(rows[index], IMPOSED.values()).values()][:2]
            if len(needed) == 2 and _has_numbers_below(rows, index, needed):
                return reading, _with_units(rows, index, *needed)
    return None


def _has_numbers_below(rows: Rows, index: int, needed: list[int]) -> bool:
    return any(_holds_numbers(row, needed) for row in rows[index + 1 : index + 1 + ROWS_TO_NUMBERS])


def _above_numbers(readings: Sequence[Rows]) -> tuple[int, Header] | None:
    """In the reading with the most cells that are wholly a number, less those that only begin as one."""
    scores = [
        sum(
            1 if PLAIN_NUMBER.fullmatch(cell) else -_is_number(cell)
            for cells in rows[:HEAD_ROWS]
            if len(cells) > 1
            for cell in cells
        )
        for rows in readings
    ]
    if max(scores, default=0) <= 0:
        return None
    reading = scores.index(max(scores))
    filled = [(index, cells) for index, cells in enumerate(readings[reading][:HEAD_ROWS]) if any(cells)]
    widths = Counter(len(cells) for _, cells in filled if _holds_numbers(cells, []))
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    first = next(
        at for at, (_, cells) in enumerate(filled) if len(cells) == width and _holds_numbers(cells, [])
    )
    start, first_row = filled[first]
    above = [cells for _, cells in filled[max(first - 2, 0) : first]]
    if not above or not _could_name(above[-1], first_row):
        return reading, Header(first_row, (), start)
    if len(above) == 2 and _could_name(above[0], first_row) and _is_units_row(above[1]):
        return reading, Header(above[0], above[1], start)
    return reading, Header(above[-1], (), start)


def _could_name(cells: Sequence[str], first_row: Sequence[str]) -> bool:
    return sum(map(bool, cells)) >= max(2, sum(map(bool, first_row)) / 2) and len(cells) >= len(first_row) - 1


def _is_units_row(cells: Sequence[str]) -> bool:
    return all(any(find_unit(units, cell) for cell in cells) for units in (SECONDS, AMPERES))


def _is_number(cell: str) -> bool:
    return re.match(NUMBER_START, cell) is not None


def _candidates(readings: Sequence[Rows]) -> Iterator[tuple[int, int, dict[str, int]]]:
    examined = 0
    for index in range(min(HEAD_ROWS, max(map(len, readings), default=0))):
        for reading, rows in enumerate(readings):
            cells = rows[index] if index < len(rows) else ()
            if len(cells) > 1 and any(cells) and sum(map(_is_number, cells)) * 2 < len(cells):
                yield reading, index, named_fields(cells)
                if (examined := examined + sum(map(_could_be_name, cells))) > CELLS_EXAMINED:
                    return


def _could_be_name(cell: str) -> bool:
    return cell != "" and not _is_number(cell)


def _holds_numbers(cells: Sequence[str], needed: list[int]) -> bool:
    # A date may open with its month's name.
    numbers = {at for at, cell in enumerate(cells) if _is_number(cell) or re.search(r"\d:\d\d", cell)}
    return len(numbers) >= 2 and numbers.issuperset(needed)


def _with_units(rows: Rows, index: int, time_at: int, current_at: int) -> Header:
    """A units row is the first row below the header, or else the one just above it."""
    names = rows[index]

    def padded(row: int) -> list[str]:
        return [*rows[row], *[""] * (len(names) - len(rows[row]))]

    below = next(row for row in range(index + 1, len(rows)) if re.search(r"\w", "".join(rows[row])))
    cells = padded(below)
    is_text = not re.search(MISSING, cells[current_at]) and not _is_number(cells[current_at])
    if is_text and not _is_number(cells[time_at]) and cells != list(names):
        return Header(names, cells, below + 1)
    if index > 0:
        cells = padded(index - 1)
        if find_unit(SECONDS, cells[time_at]) and find_unit(AMPERES, cells[current_at]):
            return Header(names, cells, index + 1)
    return Header(names, (), index + 1)
