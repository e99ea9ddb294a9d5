"""The study's figures. Each is narrow enough to read on a phone; the page sets them side by side."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from iongauge.observers.colours import COLOURS, TARGET_BAND, TRUTH
from iongauge.validation.report.drawing import stacked_panels, thinned
from iongauge.validation.scores import TARGET
from iongauge.validation.study.one_test import Outcome
from iongauge.validation.study.rom_fidelity import Fidelity
from iongauge.validation.study.thesis_tests import AMBIENTS_C, RATES, TESTS
from iongauge.validation.study.verdict import THESIS_GAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDE_TICKS = (0, 5, 10, 20, 50, 100)
_NOISY = ("ecm-ocv", THESIS_GAIN)  # these pass on the sensors' noise, so they go behind the others


def _legend(figure: "Figure", panel: "Axes") -> None:
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="upper center",
        ncols=4,  # more abreast are wider than the figure
        frameon=False,
        handlelength=1.3,
        columnspacing=1.2,
        handletextpad=0.4,
    )


def trace(outcome: Outcome, *, large: bool = False) -> "Figure":
    """The true SOC of one case, above each observer's error."""
    width, height, top = (5.4, 4.2, 0.6) if large else (4.0, 3.0, 0.2)
    figure, (above, below) = stacked_panels(width, height, (1, 2), top=top)
    truth = outcome.trial.truth
    assert truth.soc is not None
    minutes = truth.time / 60
    above.plot(*thinned(minutes, 100 * truth.soc), color=TRUTH, linewidth=1.2)
    above.set(ylabel="True SOC / %", ylim=(-4, 104), yticks=(0, 50, 100))
    below.axhspan(-TARGET, TARGET, color=TARGET_BAND, zorder=0)
    for name, error in outcome.errors.items():
        # Away from the cold, open-loop counts just as coulomb does, and would hide it.
        style = "--" if name == "open-loop" else "-"
        weight, layer = (0.6, 1.8) if name in _NOISY else (1.7, 2)
        below.plot(
            *thinned(minutes, error), style, color=COLOURS[name], linewidth=weight, zorder=layer, label=name
        )
    below.set(xlabel="Time / min", ylabel="Error / points")
    if large:
        _legend(figure, below)
    return figure


def overview(outcomes: Sequence[Outcome], observers: Sequence[str]) -> "Figure":
    """Every case that counts toward an observer's score, as a dot against the target."""
    figure, (panel,) = stacked_panels(5.4, 4.2, (1,), top=0.6)
    panel.axhspan(0, TARGET, color=TARGET_BAND, zorder=0)
    for order, name in enumerate(observers):
        counted = [outcome for outcome in outcomes if outcome.counts_for(name)]
        shift = 0.8 * ((order + 0.5) / len(observers) - 0.5)
        places = [list(TESTS).index(outcome.case.test) + shift + _jitter(outcome) for outcome in counted]
        errors = [outcome.scores[name].worst for outcome in counted]
        panel.plot(places, errors, "o", color=COLOURS[name], markersize=4.5, alpha=0.85, label=name)
    panel.set_xticks(range(len(TESTS)), [textwrap.fill(title, 12) for title in TESTS.values()])
    panel.grid(axis="x", visible=False)
    if panel.dataLim.ymax > 4 * TARGET:  # one wild case must not flatten the rest
        panel.set_yscale("symlog", linthresh=TARGET)
        panel.set_yticks(_WIDE_TICKS, [str(tick) for tick in _WIDE_TICKS])
    panel.set(
        ylabel="Larger of RMS and final error / points", ylim=(0, None), xlim=(-0.55, len(TESTS) - 0.45)
    )
    _legend(figure, panel)
    return figure


def _jitter(outcome: Outcome) -> float:
    return 0.035 * (RATES.index(outcome.case.rate) - 1)


def rom_voltage(compared: Sequence[Fidelity]) -> "Figure":
    """The discharges at one rate: both models' voltage, above their difference."""
    figure, (above, below) = stacked_panels(4.0, 3.8, (3, 2), top=0.36)
    colours = dict(zip(AMBIENTS_C, ("#3b4cc0", "#6b7280", "#b40426"), strict=True))
    for one in compared:
        minutes, colour = one.time / 60, colours[one.case.ambient_c]
        above.plot(*thinned(minutes, one.p2d_voltage), color=colour, linewidth=3, alpha=0.3)
        above.plot(*thinned(minutes, one.rom_voltage), "--", color=colour, linewidth=1)
        difference = 1e3 * (one.rom_voltage - one.p2d_voltage)
        below.plot(
            *thinned(minutes, difference), color=colour, linewidth=1.2, label=f"{one.case.ambient_c} °C"
        )
    above.set(ylabel="Voltage / V")
    below.update_datalim([(0, -1), (0, 1)])  # finer than 1 mV is below the solvers' tolerance
    below.set(xlabel="Time / min", ylabel="ROM − P2D / mV")
    _legend(figure, below)
    return figure
