"""Find the rows at which a cell was full, from its current and voltage alone.

A cell is full at the end of a charge that tapers at the top voltage, and at the start of a log that opens
rested just below that voltage. Where the log leaves doubt, the cell is not called full.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import HOUR, Array
from iongauge.records.counter import integrated_ah

# Volts. Most cells charge to 4.2, few to less than 4.1, and iron phosphate (LFP) to between 3.5 and 3.8.
USUAL_TOP, LOWEST_TOP, HIGH_TOP = 4.2, 4.09, 4.3
LFP_TOPS = (3.5, 3.8)
LFP_PLATEAU, LFP_FLATNESS = (2.9, 3.48), 0.12
LFP_RESTED_FULL = 3.39  # its open-circuit voltage is above this only in the last percent
HELD_WITHIN = 0.015
RELAXES_BY = 0.045

SHORTEST_FADE = 60.0  # s; braking in a drive cycle touches the top voltage for less
SHORTEST_PLATEAU = 600.0  # s under load
# A charge has tapered once its current falls to this share, or to 60 % and below C/10.
TAPERED = 0.15


def full_rows(time: Array, current: Array, voltage: Array, full_voltage: float | None) -> NDArray[np.intp]:
    charge = integrated_ah(time, current)
    known = np.flatnonzero(~np.isnan(voltage))
    if len(known) == 0:
        return known
    time, current, voltage, charge = time[known], current[known], voltage[known], charge[known]
    ends = np.fromiter(_taper_ends(time, current, voltage, float(np.ptp(charge))), dtype=np.intp)
    top = full_voltage or _top_voltage(current, voltage, charge, voltage[ends])
    rows = ends[voltage[ends] >= top - 2 * HELD_WITHIN]
    rested_full = LFP_RESTED_FULL if LFP_TOPS[0] <= top <= LFP_TOPS[1] else top - RELAXES_BY
    if _rested_start(time, current, voltage, float(np.ptp(charge))) >= rested_full:
        rows = np.append(0, rows)
    return known[rows]


def _taper_ends(time: Array, current: Array, voltage: Array, range_ah: float) -> Iterator[int]:
    """The last row of each charge that ends with a fading current at a constant voltage."""
    # A sensor's offset at rest is no charge.
    charging = current < -1e-3 * max(-current.min(), 0)
    edges = np.flatnonzero(np.diff(charging, prepend=False, append=False))
    firsts, lasts = edges[::2], edges[1::2] - 1
    long = time[lasts] - time[firsts] >= SHORTEST_FADE
    for first, last in zip(firsts[long], lasts[long], strict=True):
        rows = slice(first, last + 1)
        held = first + np.flatnonzero(voltage[rows] >= np.percentile(voltage[rows], 98) - HELD_WITHIN)
        opening, closing = -current[held].min(), -current[held[-1]]
        has_tapered = closing <= TAPERED * opening or closing <= min(0.6 * opening, range_ah / 10)
        # The current has to fade, not to be switched off or to a lower level.
        fading = held[(-current[held] > 1.05 * closing) & (-current[held] < 0.95 * opening)]
        if has_tapered and len(fading) and np.ptp(time[fading]) >= SHORTEST_FADE:
            yield held[-1]


def _top_voltage(current: Array, voltage: Array, charge: Array, holds: Array) -> float:
    peak = float(np.percentile(voltage, 99.9, method="lower"))
    if len(holds) and holds.max() >= max(LOWEST_TOP, peak - 0.05):
        return float(holds.max())
    if peak <= LFP_TOPS[1] and _has_lfp_plateau(current, voltage, charge):
        return float(holds.max(initial=LFP_TOPS[0]).clip(max=LFP_TOPS[1]))
    return peak if peak > HIGH_TOP else USUAL_TOP


def _has_lfp_plateau(current: Array, voltage: Array, charge: Array) -> bool:
    """Whether the voltage is much the same, near 3.3 V, early and midway in the log's range of charge."""
    moved = np.abs(np.diff(charge, prepend=charge[0]))
    if not moved.any() or np.ptp(charge) * HOUR < SHORTEST_PLATEAU * np.average(
        np.abs(current), weights=moved
    ):
        return False
    depth = (charge - charge.min()) / np.ptp(charge)
    # One direction only, since the voltages under charge and discharge lie apart.
    one_way = current > 0 if moved[current > 0].sum() > moved.sum() / 4 else current < 0
    bands = [voltage[one_way & (np.abs(depth - middle) < 0.05)] for middle in (0.15, 0.6)]
    if not all(map(len, bands)):
        return False
    levels = np.array([np.median(band) for band in bands])
    return bool(
        LFP_PLATEAU[0] < levels.min() and levels.max() < LFP_PLATEAU[1] and np.ptp(levels) < LFP_FLATNESS
    )


def _rested_start(time: Array, current: Array, voltage: Array, range_ah: float) -> float:
    """The least that the voltage at row 0 would be at rest."""
    if current[0] < -range_ah / 50:
        return -np.inf
    # Over two rows, since some loggers sample the voltage just before the current moves.
    steps, jumps, seconds = (values[2:] - values[:-2] for values in (current, voltage, time))
    sudden = (np.abs(steps) > 0.1 * np.abs(current).max()) & (seconds < 3)
    # A few steps, as at the end of a discharge, show an empty cell's resistance, which is far higher.
    resistance = np.median(-jumps[sudden] / steps[sudden]) if np.count_nonzero(sudden) >= 20 else 0.0
    return float(voltage[0] + max(current[0], 0) * max(resistance, 0))
