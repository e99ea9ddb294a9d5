"""`validate`'s findings as one page."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

from iongauge.observers.colours import COLOURS
from iongauge.validation.recorded import plots
from iongauge.validation.recorded.faults import CONDITIONS
from iongauge.validation.recorded.logs import AFTER_GAP, LOWEST_SOC, SETTLING, Log
from iongauge.validation.recorded.ranking import SITUATIONS, holds_target, over
from iongauge.validation.recorded.result import Validation
from iongauge.validation.recorded.scoring import CONVERGED, HELD_FOR, WRONG_POINTS, WRONG_STDS, Outcome
from iongauge.validation.recorded.situations import staged
from iongauge.validation.report.files import embed, render
from iongauge.validation.scores import TARGET

DRAWN_LOGS = 8  # thirteen figures each: a fleet's would make a page that no browser opens
_SPARE_COLOURS = ("#17becf", "#e7298a", "#66a61e", "#332288", "#fb8072", "#44aa99")


class _Section(NamedTuple):
    log: Log
    runs: Mapping[str, Mapping[str, Outcome]]  # by run, then by observer
    figures: Sequence[tuple[str, str]]  # each image and its caption: the log's, then the runs'


def validation_page(found: Validation, cell: Any, logs: Sequence[Log], seed: int) -> str:
    colours = _colours(found.summary)
    best = next(iter(found.summary))
    runs: dict[str, dict[str, dict[str, Outcome]]] = {log.name: {} for log in logs}
    for one in found.outcomes:
        runs[one.log].setdefault(one.run, {})[one.observer] = one
    hardest = sorted(runs, key=lambda log: -max(run[best].rms_error_pct or 0.0 for run in runs[log].values()))
    sections = [
        _Section(
            log,
            runs[log.name],
            _figures(log, cell, runs[log.name], colours) if log.name in hardest[:DRAWN_LOGS] else (),
        )
        for log in logs
    ]
    is_sound = not any(one.failure for one in found.outcomes) and not any(
        log.is_doubtful or log.is_fitted for log in logs
    )
    return render(
        "recorded/page.html.jinja",
        found=found,
        verdict=found.verdict,
        passed=holds_target(found.summary[best]) and is_sound,
        cell=cell,
        seed=seed,
        colours=colours,
        overview=embed(plots.overview(found.outcomes, colours)),
        sections=sections,
        conditions=CONDITIONS,
        situations={run: _worst(found, run) for run in SITUATIONS},
        after_gap=AFTER_GAP,
        wrong_points=WRONG_POINTS,
        wrong_stds=WRONG_STDS,
        target=TARGET,
        settling=SETTLING,
        lowest_soc=LOWEST_SOC,
        converged=CONVERGED,
        held_for=HELD_FOR,
        drawn_logs=DRAWN_LOGS,
    )


def _worst(found: Validation, run: str) -> dict[str, float | None]:
    """Each observer's largest RMS error in that run of any log."""
    own = [one for one in found.outcomes if one.run == run]
    return {
        name: over(max, (one.rms_error_pct for one in own if one.observer == name)) for name in found.summary
    }


def _colours(names: Iterable[str]) -> dict[str, str]:
    """An observer under a label of the user's gets a spare colour, whatever its rank."""
    listed = list(names)
    spare = dict(zip(sorted(set(listed) - set(COLOURS)), cycle(_SPARE_COLOURS)))
    return {name: (COLOURS | spare)[name] for name in listed}


def _figures(
    log: Log, cell: Any, runs: Mapping[str, Mapping[str, Outcome]], colours: Mapping[str, str]
) -> list[tuple[str, str]]:
    figures = [
        (embed(plots.log_figure(log)), "Reference SOC and discharge current. Wrong starts begin at the dot.")
    ]
    for condition in CONDITIONS:
        if outcomes := [one for one in runs.get(condition.name, {}).values() if not one.failure]:
            image = embed(plots.run_figure(staged(log, condition, cell) or log, outcomes, colours))
            figures.append((image, f"{condition.name}: {condition.description}"))
    return figures
