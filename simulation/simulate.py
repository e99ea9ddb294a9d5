"""`simulate`: a protocol or a recorded current on any model."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from iongauge.core.errors import InputError, finite, kelvin, whole, within
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.records.gaps import bridges, gap_note, unlogged_ah
from iongauge.records.pack import pack_message
from iongauge.records.record import Record
from iongauge.simulation.interface import (
    AMBIENT,
    BY_CURRENT,
    DEPLETED,
    FINISHED,
    NOT_REACHED,
    OUTPUTS,
    REASONS,
    SOC,
    TEMPERATURE,
    TIME,
)
from iongauge.simulation.logged_temperature import Ignored, check_followable, filled_in, hole_notes
from iongauge.simulation.loop.keeping import LastRepeats, check_rows, most_rows
from iongauge.simulation.loop.program import Program
from iongauge.simulation.loop.runner import NO_LIMITS, Runner
from iongauge.simulation.loop.work import LOAD_WORK, Forecast
from iongauge.simulation.model import Model, State
from iongauge.simulation.protocol.loads import Step, Steps, cut_offs, plan
from iongauge.simulation.protocol.sentences import SHORTEST_PERIOD
from iongauge.simulation.rested import Rested
from iongauge.simulation.run import Run, StepResult

Progress = Callable[[float], None]
Ambient = float | Sequence[float] | Array | None
Start = float | Rested | Array  # an SOC, a voltage or a state's vector

DEFAULT_PERIOD = 10.0  # s
_DEFAULT_AMBIENT_C = 25.0
_TRIED_REPEATS = 5
_STEADY_SOC = 0.01  # repeats are taken to be alike until the SOC has drifted this far


def simulate(
    model: Model,
    load: Steps | Record,
    *,
    soc: float | None = None,
    voltage: float | None = None,
    ambient_c: Ambient = None,
    period: float | None = None,
    repeat: int = 1,
    keep_last: int | None = None,
    state: State | None = None,
    stop_at_limits: bool = False,
    profiles: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run steps (sentences and schedules) on `model`, or replay a record's current.

    soc, voltage, state: start at rest at this SOC (default 1) or voltage, or go on from a run's state.
    ambient_c: one temperature, or one for each step or row. Default: the record's, the state's, or 25.
    period: seconds between rows. Default: 10 for steps; a replay has the record's rows.
    repeat: how many times the steps run.
    keep_last: keep all rows of only so many repeats, the last ones, and of the others each step's end.
    stop_at_limits: end the run at the cell's voltage limits. Otherwise they end only the step that meets
        them, and a replay runs past them.
    profiles: keep the P2D's inner state at each row, as `run.profiles`.
    progress: called now and then with the share that is done.
    """
    if not isinstance(model, Model):
        raise InputError(f"simulate needs a model, such as P2D(cell), not a {type(model).__name__}")
    model = model._frozen
    start = checked_start(model, soc, voltage, state)
    if profiles and not model._has_profiles:
        raise InputError(f"{type(model).__name__} has no profiles through the cell; the P2D model has")
    if model.thermal == "measured":
        check_followable(load)
    if period is not None and period != math.inf:
        period = within("period", period, SHORTEST_PERIOD, math.inf)
    if isinstance(load, Record):
        if repeat != 1:
            raise InputError("repeat is for steps; to replay a record again, go on from the run's state")
        if keep_last is not None:
            raise InputError("keep_last is for repeated steps, not for a record")
        return _replay(model, load._checked(), start, ambient_c, period, stop_at_limits, profiles, progress)
    repeat = whole("repeat", repeat, 1, 10**9)
    keep_last = None if keep_last is None else whole("keep_last", keep_last, 0, 10**9)
    steps = plan(load, model.cell)
    protocol = _Protocol(steps, ambient_kelvin(ambient_c, start, len(steps), "step").tolist(), stop_at_limits)
    first, period = first_state(model, start, protocol.ambient[0]), period or DEFAULT_PERIOD
    whole_repeats = repeat if keep_last is None else min(repeat, keep_last + 1)
    _check_size(model, protocol, whole_repeats, first, period, len(first) if profiles else OUTPUTS)
    runner, notes = Runner(model, first, period, profiles), _start_notes(model, start, first)
    rows, results = _follow(runner, protocol, repeat, keep_last, progress)
    if runner.refused_rows:
        notes.append(
            f"In {runner.refused_rows} of a schedule's rows the cell met its own limit, and rested until the "
            "next row, as when a full cell refuses to brake."
        )
    return Run(model, rows, State(runner.state, model._shape), results, tuple(notes))


def checked_start(model: Model, soc: float | None, voltage: float | None, state: State | None) -> Start:
    if (soc is not None) + (voltage is not None) + (state is not None) > 1:
        starts = {"soc": soc, "voltage": voltage, "state": state}
        first, second, *_ = (name for name, value in starts.items() if value is not None)
        raise InputError(f"give {first} or {second}, not both")
    if state is not None:
        return model._values_of(state)
    if voltage is not None:
        return Rested(finite("voltage", voltage))
    return within("soc", 1 if soc is None else soc, 0, 1)


def _start_notes(model: Model, start: Start, first: Array) -> list[str]:
    return start.notes(model, first[TEMPERATURE]) if isinstance(start, Rested) else []


