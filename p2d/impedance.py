"""A cell's impedance: its properties at rest, for the equations in small_signal.py.

A material's surface answers a change of potential through three things in series: the reaction's resistance
RT / F j0, the slope of its potential as diffusion fills the sphere, and any hysteresis that moves with its
lithium. The materials of a blend and the double layer stand in parallel.
"""

from typing import Any

import numpy as np

from iongauge.cells.physics.aged import without_ageing
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.equilibrium import split
from iongauge.cells.physics.functions import (
    arrhenius_factor,
    exchange_current_density,
    potential,
    resting_state,
    value_at,
)
from iongauge.cells.physics.parts import Electrode, Material, Separator
from iongauge.core.units import FARADAY, GAS_CONSTANT, ComplexArray
from iongauge.p2d.small_signal import Pores, PorousElectrode, Salt, sandwich_impedance, sphere_impedance

_USUAL_DOUBLE_LAYER = 0.2  # F/m², as in PyBaMM's parameter sets
_STEP = 1e-6  # of stoichiometry, for the slope of a potential


def cell_impedance(
    cell: Cell, s: ComplexArray, soc: float, temperature: float
) -> tuple[ComplexArray, list[str]]:
    cell = without_ageing(cell, "Any film of SEI counts as a resistance in series, with no arc of its own.")
    assert cell.separator is not None
    rest, (negative, positive) = _Rest(cell, temperature), cell._electrodes.means(soc)
    layers = (
        rest.electrode(cell.negative, negative, s),
        rest.pores(cell.separator),
        rest.electrode(cell.positive, positive, s),
    )
    warming = arrhenius_factor(
        cell.contact_resistance_activation_energy, temperature, cell.reference_temperature
    )
    return sandwich_impedance(s, *layers, rest.salt) / cell.area + cell.contact_resistance / warming, _notes(
        cell
    )


class _Rest:
    """A cell's properties at one temperature, with its salt evenly spread."""

    def __init__(self, cell: Cell, temperature: float) -> None:
        assert cell.electrolyte is not None
        self.cell, self.temperature = cell, temperature
        self.thermal_voltage = GAS_CONSTANT * temperature / FARADAY
        concentration = cell.electrolyte.initial_concentration
        self.conductivity, self.diffusivity, transference, factor = (
            self.value(cell.electrolyte, name, concentration)
            for name in ("conductivity", "diffusivity", "transference_number", "thermodynamic_factor")
        )
        self.salt = Salt(transference, 2 * self.thermal_voltage * (1 - transference) * factor / concentration)

    def value(self, part: Any, name: str, x: float) -> float:
        return float(value_at(part, name, x, self.temperature, self.cell.reference_temperature))

    def pores(self, layer: Electrode | Separator) -> Pores:
        porosity, efficiency = layer.porosity, layer.transport_efficiency
        assert porosity is not None
        assert efficiency is not None
        return Pores(layer.thickness, porosity, efficiency * self.conductivity, efficiency * self.diffusivity)

    def electrode(self, electrode: Electrode, mean: float, s: ComplexArray) -> PorousElectrode:
        thetas = split(electrode, mean, as_new=True).clip(0, 1)
        areas = np.array([material.surface_area_density for material in electrode.materials])
        surfaces = [self.admittance(*each, s) for each in zip(electrode.materials, thetas, strict=True)]
        given = electrode.double_layer_capacitance
        double_layer = s * areas.sum() * (_USUAL_DOUBLE_LAYER if given is None else given)
        conductivity = self.value(electrode, "conductivity", mean)
        return PorousElectrode(self.pores(electrode), conductivity, areas @ surfaces, double_layer)

    def admittance(self, material: Material, theta: float, s: ComplexArray) -> ComplexArray:
        """Of the reaction on a m² of the material's surface."""
        reference, radius = self.cell.reference_temperature, material.particle_radius
        conductance = (
            exchange_current_density(material, theta, 1.0, self.temperature, reference) / self.thermal_voltage
        )
        ends = np.clip([theta - _STEP, theta + _STEP], 0, 1)
        potentials = potential(material, ends, resting_state(material))
        potentials = potentials + (self.temperature - reference) * material.entropic_coefficient(ends)
        steepness = (potentials[0] - potentials[1]) / (ends[1] - ends[0])
        storage = steepness * sphere_impedance(s, radius, self.value(material, "diffusivity", theta))
        storage += _hysteresis_steepness(material, theta) * 3 / (radius * s)
        return conductance / (1 + conductance * storage / (FARADAY * material.max_concentration))


def _hysteresis_steepness(material: Material, theta: float) -> float:
    """The volts by which a one-state hysteresis moves the potential for a unit of mean stoichiometry."""
    if material.hysteresis_decay is None:
        return 0.0
    emptying = (
        material.hysteresis_decay if material.delithiation_decay is None else material.delithiation_decay
    )
    half_gap = (potential(material, theta, 1) - potential(material, theta, -1)) / 2
    return float(half_gap * (material.hysteresis_decay + emptying) / 4)


def _notes(cell: Cell) -> list[str]:
    notes, electrodes = list(cell.notes), {"negative": cell.negative, "positive": cell.positive}
    if lacking := [side for side, one in electrodes.items() if one.double_layer_capacitance is None]:
        notes.append(
            f"The cell gives no double_layer_capacitance for its {' or '.join(lacking)} electrode, so "
            f"{_USUAL_DOUBLE_LAYER:g} F/m² was taken. It sets the frequency of the arc."
        )
    materials = (*cell.negative.materials, *cell.positive.materials)
    if any(one.lithiation_ocp is not None and one.hysteresis_decay is None for one in materials):
        notes.append("Hysteresis by the current's sign does not shrink with the signal, and is left out.")
    return notes
