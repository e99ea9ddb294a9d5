"""The figures of `validate`'s report. Each is narrow enough to read on a phone."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from iongauge.core.text import printable
from iongauge.observers.colours import TARGET_BAND, TRUTH
from iongauge.validation.recorded.logs import AFTER_GAP, LOWEST_SOC, SETTLING, Log
from iongauge.validation.recorded.ranking import CORE
from iongauge.validation.recorded.scoring import Outcome
from iongauge.validation.report.drawing import stacked_panels, thinned
from iongauge.validation.scores import TARGET

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_UNSCORED = "#eceef1"
_TICKS = (0, 1, 2, 5, 10, 20, 50, 100)
_LINEAR_TO = 2.0  # points; an axis is logarithmic beyond, so that one wild run does not flatten the rest
_LABEL_LETTERS = 16
_JITTERY = 15  # a curve that travels its own height so often is drawn thin


def overview(outcomes: Sequence[Outcome], colours: Mapping[str, str]) -> "Figure":
    """Every run as a dot against the target, a row for each observer."""
    figure, (panel,) = stacked_panels(5.0, 1.0 + 0.3 * len(colours), (1,), top=0.1)
    panel.set_position(panel.get_position().shrunk(0.84, 1).translated(0.135, 0))
    panel.axvspan(0, TARGET, color=TARGET_BAND, zorder=0)
    for row, (name, colour) in enumerate(colours.items()):
        own = [one for one in outcomes if one.observer == name and not one.failure]
        for is_core, shift, face in ((True, -0.13, colour), (False, 0.17, "none")):
            errors = np.array([one.rms_error_pct for one in own if (one.run in CORE) == is_core])
            places = np.full(len(errors), row + shift)
            panel.plot(errors, places, "o", color=colour, markerfacecolor=face, markersize=4.5, alpha=0.8)
    labels = [printable(name)[:_LABEL_LETTERS] for name in colours]
    panel.set_yticks(range(len(colours)), labels, parse_math=False)
    panel.grid(axis="y", visible=False)
    widest = 1.2 * max(TARGET, *(one.rms_error_pct or 0.0 for one in outcomes))
    panel.set_xscale("symlog", linthresh=_LINEAR_TO, linscale=0.6)
    _label(panel.xaxis, _TICKS)
    panel.set(xlabel="RMS error / points", xlim=(-0.05, widest), ylim=(len(colours) - 0.5, -0.5))
    return figure


def log_figure(log: Log) -> "Figure":
    """The reference SOC above the current, with a dot where the wrong starts begin."""
    figure, (above, below) = stacked_panels(4.0, 2.7, (3, 2), top=0.1)
    minutes = log.record.time / 60
    above.plot(*thinned(minutes, 100 * log.truth), color=TRUTH, linewidth=1.2)
    if log.midway is not None:
        above.plot(minutes[log.midway], 100 * log.truth[log.midway], "o", color=TRUTH)
    above.update_datalim([(minutes[0], 0), (minutes[0], 100)])
    above.set(ylabel="SOC / %")
    below.plot(*thinned(minutes, log.record.current), color="0.45", linewidth=0.6)
    below.update_datalim([(minutes[0], 0)])
    below.set(xlabel="Time / min", ylabel="Current / A")
    return figure


def run_figure(log: Log, outcomes: Sequence[Outcome], colours: Mapping[str, str]) -> "Figure":
    """Each observer's error in one run. What is not scored is grey."""
    figure, (panel,) = stacked_panels(4.0, 2.7, (1,), top=0.1)
    traces = {one.observer: one._trace for one in outcomes if one._trace is not None}
    travel = {name: np.abs(np.diff(trace.error)).sum() for name, trace in traces.items()}
    for name in sorted(traces, key=lambda name: -travel[name]):  # a jittery curve would hide the smooth ones
        time, error = traces[name]
        style = (0, (4, 4)) if name == "open-loop" else "-"  # it would hide coulomb
        width = 0.4 if travel[name] > _JITTERY * np.ptp(error) else 1.3
        if log.gap is not None:
            cut = np.searchsorted(time, log.gap[1])
            time, error = np.insert(time, cut, log.gap[1]), np.insert(error, cut, np.nan)
        panel.plot(time / 60, error, linestyle=style, color=colours[name], linewidth=width)
    start, end = time[0], time[-1]
    panel.axvspan(start / 60, (start + SETTLING) / 60, color=_UNSCORED, zorder=0)
    if log.gap is not None:
        panel.axvspan(log.gap[0] / 60, (log.gap[1] + AFTER_GAP) / 60, color=_UNSCORED, zorder=0)
    minutes, truth = thinned(log.record.time / 60, log.truth)
    is_low, whole_height = (truth <= LOWEST_SOC).tolist(), panel.get_xaxis_transform()
    panel.fill_between(minutes, 0, 1, where=is_low, color=_UNSCORED, transform=whole_height, zorder=0)
    widest = 1.2 * max(_LINEAR_TO, *(float(np.abs(trace.error).max()) for trace in traces.values()))
    panel.set_yscale("symlog", linthresh=_LINEAR_TO, linscale=0.6)
    ticks = [tick for tick in _TICKS if tick != 1 or widest < 10]
    panel.locator_params(axis="x", prune="upper")  # a label at the very edge would be cut
    _label(panel.yaxis, sorted({side * tick for tick in ticks for side in (-1, 1)}))
    panel.set(
        xlabel="Time / min", ylabel="Error / points", xlim=(start / 60, end / 60), ylim=(-widest, widest)
    )
    return figure


def _label(axis: "Axis", ticks: Sequence[int]) -> None:
    axis.set_ticks(ticks, [str(tick).replace("-", "−") for tick in ticks])
    axis.set_ticks([], minor=True)
