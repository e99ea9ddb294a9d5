"""Check the units of time and current against what a cycler logs beside them: its dates and its counter."""

from collections.abc import Mapping

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.records.meaning.columns import Column
from iongauge.records.meaning.quantities import AMPERES, SECONDS, Unit
from iongauge.records.raw import shown

# The two clocks agree within this factor.
AGREEMENT = 1.25
FEWEST_TICKS = 4
STRETCHES = 20
ROWS_EXAMINED = 200_000
USUAL_UNITS = {
    "time": [SECONDS[symbol] for symbol in ("s", "ms", "min", "h", "d")],
    "current": [AMPERES[symbol] for symbol in ("a", "ma")],
}


def units_shown(
    numbers: Mapping[str, Array],
    columns: Mapping[str, Column],
    units: Mapping[str, Unit | None],
    notes: list[str],
) -> dict[str, Unit]:
    """Of time and current, where the file shows one that it does not state. `numbers` are as in the file."""
    if units["time"] and units["current"]:
        return {}
    head = {field: values[:ROWS_EXAMINED] for field, values in numbers.items()}
    # Only forward, so that a clock which starts again does not seem slow.
    elapsed = np.nancumsum(np.diff(head["time"], prepend=np.nan).clip(min=0))
    options = {field: [unit] if (unit := units[field]) else usual for field, usual in USUAL_UNITS.items()}
    found = {}
    if not units["time"] and "wall_clock" in head and (pace := _pace(elapsed, head["wall_clock"])):
        for unit in (unit for unit in USUAL_UNITS["time"] if _agree(pace, unit.scale)):
            found["time"], options["time"] = (unit, "the dates show"), [unit]
    if scale := _counted_scale(head, elapsed, units):
        fitting = [
            (t, i) for t in options["time"] for i in options["current"] if _agree(scale, t.scale * i.scale)
        ]
        for field, unit in zip(options, fitting[0], strict=True) if len(fitting) == 1 else ():
            if not units[field]:
                found.setdefault(field, (unit, "the charge counter shows"))
    if not units["time"] and "time" not in found and "step" in head:
        _refuse_likely_minutes(elapsed, columns["time"].header)
    found = {field: finding for field, finding in found.items() if finding[0].scale != 1}
    for field, (unit, why) in found.items():
        notes.append(
            f"Column {shown(columns[field].header)} states no unit, and was read as {unit.symbol}, as {why}."
        )
    return {field: unit for field, (unit, _) in found.items()}


def _refuse_likely_minutes(elapsed: Array, header: str) -> None:
    """Maccor writes seconds or minutes under the same bare header, and seldom several rows a second."""
    if header.casefold() == "testtime" and len(elapsed) > 1 and 0 < np.median(np.diff(elapsed)) < 1:
        raise InputError(
            f"column {shown(header)} could hold minutes or seconds, and no dates or counter show which; "
            "give --unit time=min or --unit time=s"
        )


def _counted_scale(
    numbers: Mapping[str, Array], elapsed: Array, units: Mapping[str, Unit | None]
) -> float | None:
    """The coulombs that a counter counts for each unit of the file's current times its time."""
    flowed = np.nancumsum(np.abs(numbers["current"]) * np.diff(elapsed, prepend=0))
    for field in ("counter", "discharged", "charged"):
        if unit := units.get(field):
            moved = np.abs(np.diff(numbers[field], prepend=np.nan))
            ticks = np.flatnonzero(moved > 0)
            counted, between = moved[ticks[1:]], np.diff(flowed[ticks])
            if np.count_nonzero(between) >= FEWEST_TICKS:
                return HOUR * unit.scale * float(np.median(counted[between > 0] / between[between > 0]))
    return None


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