class _Protocol(NamedTuple):
    steps: list[Step]
    ambient: list[float]  # K, for each step
    stop_at_limits: bool

    def results(self, runner: Runner, repeat: int) -> Iterator[StepResult]:
        """Run the steps in turn, until they are done or one ends the whole run."""
        least_work = 0 if self.stop_at_limits else LOAD_WORK * len(self.steps)
        forecast = Forecast(repeat, runner.work, 0, runner.state.item(SOC), least_work)
        for done in range(1, repeat + 1):
            for step, ambient in zip(self.steps, self.ambient, strict=True):
                reason = runner.run_step(step, ambient, self.stop_at_limits)
                cut_short = reason >= NOT_REACHED or (runner.at_cut_off and step.has_own_end)
                yield StepResult(step.text, runner.state.item(TIME), REASONS[reason], cut_short)
                if reason >= DEPLETED or (self.stop_at_limits and runner.at_cut_off):
                    return
            forecast.check(runner.work, done, runner.state.item(SOC))


def _follow(
    runner: Runner,
    protocol: _Protocol,
    repeat: int,
    keep_last: int | None,
    progress: Progress | None,
) -> tuple[Array, tuple[StepResult, ...]]:
    runner.write_first_row()
    kept = None if keep_last is None else LastRepeats(runner.take_rows(), keep_last, len(protocol.steps))
    results = []
    for result in protocol.results(runner, repeat):
        results.append(result)
        if kept:
            kept.add_step(runner.take_rows())
        if progress:
            progress(len(results) / (repeat * len(protocol.steps)))
    return (kept or runner).rows(), tuple(results)


def _check_size(
    model: Model, protocol: _Protocol, repeat: int, first: Array, period: float, width: int
) -> None:
    """Refuse a run with too many rows. Limits may end its steps early, so in doubt it is tried with none."""
    steps = protocol.steps
    if repeat * sum(step.duration * step.rows_a_second(period) for step in steps) <= most_rows(width):
        return
    runner, tried = Runner(model, first.copy(), math.inf, False), min(repeat, _TRIED_REPEATS)
    rowless = protocol._replace(steps=[step._replace(period=None) for step in steps])
    rows, time, ends = 0.0, first[TIME], [(0.0, first[SOC])]
    for result, step in zip(rowless.results(runner, tried), cycle(steps), strict=False):
        rows, time = rows + (result.end_time - time) * step.rows_a_second(period), result.end_time
        ends.append((rows, runner.state[SOC]))
    if len(ends) > tried * len(steps):
        a_repeat, drift = np.subtract(ends[-1], ends[-1 - len(steps)])
        # While the SOC drifts, a limit may yet end the run, or shorten its steps.
        rows += a_repeat * min(repeat - tried, _STEADY_SOC / max(abs(drift), 1e-300))
    check_rows(rows, width)


def _replay(
    model: Model,
    record: Record,
    start: Start,
    ambient_c: Ambient,
    period: float | None,
    stop_at_limits: bool,
    profiles: bool,
    progress: Progress | None,
) -> Run:
    logged = filled_in(record.time, record.ambient_c) if ambient_c is None else None
    followed = filled_in(record.time, record.temperature_c) if model.thermal == "measured" else None
    if followed is not None and ambient_c is None and logged is None:
        logged = np.full(len(record), followed[0])
    ambient = ambient_kelvin(ambient_c if logged is None else logged, start, len(record), "row")
    # The cell's logged temperature belongs to the logged surroundings, not to others asked for.
    own_c = followed if logged is None else filled_in(record.time, record.temperature_c)
    state = first_state(model, start, ambient[0], None if own_c is None else own_c[0])
    notes = _start_notes(model, start, state)
    imposed = ambient if followed is None else followed + ZERO_CELSIUS
    time, current = record.time, record.current.copy()
    unlogged = unlogged_ah(record, model.cell.capacity_ah)
    if has_gaps := np.count_nonzero(unlogged):
        gaps, *bridge = bridges(record, unlogged)
        time, current, imposed = map(
            np.insert, (time, current, imposed), [gaps] * 3, (*bridge, imposed[gaps])
        )
    delay = state[TIME] - record.time[0] if isinstance(start, np.ndarray) else 0.0
    clock = time + delay
    begin = state[TIME] = clock.item(0)
    if period:
        check_rows((clock[-1] - begin) / period, len(state) if profiles else OUTPUTS)
    runner = Runner(model, state, period or math.inf, profiles, len(time))
    if progress and clock[-1] > begin:
        runner.on_pause = lambda: progress((state[TIME] - begin) / (clock[-1] - begin))
    limits = cut_offs(model.cell) if stop_at_limits else NO_LIMITS
    reason = runner.run(Program(BY_CURRENT, begin, clock, current, imposed, limits))
    result = StepResult(f"Replay {record.name}", state.item(TIME), REASONS[reason], reason != FINISHED)
    rows = runner.rows()
    if record.voltage is not None and (message := pack_message(record, model.cell)):
        notes.append(f"{message}.")
    if has_gaps:
        notes.append(gap_note(record, unlogged))
        added = np.isin(rows[:-1, TIME], clock[gaps + np.arange(len(gaps))])
        rows = rows if period else rows[np.append(~added, True)]
    if followed is not None:
        rows[:, AMBIENT] = np.interp(rows[:, TIME], record.time + delay, ambient)
        notes += hole_notes(record)
    ignored = Ignored(record.time, delay, record.temperature_c) if followed is None else None
    return Run(model, rows, State(state, model._shape), (result,), tuple(notes), ignored)


def first_state(model: Model, start: Start, ambient: float, cell_c: float | None = None) -> Array:
    if isinstance(start, np.ndarray):
        return start
    ambient_c = ambient - ZERO_CELSIUS
    if isinstance(start, Rested):
        start = start.soc(model, model.initial_state(1, ambient_c, temperature_c=cell_c)._values[TEMPERATURE])
    return model.initial_state(start, ambient_c, temperature_c=cell_c)._values


def ambient_kelvin(ambient_c: Ambient, start: Start, count: int, unit: str) -> Array:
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
