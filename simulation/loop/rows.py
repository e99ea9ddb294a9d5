"""Output rows: one each period, interpolated where the solver's steps are longer than that.

The interpolant is the parabola through the last three solver points. A step may pass over rows only while
that parabola stays close to a straight line.
"""

import math

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.core.units import Array
from iongauge.simulation.interface import CURRENT, OUTPUTS, TEMPERATURE, TIME, VOLTAGE, copy_state

_TEMPERATURE_WEIGHT = 0.02  # V/K: the scales that put temperature and current beside the voltage
_CURRENT_WEIGHT = 0.5  # V for a change of 100 %


@inlined
def write_row(rows: Array, cursor: Struct, state: Array) -> None:
    copy_state(state, rows[cursor.row])
    cursor.row += 1


@inlined
def next_row_time(cursor: Struct, period: float) -> float:
    """When the next periodic row is due, counted from the step's start."""
    return (cursor.periods + 1) * period


@inlined
def _second_difference(cursor: Struct, state: Array, trial: Array, slot: int, dt: float) -> float:
    earlier = (state[slot] - cursor.previous[slot]) / cursor.previous_dt
    return ((trial[slot] - state[slot]) / dt - earlier) / (dt + cursor.previous_dt)


@kernel
def straight_span(cursor: Struct, state: Array, trial: Array, dt: float, tolerance: float) -> float:
    """The step length over which the outputs bend away from a chord by `tolerance` volts."""
    if cursor.previous_dt == 0:
        return 0.0
    bend = max(
        abs(_second_difference(cursor, state, trial, VOLTAGE, dt)),
        abs(_second_difference(cursor, state, trial, TEMPERATURE, dt)) * _TEMPERATURE_WEIGHT,
        abs(_second_difference(cursor, state, trial, CURRENT, dt))
        * (_CURRENT_WEIGHT / (abs(state[CURRENT]) + 1e-6)),
    )
    return 2 * math.sqrt(tolerance / (bend + 1e-300))


@kernel
def write_passed_rows(
    rows: Array, cursor: Struct, state: Array, trial: Array, dt: float, period: float
) -> None:
    """Write the periodic rows that lie inside the step from `state` to `trial`, short of its end."""
    first = cursor.row
    while next_row_time(cursor, period) < cursor.elapsed + dt - 1e-6 * min(period, 1.0):
        rows[cursor.row, TIME] = next_row_time(cursor, period) - cursor.elapsed
        cursor.row += 1
        cursor.periods += 1
    if cursor.row == first:
        return
    for slot in range(TIME + 1, OUTPUTS):
        slope = (trial[slot] - state[slot]) / dt
        bend = _second_difference(cursor, state, trial, slot, dt)
        for row in range(first, cursor.row):
            offset = rows[row, TIME]
            rows[row, slot] = state[slot] + offset * (slope + (offset - dt) * bend)
    for row in range(first, cursor.row):
        rows[row, TIME] = cursor.start[TIME] + (cursor.periods - (cursor.row - 1 - row)) * period
