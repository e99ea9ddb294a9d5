"""Time packed into one number, as vehicles' loggers write it: 401042909 is 1 April, 04:29:09.

A count of seconds soon shows a field that no clock has, such as second 70. Until it does, the reading in
which the rows are evenly spaced is the right one.
"""

import re
from collections.abc import Sequence

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.records.meaning.columns import Column
from iongauge.records.meaning.quantities import CALENDAR, LAYOUTS, Unit
from iongauge.records.raw import shown

DAY = 24 * HOUR
# A count of seconds passes for a clock in 3 minutes of 5, so it does not pass in this many.
CONVINCING_MINUTES = 12
FEWEST_MINUTES = 4  # for a time of day that starts near zero, as a test's own clock does
DATES = (1990_01_01, 2100_01_01)
READABLE = 0.98  # of the rows
ROWS_EXAMINED = 2000


def calendar_seconds(numbers: Array, column: Column, unit: Unit | None, notes: list[str]) -> Array | None:
    """Seconds from the first row, with NaN for a number that is no date; or None for plain time."""
    layouts = (unit.symbol,) if unit and unit.symbol in LAYOUTS else LAYOUTS
    is_stated = unit == CALENDAR or len(layouts) == 1
    if column.has_given_unit and not is_stated:
        return None
    numbers = _without_point(numbers)
    if not is_stated and _unpacked(numbers[:ROWS_EXAMINED], layouts) is None:
        return None
    if (found := _unpacked(numbers, layouts)) is None:
        if is_stated:
            raise InputError(f"column {shown(column.header)} holds no dates such as {' or '.join(layouts)}")
        return None
    layout, seconds = found
    if not is_stated and not _is_packed(numbers, seconds, layout, column, unit):
        return None
    if layout == "DDhhmmss" and len(layouts) > 1 and _unpacked(numbers, ["MMDDhhmm"]):
        raise InputError(
            f"column {shown(column.header)} could hold dates in two ways; "
            "give --unit time=DDhhmmss or --unit time=MMDDhhmm"
        )
    note = f"Column {shown(column.header)} is a calendar number, {layout}; time counts from its first value."
    if layout.startswith("MMDDh") and _skips_leap_day(numbers // 10 ** (len(layout) - 4)):
        note += " It has no year, so February was given 28 days."
    notes.append(note)
    return np.round(seconds - seconds[~np.isnan(seconds)][0], 3)


def _without_point(numbers: Array) -> Array:
    """In 20240301.154500 the time of day stands behind the point."""
    head = numbers[:ROWS_EXAMINED][~np.isnan(numbers[:ROWS_EXAMINED])]
    is_pointed = len(head) > 1 and DATES[0] < head[0] < DATES[1] and 0 < np.median(abs(np.diff(head))) < 0.02
    return np.round(numbers * 1e6) if is_pointed else numbers


def _skips_leap_day(month_days: Array) -> bool:
    return {2, 3} <= set(np.unique(month_days // 100)) and 229 not in month_days


def _is_packed(numbers: Array, seconds: Array, layout: str, column: Column, unit: Unit | None) -> bool:
    known = ~np.isnan(seconds)
    numbers, seconds = numbers[known], seconds[known]
    if len(layout) >= 12 and unit is None:
        return True  # as time since 1970, it would lie before 2000 or centuries ahead
    is_dated = "M" in layout
    if not is_dated and unit is not None:
        return False
    minutes = len(np.unique(numbers // 100))
    plain, packed = _unevenness(numbers), _unevenness(seconds)
    if not is_dated and numbers[0] < 10_000:
        return minutes >= FEWEST_MINUTES and packed < plain / 4
    if minutes > CONVINCING_MINUTES and len(np.unique(numbers % 100)) > 2:
        return True
    if minutes == 1:
        return False  # nothing speaks against a count of seconds
    if packed < plain / 2:
        return True
    if unit is None and is_dated and not plain < packed / 2:
        raise InputError(
            f"column {shown(column.header)} could hold seconds, or dates as {layout}; "
            f"give --unit time=s or --unit time={CALENDAR.symbol}"
        )
    return False


def _unevenness(time: Array) -> float:
    intervals = np.abs(np.diff(time))
    return float(np.abs(np.diff(np.log(intervals[intervals > 0]))).sum())


def _unpacked(numbers: Array, layouts: Sequence[str]) -> tuple[str, Array] | None:
    """The layout that reads the most rows, if that is nearly all; of several, the one that spans least."""
    known = numbers[~np.isnan(numbers)]
    if len(known) == 0 or not 0 <= (typical := np.median(known)) < 1e17:
        return None
    digits = max(len(str(int(typical))), 6)
    # The first digit may be a dropped zero.
    readings = {layout: _seconds(numbers, layout) for layout in layouts if 0 <= len(layout) - digits <= 1}
    spans = {
        layout: (np.isnan(seconds).sum(), np.nanmax(seconds) - np.nanmin(seconds))
        for layout, seconds in readings.items()
        if np.count_nonzero(~np.isnan(seconds)) >= READABLE * len(known)
    }
    best = min(spans, key=spans.__getitem__, default=None)
    return None if best is None else (best, readings[best])


def _seconds(numbers: Array, layout: str) -> Array:
    rows = np.flatnonzero((numbers >= 0) & (numbers < 10.0 ** len(layout)))
    whole = numbers[rows].astype(np.int64)
    fields = {
        part[0][0]: whole // 10 ** (len(layout) - part.end()) % 10 ** len(part[0])
        for part in re.finditer(r"(.)\1*", layout)
    }
    if "j" in fields:
        fields |= {"M": np.ones_like(whole), "D": fields["j"]}
    second = fields.get("s", 0) + fields.get("f", 0) / 1000 + numbers[rows] % 1
    clock = fields["h"] * HOUR + fields["m"] * 60 + second
    # Seventeen digits are more than a float holds, and may round up to second 60.
    is_valid = (fields["h"] < 24) & (fields["m"] < 60) & (second < (60.01 if "f" in fields else 60))
    if "M" in fields:
        days, exists = _days(fields, layout, is_valid)
    else:
        days = fields.get("D", np.ones_like(whole))
        exists = (days >= 1) & (days <= 31)
    is_valid &= exists
    seconds = (days * DAY + clock)[is_valid]
    if "M" not in fields:
        period = DAY * (days[is_valid].max(initial=28) if "D" in fields else 1)
        seconds += period * _turns(seconds, period)
    result = np.full(len(numbers), np.nan)
    result[rows[is_valid]] = seconds
    return result


def _days(fields: dict[str, np.ndarray], layout: str, is_valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970, and whether the calendar has that day."""
    month, day = fields["M"], fields["D"]
    exists = is_valid & (month >= 1) & (month <= 12) & (day >= 1)
    if "Y" in fields:
        year = fields["Y"] + (0 if "YYYY" in layout else 2000)
        exists &= (year >= 1990) & (year < 2100)
    else:
        year = np.zeros_like(month)
        year[exists] = _turns(month[exists], 12)
        leap_years = year[exists & (month == 2) & (day == 29)]
        year += 2000 - leap_years[0] if len(leap_years) else 2002
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    within = "datetime64[Y]" if "j" in fields else "datetime64[M]"
    return dates.astype(np.int64), exists & (dates.astype(within) == months.astype(within))


def _turns(values: np.ndarray, period: float) -> np.ndarray:
    """How often a dial has passed its end before each row. In a log that is newest first, it runs back."""
    changes = np.diff(values, prepend=values[:1])
    way = -1 if np.sign(changes).sum() < -1 else 1
    return way * np.cumsum(way * changes < -period / 2)
