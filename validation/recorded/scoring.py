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
from iongauge.observers.estimate import Estimate, estimate
from iongauge.observers.notes import without_diagnoses
from iongauge.observers.observer import Observer
from iongauge.records.record import Record
from iongauge.validation.recorded.faults import Condition
from iongauge.validation.recorded.logs import Log, rows_of, scored_rows
from iongauge.validation.report.drawing import thinned
from iongauge.validation.scores import error_points, score

CONVERGED, HELD_FOR = 2.0, 300.0  # within so many points for so many seconds
_TRACE_BINS = 150
# A thread's own time leaves out its waits for the others, but Windows counts it in steps of 16 ms.
_clock = perf_counter if sys.platform == "win32" else thread_time


class Case(NamedTuple):
    log: Log
    condition: Condition
    name: str
    observer: Observer
    seed: int = 0


class Trace(NamedTuple):
    """Few enough rows to draw: the log's time in s, and the error in points."""

    time: Array
    error: Array


@dataclass(frozen=True)
class Outcome:
    """A row of results.csv. A failed run has its reason, and no figures.

    converge_time_s: None if it never did. within_two_std_pct: None if the observer has no deviation.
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


@without_diagnoses()
def observe_case(case: Case) -> tuple[Array, Array, Estimate, float]:
    """The run's time, its true SOC, the estimate, and the seconds that it took."""
    log, condition, _, observer, seed = case
    rows = slice(log.midway if condition.midway else 0, None)
    record, truth = rows_of(log.record, rows), log.truth[rows]
    seen = condition.sensors(observer.cell.nominal_capacity_ah).measure(record, seed=seed)
    seen = _with_capacity(seen, condition.capacity_ratio)
    guess = float(np.clip(truth[0] + condition.guess_error, 0, 1))
    estimate(observer, rows_of(seen, slice(2)), soc=guess)  # loads the kernel, which is no cost of a sample
    started = _clock()
    result = estimate(observer, seen, soc=guess)
    return record.time, truth, result, _clock() - started


def _with_capacity(record: Record, ratio: float) -> Record:
    """To any observer, a slow clock is a cell that holds more charge, with its resistances as they were."""
    return record if ratio == 1 else replace(record, time=record.time / ratio)


def run_case(case: Case) -> Outcome:
    time, truth, result, seconds = observe_case(case)
    error, counted = error_points(result.soc, truth), scored_rows(time, truth)
    return Outcome(
        case.log.name,
        case.condition.name,
        case.name,
        **score(time, error, where=counted)._asdict(),
        converge_time_s=converge_time(time, error),
        sample_cost_us=1e6 * seconds / len(time),
        within_two_std_pct=_covered(time, error, result.soc_std, counted),
        _notes=result.notes,
        _trace=Trace(*thinned(time, error, _TRACE_BINS)),
    )


def converge_time(time: Array, error: Array) -> float | None:
    """The seconds until the error first comes within CONVERGED points and stays there for HELD_FOR."""
    edges = np.flatnonzero(np.diff(np.abs(error) <= CONVERGED, prepend=False, append=False))
    firsts, lasts = edges[::2], edges[1::2] - 1
    held = firsts[time[lasts] - time[firsts] >= HELD_FOR]
    return float(time[held[0]] - time[0]) if len(held) else None


def _covered(time: Array, error: Array, soc_std: Array | None, counted: NDArray[np.bool_]) -> float | None:
    if soc_std is None:
        return None
    inside = np.abs(error) <= 2 * 100 * soc_std
    return 100 * float(np.average(inside[counted], weights=np.diff(time, prepend=time[0])[counted]))
