"""Time that is no plain number: h:m:s, durations and dates, as seconds."""

import re

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.records.meaning.calendar import DAY
from iongauge.records.raw import shown

CLOCK = r"^(?:(\d+)\s*d(?:ays?)?,?\s*)?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)$"
DATED = r"^(\d{1,4}|[A-Za-z]{3,9})[-/. ](\d{1,2}|[A-Za-z]{3,9})(?:[-/.]|,? )(\d{1,4})[T ,]+(\d+:.*)$"
DATE_ALONE = r"^(\d{1,4}|[A-Za-z]{3,9})[-/. ](\d{1,2}|[A-Za-z]{3,9})(?:[-/.]|,? )(\d{1,4})$"
# Other spellings of a date and time, and the usual one for each.
RESPELLED = {
    r"^(\d{4})[-_年]?(\d\d)[-_月]?(\d\d)日?[T_ -](\d\d)[-_.]?(\d\d)[-_.]?(\d\d)": (
        "${1}-${2}-${3} ${4}:${5}:${6}"
    ),
    r"^(\d{4})(\d\d)(\d\d)[T_ -](\d+:)": "${1}-${2}-${3} ${4}",
    r"^(\d{4})年(\d+)月(\d+)日 ?": "${1}-${2}-${3} ",
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +": "",
    r"^([A-Za-z]{3}) +(\d+) ([\d:.]+) (\d{4})$": "${1} ${2} ${4} ${3}",
    r"(?i) ?(UTC|GMT)$": "",
}
DATE_ORDERS = {
    "%Y-%m-%d": "year, month, day",
    "%d-%m-%Y": "day, month, year",
    "%m-%d-%Y": "month, day, year",
    "%d-%B-%Y": "day, month, year",
    "%B-%d-%Y": "month, day, year",
}
TIME_FORMS = ("%H:%M:%S%.f", "%H:%M:%S%.f%#z", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p")
ROWS_EXAMINED = 1000


def clock_seconds(time: pl.Series, header: str, notes: list[str]) -> pl.Series | None:
    """Seconds, with null for what cannot be read; or None if the column holds neither clock nor dates."""
    if time.dtype == pl.Duration:
        return time.dt.total_microseconds() / 1e6
    if time.dtype == pl.Datetime:
        notes.append(f"Time counts from the first date in column {shown(header)}.")
        return _elapsed(time)
    if time.dtype != pl.String:
        return None
    for pattern, usual in RESPELLED.items():
        if time.head(ROWS_EXAMINED).str.contains(pattern).any():
            time = time.str.replace(pattern, usual)
    head = time.head(ROWS_EXAMINED)
    numbers = head.str.contains(r"^[\d.,]+$").sum()  # among these, a dated line is a stray remark
    if head.str.contains(DATED).sum() > numbers:
        return _from_dates(time, header, notes)
    if head.str.contains(CLOCK).sum() > numbers:
        return _past_midnight(_from_clock(time), notes)
    return None


def with_dates(time: pl.Series, dates: pl.Series) -> pl.Series:
    """A time of day, joined to the dates in a column of their own. Any other time comes back as it is."""
    if time.dtype != pl.String or not (dates.dtype in (pl.String, pl.Date) or dates.dtype.is_numeric()):
        return time
    clocks, days = time.str.strip_chars(), dates.cast(pl.String).str.strip_chars()
    days = days.str.replace(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", "${1}-${2}-${3}")
    is_clock = clocks.str.contains(r"^([01]?\d|2[0-3]):\d\d").fill_null(False)
    if not is_clock.any() or (is_clock != clocks.str.contains(r"^\d").fill_null(False)).any():
        return time
    if not days.filter(is_clock).str.contains(DATE_ALONE).fill_null(False).all():
        return time
    if _is_test_s_own(clocks.filter(is_clock), days.filter(is_clock)):
        return time
    return (days + " " + clocks).zip_with(is_clock, time)


def _is_test_s_own(clocks: pl.Series, days: pl.Series) -> bool:
    """Whether a clock starts at zero, and does not fall back with each new date as a time of day does."""
    if not re.match(r"0?0:00:", clocks[0]):
        return False
    changes = _from_clock(clocks).diff().filter(days != days.shift())
    return changes.is_empty() or not (changes < 0).all()


def packed_with_dates(hhmmss: Array, dates: pl.Series, header: str) -> Array | None:
    """Seconds from a packed time of day and the dates beside it. None if either is something else."""
    if not np.fmax.reduce(hhmmss) < 24_00_00:
        return None
    digits = pl.Series(hhmmss, nan_to_null=True).cast(pl.Int64, strict=False).cast(pl.String).str.zfill(6)
    clocks = digits.str.replace(r"(\d\d)(\d\d)(\d\d)", "${1}:${2}:${3}")
    if (dated := with_dates(clocks, dates)) is clocks:
        return None
    return _from_dates(dated, header, []).to_numpy() + hhmmss % 1


def _from_clock(text: pl.Series) -> pl.Series:
    parts = text.str.replace(r",(\d+)$", ".$1").str.extract_groups(CLOCK).struct.unnest()
    days, hours, minutes, seconds = parts.cast(pl.Float64, strict=False).get_columns()
    return days.fill_null(0) * DAY + hours * HOUR + minutes * 60 + seconds


def _past_midnight(seconds: pl.Series, notes: list[str]) -> pl.Series:
    """A time of day shows as a clock that never reaches 24 h, and falls by nearly as much for good."""
    known = seconds.forward_fill()
    falls = (known.diff() < HOUR - DAY) & ~(known.diff(-1) < -HOUR).fill_null(False)
    if not falls.any() or (seconds >= DAY).any():
        return seconds
    notes.append("The time is a time of day, and was carried on past midnight.")
    return seconds + falls.fill_null(False).cum_sum() * DAY


def _elapsed(dates: pl.Series) -> pl.Series:
    ticks = dates.dt.epoch("us")
    return (ticks - (ticks.drop_nulls().first() or 0)) / 1e6


def _from_dates(text: pl.Series, header: str, notes: list[str]) -> pl.Series:
    """Of the orders that read the most dates, the only one; or the only one in which no day is skipped."""
    readings = _date_readings(text)
    fewest = min((seconds.null_count() for seconds in readings.values()), default=len(text))
    fitting = {order: seconds for order, seconds in readings.items() if seconds.null_count() == fewest}
    counted = f"Time counts from the first date in column {shown(header)}"
    if not fitting:
        return pl.Series([None] * len(text), dtype=pl.Float64)
    first, *others = fitting.values()
    if all(first.equals(other) for other in others):
        notes.append(f"{counted}.")
        return first
    unbroken = [order for order, seconds in fitting.items() if _longest_step(seconds) < DAY]
    if len(unbroken) != 1:
        raise InputError(
            f"the dates in column {shown(header)} could be {' or '.join(fitting)}; write them as 2024-03-01"
        )
    notes.append(f"{counted}, read as {unbroken[0]}, since any other order skips days.")
    return fitting[unbroken[0]]


def _date_readings(text: pl.Series) -> dict[str, pl.Series]:
    """The elapsed seconds under each order of year, month and day that reads the first dates."""
    uniform = text.str.replace(DATED, "${1}-${2}-${3} ${4}").str.replace(r"(:\d\d),(\d)", "$1.$2")
    head = uniform.head(ROWS_EXAMINED)
    readings = {}
    for date_form, order in DATE_ORDERS.items():
        forms = [f"{date_form} {time_form}" for time_form in TIME_FORMS]
        if parsed := [_dates(uniform, form) for form in forms if _dates(head, form).count()]:
            readings[order] = _elapsed(min(parsed, key=pl.Series.null_count))
    return readings


def _dates(text: pl.Series, form: str) -> pl.Series:
    return text.str.to_datetime(form, time_unit="us", strict=False, cache=False)


def _longest_step(seconds: pl.Series) -> float:
    return float(np.abs(np.diff(seconds.drop_nulls().to_numpy())).max(initial=0))
