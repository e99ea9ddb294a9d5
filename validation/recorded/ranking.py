"""What many runs say of each observer, and which is best."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

from iongauge.validation.recorded.faults import CLEAN, CONDITIONS
from iongauge.validation.recorded.logs import Log
from iongauge.validation.recorded.scoring import Outcome
from iongauge.validation.scores import TARGET

CORE = frozenset(condition.name for condition in CONDITIONS if condition.is_core)
SITUATIONS = tuple(condition.name for condition in CONDITIONS if condition.is_situation)


class Standing(NamedTuple):
    """An observer's RMS errors in points, over the runs that did not fail; None where there is no such run.

    mean_pct, worst_pct: over the clean, wrong-start and offset runs.
    mean_all_pct, worst_all_pct: over those and the noise and capacity runs.
    worst_situation_pct: over the runs with lost rows, sparse readings and a parked cell.
    sure_and_wrong_pct, worst_sure_and_wrong_pct: shares of a run's time, over every run.
    """

    mean_pct: float | None
    worst_pct: float | None
    mean_all_pct: float | None
    worst_all_pct: float | None
    worst_clean_pct: float | None
    within_two_std_pct: float | None
    sample_cost_us: float | None
    failures: int
    worst_situation_pct: float | None
    sure_and_wrong_pct: float | None
    worst_sure_and_wrong_pct: float | None


def standings(outcomes: Sequence[Outcome]) -> dict[str, Standing]:
    """By observer, the best first. One that failed a run comes after all that did not, situations aside."""
    names = dict.fromkeys(outcome.observer for outcome in outcomes)
    table = {name: _standing([one for one in outcomes if one.observer == name]) for name in names}
    failed = Counter(one.observer for one in outcomes if one.failure and one.run not in SITUATIONS)
    return dict(sorted(table.items(), key=lambda item: (failed[item[0]], item[1].mean_pct or 0.0)))


def _standing(outcomes: Sequence[Outcome]) -> Standing:
    core = [one for one in outcomes if one.run in CORE]
    plain = [one for one in outcomes if one.run not in SITUATIONS]
    return Standing(
        mean_pct=over(fmean, (one.rms_error_pct for one in core)),
        worst_pct=over(max, (one.rms_error_pct for one in core)),
        mean_all_pct=over(fmean, (one.rms_error_pct for one in plain)),
        worst_all_pct=over(max, (one.rms_error_pct for one in plain)),
        worst_clean_pct=over(max, (one.rms_error_pct for one in core if one.run == CLEAN.name)),
        within_two_std_pct=over(fmean, (one.within_two_std_pct for one in core)),
        sample_cost_us=over(median, (one.sample_cost_us for one in plain)),
        failures=sum(one.failure is not None for one in outcomes),
        worst_situation_pct=over(max, (one.rms_error_pct for one in outcomes if one.run in SITUATIONS)),
        sure_and_wrong_pct=over(fmean, (one.sure_and_wrong_pct for one in outcomes)),
        worst_sure_and_wrong_pct=over(max, (one.sure_and_wrong_pct for one in outcomes)),
    )


def over(reduce: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return reduce(known) if known else None


def holds_target(standing: Standing) -> bool:
    return not standing.failures and standing.worst_pct is not None and standing.worst_pct <= TARGET


def verdict(summary: Mapping[str, Standing], outcomes: Sequence[Outcome], logs: Sequence[Log]) -> str:
    if doubtful := [log for log in logs if log.is_doubtful]:
        return (
            f"The scores rank no observer, because the reference SOC of {_named(doubtful)} is in doubt. "
            "The notes say what to check."
        )
    fitted = [log for log in logs if log.is_fitted]
    flattered = f" The cell was fitted to {_named(fitted)}, which flatters the scores." if fitted else ""
    return _ranking(summary, outcomes) + flattered


def _named(logs: Sequence[Log]) -> str:
    return logs[0].name + (f" and {len(logs) - 1} more" if len(logs) > 1 else "")


def _ranking(summary: Mapping[str, Standing], outcomes: Sequence[Outcome]) -> str:
    name, best = next(iter(summary.items()))
    failures = sum(standing.failures for standing in summary.values())
    failed = f" {failures} of {len(outcomes)} runs failed." if failures else ""
    if best.mean_pct is None:
        return f"No observer has a score.{failed}"
    has_wrong_starts = any(one.run.startswith("start") for one in outcomes)
    runs = "clean, wrong-start and offset" if has_wrong_starts else "clean and offset"
    holders = [other for other, standing in summary.items() if holds_target(standing)]
    return (
        f"{name} {'is best, with' if len(summary) > 1 else 'has'} a mean RMS error of {best.mean_pct:.2f} "
        f"SOC points over the {runs} runs, and {best.worst_pct:.2f} in the worst of them. "
        f"Within {TARGET:g} points in each: {', '.join(holders) or 'none'}.{failed}"
    )
