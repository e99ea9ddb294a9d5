"""The reduced model of the thesis's section 6.5: a polynomial particle at each node of both electrodes.

    V = Φ_p - Φ_n + (2RT/F) (1 - t+) Δ ln ce - I R

Φ is a collector's potential against the electrolyte at the separator (porous_electrode.py), and R the
resistance of separator and contacts. The salt (electrolyte.py) acts on the voltage, and not on the reaction.
"""

from typing import NamedTuple

from iongauge.core.compiled import Struct, implements, inlined, kernel, layout
from iongauge.core.units import Array
from iongauge.rom.electrolyte import SALT, step_salt
from iongauge.rom.kernels import GAP_TOLERANCE, LONGEST_MOVE, diffusion_rate, stop_reason
from iongauge.rom.particle import PARTICLE, relax_modes
from iongauge.rom.porous_electrode import MAX_NODES, NODES, electrode_potential, reaction, spread_current
from iongauge.simulation import interface, linear
from iongauge.simulation.chemistry.materials import (
    CHEMISTRY_HEADER,
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    arrhenius,
    is_saturated,
    kinetic_voltage,
    move_lithium,
    open_circuit,
    pass_charge,
    thermoneutral_voltage,
    voltage_at_means,
    warmth,
)
from iongauge.simulation.heat import expected_temperature, settle_heat
from iongauge.simulation.interface import CURRENT, VOLTAGE, Load
from iongauge.simulation.loop.explicit import attempt_explicit

# State slots. LEANEST and RICHEST are the extremes of all surfaces. The particles come last, the negative
# electrode's first: of each, its mean less its electrode's, and then its modes.
LEANEST, RICHEST, SALT_GAP, PARTICLES = range(CHEMISTRY_HEADER, CHEMISTRY_HEADER + 4)

# `ionic_resistance` is from node to node at the reference temperature, and `rates` is each particle's D/R².
SIDE = layout(
    "ionic_resistance",
    particle=PARTICLE,
    nodes=NODES,
    rates=(float, MAX_NODES),
    mean_slot=int,
    first_slot=int,
)
SANDWICH = layout("separator_resistance", "one_c", negative=SIDE, positive=SIDE, salt=SALT)

_LONGEST_DRIFT = 1e-3  # of a particle's mean from its electrode's in a step, over which the spread is held


class PorousData(NamedTuple):
    cell: Struct
    sandwich: Struct
    unloaded: Array  # scratch of a state's size


@implements(interface.propagate, PorousData)
def propagate(model: PorousData, start: Array, end: Array, load: Load, dt: float) -> float:
    cell, sandwich, current = model.cell, model.sandwich, load.value
    temperature = expected_temperature(cell.balance, start, load, dt)
    warm = warmth(cell, temperature)
    for electrode, side, given_off in (
        (cell.negative, sandwich.negative, current),
        (cell.positive, sandwich.positive, -current),
    ):
        _set_resistances(cell, electrode, side, temperature)
        _set_responses(electrode, side, start, model.unloaded, warm, dt)
        spread_current(electrode, side.nodes, given_off)
    drift = max(
        _step_particles(cell.negative, sandwich.negative, start, end, dt),
        _step_particles(cell.positive, sandwich.positive, start, end, dt),
    )
    pass_charge(cell, start, end, current * dt)
    _note_extremes(sandwich, end)
    mobility = arrhenius(cell.electrolyte.diffusion_activation, warm)
    end[SALT_GAP], salt, salt_error = step_salt(sandwich.salt, start[SALT_GAP], current, mobility, dt)

    voltage = electrode_potential(sandwich.positive.nodes) - electrode_potential(sandwich.negative.nodes)
    voltage += kinetic_voltage(temperature) * cell.electrolyte.cation_lag * salt.log_ratio
    voltage -= current * _series_resistance(cell, sandwich, warm)
    heat = _enthalpy_rate(cell, sandwich, end, current) - current * voltage
    heat_error = settle_heat(cell.balance, start, end, load, dt, heat, temperature)
    end[CURRENT], end[VOLTAGE] = current, voltage
    move = max(
        abs(current) * dt / (LONGEST_MOVE * cell.negative.capacity * cell.window), drift / _LONGEST_DRIFT
    )
    return max(move * move, salt_error / GAP_TOLERANCE, heat_error)


