"""How much of a disturbance outlasts a cycle.

A protocol that ends a step at a voltage forgets the SOC that it started from, but storage keeps it. The same
goes for the plated lithium and the temperature. So one cycle is run again from a disturbed start.
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.p2d.ageing.data import PLATED, row
from iongauge.p2d.life.cycles import Cycle, Cycler
from iongauge.simulation.interface import CHARGE, SOC, TEMPERATURE

_SOC, _METAL, _KELVIN = 0.01, 5e-4, 1.0  # the disturbances; the second is a share of the capacity
_LASTING = 0.8  # a share above this cannot be told from 1


class Memory(NamedTuple):
    """The shares that are kept. The SOC's stands for the particles and the salt."""

    soc: float = 1.0
    plated: float = 1.0
    temperature: float = 1.0

    def of_slots(self, cycler: Cycler, count: int) -> Array:
        mesh, kept = cycler.inventory.mesh, np.full(count, self.soc)
        kept[row(mesh, PLATED)], kept[TEMPERATURE] = self.plated, self.temperature
        kept[CHARGE] = kept[cycler.inventory.totals] = 1.0
        return kept


def memory_of(cycler: Cycler, cycle: Cycle) -> Memory:
    inventory, start = cycler.inventory, cycle.start.copy()
    plated, capacity = row(inventory.mesh, PLATED), HOUR * cycler.model.cell.capacity_ah
    soc, metal = (_SOC if start[SOC] < 0.5 else -_SOC), _METAL * capacity
    start[plated] += metal / len(start[plated])
    start[TEMPERATURE] += _KELVIN
    inventory.restore(start, inventory.lithium(cycle.start), inventory.salt(cycle.start))
    inventory.charge(start, soc * capacity)
    start[SOC] += soc
    run = cycler.passage(start)
    if run.death:
        return Memory()
    left = run.end - cycle.end
    shares = np.abs([left[SOC] / soc, left[plated].sum() / metal, left[TEMPERATURE] / _KELVIN])
    return Memory(*np.where(shares < _LASTING, shares, 1.0))


def horizon(kept: Array, cycles: float) -> Array:
    """About the sum of kept^k over so many cycles: for how many of them a disturbance counts."""
    return np.minimum(cycles, kept / np.maximum(1 - kept, 1e-300))
