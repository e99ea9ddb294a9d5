"""The thesis's 36 tests on a simulated cell, from the cell to report.html and results.csv."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from iongauge.cells.load import load_cell
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError, whole
from iongauge.core.files import PathLike
from iongauge.core.sweep import Failure, Sweep, sweep
from iongauge.observers.catalog import make_observer
from iongauge.observers.observer import Observer
from iongauge.observers.thesis.empirical import EmpiricalObserver
from iongauge.observers.thesis.feedback import FeedbackObserver
from iongauge.p2d.model import P2D
from iongauge.rom.model import ROM
from iongauge.simulation.simulate import simulate
from iongauge.validation.report.files import check_folder, write_report
from iongauge.validation.study import published as thesis
from iongauge.validation.study.one_test import (
    CALIBRATED,
    START_SOC,
    Outcome,
    Trial,
    failed_trial,
    observe,
    run_trial,
)
from iongauge.validation.study.page import Findings, result_rows, study_page
from iongauge.validation.study.randles import PulseTest, pulse_tests, randles_cell
from iongauge.validation.study.rig import Rig, build_rig
from iongauge.validation.study.rom_fidelity import Fidelity, Timing, compare_rom, time_models
from iongauge.validation.study.thesis_tests import CASES, Case
from iongauge.validation.study.verdict import JUDGED, THESIS_GAIN, Summary, summarise, verdict
from iongauge.validation.warming import RUNS, Job, compiled_alongside

CIRCUIT = "ecm-ocv"
OBSERVERS = ("coulomb", "open-loop", "empirical", CIRCUIT, THESIS_GAIN, JUDGED, "joint")
_AT_DEFAULTS = tuple(name for name in OBSERVERS if name not in (CALIBRATED, CIRCUIT, THESIS_GAIN))
_TIMED_AT = (1, 25)  # C-rate and °C

Progress = Callable[[float], object]
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class StudyResult:
    verdict: str
    summary: tuple[Summary, ...]
    notes: tuple[str, ...]  # what a reader of the summary has to know
    report: Path


def run_study(
    cell: Cell,
    out: PathLike,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run the 36 tests, and write report.html and results.csv in the folder `out`.

    The same cell and seed give the same scores on any executor. `progress` is called with the fraction done.
    """
    rig = build_rig(cell, whole("seed", seed, 0, 2**32 - 1))
    check_folder(out)
    tell = progress or (lambda fraction: None)
    tell(0.0)
    findings = investigate(rig, lambda fraction: tell(0.5 * fraction), executor)
    page = study_page(findings, lambda fraction: tell(0.5 + 0.49 * fraction))
    report = write_report(out, page, result_rows(findings))
    tell(1.0)
    outcomes = findings.outcomes
    return StudyResult(verdict(outcomes), tuple(summarise(outcomes)), findings.notes, report)


def _later_kernels(cell: Cell) -> list[list[Job]]:
    """Those that the study needs after the P2D's, by model, since they share its parts."""
    on_rom = [Job(cell, "rom", name) for name in (CALIBRATED, "open-loop", JUDGED, "joint")]
    circuit = load_cell("pouch-15ah-randles")  # any circuit stands for the one that the study will make
    others = [Job(circuit, "ecm", name) for name in ("coulomb", CIRCUIT)]
    return [[*on_rom, Job(cell, "rom", RUNS)], others]


def investigate(rig: Rig, progress: Progress, executor: Executor | None = None) -> Findings:
    """All of the study's computing. A case that fails in a stage keeps its place, with the reason."""

    def stage(
        work: Callable[[Item], Result], items: Sequence[Item], start: float, end: float
    ) -> Sweep[Result]:
        return sweep(
            work, items, executor=executor, progress=lambda done: progress(start + (end - start) * done)
        )

    # Another executor's workers may have another cache.
    with compiled_alongside(lambda: _later_kernels(rig.cell) if executor is None else []) as catch_up:
        ran = stage(partial(run_trial, rig), CASES, 0.0, 0.6)
        trials = _mended(ran, lambda failure: failed_trial(failure.case, failure.reason))
        _check_some_ran(trials, ran)
        catch_up()
    observers, pulses, notes = _observers(rig, trials)
    observed = stage(partial(observe, observers), trials, 0.6, 0.75)
    outcomes = _mended(
        observed, lambda failure: Outcome(failed_trial(failure.case.case, failure.reason), {}, {})
    )
    _check_some_ran([outcome.trial for outcome in outcomes], observed)
    replayed = stage(
        partial(compare_rom, rig), [trial for trial in trials if len(trial.truth) > 1], 0.75, 0.85
    )
    compared = [one for one in replayed.results if one]
    notes += tuple(f"{one.case.title} failed: {one.reason}." for one in ran.failures)
    for what, failures in (("observers", observed.failures), ("ROM", replayed.failures)):
        notes += tuple(f"The {what} failed on {one.case.case.title}: {one.reason}." for one in failures)
    timings = _timings(rig, trials, compared)
    progress(1.0)
    return Findings(
        rig, tuple(observers), outcomes, compared, timings, _discharge_times(rig.cell), pulses, notes
    )


