"""Give a direction to each row of a current that was logged as a magnitude.

Where the load changes, the voltage jumps the way of the larger current: up if that one charges, whichever way
the smaller flows. So the log is cut at each jump, and every stretch is judged by its two ends and its drift.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array

# A magnitude may still read this share of its peak at rest, on either side of zero.
OFFSET = 2e-3
OTHER_LOAD, STEADY = 0.1, 0.02  # relative
SMALLEST_JUMP, LEAP = 2e-3, 10e-3  # V, with a change of current and with none
SMALLEST_DRIFT, LASTING_DRIFT = 5e-3, 30e-3  # V
# A voltage that relaxes as √t moves 0.41 times as far in the late half as in the early one, and 0.84 times
# as far in the last quarter as in the one before.
LATE_HALF, LAST_QUARTER = 0.6, 0.87
FEWEST_ROWS = 4
UNDECIDED, SURE_SHARE = 0.02, 0.003  # of the current's sum
TWO_WAY_DRIFT, FAR_AGAINST = 0.1, 0.3  # V
LONG_SHARE, MARKS = 0.005, 16  # a long load's share of the current's sum, and where its voltage is read
ROWS_EXAMINED = 50_000
# Relaxation alone takes the voltage against a few of many steps. Light braking makes that 5 % or more.
MANY_STEPS, CONTRARY_STEPS = 20, 0.035
STEP_ROWS = (1, 2, 4)  # a load may take some rows to change


class Stretches(NamedTuple):
    starts: np.ndarray
    ways: Array  # 1 charges, -1 discharges, and 0 is a rest or unknown
    is_sure: np.ndarray
    shares: Array  # of the current's sum

    def go_both_ways(self) -> bool:
        return all(self.shares[self.is_sure & (self.ways == way)].sum() > SURE_SHARE for way in (-1, 1))


def has_one_sign(current: Array) -> bool:
    lowest, highest = np.fmin.reduce(current), np.fmax.reduce(current)
    return bool(lowest >= -OFFSET * highest or highest <= -OFFSET * lowest)


def ways_by_counters(columns: Mapping[str, Array]) -> Array | None:
    """1 where the counter of charging rises and -1 where that of discharging does, if both do under load."""
    if not {"charged", "discharged"} <= columns.keys():
        return None
    back, out = (np.diff(abs(columns[name]), prepend=np.nan) > 0 for name in ("charged", "discharged"))
    size = np.abs(columns["current"])
    ways = (1.0 * back - out) * (size > OFFSET * size.max())
    if min(np.count_nonzero(ways == way) for way in (-1, 1)) < FEWEST_ROWS:
        return None
    known = np.flatnonzero(ways)  # a coarse counter shows a row's charge on some later row
    return ways[known[np.searchsorted(known, np.arange(len(ways))).clip(max=len(known) - 1)]]


def flows_both_ways(current: Array, voltage: Array) -> bool:
    rows = np.flatnonzero(~np.isnan(voltage))
    samples = [rows[:: 1 + len(rows) // ROWS_EXAMINED]] + [rows] * (len(rows) >= ROWS_EXAMINED)
    return len(rows) > FEWEST_ROWS and all(
        _stretches(np.abs(current[sample]), voltage[sample]).go_both_ways() for sample in samples
    )


def keeps_one_way(current: Array, voltage: Array) -> bool:
    """Whether the voltage bears out a current of one sign, positive on discharge, throughout the log."""
    rows = np.flatnonzero(~np.isnan(voltage))
    # Mirrored under a discharge, so that it should rise with the size.
    size, voltage = np.abs(current[rows]), voltage[rows] * -np.sign(current.sum())
    stride = 1 + len(rows) // ROWS_EXAMINED
    if len(rows) <= FEWEST_ROWS:
        return True
    size, voltage = _aligned(size, voltage, stride)
    _, ways, _, shares = _stretches(size[::stride], voltage[::stride])
    is_plain = shares[ways == 0].sum() < UNDECIDED
    if shares[ways < 0].sum() > (SURE_SHARE if is_plain else UNDECIDED):
        return False
    return all(_contrary_share(size, voltage, span, stride) <= CONTRARY_STEPS for span in STEP_ROWS)


def _aligned(size: Array, voltage: Array, stride: int) -> tuple[Array, Array]:
    """Some loggers sample the voltage a row early or late."""
    shifts = ((size, voltage), (size[1:], voltage[:-1]), (size[:-1], voltage[1:]))
    return max(shifts, key=lambda pair: _changes(pair[0], 1, stride) @ _changes(pair[1], 1, stride))


def _contrary_share(size: Array, voltage: Array, span: int, stride: int) -> float:
    steps, jumps = _changes(size, span, stride), _changes(voltage, span, stride)
    answers = (jumps * np.sign(steps))[np.abs(steps) > STEADY * size.max()]
    return float(np.mean(answers < -SMALLEST_JUMP)) if len(answers) >= MANY_STEPS else 0.0


def _changes(values: Array, span: int, stride: int) -> Array:
    return values[span::stride] - values[:-span:stride]


def ways_by_voltage(current: Array, voltage: Array) -> Array | None:
    """1 where the cell charges and -1 where it discharges; None if much shows neither, or any belies it."""
    rows = np.flatnonzero(~np.isnan(voltage))
    size, voltage = np.abs(current[rows]), voltage[rows]
    starts, ways, _, shares = _stretches(size, voltage)
    if shares[ways == 0].sum() > UNDECIDED:
        return None
    firsts = rows[starts[ways != 0]]
    ways = ways[ways != 0][(np.searchsorted(firsts, np.arange(len(current)), side="right") - 1).clip(min=0)]
    lasts = np.append(starts[1:], len(size)) - 1
    travels = (voltage[lasts] - voltage[starts]) * ways[rows[starts]]
    return None if (travels[size[starts] > OFFSET * size.max()] < -FAR_AGAINST).any() else ways


def drifts_both_ways(current: Array, voltage: Array) -> bool:
    """Whether long, steady loads take the voltage far in their own direction, and far against it too."""
    size = np.abs(current)
    is_steady = (size[1:] > 0) & (np.abs(np.diff(current)) <= STEADY * size[1:])
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False))
    starts, ends, total = edges[::2], edges[1::2], np.cumsum(size)
    long = (ends - starts > 1) & (total[ends] - total[starts] > LONG_SHARE * size.sum())
    starts, ends = starts[long], ends[long]
    # Not the first quarter, in which a cell may relax from a larger load or warm up; nor a leap over a gap.
    marks = np.linspace(starts + (ends - starts) / 4, ends - 1, MARKS).astype(int)
    changes = np.diff(voltage, prepend=voltage[:1])
    moves = np.diff(np.cumsum(changes * (np.abs(changes) < TWO_WAY_DRIFT))[marks], axis=0) * np.sign(
        current[ends]
    )
    travels = ((side * moves).clip(min=0).sum(axis=0) for side in (1, -1))
    less, more = sorted(travel[travel > LASTING_DRIFT].sum() for travel in travels)
    return bool(less > max(TWO_WAY_DRIFT, more / 10))


def _stretches(size: Array, voltage: Array) -> Stretches:
    size = np.where(size > OFFSET * size.max(), size, 0.0)
    jumps = np.diff(voltage, prepend=voltage[0])
    starts = _starts(size, np.abs(jumps))
    lasts = np.append(starts[1:], len(size)) - 1
    # Two rows on each side, since some loggers sample the voltage just before or after the current moves.
    before, after = (size.take(starts + np.array(pair)[:, None], mode="clip") for pair in ((-2, -1), (0, 1)))
    signs = np.sign(jumps[starts]) * (np.abs(jumps[starts]) > SMALLEST_JUMP)
    entries = signs * (after.min(axis=0) >= (1 - OTHER_LOAD) * before.max(axis=0))
    exits = np.append((-signs * (before.min(axis=0) > (1 + OTHER_LOAD) * after.max(axis=0)))[1:], 0)

    middles, quarters = voltage[(starts + lasts) // 2], voltage[(starts + 3 * lasts) // 4]
    early, late, last = middles - voltage[starts], voltage[lasts] - middles, voltage[lasts] - quarters
    is_long = lasts - starts >= FEWEST_ROWS
    drifts = np.sign(early + late) * (np.abs(early + late) > SMALLEST_DRIFT) * is_long
    is_steady, opens_steady = (
        np.abs(size[rows] - size[starts]) < STEADY * size[starts]
        for rows in (lasts, np.minimum(starts + FEWEST_ROWS, lasts))
    )
    fades = (np.abs(late) < LATE_HALF * np.abs(early)) & (np.abs(last) < LAST_QUARTER * np.abs(late - last))
    lasts_on = is_steady & ~fades & (drifts * late > LASTING_DRIFT)

    by_ends = np.sign(entries + exits)
    is_open = (entries == 0) & (exits == 0) | (entries == -exits)
    # A voltage that lasts on against its jump was cut from another test, or is a cold cell's as it warms.
    ways = np.where(is_open, drifts * lasts_on, by_ends * ~(lasts_on & (drifts == -by_ends) & (exits == 0)))
    ways[size[starts] == 0] = 0
    is_rest = is_long & (size[starts] == 0)
    stands_out = np.abs(jumps[starts]) > np.maximum(LEAP, 5 * np.abs(jumps[starts - 1]))
    is_sure = (opens_steady & (ways == drifts)) | (np.append(False, is_rest[:-1]) & stands_out & is_long)
    return Stretches(starts, ways, is_sure, np.add.reduceat(size, starts) / size.sum())


def _starts(size: Array, jumps: Array) -> np.ndarray:
    before = np.append(size[0], size[:-1])
    changes = np.abs(size - before) > OTHER_LOAD * np.maximum(size, before)
    beside = np.maximum(np.roll(jumps, 1), np.roll(jumps, -1))
    resolution = jumps[jumps > 0].min(initial=np.inf)
    leaps = jumps > np.maximum(5 * beside, max(LEAP, 3 * resolution))
    opens = ((size == 0) != (before == 0)) | (changes & (jumps > SMALLEST_JUMP)) | (leaps & (size > 0))
    opens[0] = True
    return np.flatnonzero(opens)
