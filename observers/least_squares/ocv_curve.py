"""A cell's OCV and hysteresis as tables in temperature and SOC, for observers that run no model."""

from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.ecm.grid import hysteresis_rate
from iongauge.observers.segments import segment

_POINTS = 1001


class OCVCurve(NamedTuple):
    capacity: float  # C
    temperatures: Array
    voltages: Array  # a row for each temperature, which never falls as SOC goes from 0 to 1 in even steps
    # Laid out alike: the hysteresis voltage's bounds, and its rate of approach in 1/C.
    on_discharge: Array
    on_charge: Array
    rates: Array


def ocv_curve(cell: Any) -> OCVCurve:
    """Of a BPX cell, which has one curve and no hysteresis, or of a circuit cell."""
    soc, capacity = np.linspace(0, 1, _POINTS), HOUR * cell.capacity_ah
    if isinstance(cell, CircuitCell):
        parameters = _hysteresis(cell)
        nodes = [parameter.temperature_nodes_c for parameter in (cell.open_circuit_voltage, *parameters)]
        celsius = np.unique(np.concatenate([[25.0], *nodes]))
        voltages = np.array([cell.ocv(soc, temperature) for temperature in celsius])
        falling, rising, rates = (np.array([curve(soc, at) for at in celsius]) for curve in parameters)
        if cell.hysteresis and cell.hysteresis.kind == "time":
            rates /= cell.nominal_capacity_ah  # the switch moves with charge: take the rate at 1C
    else:
        celsius, voltages = np.array([25.0]), cell.ocv(soc)[None]
        falling = rising = rates = np.zeros_like(voltages)
    rising_voltages = np.maximum.accumulate(voltages, axis=1)
    return OCVCurve(capacity, celsius + ZERO_CELSIUS, rising_voltages, -falling, rising, np.abs(rates))


def _hysteresis(cell: CircuitCell) -> tuple[Parameter, Parameter, Parameter]:
    if (hysteresis := cell.hysteresis) is None:
        return Parameter(0.0), Parameter(0.0), Parameter(0.0)
    rate = hysteresis_rate(hysteresis, cell.capacity_ah)
    return hysteresis.voltage, hysteresis.charge_voltage or hysteresis.voltage, rate


@kernel
def value_at(curve: OCVCurve, table: Array, soc: float, temperature: float) -> float:
    """Of one of the curve's tables. Its ends hold beyond them."""
    position = min(soc, 1.0) * (_POINTS - 1) if soc > 0 else 0.0
    point, rows = min(int(position), _POINTS - 2), segment(curve.temperatures, temperature)
    low, high = _at_point(table, rows, point), _at_point(table, rows, point + 1)
    return low + (position - point) * (high - low)


@kernel
def soc_at(curve: OCVCurve, ocv: float, temperature: float) -> float:
    """The SOC at which the cell has that OCV, or 0 or 1 for one beyond its range."""
    rows, below, above = segment(curve.temperatures, temperature), 0, _POINTS - 1
    while above - below > 1:
        middle = (below + above) // 2
        if _at_point(curve.voltages, rows, middle) < ocv:
            below = middle
        else:
            above = middle
    low, high = _at_point(curve.voltages, rows, below), _at_point(curve.voltages, rows, above)
    share = 0.0 if ocv <= low else 1.0 if ocv >= high else (ocv - low) / (high - low)
    return (below + share) / (_POINTS - 1)


@inlined
def _at_point(table: Array, rows: tuple[int, int, float], point: int) -> float:
    colder, warmer, share = rows
    return (1 - share) * table[colder, point] + share * table[warmer, point]
