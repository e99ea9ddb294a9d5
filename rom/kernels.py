"""The reduced model: one polynomial particle for each electrode, and an electrolyte of one state.

    V = U_p - U_n - (2RT/F) (asinh(I / 2 I0_n) + asinh(I / 2 I0_p) - (1 - t+) Δ ln ce) - I R

I0 is a whole electrode's exchange current, and R the resistance of electrolyte, solid and contacts.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import Struct, implements, inlined, layout
from iongauge.core.units import Array
from iongauge.rom.electrolyte import SALT, SaltProfile, step_salt
from iongauge.rom.particle import PARTICLE, relax_modes
from iongauge.simulation import interface, linear
from iongauge.simulation.chemistry.hysteresis import hysteresis_state
from iongauge.simulation.chemistry.materials import (
    CHEMISTRY_HEADER,
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    arrhenius,
    exchange_factor,
    is_nearly_saturated,
    is_saturated,
    kinetic_voltage,
    move_lithium,
    open_circuit,
    pass_charge,
    thermoneutral_voltage,
    voltage_at_means,
    warmth,
)
from iongauge.simulation.chemistry.tables import lookup
from iongauge.simulation.heat import expected_temperature, settle_heat
from iongauge.simulation.interface import (
    BY_CURRENT,
    CURRENT,
    DEPLETED,
    FAILED,
    SATURATED,
    VOLTAGE,
    Load,
)
from iongauge.simulation.loop.explicit import attempt_explicit

# State slots. After them come the negative particle's modes, the positive's, and where either has a
# hysteresis, the state of each.
NEGATIVE_SURFACE, POSITIVE_SURFACE, SALT_GAP, MODES = range(CHEMISTRY_HEADER, CHEMISTRY_HEADER + 4)

REDUCTION = layout("solid_resistance", "one_c", negative=PARTICLE, positive=PARTICLE, salt=SALT)

GAP_TOLERANCE = 2e-3  # about 0.1 mV
LONGEST_MOVE = 0.02  # in SOC, so that a step passes over no feature of the potentials


class ROMData(NamedTuple):
    cell: Struct
    reduced: Struct


@implements(interface.propagate, ROMData)
def propagate(model: ROMData, start: Array, end: Array, load: Load, dt: float) -> float:
    cell, reduced, current = model.cell, model.reduced, load.value
    temperature = expected_temperature(cell.balance, start, load, dt)
    warm = warmth(cell, temperature)
    pass_charge(cell, start, end, current * dt)
    negative, positive = _step_particles(cell, reduced, start, end, current, warm, dt)
    mobility = arrhenius(cell.electrolyte.diffusion_activation, warm)
    end[SALT_GAP], salt, salt_error = step_salt(reduced.salt, start[SALT_GAP], current, mobility, dt)

    warming = temperature - cell.reference_temperature
    open_voltage = (
        open_circuit(cell.positive, positive, warming)[0] - open_circuit(cell.negative, negative, warming)[0]
    )
    if cell.negative.has_hysteresis or cell.positive.has_hysteresis:
        slot = MODES + reduced.negative.modes + reduced.positive.modes
        open_voltage -= _step_hysteresis(cell.negative, start, end, slot, negative, current, dt)
        open_voltage += _step_hysteresis(cell.positive, start, end, slot + 1, positive, -current, dt)
    polarisation = _activation(cell, salt, negative, positive, current, warm)
    polarisation -= cell.electrolyte.cation_lag * salt.log_ratio
    ohmic_drop = current * _resistance(cell, reduced, salt, warm)
    voltage = open_voltage - kinetic_voltage(temperature) * polarisation - ohmic_drop

    if not cell.surface_heat:
        negative, positive = end[NEGATIVE_MEAN], end[POSITIVE_MEAN]
    heat = current * (thermoneutral_voltage(cell, negative, positive) - voltage)
    heat_error = settle_heat(cell.balance, start, end, load, dt, heat, temperature)
    end[CURRENT], end[VOLTAGE] = current, voltage
    move = current * dt / (LONGEST_MOVE * cell.negative.capacity * cell.window)
    return max(move * move, salt_error / GAP_TOLERANCE, heat_error)


@inlined
def _step_particles(
    cell: Struct, reduced: Struct, start: Array, end: Array, current: float, warm: float, dt: float
) -> tuple[float, float]:
    """Step the modes of both particles, whose means are in `end` already. Returns the two surfaces."""
    rate = diffusion_rate(cell.negative, end[NEGATIVE_MEAN], start, MODES, reduced.negative.modes, warm)
    gradient = -current / (3 * cell.negative.capacity * rate)
    negative = end[NEGATIVE_MEAN] + relax_modes(reduced.negative, start, end, MODES, gradient, rate * dt)
    first = MODES + reduced.negative.modes
    rate = diffusion_rate(cell.positive, end[POSITIVE_MEAN], start, first, reduced.positive.modes, warm)
    gradient = current / (3 * cell.positive.capacity * rate)
    positive = end[POSITIVE_MEAN] + relax_modes(reduced.positive, start, end, first, gradient, rate * dt)
    end[NEGATIVE_SURFACE], end[POSITIVE_SURFACE] = negative, positive
    return negative, positive


@inlined
def _step_hysteresis(
    electrode: Struct, start: Array, end: Array, slot: int, surface: float, given_off: float, dt: float
) -> float:
    """Step the state in `slot`, and return what it adds to the potential."""
    end[slot] = hysteresis_state(electrode, start[slot], given_off, dt)
    return end[slot] * lookup(electrode.gap, surface)[0]


@inlined
def diffusion_rate(
    electrode: Struct, mean: float, state: Array, first: int, modes: int, warm: float
) -> float:
    """D/R², halfway between the particle's mean and its surface."""
    rate = electrode.diffusion[0, 0]
    if electrode.diffusion_varies:
        for slot in range(first, first + modes):
            mean += state[slot] / 2
        rate = lookup(electrode.diffusion, mean)[0]
    return rate * arrhenius(electrode.diffusion_activation, warm)


