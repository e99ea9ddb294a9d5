"""Columns that are more than numbers: charge or discharge, time by step, the wall clock."""

import re

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.meaning.calendar import DAY
from iongauge.records.meaning.clock import DATED, clock_seconds
from iongauge.records.meaning.columns import Column
from iongauge.records.meaning.sign import DISCHARGE_POSITIVE
from iongauge.records.meaning.units import SERIAL_DATES
from iongauge.records.meaning.unsigned import OFFSET
from iongauge.records.raw import shown

DISCHARGING = r"(?i)^\s*d\s*$|dch|dsg|disch|\bdis\b|entlad|d[eé]charg|descarg|放电|放電"
CHARGING = r"(?i)^\s*c\s*$|char|chg|chrg|\bcha\b|lade|ladung|carg|充电|充電"
STEP_TIME = r"(?i)(rel(ative)?|step)?[ _]?time|(相对)?时间|zeit"
# Dates are slow to parse, and the wall clock only checks the time column.
DATES_PARSED = 20_000
# The years 2000 to 2100, in seconds since 1970.
UNIX_DATES = (9.4e8, 4.1e9)


def signed_current(
    current: Array, direction: pl.Series, column: Column, sign: str | None, notes: list[str]
) -> Array:
    """A row that says neither charge nor discharge, such as a step's end, goes with the last that did."""
    is_unsigned = np.fmin.reduce(current) >= -OFFSET * np.fmax.reduce(current)
    if not is_unsigned or direction.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return current
    words = pl.lit(direction.cast(pl.String))
    says = pl.when(words.str.contains(DISCHARGING)).then(-1.0).when(words.str.contains(CHARGING)).then(1.0)
    signs = pl.select(says.forward_fill().backward_fill()).to_series()
    if signs.has_nulls():
        return current
    factors = signs.to_numpy() * (-1 if sign == DISCHARGE_POSITIVE else 1)
    if not (current[factors < 0] > 0).any():
        return current
    notes.append(f"The current has no sign, and took its direction from column {shown(column.header)}.")
    return current * factors + 0.0


def net_current(discharging: Array, charging: Array, sign: str | None) -> Array:
    """One current from a column for each direction, by the convention `sign`. The idle one may be empty."""
    net = np.nan_to_num(np.abs(charging)) - np.nan_to_num(np.abs(discharging))
    net[np.isnan(charging) & np.isnan(discharging)] = np.nan
    return 0.0 - net if sign == DISCHARGE_POSITIVE else net


def joined_steps(time: Array, step: Array, column: Column, notes: list[str]) -> Array:
    """A column called only Time may count from each step's start. It then falls as most steps begin."""
    if not re.match(STEP_TIME, column.header) or not (time[1:] < time[:-1]).any():
        return time
    rows = np.flatnonzero(~np.isnan(time) & ~np.isnan(step))
    known, opens = time[rows], np.diff(step[rows]) != 0
    # A single time that is out of order is no new count: the next one is back where they stood.
    falls = (known[1:] < known[:-1]) & (np.append(known[2:], -np.inf) <= known[:-1])
    if not opens.any() or 2 * np.count_nonzero(falls & opens) < np.count_nonzero(opens):
        return time
    notes.append(f"Column {shown(column.header)} counts from each step's start; the steps were joined.")
    ended = np.zeros(len(time))
    ended[rows[1:]] = np.where(opens | falls, known[:-1], 0.0)
    return time + np.cumsum(ended)


def wall_clock(dates: pl.Series, column: Column) -> Array | None:
    """Seconds from any origin, or None unless the column surely holds dates."""
    if dates.dtype.is_numeric():
        return _numeric_dates(dates.cast(pl.Float64).to_numpy(), column)
    rows = np.linspace(0, len(dates) - 1, min(len(dates), DATES_PARSED)).round().astype(int)
    sample = dates.gather(rows)
    if sample.dtype == pl.String:
        sample = sample.str.strip_chars(" \t\r\"'")
        if not sample.str.contains(DATED).any():
            return None
    try:
        seconds = clock_seconds(sample, column.header, [])
    except InputError:
        return None
    if seconds is None or not seconds.count():
        return None
    known = seconds.is_not_null().to_numpy()
    return np.interp(np.arange(len(dates)), rows[known], seconds.drop_nulls().to_numpy(), np.nan, np.nan)


def _numeric_dates(numbers: Array, column: Column) -> Array | None:
    lowest, highest = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for (first, last), seconds in ((UNIX_DATES, 1.0), (SERIAL_DATES, DAY)):
        if first < lowest <= highest < last and (column.unit is None or column.unit.scale == seconds):
            return numbers * seconds
    return None
