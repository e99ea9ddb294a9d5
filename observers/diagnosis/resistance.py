"""The resistance that a log shows at its steps of current, and the one that the cell should show there."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.cells.physics.functions import exchange_current_density, value_at
from iongauge.core.units import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from iongauge.records.record import Record

_REACH = 3  # rows across a step, so that a voltage logged a row early or late still shows it
_LEAST_C_RATE = 0.2
_LONGEST = 35.0  # s across a step; over more, the load may have done anything between the rows
_FEWEST, _MOST = 6, 200


class Steps(NamedTuple):
    """Of a typical step: its ΔV/ΔI, the seconds that it has acted, and its size. Then the rows of all."""

    ohms: float
    seconds: float
    current: float
    rows: NDArray[np.intp]


def steps_of(record: Record, one_c: float) -> Steps | None:
    """None if the steps are too few, or disagree as those of a noisy current sensor do."""
    assert record.voltage is not None
    changes = record.current[_REACH:] - record.current[:-_REACH]
    before = np.flatnonzero(np.abs(changes) > _LEAST_C_RATE * one_c)
    before = before[:: len(before) // _MOST + 1]
    after = before + _REACH
    ohms = (record.voltage[before] - record.voltage[after]) / changes[before]
    seconds = record.time[after] - record.time[before]
    usable = np.isfinite(ohms) & (seconds <= _LONGEST)
    if (count := np.count_nonzero(usable)) < _FEWEST:
        return None
    ohms, seconds, sizes = np.sort(np.array([ohms, seconds, np.abs(changes[before])])[:, usable])
    if ohms[3 * count // 4] - ohms[count // 4] >= abs(ohms[count // 2]):
        return None
    return Steps(ohms[count // 2], seconds[count // 2] * (_REACH - 1) / _REACH, sizes[count // 2], after)


def cell_resistance(cell: Any, soc: Any, celsius: float, seconds: float, current: float) -> Any:
    """In Ω, `seconds` after a step of `current` from rest."""
    if not isinstance(cell, CircuitCell):
        return _physics_resistance(cell, np.clip(soc, 0.02, 0.98), celsius + ZERO_CELSIUS, current)
    ohms = cell.resistance(soc, celsius)
    for pair in cell.pairs:
        size = pair.resistance(soc, celsius)
        if pair.capacitance is not None:
            ohms = ohms - size * np.expm1(-seconds / (size * pair.capacitance(soc, celsius)))
        elif pair.time_constant is not None:
            ohms = ohms - size * np.expm1(-seconds / pair.time_constant(soc, celsius))
    return ohms


def _physics_resistance(cell: Any, soc: Any, kelvin: float, current: float) -> Any:
    """Contact, kinetics and conduction for a uniform reaction. Diffusion adds little in a few seconds."""

    def faster(activation_energy: float) -> float:
        return float(np.exp(activation_energy / GAS_CONSTANT * (1 / cell.reference_temperature - 1 / kelvin)))

    ohms = cell.contact_resistance / faster(cell.contact_resistance_activation_energy)
    for side, filled in ((cell.negative, soc), (cell.positive, 1 - soc)):
        exchange = 0.0
        for material in side.materials:
            theta = material.min_stoichiometry + filled * (
                material.max_stoichiometry - material.min_stoichiometry
            )
            density = exchange_current_density(material, theta, 1.0, kelvin, cell.reference_temperature)
            exchange += density * material.surface_area_density * side.thickness * cell.area
        ohms += 2 * GAS_CONSTANT * kelvin / FARADAY * np.arcsinh(current / (2 * exchange)) / current
    if (liquid := cell.electrolyte) is not None:
        conductivity = value_at(
            liquid, "conductivity", liquid.initial_concentration, kelvin, cell.reference_temperature
        )
        path = cell.separator.thickness / cell.separator.transport_efficiency
        for side in (cell.negative, cell.positive):
            path += side.thickness / 3 * (1 / side.transport_efficiency + conductivity / side.conductivity)
        ohms += path / conductivity / cell.area
    return ohms
