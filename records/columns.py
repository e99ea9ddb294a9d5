"""Choose a file's columns, and their units, by the table of quantities."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.records.quantities import BDF_MACHINE_NAMES, QUANTITIES, Quantity, Unit, find_unit, folded
from iongauge.records.raw import shown
from iongauge.records.tables import LABELS


class Column(NamedTuple):
    quantity: Quantity
    position: int
    header: str
    unit: Unit | None  # None where the file states none


class _Match(NamedTuple):
    rank: int
    position: int
    unit_text: str


def named_fields(headers: Sequence[str]) -> dict[str, int]:
    """The quantities that a line of fields would name as a header, each with its likeliest position."""
    found = {quantity.field: _matches(quantity, headers, ()) for quantity in QUANTITIES}
    return {field: matches[0].position for field, matches in found.items() if matches}


def choose_columns(headers: Sequence[str], units_row: Sequence[str], notes: list[str]) -> dict[str, Column]:
    chosen: dict[str, Column] = {}
    for quantity in QUANTITIES:
        taken = {column.position for column in chosen.values()}
        matches = [match for match in _matches(quantity, headers, units_row) if match.position not in taken]
        if matches and (column := _best(quantity, matches, headers, notes)):
            chosen[quantity.field] = column
        elif quantity.required:
            listed = ", ".join(map(shown, headers[:12])) + (" and more" if len(headers) > 12 else "")
            label = LABELS[quantity.field]
            raise InputError(f"it has no {quantity.title} column, such as {label!r}; it has {listed}")
    return chosen


def is_bdf(columns: Mapping[str, Column]) -> bool:
    """Whether time and current both stand under BDF's names, which then state the sign."""
    return all(
        folded(columns[field].header).replace(" ", "")
        in (LABELS[field].lower().replace(" ", ""), machine_name)
        for field, machine_name in BDF_MACHINE_NAMES.items()
    )


def _split(header: str, units: Mapping[str, Unit]) -> tuple[str, str]:
    """The name and the unit in "Time [s]", "Time (s)", "Time / s", "time_s" or "Time in s"."""
    text = folded(header)[:200]
    if marked := re.fullmatch(r"(.+?)[\[({]([^\[({]*)[\])}]", text) or re.fullmatch(r"(.+?)/(.*)", text):
        return marked[1], marked[2].strip()
    for gap in re.finditer(r"[\s_,.-]+(in[\s_]+)?", text):
        if find_unit(units, text[gap.end() :]):
            return text[: gap.start()], text[gap.end() :]
    return text, ""


def _matches(quantity: Quantity, headers: Sequence[str], units_row: Sequence[str]) -> list[_Match]:
    matches = []
    for position, (header, below) in enumerate(zip_longest(headers, units_row[: len(headers)], fillvalue="")):
        name, beside = _split(header, quantity.units)
        key = re.sub(r"[\W_]", "", name)
        rank = next((rank for rank, names in enumerate(quantity.names) if re.fullmatch(names, key)), None)
        if rank is None:
            continue
        unit_text = _unit_text(quantity, header, beside, below)
        # T is time or temperature, and only its unit tells. With none, the small letter is time.
        is_doubtful = not find_unit(quantity.units, unit_text) and re.fullmatch(r"t\d*", key)
        if is_doubtful and (unit_text or ("t" in header) != (quantity.field == "time")):
            continue
        matches.append(_Match(rank, position, unit_text))
    return sorted(matches)


def _unit_text(quantity: Quantity, header: str, beside: str, below: str) -> str:
    first, second = find_unit(quantity.units, beside), find_unit(quantity.units, below)
    if first and second and first != second:
        raise InputError(f"column {shown(header)} has another unit, {shown(below)}, in the units row")
    return beside or below.strip("[]() -")


def _best(
    quantity: Quantity, matches: list[_Match], headers: Sequence[str], notes: list[str]
) -> Column | None:
    best = matches[0]
    header = headers[best.position].strip()
    unit = find_unit(quantity.units, best.unit_text)
    if best.unit_text and unit is None:
        symbols = ", ".join(dict.fromkeys(known.symbol for known in quantity.units.values()))
        problem = f"the unit {shown(best.unit_text)} of column {shown(header)} is not one of {symbols}"
        if not quantity.auxiliary:
            raise InputError(problem)
        notes.append(f"The {quantity.title} was left out: {problem}.")
        return None
    if len(matches) > 1:
        rival = shown(headers[matches[1].position])
        if matches[1].rank == best.rank and not quantity.auxiliary:
            raise InputError(
                f"columns {best.position + 1}, {shown(header)}, and {matches[1].position + 1}, {rival}, "
                f"could each be the {quantity.title}; rename or remove one"
            )
        notes.append(f"The {quantity.title} is column {shown(header)}, rather than {rival}.")
    return Column(quantity, best.position, header, unit)
