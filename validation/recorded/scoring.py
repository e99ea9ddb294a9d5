"""One observer over one log under one condition.

`run_case` depends on its argument alone, and both that and its result can be pickled, for any executor.
"""

import sys
from dataclasses import dataclass, replace
from time import perf_counter, thread_time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import Array
from iongauge.observers.estimate import estimate
from iongauge.observers.notes import without_diagnoses
from iongauge.observers.observer import Observer
from iongauge.records.record import Record
from iongauge.validation.recorded.faults import Condition
from iongauge.validation.recorded.guests import Answer, Guest
from iongauge.validation.recorded.logs import Log, rows_of, scored_rows
from iongauge.validation.report.drawing import thinned
from iongauge.validation.scores import error_points, score

CONVERGED, HELD_FOR = 2.0, 300.0  # within so many points for so many seconds
WRONG_POINTS, WRONG_STDS = 3.0, 3.0  # an error beyond both is sure and wrong
_TRACE_BINS = 150
# A thread's own time leaves out its waits for the others, but Windows counts it in steps of 16 ms.
_clock = perf_counter if sys.platform == "win32" else thread_time


class Case(NamedTuple):
    log: Log
    condition: Condition
    name: str
    observer: Observer | Guest
    seed: int = 0


class Trace(NamedTuple):
    """Few enough rows to draw: the log's time in s, and the error in points."""

    time: Array
    error: Array


@dataclass(frozen=True)
class Outcome:
    """A row of results.csv. A failed run has its reason, and no figures.

    converge_time_s: None if it never did. within_two_std_pct: None if the observer has no deviation.
    sure_and_wrong_pct: an observer without a deviation counts as always sure.
    """

    log: str
    run: str
    observer: str
    rms_error_pct: float | None = None
    max_error_pct: float | None = None
    final_error_pct: float | None = None
    converge_time_s: float | None = None
    sample_cost_us: float | None = None
    within_two_std_pct: float | None = None
    failure: str | None = None
    sure_and_wrong_pct: float | None = None
    _notes: tuple[str, ...] = ()
    _trace: Trace | None = None

    @property
    def case(self) -> str:
        return f"{self.log}: {self.run}"

    def _row(self) -> dict[str, str | float | None]:
        figures = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {"case": self.case, "observer": self.observer, **figures}

    def __repr__(self) -> str:
        result = self.failure or f"{self.rms_error_pct:.2f} points RMS"
        return f"<Outcome of {self.observer} on {self.case}: {result}>"


def observe_case(case: Case) -> tuple[Array, Array, Answer]:
    """The run's time, its true SOC, and the estimate."""
    log, condition, _, observer, seed = case
    rows = slice(log.midway if condition.midway else 0, None)
    record, truth = rows_of(log.record, rows), log.truth[rows]
    seen = condition.sensors(observer.cell.nominal_capacity_ah).measure(record, seed=seed)
    seen = _with_capacity(seen, condition.capacity_ratio)
    guess = float(np.clip(truth[0] + condition.guess_error, 0, 1))
    answer = observer.answer(seen, guess) if isinstance(observer, Guest) else _answer(observer, seen, guess)
    return record.time, truth, answer


@without_diagnoses()
def _answer(observer: Observer, seen: Record, guess: float) -> Answer:
    estimate(observer, rows_of(seen, slice(2)), soc=guess)  # loads the kernel, which is no cost of a sample
    started = _clock()
    result = estimate(observer, seen, soc=guess)
    return Answer(result.soc, result.soc_std, _clock() - started, result.notes)


def _with_capacity(record: Record, ratio: float) -> Record:
    """To any observer, a slow clock is a cell that holds more charge, with its resistances as they were."""
    return record if ratio == 1 else replace(record, time=record.time / ratio)


def run_case(case: Case) -> Outcome:
    time, truth, result = observe_case(case)
    error, counted = error_points(result.soc, truth), scored_rows(time, truth, case.log.gap)
    deviation = 0.0 if result.soc_std is None else 100 * result.soc_std
    covered = _share(time, np.abs(error) <= 2 * deviation, counted)
    return Outcome(
        case.log.name,
        case.condition.name,
        case.name,
        **score(time, error, where=counted)._asdict(),
        converge_time_s=converge_time(time, error),
        sample_cost_us=1e6 * result.seconds / len(time),
        within_two_std_pct=None if result.soc_std is None else covered,
        sure_and_wrong_pct=_share(
            time, np.abs(error) > np.maximum(WRONG_POINTS, WRONG_STDS * deviation), counted
        ),
        _notes=result.notes,
        _trace=Trace(*thinned(time, error, _TRACE_BINS)),
    )


def converge_time(time: Array, error: Array) -> float | None:
    """The seconds until the error first comes within CONVERGED points and stays there for HELD_FOR."""
    edges = np.flatnonzero(np.diff(np.abs(error) <= CONVERGED, prepend=False, append=False))
    firsts, lasts = edges[::2], edges[1::2] - 1
    held = firsts[time[lasts] - time[firsts] >= HELD_FOR]
    return float(time[held[0]] - time[0]) if len(held) else None


def _share(time: Array, holds: NDArray[np.bool_], counted: NDArray[np.bool_]) -> float:
    """The percentage of the counted time in which something holds."""
    return 100 * float(np.average(holds[counted], weights=np.diff(time, prepend=time[0])[counted]))
