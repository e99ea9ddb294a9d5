"""One case of the study, in two stages: the true cell runs, and then the observers follow its log.

Each stage is a pure function of arguments that can be pickled, so any executor can map it over the cases.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from iongauge.core.units import Array
from iongauge.observers.estimate import estimate
from iongauge.observers.observer import Observer
from iongauge.p2d.model import P2D
from iongauge.records.record import Record
from iongauge.simulation.interface import DEPLETED, REASONS
from iongauge.simulation.simulate import simulate
from iongauge.validation.scores import Score, error_points, score
from iongauge.validation.study.rig import Rig
from iongauge.validation.study.thesis_tests import Case

PERIOD = 1.0  # s between samples
START_SOC = 1.0
CALIBRATED = "empirical"

# A test that should go down to 20 % SOC or lower, and stays above this, has ended early.
_SHALLOW = 0.5


@dataclass(frozen=True)
class Trial:
    """What the true cell did, and what the sensors logged of it."""

    case: Case
    truth: Record
    measured: Record
    stop_reason: str
    stop_time: float  # s, at which that reason arose
    ended_early: bool
    cut_short: bool  # some step or pulse did not reach its own end

    @property
    def duration(self) -> float:
        return float(self.truth.time[-1])

    @property
    def has_run(self) -> bool:
        """Whether the cell carried any load. HPPC goes on resting where every pulse is refused."""
        return self.duration >= PERIOD and bool(self.truth.current.any())


@dataclass(frozen=True)
class Outcome:
    """Each observer's error in points, and its score. Both are empty for a trial that has not run."""

    trial: Trial
    errors: dict[str, Array]
    scores: dict[str, Score]

    @property
    def case(self) -> Case:
        return self.trial.case

    def calibrated(self, observer: str) -> bool:
        return observer == CALIBRATED and self.case.calibrates

    def counts_for(self, observer: str) -> bool:
        return observer in self.scores and not self.calibrated(observer)


def run_trial(rig: Rig, case: Case) -> Trial:
    model = P2D(rig.true_cell, thermal="lumped")
    run = simulate(model, case.steps(rig.cell), soc=START_SOC, ambient_c=case.ambient_c, period=PERIOD)
    truth = Record(
        time=run.time,
        current=run.current,
        voltage=run.voltage,
        temperature_c=run.temperature_c,
        ambient_c=case.ambient_c,
        soc=run.soc,
        name=case.name,
    )
    halted = run.stop_reason in REASONS[DEPLETED:]
    shallow = not halted and case.test != "hppc" and bool(run.soc.min() > _SHALLOW)
    # It is the first discharge that makes a test shallow; the steps after it only end as usual.
    decisive = run.steps[0 if shallow else -1]
    return Trial(
        case,
        truth,
        rig.sensors.measure(truth, seed=rig.seed),
        stop_reason=decisive.reason,
        stop_time=decisive.end_time,
        ended_early=halted or shallow,
        cut_short=any(step.cut_short for step in run.steps),
    )


def failed_trial(case: Case, reason: str) -> Trial:
    """Stands for a case whose computing failed, as one that has not run."""
    nothing = Record(
        time=[0.0], current=[0.0], temperature_c=[case.ambient_c], soc=[START_SOC], name=case.name
    )
    return Trial(case, nothing, nothing, f"run failed: {reason}", 0.0, ended_early=False, cut_short=False)


def observe(observers: Mapping[str, Observer], trial: Trial) -> Outcome:
    if not trial.has_run:
        return Outcome(trial, {}, {})
    log, truth = trial.measured, trial.truth.soc
    assert truth is not None
    errors = {
        name: error_points(estimate(observer, log, soc=START_SOC, ambient_c=trial.case.ambient_c).soc, truth)
        for name, observer in observers.items()
    }
    return Outcome(trial, errors, {name: score(log.time, error) for name, error in errors.items()})