@inlined
def _activation(
    cell: Struct, salt: SaltProfile, negative: float, positive: float, current: float, warm: float
) -> float:
    """The sum of both electrodes' asinh(I / 2 I0), in one logarithm."""
    first = _exchange_squared(cell.negative, negative, salt.negative, warm)
    second = _exchange_squared(cell.positive, positive, salt.positive, warm)
    size, square = abs(current), current * current
    product = (size + math.sqrt(square + first)) * (size + math.sqrt(square + second))
    return math.copysign(math.log(product / math.sqrt(first * second)), current)


@inlined
def _exchange_squared(electrode: Struct, surface: float, salt: float, warm: float) -> float:
    """(2 I0)²."""
    scale = 2 * electrode.exchange_current * arrhenius(electrode.reaction_activation, warm)
    return scale * scale * exchange_factor(electrode, surface, salt)[0]


@inlined
def _resistance(cell: Struct, reduced: Struct, salt: SaltProfile, warm: float) -> float:
    return (
        salt.resistance * arrhenius(-cell.electrolyte.conduction_activation, warm)
        + cell.contact_resistance * arrhenius(-cell.contact_activation, warm)
        + reduced.solid_resistance
    )


@implements(interface.exhausted, ROMData)
def exhausted(model: ROMData, state: Array) -> bool:
    salt = model.reduced.salt
    is_dry = not salt.lowest < state[SALT_GAP] < salt.highest
    return is_dry or is_saturated(state[NEGATIVE_SURFACE]) or is_saturated(state[POSITIVE_SURFACE])


@implements(interface.attempt, ROMData)
def attempt(model: ROMData, start: Array, end: Array, load: Load, dt: float) -> float:
    return attempt_explicit(model, start, end, load, dt, model.reduced.one_c)


@implements(interface.diagnose, ROMData)
def diagnose(model: ROMData, state: Array, load: Load) -> int:
    negative, positive = state[NEGATIVE_SURFACE], state[POSITIVE_SURFACE]
    return stop_reason(model.reduced.salt, state[SALT_GAP], negative, positive, load)


@inlined
def stop_reason(salt: Struct, gap: float, surface: float, other_surface: float, load: Load) -> int:
    if not 0.999 * salt.lowest < gap < 0.999 * salt.highest:
        return DEPLETED
    at_brim = is_nearly_saturated(surface) or is_nearly_saturated(other_surface)
    # Under a given current nothing else can fail: the surface leapt out of range as the load came on.
    return SATURATED if at_brim or load.control == BY_CURRENT else FAILED


@implements(interface.shift_soc, ROMData)
def shift_soc(model: ROMData, state: Array, change: float) -> None:
    cell = model.cell
    move_lithium(cell, state, state, -change * cell.window * cell.negative.capacity)


@implements(linear.rested_voltage, ROMData)
def rested_voltage(model: ROMData, state: Array) -> float:
    cell, voltage = model.cell, voltage_at_means(model.cell, state)
    if cell.negative.has_hysteresis or cell.positive.has_hysteresis:
        slot = MODES + model.reduced.negative.modes + model.reduced.positive.modes
        negative = hysteresis_state(cell.negative, state[slot], 0.0, 0.0)
        positive = hysteresis_state(cell.positive, state[slot + 1], 0.0, 0.0)
        voltage -= negative * lookup(cell.negative.gap, state[NEGATIVE_MEAN])[0]
        voltage += positive * lookup(cell.positive.gap, state[POSITIVE_MEAN])[0]
    return voltage
