"""Every repair of a log's rows. Each one leaves a note, and keeps the row where it can."""

from collections.abc import Mapping

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.gaps import GAP_RATIO
from iongauge.records.meaning.quantities import MEASURED
from iongauge.records.raw import Mask, Places
from iongauge.records.record import HOTTEST_START_C

# Loggers write -999 or -273.15 for a sensor that is not connected.
COLDEST_C = -150.0
# Dates are logged to the second.
WALL_CLOCK_SLACK = 1.5


def repair(columns: Mapping[str, Array], places: Places, notes: list[str]) -> tuple[dict[str, Array], Places]:
    """Columns in which time never decreases and no time, current or step is missing, with their places."""
    kept = _usable_rows(columns, places, notes)
    result, places = {field: values[kept] for field, values in columns.items()}, places[kept]
    result["time"] = _fill_time(result["time"], places, notes)
    if _is_newest_first(result["time"]):
        notes.append("The rows ran from the newest to the oldest, and were reversed.")
        result, places = {field: values[::-1] for field, values in result.items()}, places[::-1]
    if "wall_clock" in result:
        result["time"] = _bridge_restarts(result["time"], result["wall_clock"], places, notes)
    result["time"] = _order_time(result["time"], places, notes)
    result["current"] = _fill_current(result["current"], places, notes)
    for quantity in MEASURED:
        if not quantity.required and quantity.field in result:
            values = _measured(result.pop(quantity.field), quantity.field, quantity.title, places, notes)
            if values is not None:
                result[quantity.field] = values
    if "step" in result and not np.isnan(step := result.pop("step")).all():
        result["step"] = _fill_step(step, places, notes)
    return result, places


def _usable_rows(columns: Mapping[str, Array], places: Places, notes: list[str]) -> Mask | slice:
    """A row with no time is of use only if it is otherwise whole, and stands between rows with a time."""
    timed, has_current = ~np.isnan(columns["time"]), ~np.isnan(columns["current"])
    if timed.all() and has_current.all():
        return slice(None)
    for field, present in (("time", timed), ("current", has_current)):
        if not present.any():
            raise InputError(f"its {field} column holds no numbers")
        missing = (timed | has_current) & ~present
        if np.count_nonzero(missing) > np.count_nonzero(present):
            remedy = "; if it is written only when it changes, give --hold forward" * (field == "current")
            raise InputError(f"the {field} is missing in most rows ({places.all(missing)}){remedy}")
    inside = np.logical_or.accumulate(timed) & np.logical_or.accumulate(timed[::-1])[::-1]
    # With neither time nor voltage, its one number is more likely a summary's than a current.
    is_sample = has_current & ~np.isnan(columns.get("voltage", columns["current"]))
    kept = timed | (is_sample & inside)
    if not kept.all():
        notes.append(f"Left out as no sample, or for want of a time: {places.all(~kept)}.")
    return kept


def _fill_time(time: Array, places: Places, notes: list[str]) -> Array:
    missing = np.isnan(time)
    if not missing.any():
        return time
    notes.append(
        f"The time is missing on {places.all(missing)}, and was interpolated between its neighbours."
    )
    rows = np.arange(len(time))
    return np.where(missing, np.interp(rows, rows[~missing], time[~missing]), time)


def _fill_current(current: Array, places: Places, notes: list[str]) -> Array:
    """The next known current holds over the whole interval that ends at it, as if the row were absent."""
    missing = np.isnan(current)
    if not missing.any():
        return current
    notes.append(
        f"The current is missing on {places.all(missing)}; the next known one, or else the last, stands in."
    )
    known = np.flatnonzero(~missing)
    return current[known[np.searchsorted(known, np.arange(len(current))).clip(max=len(known) - 1)]]


def _fill_step(step: Array, places: Places, notes: list[str]) -> Array:
    missing = np.isnan(step)
    if not missing.any():
        return step
    notes.append(
        f"The step is missing on {places.all(missing)}; the one before, or else the first, stands in."
    )
    return step[np.maximum.accumulate(np.where(missing, missing.argmin(), np.arange(len(step))))]


