"""Cut and resample a record's columns."""

from collections.abc import Iterable, Mapping

import numpy as np

from iongauge.core.errors import InputError, finite, positive
from iongauge.core.units import Array

MAX_RESAMPLED_ROWS = 100_000_000


def rows_between(time: Array, start: float | None, end: float | None) -> slice:
    first = 0 if start is None else int(np.searchsorted(time, finite("start", start), side="left"))
    stop = len(time) if end is None else int(np.searchsorted(time, finite("end", end), side="right"))
    if first >= stop:
        raise InputError(f"no row lies between start and end; time runs from {time[0]:g} to {time[-1]:g} s")
    return slice(first, stop)


def rows_of_steps(step: Array | None, rows: slice, steps: int | Iterable[int], notes: list[str]) -> slice:
    """From the first to the last of `rows` in these steps. A hole would lose charge, so none is made."""
    if step is None:
        raise InputError("the record has no step column; cut it by time")
    wanted = [finite("a step", number) for number in (steps if isinstance(steps, Iterable) else [steps])]
    if isinstance(steps, str) or not wanted:
        raise InputError(f"steps must be one number or several, not {steps!r}")
    held = np.unique(step[rows])
    if absent := [number for number in wanted if number not in held]:
        listed = ", ".join(f"{number:g}" for number in held[:20]) + (" and more" if len(held) > 20 else "")
        raise InputError(f"no row is in step {absent[0]:g}; the steps are {listed}")
    found = rows.start + np.flatnonzero(np.isin(step[rows], wanted))
    if others := found[-1] - found[0] + 1 - len(found):
        notes.append(f"The cut keeps {others} rows of other steps, which lie between those asked for.")
    return slice(found[0], found[-1] + 1)


def resampled(columns: Mapping[str, Array], period: float) -> dict[str, Array]:
    time = columns["time"]
    grid = _grid(time, positive("period", period))
    result = {"time": grid}
    for field, values in columns.items():
        if field in ("current", "voltage"):
            result[field] = _interval_means(time, values, grid)
        elif field == "step":
            result[field] = values[np.searchsorted(time, grid)]
        elif field != "time":
            result[field] = np.append(values[0], np.interp(grid[1:], time, values))
    return result


def _grid(time: Array, period: float) -> Array:
    """Each period from the first time, and the last time."""
    periods = float(time[-1] - time[0]) / period
    if periods > MAX_RESAMPLED_ROWS:
        raise InputError(f"a period of {period:g} s would make more than {MAX_RESAMPLED_ROWS} rows")
    # Round-off must not leave a sliver of an interval at the end.
    intervals = max(np.ceil(periods - 1e-6), periods > 0)
    return np.append(time[0] + period * np.arange(intervals), time[-1])


def _interval_means(time: Array, values: Array, grid: Array) -> Array:
    """The mean of the known values over the interval that ends at each grid time."""

    def integrals(rate: Array) -> Array:
        return np.diff(np.interp(grid, time, np.append(0.0, np.cumsum(rate[1:] * np.diff(time)))))

    known = ~np.isnan(values)
    seconds = np.diff(grid) if known.all() else integrals(known.astype(np.float64))
    means = np.full(len(seconds), np.nan)
    np.divide(integrals(np.where(known, values, 0.0)), seconds, out=means, where=seconds > 0)
    return np.append(values[0], means)