def _mended(found: Sweep[Result], stand_in: Callable[[Failure], Result]) -> list[Result]:
    failures = {failure.index: failure for failure in found.failures}
    return [stand_in(failures[index]) if one is None else one for index, one in enumerate(found.results)]


def _check_some_ran(trials: Sequence[Trial], found: Sweep) -> None:
    if any(trial.has_run for trial in trials):
        return
    if found.failures:
        raise InputError(f"every case of the study failed, the first with: {found.failures[0].reason}")
    raise InputError(
        f"this cell runs none of the study's cases: {trials[0].case.title} ends at once "
        f"({trials[0].stop_reason}); check its nominal capacity and voltage cut-offs"
    )


def _timings(rig: Rig, trials: Iterable[Trial], compared: Iterable[Fidelity]) -> list[Timing]:
    """On this machine and one at a time, so that no run slows another."""
    trial_of = {trial.case: trial for trial in trials}
    timed = [one for one in compared if (one.case.rate, one.case.ambient_c) == _TIMED_AT]
    return [time_models(rig, trial_of[one.case], len(one.time)) for one in timed]


def _observers(
    rig: Rig, trials: Iterable[Trial]
) -> tuple[dict[str, Observer], tuple[PulseTest, ...], tuple[str, ...]]:
    """The observers by name, all on the cell as it was given; the tests behind the circuit; and notes."""
    made = {name: make_observer(name, rig.cell) for name in _AT_DEFAULTS}
    feedback = made[JUDGED]
    assert isinstance(feedback, FeedbackObserver)
    made[THESIS_GAIN] = FeedbackObserver(feedback.model, pole=FeedbackObserver.THESIS_POLE)
    records = [trial.measured for trial in trials if trial.case.calibrates and trial.has_run]
    try:
        made[CALIBRATED] = EmpiricalObserver.calibrated(ROM(rig.cell, thermal="lumped"), records)
        note = (
            f"The {CALIBRATED} corrector was calibrated on the {len(records)} discharges and full cycles, "
            "and is scored on the other cases only. Those have the same capacity loss and current offset, "
            "which flatters it."
        )
    except InputError as error:
        note = f"The {CALIBRATED} corrector is left out, since this cell's runs cannot calibrate it: {error}."
    notes = [
        f"{JUDGED} and {THESIS_GAIN} differ only in their pole, the rate at which an SOC error decays. "
        "Both place the gain anew at each sample and bound it where the voltage is flat, "
        "while the thesis keeps one gain. joint is not from the thesis.",
        note,
    ]
    try:
        pulses = pulse_tests(rig.cell)
        made[CIRCUIT] = make_observer(CIRCUIT, randles_cell(rig.cell, pulses))
    except InputError as error:
        pulses = ()
        notes.append(f"{CIRCUIT} is left out, since this cell's pulse tests give no circuit: {error}.")
    return {name: made[name] for name in OBSERVERS if name in made}, pulses, tuple(notes)


def _discharge_times(cell: Cell) -> dict[Case, float]:
    """For Table 10, which only the thesis's own cell can be held to, and that without ageing."""
    if cell != load_cell(thesis.CELL):
        return {}
    model = P2D(cell, thermal="lumped")
    return {
        case: float(simulate(model, case.steps(cell), soc=START_SOC, ambient_c=case.ambient_c).time[-1])
        for case in CASES
        if case.test == "discharge"
    }
