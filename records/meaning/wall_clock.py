"""Check the time column's unit against the dates that a cycler logs beside it."""

import numpy as np

from iongauge.core.units import Array
from iongauge.records.meaning.quantities import SECONDS

# The two clocks agree within this factor.
AGREEMENT = 1.25
FEWEST_TICKS = 4
STRETCHES = 20


def check_wall_clock(time: Array, wall_clock: Array, scale: float, notes: list[str]) -> None:
    """Both are in s. `scale` is the seconds that one unit of the file's time column was taken for."""
    pace = _pace(time, wall_clock)
    if pace is None or _agree(pace, 1):
        return
    unit = next((unit.symbol for unit in SECONDS.values() if _agree(pace * scale, unit.scale)), None)
    remedy = f" If the wall clock is right, give --unit time={unit}." if unit else ""
    notes.append(f"Check the time's unit: the wall clock runs {pace:.4g} s for each second read.{remedy}")


def _agree(first: float, second: float) -> bool:
    return 1 / AGREEMENT < first / second < AGREEMENT


def _pace(time: Array, wall_clock: Array) -> float | None:
    """The median over stretches, since a paused test or a change to summer time moves one clock alone."""
    known = ~np.isnan(wall_clock)
    time, wall_clock = time[known], wall_clock[known]
    # Dates are coarse, and exact only on the rows where they tick.
    ticks = np.flatnonzero(np.diff(wall_clock) > 0) + 1
    if len(ticks) < FEWEST_TICKS:
        return None
    ends = ticks[:: max(3, len(ticks) // STRETCHES)]
    passed, logged = np.diff(wall_clock[ends]), np.diff(time[ends])
    usable = (passed > 0) & (logged > 0)
    return float(np.median(passed[usable] / logged[usable])) if usable.any() else None
