"""`simulate`: a protocol or a recorded current on any model."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from iongauge.core.errors import InputError, kelvin, whole, within
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.records.record import Record
from iongauge.simulation.interface import AMBIENT, BY_CURRENT, DEPLETED, FINISHED, NOT_REACHED, REASONS, TIME
from iongauge.simulation.model import Model, State
from iongauge.simulation.program import Program
from iongauge.simulation.protocol import Steps, cut_offs, plan
from iongauge.simulation.run import Run, StepResult
from iongauge.simulation.runner import NO_LIMITS, Runner

Progress = Callable[[float], None]
Ambient = float | Sequence[float] | Array | None

_DEFAULT_PERIOD = 10.0  # s
_DEFAULT_AMBIENT_C = 25.0


def simulate(
    model: Model,
    load: Steps | Record,
    *,
    soc: float | None = None,
    ambient_c: Ambient = None,
    period: float | None = None,
    repeat: int = 1,
    state: State | None = None,
    stop_at_limits: bool = False,
    profiles: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run step sentences on `model`, or replay a record's current.

    soc, state: start at rest at this SOC (default 1), or go on from the state of an earlier run.
    ambient_c: one temperature, or one for each step or row. Default: the record's, the state's, or 25.
    period: seconds between rows. Default: 10 for steps; a replay has the record's rows.
    repeat: how many times the steps run.
    stop_at_limits: end the run at the cell's voltage limits. Otherwise they end only the step that meets
        them, and a replay runs past them.
    profiles: keep the P2D's inner state at each row, as `run.profiles`.
    progress: called now and then with the share that is done.
    """
    if not isinstance(model, Model):
        raise InputError(f"simulate needs a model, such as P2D(cell), not a {type(model).__name__}")
    if state is not None and soc is not None:
        raise InputError("give soc or state, not both")
    if profiles and not model._has_profiles:
        raise InputError(f"{type(model).__name__} has no profiles through the cell; the P2D model has")
    if period is not None and period != math.inf:
        period = within("period", period, 1e-6, math.inf)
    start = within("soc", 1 if soc is None else soc, 0, 1) if state is None else model._values_of(state)
    if isinstance(load, Record):
        if repeat != 1:
            raise InputError("repeat is for steps; to replay a record again, go on from the run's state")
        runner, results = _replay(model, load, start, ambient_c, period, stop_at_limits, profiles, progress)
    else:
        repeat = whole("repeat", repeat, 1, 10**9)
        runner, results = _protocol(
            model, load, repeat, start, ambient_c, period, stop_at_limits, profiles, progress
        )
    return Run(model, runner.rows(), State(runner.state, model._shape), tuple(results))


def _protocol(
    model: Model,
    sentences: Steps,
    repeat: int,
    start: float | Array,
    ambient_c: Ambient,
    period: float | None,
    stop_at_limits: bool,
    profiles: bool,
    progress: Progress | None,
) -> tuple[Runner, list[StepResult]]:
    steps = plan(sentences, model.cell)
    ambient = _ambient(ambient_c, start, len(steps), "step").tolist()
    runner = Runner(model, _first_state(model, start, ambient[0]), period or _DEFAULT_PERIOD, profiles)
    runner.write_first_row()
    results: list[StepResult] = []
    for count in range(repeat * len(steps)):
        step = steps[count % len(steps)]
        reason = runner.run_step(step, ambient[count % len(steps)], stop_at_limits)
        cut_short = reason >= NOT_REACHED or (runner.at_cut_off and step.has_own_end)
        results.append(StepResult(step.text, runner.state.item(TIME), REASONS[reason], cut_short))
        if progress:
            progress(len(results) / (repeat * len(steps)))
        if reason >= DEPLETED or (stop_at_limits and runner.at_cut_off):
            break
    return runner, results


def _replay(
    model: Model,
    record: Record,
    start: float | Array,
    ambient_c: Ambient,
    period: float | None,
    stop_at_limits: bool,
    profiles: bool,
    progress: Progress | None,
) -> tuple[Runner, list[StepResult]]:
    logged = _without_gaps(record.time, record.ambient_c) if ambient_c is None else None
    ambient = _ambient(ambient_c if logged is None else logged, start, len(record), "row")
    # The cell's logged temperature belongs to the logged surroundings, not to others asked for.
    measured = _without_gaps(record.time, record.temperature_c) if logged is not None else None
    state = _first_state(model, start, ambient[0], None if measured is None else measured[0])
    clock = record.time + (state[TIME] - record.time[0] if isinstance(start, np.ndarray) else 0.0)
    begin = state[TIME] = clock.item(0)
    runner = Runner(model, state, period or math.inf, profiles, len(record))
    if progress and clock[-1] > begin:
        runner.on_pause = lambda: progress((state[TIME] - begin) / (clock[-1] - begin))
    limits = cut_offs(model.cell) if stop_at_limits else NO_LIMITS
    reason = runner.run(Program(BY_CURRENT, begin, clock, record.current.copy(), ambient, limits))
    return runner, [
        StepResult(f"Replay {record.name}", state.item(TIME), REASONS[reason], reason != FINISHED)
    ]


def _first_state(model: Model, start: float | Array, ambient: float, cell_c: float | None = None) -> Array:
    if isinstance(start, np.ndarray):
        return start
    return model.initial_state(start, ambient - ZERO_CELSIUS, temperature_c=cell_c)._values


def _ambient(ambient_c: Ambient, start: float | Array, count: int, unit: str) -> Array:
    """The ambient temperature in kelvin for each of `count` steps or rows."""
    if ambient_c is None:
        default = start[AMBIENT] if isinstance(start, np.ndarray) else _DEFAULT_AMBIENT_C + ZERO_CELSIUS
        return np.full(count, default)
    if np.isscalar(ambient_c):
        return np.full(count, kelvin("ambient", ambient_c))
    try:
        each = np.array(ambient_c, dtype=float)
    except (TypeError, ValueError):
        each = np.empty(0)
    if each.shape != (count,):
        raise InputError(f"ambient_c must be one number, or one for each {unit} ({count})")
    kelvin("ambient", each.min())
    kelvin("ambient", each.max())
    return each + ZERO_CELSIUS


def _without_gaps(time: Array, values: Array | None) -> Array | None:
    """A logged temperature with missing samples interpolated, or None if there is no sample."""
    if values is None or not (known := np.isfinite(values)).any():
        return None
    return values if known.all() else np.interp(time, time[known], values[known])
