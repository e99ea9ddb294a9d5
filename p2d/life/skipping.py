"""Steps over cycles, under error control (projective integration: Gear and Kevrekidis 2003).

A cycle changes the state a little, and that change itself drifts slowly. A leap adds up the changes of many
cycles along the line through the last two that were measured. One cycle then lets the fast parts of the state
settle, and the next is measured. By how much its change misses the line gives the leap's error.
"""

from collections.abc import Iterator

import numpy as np

from iongauge.core.units import Array
from iongauge.p2d.life.cycles import Cycle, Cycler
from iongauge.simulation.interface import NEXT_STEP, SOC, TEMPERATURE

_RUN = 2  # cycles after each leap: one to settle and one to measure
_SHORTEST = 2  # cycles to leap over
_GROWTH = 2.0  # a leap may be this many times as long as its line's base
_SAFETY = 0.8
_LONGEST_PAUSE = 32  # cycles that are run one by one after even the shortest leap has failed

# An error counts against a loss itself, plus a floor; or, for the others, against these scales.
_LOSS_FLOOR = 1e-4  # of the capacity or the material
_SOC_SCALE, _KELVIN_SCALE = 2.0, 200.0
_CURVE_SHARE = 0.25  # interpolation between the measured cycles errs by less than this share of the miss


def measured_cycles(
    cycler: Cycler, first: Cycle, cycles: int, least_ah: float, tolerance: float
) -> Iterator[Cycle]:
    """In order, to the last cycle, to the first that ends with at most `least_ah`, or to the cell's death."""
    before = last = first
    amounts = cycler.inventory.lithium(first.end), cycler.inventory.salt(first.end)
    wanted, pause, resume = float(_SHORTEST), 1, 3  # the first cycle is unlike the others
    while last.number < cycles and last.capacity_ah > least_ah and not last.death:
        gap = min(int(wanted), _room(before, last, cycles, least_ah))
        if tolerance == 0 or gap < _SHORTEST or last.number < resume:
            found = cycler.cycle(last.number + 1, last.end)
        else:
            landed = _leap(cycler, before, last, gap, amounts)
            error = np.inf
            if landed and not landed.death and landed.capacity_ah > least_ah:
                error = _error(cycler, before, last, landed) / tolerance
            wanted = max(gap * min(max(_SAFETY / (error + 1e-9) ** (1 / 3), 0.25), 4.0), _SHORTEST)
            if not (landed and error <= 1):
                if gap == _SHORTEST:
                    resume, pause = last.number + pause, min(2 * pause, _LONGEST_PAUSE)
                continue
            found, pause = landed, 1
        before, last = last, found
        yield last


def _room(before: Cycle, last: Cycle, cycles: int, least_ah: float) -> int:
    """The longest leap that its base allows, and that lands before the life's end."""
    base, fade = last.number - before.number, before.capacity_ah - last.capacity_ah
    left = _SAFETY * (last.capacity_ah - least_ah) * base / fade if fade > 0 else np.inf
    return int(min(_GROWTH * base, min(left, cycles - last.number) - _RUN))


def _leap(cycler: Cycler, before: Cycle, last: Cycle, gap: int, amounts: tuple[float, float]) -> Cycle | None:
    change = last.end - last.start
    drift = (change - (before.end - before.start)) / (last.number - before.number)
    state = last.end + gap * change + gap * (gap + 1) / 2 * drift
    state[NEXT_STEP] = last.end[NEXT_STEP]
    cycler.inventory.restore(state, *amounts)
    settled = cycler.passage(state)
    return None if settled.death else cycler.cycle(last.number + gap + _RUN, settled.end)


def _error(cycler: Cycler, before: Cycle, last: Cycle, landed: Cycle) -> float:
    """The largest relative error of the leap from `last`."""
    span = landed.number - last.number
    reach = span / (last.number - before.number)

    def miss(older: Array | float, old: Array | float, new: Array | float) -> Array:
        return np.abs(new - old - reach * (old - older))

    changes = [_watched(cycler, one.end) - _watched(cycler, one.start) for one in (before, last, landed)]
    *totals, _, _, pores = np.abs(_watched(cycler, landed.end))
    scales = [*np.add(totals, _LOSS_FLOOR), _SOC_SCALE, _KELVIN_SCALE, pores]
    delivered = miss(before.discharged_ah, last.discharged_ah, landed.discharged_ah)
    return max(
        (span / 2 * miss(*changes) / scales).max(),
        _CURVE_SHARE * delivered / (last.discharged_ah + _LOSS_FLOOR * last.capacity_ah),
    )


def _watched(cycler: Cycler, state: Array) -> Array:
    losses, capacity = cycler.inventory.losses(state), cycler.model.cell.nominal_capacity_ah
    lithium = (losses.lost_to_sei_ah, losses.lost_to_plating_ah, losses.dead_lithium_ah)
    return np.array(
        [
            losses.time,
            *(one / capacity for one in lithium),
            losses.lam_negative,
            losses.lam_positive,
            state[SOC],
            state[TEMPERATURE],
            cycler.inventory.open_shares(state).min(),
        ]
    )
