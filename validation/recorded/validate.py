"""Observers scored on recorded logs, against the cycler's own count of charge."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from iongauge.core.errors import InputError, positive, whole
from iongauge.core.files import PathLike
from iongauge.core.sweep import sweep
from iongauge.observers.catalog import observed_model
from iongauge.observers.observer import Observer
from iongauge.simulation.model import Model
from iongauge.validation.recorded.ageing import ageing_study
from iongauge.validation.recorded.entrants import Observers, entrants
from iongauge.validation.recorded.faults import CLEAN, CONDITIONS
from iongauge.validation.recorded.guests import Guest
from iongauge.validation.recorded.logs import Log, PerLog, as_records, for_scoring, prepare_logs
from iongauge.validation.recorded.page import validation_page
from iongauge.validation.recorded.ranking import standings, verdict
from iongauge.validation.recorded.result import Validation
from iongauge.validation.recorded.scoring import Case, Outcome, run_case
from iongauge.validation.recorded.situations import staged
from iongauge.validation.report.files import check_folder, write_report


def validate(
    records: Any,
    cell: Any,
    observers: Observers = None,
    out: PathLike | None = None,
    *,
    model: str | Model | None = None,
    soc: PerLog = None,
    ambient_c: PerLog = None,
    capacity_ah: PerLog = None,
    update_from: Any = None,
    seed: int = 0,
    time_limit: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
) -> Validation:
    """Score observers on one record or several: clean, from a wrong start, with faulty sensors and gaps.

    observers: names or instances, or a dict of them by label. By default, all that suit the cell. One of your
        own is a `ProgramObserver`, or a `function(record, soc)` that returns the SOC at each row, or that and
        its standard deviation.
    out: a folder for report.html and results.csv. Without it nothing is written.
    model: on which the observers given by name run, as for `make_observer`.
    soc: the true SOC at the first row, for a log that shows no full charge.
    ambient_c: in place of the log's own.
    capacity_ah: the true capacity, where it is not the cell's. The observers are not told.
    update_from: other records of the same, aged cell. Each observer, by default "ekf", is then scored four
        times: with nothing, R0, R0 and the RC pairs, and all of a circuit cell updated from them.
    time_limit: the seconds that your own observer has for a run. Default: 30, and 2 ms more for each row.
    executor: where the runs are made, as for `sweep`. Default: a thread for each core.

    `soc`, `ambient_c` and `capacity_ah` are one number, or one for each record, those of `update_from` last.
    `progress` is called with the fraction done.
    """
    if not hasattr(cell, "ocv"):
        raise InputError(f"validate needs a cell, from load_cell or fit, not a {type(cell).__name__}")
    seed = whole("seed", seed, 0, 2**32 - 1)
    time_limit = None if time_limit is None else positive("time_limit", time_limit)
    chosen = None if model is None else observed_model(cell, model)
    if out is not None:
        check_folder(out)
    scored, updating = as_records(records), [] if update_from is None else as_records(update_from)
    every = prepare_logs(scored + updating, cell, soc=soc, ambient_c=ambient_c, capacity_ah=capacity_ah)
    logs = [for_scoring(log, cell) for log in every[: len(scored)]]
    named: Mapping[str, Observer | Guest]
    if updating:
        named, notes = ageing_study(observers, cell, every[len(scored) :], logs)
    else:
        named, notes = entrants(observers, cell, chosen, time_limit), []
    outcomes = run_cases(cases_of(logs, cell, named, seed), executor, progress)
    if all(outcome.failure for outcome in outcomes):
        raise InputError(f"every run failed: {outcomes[0].failure}")
    summary = standings(outcomes)
    found = Validation(verdict(summary, outcomes, logs), summary, outcomes, (*notes, *_notes(logs, outcomes)))
    if out is None:
        return found
    page = validation_page(found, cell, logs, seed)
    return replace(found, report=write_report(out, page, [outcome._row() for outcome in outcomes]))


def cases_of(
    logs: Sequence[Log], cell: Any, observers: Mapping[str, Observer | Guest], seed: int
) -> list[Case]:
    return [
        Case(made, condition, name, observer, seed)
        for log in logs
        for condition in CONDITIONS
        if (made := staged(log, condition, cell))
        for name, observer in observers.items()
    ]


def run_cases(
    cases: Sequence[Case], executor: Executor | None, progress: Callable[[float], object] | None
) -> tuple[Outcome, ...]:
    found = sweep(run_case, cases, executor=executor, progress=progress)
    reasons = {failure.index: failure.reason for failure in found.failures}
    return tuple(
        outcome or Outcome(case.log.name, case.condition.name, case.name, failure=reasons[index])
        for index, (case, outcome) in enumerate(zip(cases, found.results, strict=True))
    )


def _notes(logs: Sequence[Log], outcomes: Sequence[Outcome]) -> Iterator[str]:
    for log in logs:
        yield from (f"{log.name}: {note}" for note in log.notes)
        said: dict[str, dict[str, None]] = {}
        failed: dict[str, list[Outcome]] = {}
        for one in (one for one in outcomes if one.log == log.name):
            # Under a fault, an estimate's doubts of itself are expected.
            for remark in one._notes if one.run == CLEAN.name else ():
                said.setdefault(remark, {})[one.observer] = None
            if one.failure:
                failed.setdefault(one.observer, []).append(one)
        for name, (first, *others) in failed.items():
            lead = (
                f"{1 + len(others)} runs failed, first {first.run}"
                if others
                else f"The {first.run} run failed"
            )
            said.setdefault(f"{lead}: {str(first.failure).rstrip('.')}.", {})[name] = None
        yield from (f"{log.name} ({', '.join(names)}): {remark}" for remark, names in said.items())
