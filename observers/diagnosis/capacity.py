"""The capacities with which a cell's OCV can explain a log.

Over windows of the log, V = OCV(z) + h - R(z) I is fitted, with z = top - q / Q and q the charge drawn
since the fullest window. Each capacity Q of a grid gets its own best `top` and size of R, so a wrong start,
the cold and a grown resistance do not pass for another capacity. On a flat OCV many capacities fit.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record

_ROWS, _WINDOWS = 2000, 32
_SWINGS = 3.0  # of charge passed, after which a count has drifted and shows nothing new
SOCS = np.linspace(-0.02, 1.02, 521)
_SPANS = np.r_[
    np.geomspace(0.004, 0.25, 16, endpoint=False), np.geomspace(0.25, 1.04, 32)
]  # of SOC, in a log
_PLACES = np.linspace(-1, 1, 13)
_REST_ERROR, _LOAD_ERROR = 0.012, 0.25  # of so plain a model: in V, and as a share of R I
_PLUNGE_ERROR = 0.3  # and as a share of the change from window to window
_TURN = 0.05  # of the log's range of charge, that takes hysteresis to a branch
_RULED_OUT = 0.3  # more misfit than the best has, in those errors, or as a share of it if that is more


class Windows(NamedTuple):
    """Means over parts of a log. `drawn_ah` counts from the fullest, and `seconds` is the length of all."""

    drawn_ah: Array
    current: Array
    voltage: Array
    seconds: float


class Curves(NamedTuple):
    """Of a cell, at SOCS: its OCV, and its resistance over that at half charge. Then its hysteresis in V."""

    ocv: Array
    resistance: Array
    hysteresis: float


class Capacities(NamedTuple):
    """In Ah: the best, and the bounds of those that fit about as well.

    soc, span: the middle and the width of the log's range. ohms: R, under a lasting load.
    miss: the best fit's mean error in V. misfit: the same, in the errors that are expected of it.
    """

    best: float
    low: float
    high: float
    soc: float
    span: float
    ohms: float
    miss: float
    misfit: float


def windows_of(record: Record, drawn_ah: Array, rows: slice) -> Windows | None:
    """Windows that are short where much charge passes, from a bounded number of the rows."""
    assert record.voltage is not None
    stride = len(drawn_ah[rows]) // _ROWS + 1
    columns = np.array(
        [one[rows][::stride] for one in (record.time, drawn_ah, record.current, record.voltage)]
    )
    columns = columns[:, np.isfinite(columns.sum(axis=0))]
    if columns.shape[1] < 2:
        return None
    passed = np.append(0, np.abs(np.diff(columns[1])).cumsum())
    count = max(int(passed.searchsorted(_SWINGS * np.ptp(columns[1]), "right")), 2)
    progress = np.linspace(0, 1, count) + 2 * passed[:count] / (passed[count - 1] or 1)
    firsts = np.unique(progress.searchsorted(np.arange(_WINDOWS) * progress[-1] / _WINDOWS))
    if len(firsts) < 2:
        return None
    means = np.add.reduceat(columns[1:, :count], firsts, axis=1) / np.diff(firsts, append=count)
    return Windows(means[0] - means[0].min(), means[1], means[2], columns[0, count - 1] - columns[0, 0])


def capacities_of(windows: Windows, cell: Curves, ohms: float, most_ohms: float) -> Capacities:
    """`ohms` is about the log's resistance, and sets how far a load is trusted."""
    swing = windows.drawn_ah.max()
    depth, drop = windows.drawn_ah / (swing or 1), ohms * windows.current
    # Where the voltage plunges, near empty, a window's mean says little.
    plunge = np.abs(np.gradient(windows.voltage + drop))
    at_rest = np.hypot(_REST_ERROR, cell.hysteresis / 2)
    weight = 1 / np.sqrt(at_rest**2 + (_LOAD_ERROR * drop) ** 2 + (_PLUNGE_ERROR * plunge) ** 2)
    voltage = windows.voltage + cell.hysteresis * _branches(depth)

    def search(spans: Array) -> tuple[Array, Array, Array, Array]:
        """Each span's least misfit, with its top, R and errors, from ever finer grids of tops."""
        each, lowest = np.arange(len(spans)), SOCS[0] + spans[:, None]
        reach = (SOCS[-1] - lowest) / 2
        top = lowest + reach
        for _ in range(2):
            tops = (top + reach * _PLACES).clip(lowest, SOCS[-1])
            socs = tops[..., None] - (spans[:, None] * depth)[:, None]
            nodes = ((socs - SOCS[0]) / (SOCS[1] - SOCS[0]) + 0.5).astype(np.intp)
            load = weight * windows.current * cell.resistance.take(nodes, mode="clip")
            errors = weight * (cell.ocv.take(nodes, mode="clip") - voltage)
            resistances = (_dot(errors, load) / (_dot(load, load) + 1e-30)).clip(0, most_ohms)
            errors -= resistances[..., None] * load
            misfits = np.abs(errors).mean(axis=2)
            best = misfits.argmin(axis=1)
            top, reach = tops[each, best, None], reach * (_PLACES[1] - _PLACES[0])
        return misfits[each, best], top[:, 0], resistances[each, best], errors[each, best]

    misfits, tops, resistances, errors = search(_SPANS)
    best = misfits.argmin()
    fitting = np.flatnonzero(misfits <= misfits[best] + _RULED_OUT * max(misfits[best], 1))
    return Capacities(
        best=swing / _SPANS[best],
        low=swing / _SPANS[fitting[-1]],
        high=swing / _SPANS[fitting[0]] if fitting[0] else np.inf,
        soc=tops[best] - _SPANS[best] / 2,
        span=_SPANS[best],
        ohms=resistances[best],
        miss=np.abs(errors[best] / weight).mean(),
        misfit=misfits[best],
    )


def _branches(depth: Array) -> Array:
    """1 for a window on the discharge branch of the hysteresis, and -1 for one on the charge branch."""
    moves = (np.gradient(depth) / _TURN).tolist()
    return np.array([*accumulate(moves, lambda side, move: min(max(side + move, -1), 1), initial=0.0)][1:])


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i", first, second)
