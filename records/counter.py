"""The cycler's charge counter as one net count, in Ah discharged since row 0, however the cycler kept it.

A cycler keeps a net count of either sign, a count each for charge and discharge, or one that rises whichever
way the current flows; and it may reset any of them at a step or a cycle. Each reading that the columns allow
is tried, and the one that follows the integrated current best is kept.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.records.meaning.sign import MAJORITY
from iongauge.records.raw import Mask, Places

COUNTERS = ("counter", "charged", "discharged")
# Counter and current disagree where they part by this share of the range of charge.
DISAGREEMENT = 0.02
# Under load, a counter moves within this factor of the current. Beyond it, the column is something else.
FOLLOWING = 2.0
# A later reading must fit this much better to displace an earlier, plainer one.
CLEARLY_BETTER = 0.9


class _Count(NamedTuple):
    ah: Array
    resets: Mask


def integrated_ah(time: Array, current: Array) -> Array:
    """The net charge discharged since row 0."""
    return _running(current[1:] * np.diff(time)) / HOUR


def join_counter(columns: Mapping[str, Array], places: Places, notes: list[str]) -> Array | None:
    """The net count from repaired columns, whose current is positive on discharge; None without a counter."""
    counters = {name: columns[name] for name in COUNTERS if not np.isnan(columns.get(name, np.nan)).all()}
    if not counters:
        return None
    integral = integrated_ah(columns["time"], columns["current"])
    best, least = None, np.inf
    for count in _readings(counters, integral, columns["current"], columns.get("step")):
        misfit = np.abs(np.diff(count.ah - integral)).sum()
        if misfit < CLEARLY_BETTER * least:
            best, least = count, misfit
    if best is None or not _follows(best.ah, integral, notes):
        return None
    if best.resets.any():
        notes.append(f"The charge counter starts again on {places.all(best.resets)}, and was carried on.")
    if (missing := np.logical_and.reduce([np.isnan(values) for values in counters.values()])).any():
        notes.append(f"The charge counter is missing on {places.all(missing)}; the current stands in.")
    _report_disagreement(best.ah, integral, places, notes)
    return best.ah


def _running(changes: Array) -> Array:
    return np.append(0.0, np.cumsum(changes))


def _readings(
    counters: Mapping[str, Array], integral: Array, current: Array, step: Array | None
) -> Iterator[_Count]:
    moved = np.diff(integral)
    if "charged" in counters or "discharged" in counters:
        # The current stands in for a count that the file lacks.
        absent = np.full(len(integral), np.nan)
        out, back = (
            _joined(np.abs(counters.get(name, absent)), _running(share.clip(min=0)), step, rising=True)
            for name, share in (("discharged", moved), ("charged", -moved))
        )
        yield _Count(out.ah - back.ah, out.resets | back.resets)
    if "counter" in counters:
        values = counters["counter"]
        # Its direction mostly shows a net count's sign, which spares the other reading.
        votes = np.sign(np.diff(values)) * moved
        lean = np.nansum(votes) / (np.nansum(np.abs(votes)) or 1)
        for side in (-1, 1):
            if side * lean > -MAJORITY:
                yield _joined(0.0 + side * values, integral, step, rising=False)
        if np.nanmin(values) < 0 < np.nanmax(values):
            return
        either_way = _joined(np.abs(values), _running(np.abs(moved)), step, rising=True)
        rises = np.diff(either_way.ah)
        if -rises.clip(max=0).sum() <= 1e-3 * rises.sum():  # a count that also falls is a net one
            yield _Count(_running(rises * _direction(current)[1:]), either_way.resets)


def _direction(current: Array) -> Array:
    """1 on discharge and -1 on charge. A rest keeps the last, since its first row may end that count."""
    last_loaded = np.maximum.accumulate(np.where(current != 0, np.arange(len(current)), 0))
    return np.sign(current[last_loaded])


def _joined(values: Array, expected: Array, step: Array | None, *, rising: bool) -> _Count:
    """One count from 0, without its resets. `expected` is the same count as the current gives it."""
    known = np.flatnonzero(~np.isnan(values))
    resets = np.zeros(len(values), dtype=bool)
    if len(known) == 0:
        return _Count(expected, resets)
    counts = values[known]
    is_reset = _resets(counts, np.diff(expected[known]), None if step is None else step[known], rising)
    resets[known[1:]] = is_reset
    counts = counts + _running(np.where(is_reset, counts[:-1], 0.0))
    if len(known) < len(values):
        counts = expected + np.interp(np.arange(len(values)), known, counts - expected[known])
    return _Count(counts - counts[0], resets)


def _resets(counts: Array, moved: Array, step: Array | None, rising: bool) -> Mask:
    """The rows whose charge is better explained by a count from zero than by one from the row before."""
    before, after = counts[:-1], counts[1:]
    fits_better = 2 * np.abs(after - moved) < np.abs(after - before - moved)
    new_step = np.zeros(len(moved), dtype=bool) if step is None else step[1:] != step[:-1]
    if rising:
        return (after < before / 2) | (fits_better & (new_step | (after < before)))
    # A net count also passes through zero, and leaps where rows were left out. Neither is a reset.
    is_fresh = np.abs(after) <= 2 * np.abs(moved) + 0.01 * np.abs(before)
    is_abrupt = np.abs(before) > 4 * np.abs(moved).max(initial=0)
    return fits_better & is_fresh & (new_step | is_abrupt | (np.abs(after - moved) < 0.01 * np.abs(before)))


def _follows(count: Array, integral: Array, notes: list[str]) -> bool:
    """By rows, and by stretches: a counter may lag a lively current, or hold a gap's true charge."""
    moved = np.diff(integral)
    counted, flowed = np.diff(count)[moved != 0], moved[moved != 0]
    if len(flowed) == 0:
        return True
    overall = counted @ np.sign(flowed) / np.abs(flowed).sum()
    starts = np.arange(0, len(flowed), 1 + len(flowed) // 10)
    with np.errstate(divide="ignore", invalid="ignore"):
        typical = np.median(np.add.reduceat(counted, starts) / np.add.reduceat(flowed, starts))
    if any(1 / FOLLOWING < ratio < FOLLOWING for ratio in (overall, typical)):
        return True
    notes.append(
        f"Check the units of time, current and counter: the charge counter moves {abs(overall):.4g} times "
        "as far as the integrated current, and was left out."
    )
    return False


def _report_disagreement(count: Array, integral: Array, places: Places, notes: list[str]) -> None:
    apart = np.abs(count - integral)
    changes = np.abs(np.diff(count))
    resolution = changes[changes > 0].min() if changes.any() else 0.0
    beyond = apart > DISAGREEMENT * max(np.ptp(count), np.ptp(integral)) + resolution
    if beyond.any():
        notes.append(
            f"Check the current: from {places.one(beyond.argmax())} on, its integral and the charge counter "
            f"part by up to {apart.max():.4g} Ah. Rows may be left out or too sparse. The reference SOC "
            "follows the counter; a replay or an observer does so only over a gap."
        )
