"""When a cell is parked, so that what its current sensor reads is an offset and no load.

On a flat OCV the voltage cannot tell the two apart for weeks, so their size has to: a cell is parked once it
has been quiet for an hour at a mean below C/200.
"""

from iongauge.core.compiled import inlined
from iongauge.core.units import HOUR, Array
from iongauge.observers.gaps import GAP_SLOTS, RESTING, USUAL_CURRENT, Scale

QUIET, QUIET_CURRENT = GAP_SLOTS, GAP_SLOTS + 1  # s without a load, up to PARKED_AFTER; their mean current
PAST_SLOTS = GAP_SLOTS + 2

PARKED_AFTER = HOUR
LARGEST_OFFSET, LARGEST_NOISE = 0.005, 0.025  # C, of the mean and of one reading


@inlined
def follow_quiet(past: Array, scale: Scale, current: float, dt: float) -> bool:
    """Take in a row, and say whether the cell is parked."""
    one_c = scale.capacity / HOUR
    if abs(current) > LARGEST_NOISE * one_c or abs(past[USUAL_CURRENT]) > RESTING * one_c:
        past[QUIET] = past[QUIET_CURRENT] = 0.0
    elif dt > 0:
        past[QUIET_CURRENT] += (current - past[QUIET_CURRENT]) * dt / (past[QUIET] + dt)
        past[QUIET] = min(past[QUIET] + dt, PARKED_AFTER)
    return past[QUIET] >= PARKED_AFTER and abs(past[QUIET_CURRENT]) < LARGEST_OFFSET * one_c
