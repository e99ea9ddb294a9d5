"""The physics that the P2D and the ROM have in common, on a cell's materials as structs.py lays them out.

With θ the stoichiometry at a particle's surface, and BPX's kinetics unless a material has its own:

    j = 2 j0 sinh(F η / 2RT),    j0 = F K sqrt((ce / ce0) θ (1 - θ)),    U = U_ref(θ) + (T - T_ref) dU/dT(θ)

Each activation energy scales its own property by exp(Ea/R (1/T_ref - 1/T)).
"""

import math

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined
from iongauge.core.units import FARADAY, GAS_CONSTANT, Array
from iongauge.simulation.chemistry.tables import lookup
from iongauge.simulation.interface import CHARGE, HEADER, SOC, TEMPERATURE, add_up

NEGATIVE_MEAN, POSITIVE_MEAN = HEADER, HEADER + 1  # state slots: each electrode's mean stoichiometry
CHEMISTRY_HEADER = HEADER + 2

SALT_RANGE = 6.0  # the electrolyte's tables reach this multiple of its initial concentration
OVERSHOOT = 5e-4  # a surface this far outside 0 to 1 is saturated
_WALL = 0.5 / OVERSHOOT**2  # V; the potential rises by 0.5 V over the overshoot
_OCCUPANCY_FLOOR = 1e-4


def rest_stoichiometries(cell: Cell, soc: float) -> tuple[float, float]:
    return cell._electrodes.means(soc)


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
def exchange_factor(electrode: Struct, surface: float, salt: float) -> tuple[float, float]:
    """(j0 / F K)², and the slope of its logarithm in θ."""
    if electrode.own_kinetics:
        logarithm, log_slope, _ = lookup(electrode.log_exchange, surface)
        if electrode.reaction_order != 0:
            logarithm += 2 * electrode.reaction_order * math.log(salt)
        return math.exp(logarithm), log_slope
    value, log_slope = occupancy(surface)
    return salt * value, log_slope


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
