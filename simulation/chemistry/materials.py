"""A cell's materials as kernels read them, and the physics that the P2D and the ROM have in common.

With θ the stoichiometry at a particle's surface, and BPX's kinetics:

    j = 2 j0 sinh(F η / 2RT),    j0 = F K sqrt((ce / ce0) θ (1 - θ)),    U = U_ref(θ) + (T - T_ref) dU/dT(θ)

Each activation energy scales its own property by exp(Ea/R (1/T_ref - 1/T)).
"""

import math
from functools import lru_cache

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.errors import unknown
from iongauge.core.units import FARADAY, GAS_CONSTANT, Array
from iongauge.simulation.chemistry.tables import GRID, TABLE, bounded_potential, filled, lookup, tabulate
from iongauge.simulation.heat import BALANCE
from iongauge.simulation.interface import CHARGE, HEADER, SOC, TEMPERATURE, add_up

NEGATIVE_MEAN, POSITIVE_MEAN = HEADER, HEADER + 1  # state slots: each electrode's mean stoichiometry
CHEMISTRY_HEADER = HEADER + 2

SALT_RANGE = 6.0  # the electrolyte's tables reach this multiple of its initial concentration
OVERSHOOT = 5e-4  # a surface this far outside 0 to 1 is saturated
_WALL = 0.5 / OVERSHOOT**2  # V; the potential rises by 0.5 V over the overshoot
_OCCUPANCY_FLOOR = 1e-4

# An activation is Ea/R, in kelvin. `capacity` is the charge from θ = 0 to 1, and `diffusion` is D/R².
ELECTRODE = layout(
    "capacity",
    "exchange_current",
    "reaction_activation",
    "diffusion_activation",
    ocp=TABLE,
    entropic=TABLE,
    diffusion=TABLE,
    has_entropy=bool,
    diffusion_varies=bool,
)
ELECTROLYTE = layout(
    "cation_lag", "diffusion_activation", "conduction_activation", diffusivity=TABLE, conductivity=TABLE
)
MATERIALS = layout(
    "area",
    "reference_temperature",
    "empty_stoichiometry",
    "window",
    "contact_resistance",
    "contact_activation",
    negative=ELECTRODE,
    positive=ELECTRODE,
    electrolyte=ELECTROLYTE,
    balance=BALANCE,
    surface_heat=bool,
)


def materials(cell: Cell, balance: Struct, heat: str) -> Struct:
    if heat not in ("bulk", "surface"):
        raise unknown("heat form", heat, ("bulk", "surface"))
    return struct(
        MATERIALS,
        area=cell.area,
        reference_temperature=cell.reference_temperature,
        empty_stoichiometry=cell.negative.min_stoichiometry,
        window=cell.negative.max_stoichiometry - cell.negative.min_stoichiometry,
        contact_resistance=cell.contact_resistance,
        contact_activation=cell.contact_resistance_activation_energy / GAS_CONSTANT,
        negative=_electrode(cell.negative, cell.area),
        positive=_electrode(cell.positive, cell.area),
        electrolyte=_electrolyte(cell.electrolyte) if cell.electrolyte else struct(ELECTROLYTE),
        balance=balance,
        surface_heat=heat == "surface",
    )


def rest_stoichiometries(cell: Cell, soc: float) -> tuple[float, float]:
    negative, positive = cell.negative, cell.positive
    return (
        negative.min_stoichiometry + soc * (negative.max_stoichiometry - negative.min_stoichiometry),
        positive.max_stoichiometry - soc * (positive.max_stoichiometry - positive.min_stoichiometry),
    )


def transport_values(curve: Curve, scale: float, typical: float) -> Array:
    """A diffusivity or conductivity on `scale` times the grid, kept above zero where its formula is not."""
    values = filled(curve(scale * GRID))
    return np.maximum(values, 1e-6 * float(curve(typical)))


# Tables are most of the cost of a model, and the cells of a sweep share nearly all of theirs.
@lru_cache(maxsize=32)
def _potential_table(curve: Curve, low: float, high: float) -> Array:
    return tabulate(bounded_potential(curve(GRID), low, high))


@lru_cache(maxsize=32)
def _entropic_table(curve: Curve) -> Array:
    return tabulate(np.clip(filled(curve(GRID)), -0.01, 0.01))


@lru_cache(maxsize=32)
def _transport_table(curve: Curve, scale: float, typical: float) -> Array:
    return tabulate(transport_values(curve, scale, typical))


