"""A picture of a record as it was read, with its gaps and its full charges marked."""

from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import HOUR, Array
from iongauge.records.gaps import Rows, charge_counts, gap_rows
from iongauge.records.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TIME_UNITS = (("d", 24 * HOUR), ("h", HOUR), ("min", 60.0))
_STRETCHES = 2000  # of time, each under a pixel wide, in which a long log is drawn by its outline


def plot_record(record: Record, path: PathLike | None = None, *, knows_sign: bool = True) -> "Figure":
    """Without the sign, all that follows from it is left out: the charge, and when the cell was full."""
    span = record.time[-1] - record.time[0]
    unit, seconds = next((unit for unit in _TIME_UNITS if span > 4 * unit[1]), ("s", 1.0))
    time, gaps = (record.time - record.time[0]) / seconds, gap_rows(record)
    full = (record.full_times() - record.time[0]) / seconds if knows_sign else np.empty(0)
    curves = _curves(record, knows_sign)
    figure, axes = panels(len(curves), title=record.name)
    for panel, (label, named) in zip(axes, curves.items(), strict=True):
        for (name, values), line in zip(named.items(), ("-", "--"), strict=False):
            style = "steps-pre" if values is record.current else "default"
            panel.plot(*_drawn(time, values, gaps), line, linewidth=1, drawstyle=style, label=name)
        panel.set_ylabel(label)
        _mark(panel, time, gaps, full, labelled=panel is axes[0])
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    start = f", from {round(record.time[0], 1):.11g} s" if record.time[0] else ""
    axes[-1].set_xlabel(f"Time / {unit}{start}")
    return finish(figure, path)


def _curves(record: Record, knows_sign: bool) -> dict[str, dict[str, Array]]:
    """For each panel's label, the curves that the record has, by their names in the legend."""
    counts = charge_counts(record) if knows_sign else {}
    possible: dict[str, dict[str, Array | None]] = {
        "Voltage / V": {"": record.voltage},
        "Discharge current / A" if knows_sign else "Current as logged / A": {"": record.current},
        "Discharged / Ah": {f"by the {source}": count for source, count in counts.items()},
        "Temperature / °C": {"cell": record.temperature_c, "ambient": record.ambient_c},
    }
    held = {
        label: {name: values for name, values in named.items() if values is not None}
        for label, named in possible.items()
    }
    return {label: named for label, named in held.items() if named}


def _drawn(time: Array, values: Array, gaps: Rows) -> tuple[Array, Array]:
    """The points of a curve, which passes over missing values and breaks at each gap."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) > 4 * _STRETCHES:
        rows = np.union1d(rows[_outline(time[rows], values[rows])], np.append(gaps - 1, gaps))
    breaks = np.searchsorted(rows, gaps)
    return np.insert(time[rows], breaks, np.nan), np.insert(values[rows], breaks, np.nan)


def _outline(time: Array, values: Array) -> Rows:
    """The first, last, lowest and highest row in each stretch of time."""
    starts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], _STRETCHES)))
    lengths = np.diff(starts, append=len(time))
    kept = [starts, starts + lengths - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
        kept.append(hits[np.searchsorted(hits, starts)])
    return np.concatenate(kept)


def _mark(panel: "Axes", time: Array, gaps: Rows, full: Array, *, labelled: bool) -> None:
    upright: dict[str, Any] = {"transform": panel.get_xaxis_transform(), "zorder": 0.5}
    if len(gaps):
        spans = list(zip(time[gaps - 1], time[gaps] - time[gaps - 1], strict=True))
        panel.broken_barh(spans, (0, 1), color="0.88", linewidth=0.3, label="gap" * labelled, **upright)
    if len(full):
        panel.vlines(full, 0, 1, "C2", ":", label="full" * labelled, linewidth=1.2, **upright)
