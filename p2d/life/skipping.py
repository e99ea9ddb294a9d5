"""Steps over cycles, under error control (projective integration: Gear and Kevrekidis 2003).

A cycle changes the state a little, and that change itself drifts slowly. A leap adds up the changes of many
cycles along the line through the last two that were measured. One cycle then lets the fast parts of the state
settle, and the next is measured. By how much its change misses the line gives the leap's error.

What a cycle forgets (memory.py) only follows the ageing, and its change over one cycle is mostly the noise of
the time steps. So that goes on along the chord through the two cycles' ends, and its errors do not add up.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.p2d.life.cycles import Cycle, Cycler
from iongauge.p2d.life.memory import Memory, horizon, memory_of
from iongauge.simulation.interface import NEXT_STEP, SOC, TEMPERATURE

_RUN = 2  # cycles after each leap: one to settle and one to measure
_SHORTEST = 2  # cycles to leap over
_GROWTH = 2.0  # a leap may be this many times as long as its line's base
_SAFETY = 0.9
_PROBE_AGE = 4  # the memory is found again when the life is this many times as long
_LONGEST_PAUSE = 32  # cycles that are run one by one after even the shortest leap has failed

# An error counts against a loss itself, plus a floor; or, for the others, against these scales.
_LOSS_FLOOR = 1e-4  # of the capacity or the material
_SOC_SCALE, _KELVIN_SCALE = 2.0, 200.0
_CURVE_SHARE = 0.25  # interpolation between the measured cycles errs by less than this share of the miss


def measured_cycles(
    cycler: Cycler, first: Cycle, cycles: int, least_ah: float, tolerance: float
) -> Iterator[Cycle]:
    """In order, to the last cycle, to the first that ends with at most `least_ah`, or to the cell's death."""
    before = last = probed = first
    memory = Memory()
    amounts = cycler.inventory.lithium(first.end), cycler.inventory.salt(first.end)
    wanted, pause, resume = float(_SHORTEST), 1, 3  # the first cycle is unlike the others
    while last.number < cycles and last.capacity_ah > least_ah and not last.death:
        gap = min(int(wanted), _room(before, last, cycles, least_ah))
        if tolerance == 0 or gap < _SHORTEST or last.number < resume:
            found = cycler.cycle(last.number + 1, last.end)
        else:
            if last.endings != probed.endings or last.number > _PROBE_AGE * probed.number:
                probed, memory = last, memory_of(cycler, last)
            landed = _leap(cycler, before, last, gap, memory, amounts)
            error = np.inf
            if landed and not landed.death and landed.capacity_ah > least_ah:
                error = _error(cycler, before, last, landed, memory) / tolerance
            stretch = min(max(_SAFETY / (error + 1e-9) ** (1 / 3), 0.25), 4.0)
            wanted = max((gap + _RUN) * stretch - _RUN, _SHORTEST)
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


def _leap(
    cycler: Cycler, before: Cycle, last: Cycle, gap: int, memory: Memory, amounts: tuple[float, float]
) -> Cycle | None:
    base, change = last.number - before.number, last.end - last.start
    chord, drift = (last.end - before.end) / base, (change - (before.end - before.start)) / base
    lasting = horizon(memory.of_slots(cycler, len(change)), gap)
    state = last.end + gap * chord + lasting * (change - chord + (lasting + 1) / 2 * drift)
    totals = cycler.inventory.totals
    state[totals], state[NEXT_STEP] = np.maximum(state, last.end)[totals], last.end[NEXT_STEP]
    cycler.inventory.restore(state, *amounts)
    settled = cycler.passage(state)
    return None if settled.death else cycler.cycle(last.number + gap + _RUN, settled.end)


def _error(cycler: Cycler, before: Cycle, last: Cycle, landed: Cycle, memory: Memory) -> float:
    """The largest relative error of the leap from `last`."""
    span = landed.number - last.number
    reach = span / (last.number - before.number)
    memory = memory if landed.endings == last.endings else Memory()

    def miss(older: Any, old: Any, new: Any) -> Any:
        return np.abs(new - old - reach * (old - older))

    def watched(state: Array) -> Array:
        """Five totals, the narrowest pores, and the three quantities of the memory."""
        losses, capacity = cycler.inventory.losses(state), cycler.model.cell.nominal_capacity_ah
        metal = cycler.inventory.metal(state) / (HOUR * capacity)
        totals = losses.time, losses.lost_to_sei_ah / capacity, losses.lam_negative, losses.lam_positive
        pores = cycler.inventory.open_shares(state, float(memory.plated == 1)).min()
        return np.array([*totals, metal[1], pores, state[SOC], metal[0], state[TEMPERATURE]])

    changes = [watched(one.end) - watched(one.start) for one in (before, last, landed)]
    *totals, dead, pores, _, plated, _ = np.abs(watched(landed.end))
    *losses, metal = np.add([*totals, dead + plated], _LOSS_FLOOR)
    scales = [*losses, metal, pores, _SOC_SCALE, metal, _KELVIN_SCALE]
    counted = horizon(np.r_[np.ones(len(scales) - len(memory)), memory], span / 2)
    delivered = miss(before.discharged_ah, last.discharged_ah, landed.discharged_ah)
    return max(
        (counted * miss(*changes) / scales).max(),
        _CURVE_SHARE * delivered / (last.discharged_ah + _LOSS_FLOOR * last.capacity_ah),
    )