@inlined
def _set_resistances(cell: Struct, electrode: Struct, side: Struct, temperature: float) -> None:
    nodes, warm = side.nodes, warmth(cell, temperature)
    exchange = electrode.exchange_current * arrhenius(electrode.reaction_activation, warm) / nodes.count
    nodes.transfer_resistance = kinetic_voltage(temperature) / (2 * exchange)
    nodes.ionic_resistance = side.ionic_resistance * arrhenius(-cell.electrolyte.conduction_activation, warm)
    nodes.warming = temperature - cell.reference_temperature


@inlined
def _set_responses(
    electrode: Struct, side: Struct, start: Array, unloaded: Array, warm: float, dt: float
) -> None:
    """Where each surface would be after `dt` with no current, and how far an ampere lowers it."""
    particle, nodes = side.particle, side.nodes
    for node in range(nodes.count):
        slot = particle_slot(side, node)
        mean = start[side.mean_slot] + start[slot]
        rate = side.rates[node] = diffusion_rate(electrode, mean, start, slot + 1, particle.modes, warm)
        nodes.free[node] = mean + relax_modes(particle, start, unloaded, slot + 1, 0.0, rate * dt)
        lead = particle.direct
        for mode in range(particle.modes):
            lead += particle.weights[mode] * (1 - particle.decays[mode])
        nodes.gain[node] = (dt + lead / (3 * rate)) * nodes.count / electrode.capacity


@kernel
def _step_particles(electrode: Struct, side: Struct, start: Array, end: Array, dt: float) -> float:
    """Step each particle under its own current, and return the largest drift from the electrode's mean."""
    nodes, largest = side.nodes, 0.0
    for node in range(nodes.count):
        slot, rate = particle_slot(side, node), side.rates[node]
        loss = reaction(nodes, node) * nodes.count / electrode.capacity
        drift = dt * (nodes.ionic[nodes.count] / electrode.capacity - loss)
        end[slot] = start[slot] + drift
        relax_modes(side.particle, start, end, slot + 1, -loss / (3 * rate), rate * dt)
        largest = max(largest, abs(drift))
    return largest


@inlined
def particle_slot(side: Struct, node: int) -> int:
    return side.first_slot + node * (1 + side.particle.modes)


@inlined
def _note_extremes(sandwich: Struct, state: Array) -> None:
    state[LEANEST] = state[RICHEST] = sandwich.negative.nodes.surface[0]
    for nodes in (sandwich.negative.nodes, sandwich.positive.nodes):
        for node in range(nodes.count):
            state[LEANEST] = min(state[LEANEST], nodes.surface[node])
            state[RICHEST] = max(state[RICHEST], nodes.surface[node])


@inlined
def _series_resistance(cell: Struct, sandwich: Struct, warm: float) -> float:
    separator = sandwich.separator_resistance * arrhenius(-cell.electrolyte.conduction_activation, warm)
    return separator + cell.contact_resistance * arrhenius(-cell.contact_activation, warm)


@inlined
def _enthalpy_rate(cell: Struct, sandwich: Struct, state: Array, current: float) -> float:
    """The power that the reactions release, in W. What the terminals do not deliver of it is heat."""
    if not cell.surface_heat:
        return current * thermoneutral_voltage(cell, state[NEGATIVE_MEAN], state[POSITIVE_MEAN])
    power, at_zero_kelvin = 0.0, -cell.reference_temperature
    for electrode, nodes in (
        (cell.negative, sandwich.negative.nodes),
        (cell.positive, sandwich.positive.nodes),
    ):
        for node in range(nodes.count):
            power -= reaction(nodes, node) * open_circuit(electrode, nodes.surface[node], at_zero_kelvin)[0]
    return power


@implements(interface.exhausted, PorousData)
def exhausted(model: PorousData, state: Array) -> bool:
    salt = model.sandwich.salt
    is_dry = not salt.lowest < state[SALT_GAP] < salt.highest
    return is_dry or is_saturated(state[LEANEST]) or is_saturated(state[RICHEST])


@implements(interface.attempt, PorousData)
def attempt(model: PorousData, start: Array, end: Array, load: Load, dt: float) -> float:
    return attempt_explicit(model, start, end, load, dt, model.sandwich.one_c)


@implements(interface.diagnose, PorousData)
def diagnose(model: PorousData, state: Array, load: Load) -> int:
    return stop_reason(model.sandwich.salt, state[SALT_GAP], state[LEANEST], state[RICHEST], load)


@implements(interface.shift_soc, PorousData)
def shift_soc(model: PorousData, state: Array, change: float) -> None:
    cell = model.cell
    move_lithium(cell, state, state, -change * cell.window * cell.negative.capacity)


@implements(linear.rested_voltage, PorousData)
def rested_voltage(model: PorousData, state: Array) -> float:
    return voltage_at_means(model.cell, state)
