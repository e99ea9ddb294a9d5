"""Where a log breaks off, judged from the rows so far alone, so that stepping and a whole run agree.

A gap is an interval of over a minute and over ten usual ones, in which 1 % of the capacity may have moved
unseen. Two kinds of long interval explain themselves, and are no gaps: a steady current that the voltage has
followed, and a rest in which the voltage has only relaxed.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import HOUR, Array
from iongauge.records.gaps import AT_STAKE, GAP_RATIO, LEAST_SLOPE, SAME_CURRENT, SHORTEST_GAP

# What is kept of the log so far. All are 0 at a start.
USUAL_DT, LAST_DT, LAST_CURRENT, LAST_CHANGE, LAST_VOLTAGE = range(5)
USUAL_CURRENT, USUAL_SQUARE, STEPS = range(5, 8)  # of the last minutes: mean, mean square, changes of load
GAP_SLOTS = 8

MEMORY = 180.0  # s, "the last minutes"
FORGETTING = 0.7  # what a short row leaves of the usual interval, so that a burst of rows does not set it
SAME_DT = 0.02  # relative
RESTING = 0.01  # C
STEP, LIVELY = 0.05, 3.0  # C, the least change of load; so many in the last minutes are no steady load
SETTLING, RELAXATION = 0.04, 0.3  # V that a resting cell may move either way; V more for each C of its load
RESOLVED = 5.0  # s; rows this close show all that a load does


class Scale(NamedTuple):
    """What the judgement needs of the cell."""

    capacity: float  # C
    knee: float  # V; below this a cell is nearly empty, and its voltage may relax by any amount


@inlined
def charge_in_gap(past: Array, scale: Scale, current: float, voltage: float, dt: float) -> float:
    """How much charge may have moved unseen, up to the capacity, if this row ends a gap. Otherwise 0."""
    is_long = past[USUAL_DT] > 0 and dt > max(SHORTEST_GAP, GAP_RATIO * past[USUAL_DT])
    if not is_long or abs(dt - past[LAST_DT]) <= SAME_DT * dt:
        return 0.0
    charge = _charge_at_stake(past, scale, current, voltage, dt)
    return min(charge, scale.capacity) if charge > AT_STAKE * scale.capacity else 0.0


@kernel
def _charge_at_stake(past: Array, scale: Scale, current: float, voltage: float, dt: float) -> float:
    one_c, last, is_calm = scale.capacity / HOUR, past[LAST_CURRENT], past[STEPS] < LIVELY
    if is_calm and _has_held(past, scale, current, voltage, dt):
        return 0.0
    load = max(abs(current), abs(last), math.sqrt(past[USUAL_SQUARE]))
    if abs(current) < RESTING * one_c:
        if not _has_relaxed(past, scale, voltage):
            return max(load, one_c) * dt
        if is_calm or abs(last) < RESTING * one_c:
            return abs(current) * dt
    return load * dt


@inlined
def _has_held(past: Array, scale: Scale, current: float, voltage: float, dt: float) -> bool:
    """The same load on both sides, a charge that fits the cell, and no voltage that speaks against it."""
    drawn = abs(current) * dt / scale.capacity
    fall = (past[LAST_VOLTAGE] - voltage) * math.copysign(1.0, current)
    is_denied = past[LAST_VOLTAGE] > 0 and fall < LEAST_SLOPE * drawn
    is_same = abs(current - past[LAST_CURRENT]) < SAME_CURRENT * abs(current)
    return is_same and AT_STAKE < drawn <= 1 and not is_denied


@inlined
def _has_relaxed(past: Array, scale: Scale, voltage: float) -> bool:
    """Whether a rest explains the voltage, as it does a missing one."""
    if not (past[LAST_VOLTAGE] > 0 and voltage > 0):
        return True
    rise = max(voltage, scale.knee) - max(past[LAST_VOLTAGE], scale.knee)
    per_ampere = RELAXATION * HOUR / scale.capacity
    lowest = per_ampere * min(past[LAST_CURRENT], past[USUAL_CURRENT], 0.0) - SETTLING
    highest = per_ampere * max(past[LAST_CURRENT], past[USUAL_CURRENT], 0.0) + SETTLING
    return lowest <= rise <= highest


@inlined
def charge_between_readings(past: Array, current: float, dt: float) -> float:
    """The standard deviation of a row's charge, where sparse readings catch a load that keeps changing.

    Independent readings differ by √2 of their deviation. One change alone is a cycler's step, and exact.
    """
    if dt <= RESOLVED:
        return 0.0
    return math.sqrt(abs((current - past[LAST_CURRENT]) * past[LAST_CHANGE]) / 2) * (dt - RESOLVED)


@inlined
def remember(past: Array, scale: Scale, current: float, voltage: float, dt: float, flowed: float) -> None:
    """Take in a row, whose current is known to have flowed for the last `flowed` seconds of its `dt`."""
    one_c, change, usual = scale.capacity / HOUR, current - past[LAST_CURRENT], past[USUAL_DT]
    if dt > 0:
        # Sparse rows at rest say nothing of how a load is logged: a vehicle's logger sleeps between trips.
        longest = dt if usual == 0 else usual if abs(current) < RESTING * one_c else GAP_RATIO * usual
        past[USUAL_DT], past[LAST_DT] = max(min(dt, longest), FORGETTING * usual), dt
    share = flowed / (MEMORY + flowed)
    past[USUAL_CURRENT] += share * (current - past[USUAL_CURRENT])
    past[USUAL_SQUARE] += share * (current**2 - past[USUAL_SQUARE])
    past[STEPS] = (1 - share) * past[STEPS] + (abs(change) > STEP * one_c)
    past[LAST_CURRENT], past[LAST_CHANGE] = current, change
    past[LAST_VOLTAGE] = voltage if 0 < voltage < math.inf else 0.0
