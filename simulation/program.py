"""The loop over time: it runs a list of steps on any model, inside one kernel.

The kernel returns whenever its rows are full or it has worked for a while, and the cursor lets the next call
go on from there. That bounds memory, and gives Python the chance to show progress or take an interrupt.
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import Struct, inlined, kernel, layout
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    DEPLETED,
    FINISHED,
    NOT_REACHED,
    OUTPUTS,
    TIME,
    Load,
    copy_state,
)
from iongauge.simulation.limits import nearest_limit, step_to_limit
from iongauge.simulation.rows import next_row_time, straight_span, write_passed_rows, write_row
from iongauge.simulation.stepping import failure, take_step

# A step watches `limits[first_limit:last_limit]`. An `open_ended` step has a duration only as a time-out.
STEP = layout("value", "duration", "ambient", control=int, first_limit=int, last_limit=int, open_ended=bool)
OUTCOME = layout("end_time", reason=int, cut_off=bool)
CURSOR = layout(
    "period",
    "bend_tolerance",
    "elapsed",
    "span",
    "previous_dt",
    start=(float, OUTPUTS),
    previous=(float, OUTPUTS),
    step=int,
    periods=int,
    row=int,
    started=bool,
    done=bool,
    row_is_current=bool,
    stop_at_cut_off=bool,
)

_RUNNING = -1
_STEPS_A_CALL = 20_000


class Program(NamedTuple):
    steps: Struct  # run in turn, and again from the first, until there is an outcome for each of `outcomes`
    limits: Struct
    outcomes: Struct
    clock: Array  # a replay's time at the end of each step, which rounding must not move; otherwise empty


def run_program(model: Any, program: Program, cursor: Struct, state: Array, trial: Array, rows: Array) -> None:
    for _ in range(_STEPS_A_CALL):
        if cursor.done or cursor.row + 2 > len(rows):
            return
        step = program.steps[cursor.step if cursor.step < len(program.steps) else cursor.step % len(program.steps)]
        load = Load(step.control, step.value, step.ambient, False)
        if step.last_limit == step.first_limit and step.duration <= cursor.period:
            reason = _plain_step(model, step, load, cursor, state, trial)
        elif cursor.started:
            reason = _watched_step(model, program, step, load, cursor, state, trial, rows)
        else:
            reason = _start_step(model, program, step, load, cursor, state, trial)
        if reason != _RUNNING:
            _end_step(program, cursor, state, rows, reason)


@inlined
def _plain_step(model: Any, step: Struct, load: Load, cursor: Struct, state: Array, trial: Array) -> int:
    """One solver step of a step with no limit and no row inside it, as in a replay."""
    remaining = step.duration - cursor.elapsed
    dt = take_step(model, state, trial, load, remaining)
    if dt < 0:
        return failure(model, state, load)
    copy_state(trial, state)
    cursor.elapsed += dt
    cursor.row_is_current = False
    return FINISHED if dt == remaining else _RUNNING


@kernel
def _start_step(
    model: Any, program: Program, step: Struct, load: Load, cursor: Struct, state: Array, trial: Array
) -> int:
    """Put the load on. If that meets a limit already, the state stays as it was."""
    if take_step(model, state, trial, load, 0.0) < 0:
        return failure(model, state, load)
    copy_state(trial, cursor.start)
    limits = program.limits[step.first_limit : step.last_limit]
    if nearest_limit(limits, trial, cursor.start)[0] <= 0:
        return _limit_met(program, limits, cursor, trial)
    copy_state(trial, state)
    cursor.started, cursor.span, cursor.previous_dt = True, 0.0, 0.0
    if step.duration > 0:
        return _RUNNING
    cursor.row_is_current = False
    return FINISHED


@kernel
def _watched_step(
    model: Any, program: Program, step: Struct, load: Load, cursor: Struct, state: Array, trial: Array, rows: Array
) -> int:
    """One solver step, with its limits and the rows that it passes."""
    remaining = step.duration - cursor.elapsed
    to_row = next_row_time(cursor, cursor.period) - cursor.elapsed
    room = (len(rows) - cursor.row - 2) * cursor.period
    longest = max(to_row, min(cursor.span, room))
    dt = take_step(model, state, trial, load, remaining if remaining < longest * (1 + 1e-9) else longest)
    limits = program.limits[step.first_limit : step.last_limit]
    at_limit = dt > 0 and nearest_limit(limits, trial, cursor.start)[0] <= 0
    if at_limit:
        dt = step_to_limit(model, state, trial, load, dt, limits, cursor.start)
    if dt < 0:
        return failure(model, state, load)
    straight = straight_span(cursor, state, trial, dt, cursor.bend_tolerance)
    cursor.span = min(0.7 * straight, 3 * dt)
    if dt > max(straight, to_row * (1 + 2e-9)):
        return _RUNNING  # too bent to interpolate: the next call takes a shorter step
    _accept(cursor, state, trial, rows, dt)
    if at_limit:
        return _limit_met(program, limits, cursor, state)
    if dt == remaining:
        return NOT_REACHED if step.open_ended else FINISHED
    _write_due_row(cursor, state, rows)
    return _RUNNING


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
    if cursor.period < math.inf and cursor.elapsed >= due - 1e-9 * cursor.period:
        cursor.elapsed, state[TIME] = due, cursor.start[TIME] + due
        cursor.periods += 1
        cursor.row_is_current = True
        write_row(rows, cursor, state)


@inlined
def _limit_met(program: Program, limits: Struct, cursor: Struct, state: Array) -> int:
    limit = limits[nearest_limit(limits, state, cursor.start)[1]]
    program.outcomes[cursor.step].cut_off = limit.cut_off
    return limit.reason


@inlined
def _end_step(program: Program, cursor: Struct, state: Array, rows: Array, reason: int) -> None:
    if reason == FINISHED and len(program.clock):
        state[TIME] = program.clock[cursor.step]
    elif reason == FINISHED and cursor.started:
        state[TIME] = cursor.start[TIME] + program.steps[cursor.step % len(program.steps)].duration
    if not cursor.row_is_current:
        write_row(rows, cursor, state)
    outcome = program.outcomes[cursor.step]
    outcome.end_time, outcome.reason = state[TIME], reason
    cursor.step += 1
    cursor.started, cursor.row_is_current, cursor.elapsed, cursor.periods = False, True, 0.0, 0
    cut_short = reason >= DEPLETED or (outcome.cut_off and cursor.stop_at_cut_off)
    cursor.done = cut_short or cursor.step == len(program.outcomes)
