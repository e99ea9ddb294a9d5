"""How fine a mesh a cell needs under a load, from the gradients that a steady, even reaction would build.

    in a particle:     lead = j R / (F D c_max), the surface's gradient in θ for one radius
    in an electrode:   the larger of the electrolyte's ohmic drop over RT/F, and its fall in salt over c0

The two limits below are where a discharge begins to stray by some millivolts, on PyBaMM's twelve sets.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte
from iongauge.cells.physics.equilibrium import all_sites
from iongauge.cells.physics.functions import arrhenius_factor, value_at
from iongauge.core.units import FARADAY, GAS_CONSTANT, ZERO_CELSIUS, Array
from iongauge.simulation.interface import CURRENT, TEMPERATURE, TIME


class AtLeast(int):
    """A default, which is raised for a cell that needs more. A number that the user gives is kept."""


MESH, RADIAL_NODES = (AtLeast(16), AtLeast(4), AtLeast(8)), AtLeast(16)

_LEAD = 1.2  # that RADIAL_NODES resolve; the error falls with the square of their number
_DROP_A_CELL = 0.3
_SMOOTH_VARIATION = 6.0  # of ln D, summed over a window
_USUAL_LOADS = ((1.0, ZERO_CELSIUS), (2.0, ZERO_CELSIUS + 25))  # C-rate and temperature
_HARD_LOAD = (3.0, ZERO_CELSIUS + 25)  # for particles too, whose nodes cost less than cells
_FINEST = 5  # times the least
_FRONT_CELLS, _RISE = 40, 5e-3  # for a potential that rises by these volts


class Resolution(NamedTuple):
    negative: int
    positive: int
    radial_nodes: int


def chosen(cell: Cell, mesh: tuple[int, ...], radial_nodes: int) -> Resolution:
    """The given numbers, with each default raised to what the usual loads need."""
    given = (mesh[0], mesh[2], radial_nodes)
    if not any(isinstance(count, AtLeast) for count in given):
        return Resolution(*given)
    *usual, hard = (
        needed(cell, rate * cell.nominal_capacity_ah, at) for rate, at in (*_USUAL_LOADS, _HARD_LOAD)
    )
    most = np.max([*usual, (0, 0, hard.radial_nodes)], axis=0)
    most[2] = RADIAL_NODES * math.ceil(most[2] / RADIAL_NODES)  # the error sets in steeply
    return Resolution(
        *(
            int(min(max(count, need), _FINEST * count)) if isinstance(count, AtLeast) else count
            for count, need in zip(given, most, strict=True)
        )
    )


def needed(cell: Cell, current: float, temperature: float) -> Resolution:
    salt, reference = cell.electrolyte, cell.reference_temperature
    assert salt is not None
    density, resistivity = current / cell.area, _resistivity(salt, temperature, reference)
    negative, positive = (
        math.ceil(density * resistivity * side.thickness / (side.transport_efficiency or 1) / _DROP_A_CELL)
        for side in cell._electrodes
    )
    negative, positive = (
        max(count, _FRONT_CELLS * _splits(side, temperature - reference))
        for count, side in zip((negative, positive), cell._electrodes, strict=True)
    )
    lead = density * max(_lead_per_density(side, temperature, reference) for side in cell._electrodes)
    return Resolution(negative, positive, math.ceil(RADIAL_NODES * math.sqrt(lead / _LEAD)))


@lru_cache(maxsize=32)
def _splits(electrode: Electrode, warming: float) -> bool:
    """Whether the cold or heat makes the potential rise with θ. The electrode then fills behind a front."""
    if electrode.blend or electrode.entropic_coefficient.constant is not None:
        return False
    theta = np.linspace(electrode.min_stoichiometry, electrode.max_stoichiometry, 101)
    potential = np.minimum.accumulate(electrode.ocp(theta)) + warming * electrode.entropic_coefficient(theta)
    return bool((potential - np.minimum.accumulate(potential)).max() > _RISE)


@lru_cache(maxsize=32)
def _resistivity(salt: Electrolyte, temperature: float, reference: float) -> float:
    """The larger of the two falls across a metre of free electrolyte, for 1 A/m²."""
    initial = salt.initial_concentration
    conductivity, diffusivity, transference = (
        value_at(salt, name, initial, temperature, reference)
        for name in ("conductivity", "diffusivity", "transference_number")
    )
    return max(
        FARADAY / (GAS_CONSTANT * temperature * max(conductivity, 1e-9)),
        (1 - transference) / (FARADAY * max(diffusivity, 1e-20) * initial),
    )


@lru_cache(maxsize=32)
def _lead_per_density(electrode: Electrode, temperature: float, reference: float) -> float:
    """In the slowest material, if all fill at one pace."""
    times = [
        one.particle_radius**2
        / math.exp(
            _log_diffusivity(
                one.diffusivity, one.min_stoichiometry, one.max_stoichiometry, temperature
            ).mean()
        )
        / arrhenius_factor(one.diffusivity_activation_energy, temperature, reference)
        for one in electrode.materials
    ]
    return float(max(times) / (3 * FARADAY * all_sites(electrode)))


@lru_cache(maxsize=32)
def _log_diffusivity(curve: Curve, low: float, high: float, temperature: float) -> Array:
    return np.log(np.fmax(curve(np.linspace(low, high, 101), temperature), 1e-30))


def ruggedness(cell: Cell) -> float:
    """By what factor steps must be more exact, since each holds a diffusivity that swings with θ."""
    curves = [
        _log_diffusivity(
            one.diffusivity, one.min_stoichiometry, one.max_stoichiometry, cell.reference_temperature
        )
        for side in cell._electrodes
        for one in side.materials
        if one.diffusivity.constant is None
    ]
    return max([1.0, *(float(np.abs(np.diff(curve)).sum()) / _SMOOTH_VARIATION for curve in curves)])


def mesh_notes(cell: Cell, mesh: tuple[int, ...], radial_nodes: int, rows: Array) -> list[str]:
    """The run's current and temperature are their means over the charge that it passed."""
    current = np.abs(rows[1:, CURRENT])
    charge = current * np.diff(rows[:, TIME])
    if not charge.sum() > 0:
        return []
    typical, temperature = (np.average(values, weights=charge) for values in (current, rows[1:, TEMPERATURE]))
    given = (mesh[0], mesh[2], radial_nodes)
    finer = Resolution(*np.maximum(needed(cell, float(typical), float(temperature)), given).tolist())
    if finer == given:
        return []
    return [
        f"The mesh may be too coarse for {typical / cell.nominal_capacity_ah:.2g}C at "
        f"{temperature - ZERO_CELSIUS:z.0f} °C on this cell, by some millivolts or more. Compare with "
        f"mesh=({finer.negative}, {mesh[1]}, {finer.positive}) and radial_nodes={finer.radial_nodes}."
    ]
