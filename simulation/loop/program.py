"""The loop over time: it runs a series of loads on any model, inside one kernel.

The kernel returns whenever its rows are full or it has worked for a while, and the cursor lets the next call
go on from there. That bounds memory, and gives Python the chance to show progress or take an interrupt.
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import Struct, inlined, kernel, layout
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    BY_POWER,
    CHARGE,
    FINISHED,
    NEXT_STEP,
    OUTPUTS,
    TIME,
    Load,
    copy_state,
)
from iongauge.simulation.loop.rows import next_row_time, straight_span, write_passed_rows, write_row
from iongauge.simulation.loop.stepping import BRIEF_STEP, failure, jump_alone, take_step
from iongauge.simulation.protocol.limits import nearest_limit, step_to_limit

RUNNING = -1  # the cursor's reason until the program has ended

CURSOR = layout(
    "period",
    "bend_tolerance",
    "elapsed",
    "span",
    "previous_dt",
    "first_charge",  # from which a limit on the charge counts, through all the loads of a step
    start=(float, OUTPUTS),
    previous=(float, OUTPUTS),
    load=int,
    periods=int,
    row=int,
    reason=int,
    started=bool,
    row_is_current=bool,
    at_cut_off=bool,
)

_STEPS_A_CALL = 20_000


class Program(NamedTuple):
    """Loads in turn, each until its time on the clock. The first limit that is met ends them all."""

    control: int
    begin: float
    clock: Array
    values: Array
    ambient: Array
    limits: Struct


def run_program(model: Any, program: Program, cursor: Struct, state: Array, trial: Array, rows: Array) -> int:
    """Returns the number of steps that it took."""
    for taken in range(_STEPS_A_CALL):
        if cursor.reason != RUNNING or cursor.row + 2 > len(rows):
            return taken
        index = cursor.load
        duration = program.clock[index] - (program.clock[index - 1] if index else program.begin)
        value = program.values[index]
        control = BY_CURRENT if value == 0 and program.control == BY_POWER else program.control
        load = Load(control, value, program.ambient[index], False)
        if len(program.limits) == 0 and duration <= cursor.period and program.control == BY_CURRENT:
            reason = _plain_step(model, load, duration, cursor, state, trial)
        elif cursor.started:
            reason = _watched_step(model, load, duration, program.limits, cursor, state, trial, rows)
        else:
            reason = _start_load(model, load, duration, program.limits, cursor, state, trial)
        if reason != RUNNING:
            _end_load(program, cursor, state, rows, reason)
    return _STEPS_A_CALL


@inlined
def _plain_step(model: Any, load: Load, duration: float, cursor: Struct, state: Array, trial: Array) -> int:
    """One solver step of a current with no limit and no row inside it, as in a replay."""
    remaining = duration - cursor.elapsed
    dt = take_step(model, state, trial, load, remaining)
    if dt < 0:
        if jump_alone(model, state, trial, load):
            cursor.row_is_current = False
            return RUNNING
        return failure(model, state, load)
    copy_state(trial, state)
    cursor.elapsed += dt
    cursor.row_is_current = False
    return FINISHED if dt == remaining else RUNNING


@kernel
def _start_load(
    model: Any, load: Load, duration: float, limits: Struct, cursor: Struct, state: Array, trial: Array
) -> int:
    """Put the load on. If that meets a limit already, the state stays as it was."""
    if take_step(model, state, trial, load, 0.0) < 0:
        return failure(model, state, load)
    copy_state(trial, cursor.start)
    cursor.start[CHARGE] = cursor.first_charge
    if nearest_limit(limits, trial, cursor.start)[0] <= 0:
        return _limit_met(limits, cursor, trial)
    copy_state(trial, state)
    cursor.started, cursor.span, cursor.previous_dt = True, 0.0, 0.0
    if duration > 0:
        return RUNNING
    cursor.row_is_current = False
    return FINISHED


@kernel
def _watched_step(
    model: Any,
    load: Load,
    duration: float,
    limits: Struct,
    cursor: Struct,
    state: Array,
    trial: Array,
    rows: Array,
) -> int:
    """One solver step, with its limits and the rows that it passes."""
    remaining = duration - cursor.elapsed
    to_row = next_row_time(cursor, cursor.period) - cursor.elapsed
    longest = max(to_row, min(cursor.span, (len(rows) - cursor.row - 2) * cursor.period))
    is_last = remaining < longest + 1e-6 * min(cursor.period, 1.0)
    dt = take_step(model, state, trial, load, remaining if is_last else longest)
    at_limit = dt > 0 and nearest_limit(limits, trial, cursor.start)[0] <= 0
    if at_limit:
        whole, dt = dt, step_to_limit(model, state, trial, load, dt, limits, cursor.start)
        if dt < 0 and whole > BRIEF_STEP:  # a part of a step may have no solution; come closer first
            state[NEXT_STEP] = whole / 4
            return RUNNING
    if dt < 0:
        return failure(model, state, load)
    straight = straight_span(cursor, state, trial, dt, cursor.bend_tolerance)
    cursor.span = min(0.7 * straight, 3 * dt)
    if dt > straight and longest > to_row and dt > to_row:
        return RUNNING  # too bent to interpolate: the next call takes a shorter step
    _accept(cursor, state, trial, rows, dt)
    if at_limit:
        return _limit_met(limits, cursor, state)
    if dt == remaining:
        return FINISHED
    _write_due_row(cursor, state, rows)
    return RUNNING


@inlined
def _accept(cursor: Struct, state: Array, trial: Array, rows: Array, dt: float) -> None:
    if cursor.previous_dt > 0:
        write_passed_rows(rows, cursor, state, trial, dt, cursor.period)
    copy_state(state, cursor.previous)
    copy_state(trial, state)
    cursor.previous_dt = dt
    cursor.elapsed += dt
    cursor.row_is_current = False


@inlined
def _write_due_row(cursor: Struct, state: Array, rows: Array) -> None:
    due = next_row_time(cursor, cursor.period)
    if cursor.period < math.inf and cursor.elapsed >= due - 1e-6 * min(cursor.period, 1.0):
        state[TIME] = cursor.start[TIME] + due
        cursor.periods += 1
        cursor.row_is_current = True
        write_row(rows, cursor, state)


@inlined
def _limit_met(limits: Struct, cursor: Struct, state: Array) -> int:
    limit = limits[nearest_limit(limits, state, cursor.start)[1]]
    cursor.at_cut_off = limit.cut_off
    return limit.reason


@inlined
def _end_load(program: Program, cursor: Struct, state: Array, rows: Array, reason: int) -> None:
    if reason == FINISHED:
        state[TIME] = program.clock[cursor.load]
    if not cursor.row_is_current:
        write_row(rows, cursor, state)
    cursor.load += 1
    cursor.started, cursor.row_is_current, cursor.elapsed, cursor.periods = False, True, 0.0, 0
    if reason != FINISHED or cursor.load == len(program.clock):
        cursor.reason = reason
