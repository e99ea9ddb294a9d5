"""From the scores of all cases to a table and a sentence."""

from collections.abc import Sequence
from inspect import signature
from statistics import fmean
from typing import NamedTuple

from iongauge.observers.thesis.feedback import FeedbackObserver
from iongauge.validation.scores import TARGET
from iongauge.validation.study.one_test import Outcome

JUDGED = "feedback"
THESIS_GAIN = "feedback-thesis"  # the same observer, with the thesis's pole in place of ours
_OUR_POLE = signature(FeedbackObserver).parameters["pole"].default


class Summary(NamedTuple):
    """One observer over the cases that count for it, in SOC points."""

    observer: str
    mean_rms: float
    worst_rms: float
    worst_final: float


def counted(outcomes: Sequence[Outcome], observer: str) -> list[Outcome]:
    return [outcome for outcome in outcomes if outcome.counts_for(observer)]


def misses(outcomes: Sequence[Outcome], observer: str) -> list[Outcome]:
    return [outcome for outcome in counted(outcomes, observer) if outcome.scores[observer].worst > TARGET]


def summarise(outcomes: Sequence[Outcome]) -> list[Summary]:
    rows = []
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.scores):
        if scores := [outcome.scores[name] for outcome in counted(outcomes, name)]:
            rms = [score.rms_error_pct for score in scores]
            rows.append(
                Summary(name, fmean(rms), max(rms), max(abs(score.final_error_pct) for score in scores))
            )
    return rows


def within_target(outcomes: Sequence[Outcome], observer: str) -> int:
    return len(counted(outcomes, observer)) - len(misses(outcomes, observer))


def passed(outcomes: Sequence[Outcome]) -> bool:
    """A case that could not be scored is not a success."""
    return within_target(outcomes, JUDGED) == len(outcomes)


def verdict(outcomes: Sequence[Outcome]) -> str:
    scored = counted(outcomes, JUDGED)
    share = "all" if passed(outcomes) else f"only {within_target(outcomes, JUDGED)} of"
    clauses = [
        f"On the simulated cell, {JUDGED} is within {TARGET:g} SOC points, RMS and final, "
        f"in {share} {len(outcomes)} cases",
        _worst(outcomes, JUDGED),
    ]
    if unscored := len(outcomes) - len(scored):
        clauses.append(f"{unscored} could not be run")
    if early := sum(outcome.trial.ended_early for outcome in scored):
        clauses.append(f"the cell could not finish {early} of the cases, which count only as far as they ran")
    return "; ".join(clauses) + "." + _with_thesis_gain(outcomes)


def _with_thesis_gain(outcomes: Sequence[Outcome]) -> str:
    """The headline is easily taken for a result of the thesis's tuning, so that result stands beside it."""
    return (
        f" That is with iongauge's gain, a pole of {_OUR_POLE:g}/s. "
        f"With the thesis's own, {FeedbackObserver.THESIS_POLE:g}/s ({THESIS_GAIN}), "
        f"{within_target(outcomes, THESIS_GAIN)} of {len(outcomes)} cases pass; "
        f"{_worst(outcomes, THESIS_GAIN)}."
    )


def _worst(outcomes: Sequence[Outcome], observer: str) -> str:
    worst = max(counted(outcomes, observer), key=lambda outcome: outcome.scores[observer].worst)
    return f"its worst is {worst.scores[observer].worst:.2f} points ({worst.case.title})"
