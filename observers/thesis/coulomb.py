"""Coulomb counting, as in chapter 7 of the thesis.

    dSOC/dt = -η I / Q

Q is the capacity in coulombs. The efficiency η is 1 on charge. On discharge it is linear in temperature
between the points of a table, and constant beyond them.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements
from iongauge.core.errors import InputError, kelvin, positive, within
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.interface import ESTIMATE, Sample, update
from iongauge.observers.observer import Observer
from iongauge.observers.segments import segment

THESIS_EFFICIENCY: Mapping[float, float] = MappingProxyType({0.0: 0.975, 25.0: 1.0, 40.0: 1.0})  # Table 5


class CoulombData(NamedTuple):
    capacity: float
    temperatures: Array
    efficiencies: Array


class CoulombObserver(Observer):
    """Counts charge and ignores voltage, so it keeps any error of its start, its sensor or its capacity.

    efficiency: on discharge; one number, or a table by °C. The default is that of the thesis's cell.
    capacity_ah: the charge from SOC 1 to 0, where it is not the cell's.
    """

    def __init__(
        self,
        cell: Any,
        *,
        efficiency: float | Mapping[float, float] = THESIS_EFFICIENCY,
        capacity_ah: float | None = None,
    ) -> None:
        if not hasattr(cell, "ocv"):
            raise InputError(f"CoulombObserver needs a cell, from load_cell, not a {type(cell).__name__}")
        super().__init__(cell)
        table = efficiency if isinstance(efficiency, Mapping) else {25.0: efficiency}
        if not table:
            raise InputError("the efficiency table is empty")
        points = sorted(
            (kelvin("an efficiency's temperature", celsius), within("efficiency", value, 0.5, 1.5))
            for celsius, value in table.items()
        )
        capacity = HOUR * positive("capacity_ah", cell.capacity_ah if capacity_ah is None else capacity_ah)
        self._data = CoulombData(capacity, *np.array(points).T.copy())
        self._is_preset = efficiency is THESIS_EFFICIENCY

    def _make_data(self, modelled: int) -> CoulombData:
        return self._data

    def _caveats(self, temperature_c: Array) -> list[str]:
        lowest = np.interp(
            temperature_c.min() + ZERO_CELSIUS, self._data.temperatures, self._data.efficiencies
        )
        if self._is_preset and lowest < 0.9995:
            return [f"Cold discharge counts with the efficiency of the thesis's cell, down to {lowest:.3f}."]
        return []


@implements(update, CoulombData)
def _count(observer: CoulombData, model: None, state: Array, modelled: Array, sample: Sample) -> None:
    efficiency = 1.0
    if sample.current > 0:
        below, above, share = segment(observer.temperatures, sample.temperature)
        efficiency = (1 - share) * observer.efficiencies[below] + share * observer.efficiencies[above]
    state[ESTIMATE] -= efficiency * sample.current * sample.dt / observer.capacity