def _is_newest_first(time: Array) -> bool:
    return bool(len(time) > 2 and time[-1] < time[0] and (time[1:] <= time[:-1]).all())


def _bridge_restarts(time: Array, wall_clock: Array, places: Places, notes: list[str]) -> Array:
    """Where time steps back, a wall clock that agrees with it on every other row says how much passed."""
    intervals, passed = np.diff(time), np.diff(wall_clock)
    restarts = (intervals < 0) | ((intervals == 0) & (passed > WALL_CLOCK_SLACK))
    agrees = restarts | (np.abs(intervals - passed) <= WALL_CLOCK_SLACK)
    if not (intervals < 0).any() or not (agrees & (passed >= 0)).all():
        return time
    marked = places.all(np.append(False, restarts))
    notes.append(f"The time starts again on {marked}, and was carried on by the wall clock.")
    return time + np.append(0.0, np.cumsum(np.where(restarts, passed - intervals, 0.0)))


def _order_time(time: Array, places: Places, notes: list[str]) -> Array:
    if (time[1:] > time[:-1]).all():
        return time
    repeated = np.append(False, time[1:] == time[:-1])
    if repeated.any():
        notes.append(f"The time repeats on {places.all(repeated)}; such a row is kept, and moves no charge.")
    return _join_restarts(_hold_strays(time, places, notes), places, notes)


def _hold_strays(time: Array, places: Places, notes: list[str]) -> Array:
    """A single time that is out of order between ordered neighbours takes the time before it."""
    held = np.append(time, np.inf)
    before, middle, after = held[:-2], held[1:-1], held[2:]
    # Too early first: of two swapped rows, only one needs to move.
    for is_beyond, neighbour in ((np.less, before), (np.greater, after)):
        stray = is_beyond(middle, neighbour) & (before <= after)
        # The last row has nothing after it. If it follows on from the last but two, it is not the stray.
        if len(time) > 2 and time[-1] >= time[-3]:
            stray[-1] = False
        middle[stray] = before[stray]
    moved = held[:-1] != time
    if moved.any():
        notes.append(f"The time is out of order on {places.all(moved)}; such a row takes the time before it.")
    return held[:-1]


def _join_restarts(time: Array, places: Places, notes: list[str]) -> Array:
    """A clock that starts again from zero carries on from where it stood. Any other step back is refused."""
    intervals = np.diff(time)
    backward = np.append(False, intervals < 0)
    if not backward.any():
        return time
    usual = np.median(np.abs(intervals))
    for row in np.flatnonzero(backward):
        # A clock that soon leaps back to where it stood had a fault, not a restart.
        leap = intervals[row : row + 10].max(initial=0)
        leaps_back = leap > GAP_RATIO * usual and leap > time[row - 1] / 2
        if leaps_back or not 0 <= time[row] <= 2 * usual:
            raise InputError(
                f"time runs backward on {places.one(row)}, from {time[row - 1]:.10g} to {time[row]:.10g} s; "
                "put the rows in order, or give each test its own file"
            )
    notes.append(f"The time restarts from zero on {places.all(backward)}, and was carried on with no pause.")
    return time + np.cumsum(np.where(backward, np.roll(time, 1), 0.0))


def _measured(values: Array, field: str, title: str, places: Places, notes: list[str]) -> Array | None:
    """A measurement keeps NaN where it is missing. A column with nothing usable is left out."""
    if field.endswith("_c"):
        values = np.where(values < COLDEST_C, np.nan, values)
        if np.fmin.reduce(values) > HOTTEST_START_C:
            notes.append(
                f"The {title} is never below {HOTTEST_START_C:g} °C, and was left out; check its unit."
            )
            return None
    missing = np.isnan(values)
    if missing.all():
        notes.append(f"The {title} column holds no usable value, and was left out.")
        return None
    if missing.any():
        notes.append(f"The {title} is missing or unusable on {places.all(missing)}.")
    return values
