"""The study's findings as a page and as rows of results.csv."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median

from iongauge.validation.report.files import Row, embed, render
from iongauge.validation.scores import Score
from iongauge.validation.study import plots, verdict
from iongauge.validation.study import published as thesis
from iongauge.validation.study import rig as faults
from iongauge.validation.study.one_test import PERIOD, Outcome
from iongauge.validation.study.randles import PULSE_SOCS, PulseTest
from iongauge.validation.study.rig import Rig
from iongauge.validation.study.rom_fidelity import TIMED_RUNS, Fidelity, Timing
from iongauge.validation.study.thesis_tests import AMBIENTS_C, CASES, RATES, TESTS, Case

# The case whose trace opens the page: the longest, in the conditions of the thesis's own examples.
SHOWCASE = Case("partial", 1, 0)


@dataclass(frozen=True)
class Findings:
    rig: Rig
    observers: tuple[str, ...]
    outcomes: list[Outcome]
    compared: list[Fidelity]
    timings: list[Timing]
    discharge_times: dict[Case, float]  # s; empty unless the cell is the thesis's
    pulses: tuple[PulseTest, ...]  # empty if they gave no circuit
    notes: tuple[str, ...]


def result_rows(findings: Findings) -> list[Row]:
    """A row for each case and observer. A case that could not run keeps its rows, with no scores."""
    rows: list[Row] = []
    for outcome in findings.outcomes:
        case, trial = outcome.case, outcome.trial
        for name in findings.observers:
            score = outcome.scores.get(name)
            rows.append(
                {
                    "case": case.name,
                    "observer": name,
                    **(score._asdict() if score else dict.fromkeys(Score._fields)),
                    "calibrated_on": trial.has_run and outcome.calibrated(name),
                    "test": case.test,
                    "c_rate": case.rate,
                    "ambient_c": case.ambient_c,
                    "duration_s": trial.duration,
                    "stop_reason": trial.stop_reason,
                    "ended_early": trial.ended_early,
                    "steps_cut_short": trial.cut_short,
                }
            )
    return rows


def study_page(findings: Findings, progress: Callable[[float], object]) -> str:
    outcomes = findings.outcomes
    unseen = [outcome for outcome in outcomes if not outcome.case.calibrates]
    return render(
        "study/page.html.jinja",
        **vars(findings),
        verdict=verdict.verdict(outcomes),
        passed=verdict.passed(outcomes),
        judge=verdict,
        summary=verdict.summarise(outcomes),
        unseen_summary={row.observer: row for row in verdict.summarise(unseen)},
        showcase=_showcase(outcomes),
        images=_images(findings, progress),
        outcome_of={outcome.case: outcome for outcome in outcomes},
        fidelity_of={one.case: one for one in findings.compared},
        median_rms_mv=median(one.rms_mv for one in findings.compared) if findings.compared else None,
        cases={test: [case for case in CASES if case.test == test] for test in TESTS},
        tests=TESTS,
        rates=RATES,
        ambients=AMBIENTS_C,
        shade=_shade,
        faults=faults,
        thesis=thesis,
        period=PERIOD,
        pulse_socs=PULSE_SOCS,
        timed_runs=TIMED_RUNS,
    )


def _showcase(outcomes: list[Outcome]) -> Outcome:
    return max(outcomes, key=lambda one: (one.trial.has_run and one.case == SHOWCASE, one.trial.duration))


def _images(findings: Findings, progress: Callable[[float], object]) -> dict[str, str]:
    """Draw and embed one figure at a time, so that few are in memory."""
    outcomes = findings.outcomes
    drawings = {
        "overview": partial(plots.overview, outcomes, findings.observers),
        "showcase": partial(plots.trace, _showcase(outcomes), large=True),
    }
    drawings |= {one.case.name: partial(plots.trace, one) for one in outcomes if one.errors}
    for rate in RATES:
        if runs := [
            one for one in findings.compared if (one.case.test, one.case.rate) == ("discharge", rate)
        ]:
            drawings[f"rom-{rate}"] = partial(plots.rom_voltage, runs)
    images = {}
    for done, (name, draw) in enumerate(drawings.items(), 1):
        images[name] = embed(draw())
        progress(done / len(drawings))
    return images


def _shade(value: float, limit: float) -> str:
    """A map cell's style: from white to amber as `value` nears `limit`, and dark red past it."""
    if value > limit:
        return "background: #a3170f; color: #fff"
    return f"background: rgb(242 160 40 / {value / limit:.2f})"
