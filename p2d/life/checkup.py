"""A cell's capacity and resistance at a moment of its life, found without disturbing it.

The capacity is the charge at rest between the new cell's open-circuit voltages when empty and full. The
resistance is the fall in voltage over a discharge of 10 s at 1C, from rest at half charge and 25 °C.
"""

import math

import numpy as np

from iongauge.cells.physics.aged import lithium_ah
from iongauge.cells.physics.balance import reach
from iongauge.cells.physics.equilibrium import rested_potential
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.p2d.ageing.data import DEAD, FILM_CURRENT, PLATED, PLATING_CURRENT, row
from iongauge.p2d.life.inventory import Inventory, Losses
from iongauge.p2d.mesh import ionic_slots, salt_slots
from iongauge.p2d.model import P2D
from iongauge.simulation.interface import (
    BY_CURRENT,
    CURRENT,
    FINISHED,
    HEAT,
    NEXT_STEP,
    TEMPERATURE,
    TIME,
    VOLTAGE,
)
from iongauge.simulation.loop.program import Program
from iongauge.simulation.loop.runner import NO_LIMITS, Runner
from iongauge.simulation.loop.stepping import FIRST_STEP

_PULSE = 10.0  # s
_WARMTH = ZERO_CELSIUS + 25
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2  # closer towards the ends, where potentials are steep


class Checkup:
    def __init__(self, model: P2D, inventory: Inventory) -> None:
        self._model, self._inventory, electrodes = model, inventory, model.cell._electrodes
        self._lithium, self._voltages = lithium_ah(model.cell), electrodes.ends()
        self._sites = [model._materials[side]["capacity"] / HOUR for side in electrodes._fields]
        grids = [low + (high - low) * _SHARES for low, high in map(reach, electrodes)]
        self._potentials = [(x, rested_potential(side, x)) for side, x in zip(electrodes, grids, strict=True)]
        clock, currents = np.array([0, _PULSE]), np.array([0, model.cell.nominal_capacity_ah])
        self._pulse = Program(BY_CURRENT, 0.0, clock, currents, np.full(2, _WARMTH), NO_LIMITS)

    def measure(self, state: Array, losses: Losses) -> tuple[float, float]:
        """In Ah and Ω. The resistance is NaN for a cell that cannot carry the pulse."""
        lithium = self._lithium - losses.lithium_ah
        negative, positive = np.multiply(self._sites, (1 - losses.lam_negative, 1 - losses.lam_positive))
        empty, full = self._window(lithium, negative, positive)
        half = (empty + full) / 2
        rested = self._rested(state, half, (lithium - negative * half) / positive)
        runner = Runner(self._model, rested, math.inf, False)
        capacity = float(negative * (full - empty))
        if runner.run(self._pulse) != FINISHED:
            return capacity, math.nan
        before, after = runner.rows()[:, VOLTAGE]
        return capacity, (before - after) / self._pulse.values[1]

    def _window(self, lithium: float, negative: float, positive: float) -> Array:
        """Of the negative electrode. This is `degraded` of balance.py on tables, a hundred times as quick."""
        (x, anode), (y, cathode) = self._potentials
        lowest = max(x[0], (lithium - positive * y[-1]) / negative)
        highest = max(min(x[-1], (lithium - positive * y[0]) / negative), lowest)
        means = lowest + (highest - lowest) * _SHARES
        voltage = np.interp((lithium - negative * means) / positive, y, cathode) - np.interp(means, x, anode)
        middle = len(means) // 2
        voltage[middle:] = np.maximum.accumulate(voltage[middle:])
        voltage[middle::-1] = np.minimum.accumulate(voltage[middle::-1])
        return np.interp(self._voltages, voltage, means)

    def _rested(self, state: Array, *means: float) -> Array:
        inventory, mesh, rested = self._inventory, self._inventory.mesh, state.copy()
        for side, mean in zip(inventory.sides, means, strict=True):
            inventory.nodes(rested)[:, side] = mean
        rested[salt_slots(mesh)] = inventory.salt(state) / inventory.pore_volumes(state).sum()
        rested[row(mesh, DEAD)] += state[row(mesh, PLATED)]  # it stays in the pores, and is not stripped
        for slots in (
            ionic_slots(mesh),
            *(row(mesh, one) for one in (PLATED, FILM_CURRENT, PLATING_CURRENT)),
        ):
            rested[slots] = 0
        rested[[TIME, CURRENT, HEAT, TEMPERATURE, NEXT_STEP]] = 0, 0, 0, _WARMTH, FIRST_STEP
        return rested