def _electrode(electrode: Electrode, area: float) -> Struct:
    low, high = electrode.min_stoichiometry, electrode.max_stoichiometry
    volume = area * electrode.thickness
    return struct(
        ELECTRODE,
        capacity=FARADAY * electrode.max_concentration * electrode.active_fraction * volume,
        exchange_current=FARADAY * electrode.rate_constant * electrode.surface_area_density * volume,
        reaction_activation=electrode.rate_constant_activation_energy / GAS_CONSTANT,
        diffusion_activation=electrode.diffusivity_activation_energy / GAS_CONSTANT,
        ocp=_potential_table(electrode.ocp, low, high),
        entropic=_entropic_table(electrode.entropic_coefficient),
        diffusion=_transport_table(electrode.diffusivity, 1, (low + high) / 2) / electrode.particle_radius**2,
        has_entropy=electrode.entropic_coefficient.constant != 0,
        diffusion_varies=electrode.diffusivity.constant is None,
    )


def _electrolyte(electrolyte: Electrolyte) -> Struct:
    initial = electrolyte.initial_concentration
    return struct(
        ELECTROLYTE,
        cation_lag=1 - electrolyte.transference_number,
        diffusion_activation=electrolyte.diffusivity_activation_energy / GAS_CONSTANT,
        conduction_activation=electrolyte.conductivity_activation_energy / GAS_CONSTANT,
        diffusivity=_transport_table(electrolyte.diffusivity, SALT_RANGE * initial, initial),
        conductivity=_transport_table(electrolyte.conductivity, SALT_RANGE * initial, initial),
    )


@inlined
def warmth(cell: Struct, temperature: float) -> float:
    """1/T_ref - 1/T, the argument of every Arrhenius factor."""
    return (temperature - cell.reference_temperature) / (temperature * cell.reference_temperature)


@inlined
def arrhenius(activation: float, warmth: float) -> float:
    exponent = activation * warmth
    return math.exp(exponent) if exponent != 0 else 1.0


@inlined
def kinetic_voltage(temperature: float) -> float:
    """2RT/F."""
    return temperature * (2 * GAS_CONSTANT / FARADAY)


@inlined
def floored(x: float, floor: float) -> tuple[float, float]:
    """`x` itself above `floor`, and a smooth positive tail below; then the slope of its logarithm."""
    per_distance = 1 / (x if x > floor else 2 * floor - x)
    return (x if x > floor else floor * floor * per_distance), per_distance


@inlined
def occupancy(surface: float) -> tuple[float, float]:
    """θ (1 - θ), kept positive, and the slope of its logarithm."""
    value, log_slope = floored(surface * (1 - surface), _OCCUPANCY_FLOOR)
    return value, log_slope * (1 - 2 * surface)


@inlined
def open_circuit(electrode: Struct, theta: float, warming: float) -> tuple[float, float, float, float]:
    """The potential at `warming` kelvin above the reference, its slope and curvature in θ, and dU/dT.

    A wall outside 0 to 1 turns the reaction away from a particle that is full or empty.
    """
    potential, slope, curvature = lookup(electrode.ocp, theta)
    entropic = 0.0
    if electrode.has_entropy:
        entropic, entropic_slope, _ = lookup(electrode.entropic, theta)
        potential += warming * entropic
        slope += warming * entropic_slope
    if not 0 <= theta <= 1:
        beyond = theta if theta < 0 else theta - 1
        return potential - _WALL * beyond * abs(beyond), -2 * _WALL * abs(beyond), 2 * _WALL, entropic
    return potential, slope, curvature, entropic


@inlined
def thermoneutral_voltage(cell: Struct, negative: float, positive: float) -> float:
    """U - T dU/dT for two stoichiometries: the current times its gap to the terminal voltage is the heat."""
    at_zero_kelvin = -cell.reference_temperature
    return (
        open_circuit(cell.positive, positive, at_zero_kelvin)[0]
        - open_circuit(cell.negative, negative, at_zero_kelvin)[0]
    )


@inlined
def voltage_at_means(cell: Struct, state: Array) -> float:
    """The open-circuit voltage once all diffusion has died away."""
    warming = state[TEMPERATURE] - cell.reference_temperature
    return (
        open_circuit(cell.positive, state[POSITIVE_MEAN], warming)[0]
        - open_circuit(cell.negative, state[NEGATIVE_MEAN], warming)[0]
    )


@inlined
def move_lithium(cell: Struct, start: Array, end: Array, charge: float) -> None:
    """Move `charge` coulombs of lithium from the negative electrode's mean to the positive's."""
    add_up(start, end, NEGATIVE_MEAN, -charge / cell.negative.capacity)
    add_up(start, end, POSITIVE_MEAN, charge / cell.positive.capacity)
    end[SOC] = (end[NEGATIVE_MEAN] - cell.empty_stoichiometry) / cell.window


@inlined
def pass_charge(cell: Struct, start: Array, end: Array, charge: float) -> None:
    move_lithium(cell, start, end, charge)
    end[CHARGE] = start[CHARGE] + charge


@inlined
def is_saturated(surface: float) -> bool:
    return not -OVERSHOOT < surface < 1 + OVERSHOOT


@inlined
def is_nearly_saturated(surface: float) -> bool:
    return not 2 * OVERSHOOT < surface < 1 - 2 * OVERSHOOT
