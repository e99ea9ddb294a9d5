"""The reduced model's step in CasADi, for the derivatives that a fit needs.

Each function mirrors the kernel of its name, on the kernels' own tables, and a test holds the two together.
Kernels without a branch are called as they are. A state is a vector with the kernels' slots.

    model = symbolic_parameters(rom)
    model.cell.contact_resistance = casadi.SX.sym("resistance")    # any number may become a symbol
    end = step(model, start, current, dt, ambient, clamped)

Take derivatives in reverse mode, `casadi.jacobian(y, x, REVERSE)`. Forward mode gives the same numbers, but
calls the derivative of each table only to multiply it by zero.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import numpy as np
from casadi import exp, fabs, fmax, fmin, if_else, sqrt

from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.rom.electrolyte import SaltProfile
from iongauge.rom.kernels import MODES, NEGATIVE_SURFACE, POSITIVE_SURFACE, SALT_GAP, ROMData
from iongauge.rom.model import ROM
from iongauge.simulation.chemistry.materials import (
    _OCCUPANCY_FLOOR,
    _WALL,
    NEGATIVE_MEAN,
    OVERSHOOT,
    POSITIVE_MEAN,
    kinetic_voltage,
    move_lithium,
    pass_charge,
    warmth,
)
from iongauge.simulation.chemistry.tables import PIECES
from iongauge.simulation.interface import AMBIENT, CURRENT, HEAT, TEMPERATURE, VOLTAGE
from iongauge.simulation.symbolic import Slots, Value, mean_heat, namespace, relaxed_share, warmed

REVERSE = {"allow_forward": False}


def symbolic_parameters(rom: ROM) -> ROMData:
    """The kernels' structs as namespaces that may be changed. Each table becomes a function."""
    cell, reduced = (namespace(struct) for struct in rom._make_data())
    for side in ("negative", "positive"):
        electrode = getattr(cell, side)
        for name in ("ocp", "entropic", "diffusion", "log_exchange", "gap"):
            setattr(electrode, name, _spline(f"{side}_{name}", getattr(electrode, name)))
    table = reduced.salt.table
    columns = np.column_stack([table[name] for name in table.dtype.names])
    rows = _rows("salt", np.hstack([columns[:-1], np.diff(columns, axis=0)]))
    reduced.salt.profile = partial(_salt_profile, reduced.salt, rows)
    return ROMData(cell, reduced)


def step(model: ROMData, start: Any, current: Value, dt: Value, ambient: Value, clamped: Value) -> casadi.SX:
    """`propagate`: the state after `dt`. If `clamped`, the cell is at `ambient`, as a sensor gives it."""
    cell, reduced = model
    start = casadi.vertsplit(casadi.SX(start))
    end: Any = list(start)
    temperature = warmed(cell.balance, start, start[HEAT], ambient, dt, clamped)
    warm = warmth(cell, temperature)
    pass_charge(cell, start, end, current * dt)
    negative, positive = _step_particles(model, start, end, current, warm, dt)
    mobility = exp(cell.electrolyte.diffusion_activation * warm)
    end[SALT_GAP] = _step_salt(reduced.salt, start[SALT_GAP], current, mobility, dt)
    voltage = _voltage(model, end, current, temperature)
    if cell.negative.has_hysteresis or cell.positive.has_hysteresis:
        slot = MODES + reduced.negative.modes + reduced.positive.modes
        end[slot] = _hysteresis_state(cell.negative, start[slot], current, dt)
        end[slot + 1] = _hysteresis_state(cell.positive, start[slot + 1], -current, dt)
        voltage += end[slot + 1] * cell.positive.gap(positive) - end[slot] * cell.negative.gap(negative)

    if not cell.surface_heat:
        negative, positive = end[NEGATIVE_MEAN], end[POSITIVE_MEAN]
    heat = current * (open_voltage(cell, negative, positive, -cell.reference_temperature) - voltage)
    end[TEMPERATURE] = warmed(cell.balance, start, mean_heat(start, current, heat), ambient, dt, clamped)
    end[AMBIENT], end[HEAT], end[CURRENT], end[VOLTAGE] = ambient, heat, current, voltage
    return casadi.vertcat(*end)


def shift_soc(model: ROMData, state: Any, change: Value) -> casadi.SX:
    """The state with its SOC changed and its lithium conserved. The voltage is stale until the next step."""
    cell = model.cell
    slots: Any = casadi.vertsplit(casadi.SX(state))
    move_lithium(cell, slots, slots, -change * cell.window * cell.negative.capacity)
    return casadi.vertcat(*slots)


def exhausted(model: ROMData, state: Any) -> Value:
    salt = model.reduced.salt
    inside = (salt.lowest < state[SALT_GAP]) * (state[SALT_GAP] < salt.highest)
    for surface in (state[NEGATIVE_SURFACE], state[POSITIVE_SURFACE]):
        inside *= (surface > -OVERSHOOT) * (surface < 1 + OVERSHOOT)
    return 1 - inside


def open_voltage(cell: Struct, negative: Value, positive: Value, warming: Value) -> Value:
    """At `warming` kelvin above the reference temperature."""
    return _open_circuit(cell.positive, positive, warming) - _open_circuit(cell.negative, negative, warming)


def _voltage(model: ROMData, state: Slots, current: Value, temperature: Value) -> Value:
    cell, reduced = model
    warm, salt = warmth(cell, temperature), reduced.salt.profile(state[SALT_GAP])
    negative, positive = state[NEGATIVE_SURFACE], state[POSITIVE_SURFACE]
    polarisation = (
        _activation(cell.negative, negative, salt.negative, current, warm)
        + _activation(cell.positive, positive, salt.positive, current, warm)
        - cell.electrolyte.cation_lag * salt.log_ratio
    )
    resistance = (
        salt.resistance * exp(-cell.electrolyte.conduction_activation * warm)
        + cell.contact_resistance * exp(-cell.contact_activation * warm)
        + reduced.solid_resistance
    )
    at_rest = open_voltage(cell, negative, positive, temperature - cell.reference_temperature)
    return at_rest - kinetic_voltage(temperature) * polarisation - current * resistance


def _step_particles(
    model: ROMData, start: Slots, end: Slots, current: Value, warm: Value, dt: Value
) -> tuple[Value, Value]:
    cell, reduced, first = *model, MODES
    for electrode, particle, mean, surface, inflow in (
        (cell.negative, reduced.negative, NEGATIVE_MEAN, NEGATIVE_SURFACE, -current),
        (cell.positive, reduced.positive, POSITIVE_MEAN, POSITIVE_SURFACE, current),
    ):
        slots = slice(first, first + particle.modes)
        rate = electrode.diffusion(end[mean] + sum(start[slots]) / 2)
        rate *= exp(electrode.diffusion_activation * warm)
        gradient = inflow / (3 * electrode.capacity * rate)
        for mode, before in enumerate(start[slots]):
            target = particle.weights[mode] * gradient
            end[first + mode] = target + (before - target) * exp(-particle.rates[mode] * (rate * dt))
        end[surface] = end[mean] + particle.direct * gradient + sum(end[slots])
        first = slots.stop
    return end[NEGATIVE_SURFACE], end[POSITIVE_SURFACE]


def _hysteresis_state(material: Struct, before: Value, given_off: Value, dt: Value) -> Value:
    if material.switch > 0:
        return casadi.tanh(material.switch * given_off)
    lost, branch = given_off * dt / material.capacity, if_else(given_off > 0, 1, -1)
    decay = if_else(given_off > 0, material.emptying_decay, material.filling_decay)
    return branch + (before - branch) * exp(-decay * branch * lost / 2)


def _step_salt(salt: Struct, gap: Value, current: Value, mobility: Value, dt: Value) -> Value:
    before = salt.profile(gap)
    reach = salt.gain * dt * relaxed_share(salt.gain * dt * mobility * before.current_slope)
    return fmin(fmax(gap + reach * (current - mobility * before.current), salt.lowest), salt.highest)


def _activation(electrode: Struct, surface: Value, salt: Value, current: Value, warm: Value) -> Value:
    """asinh(I / 2 I0). The kernel's one logarithm for both electrodes has no derivative at zero current."""
    filled, floor = surface * (1 - surface), _OCCUPANCY_FLOOR
    occupancy = if_else(filled > floor, filled, floor * floor / (2 * floor - fmin(filled, floor)))
    shape = sqrt(salt * occupancy)
    if electrode.own_kinetics:
        shape = exp(electrode.log_exchange(surface) / 2) * salt**electrode.reaction_order
    exchange = electrode.exchange_current * exp(electrode.reaction_activation * warm) * shape
    return casadi.asinh(current / (2 * exchange))


def _open_circuit(electrode: Struct, theta: Value, warming: Value) -> Value:
    beyond = theta - fmin(fmax(theta, 0), 1)
    return electrode.ocp(theta) + warming * electrode.entropic(theta) - _WALL * beyond * fabs(beyond)


def _salt_profile(salt: Struct, rows: Callable[[Value], Slots], gap: Value) -> SaltProfile:
    position = gap * salt.rows_per_gap + salt.rest_row
    row = casadi.floor(fmin(fmax(position, 0), len(salt.table) - 2))
    found = rows(row)
    lows, rises = found[: len(found) // 2], found[len(found) // 2 :]
    current, *others = (low + (position - row) * rise for low, rise in zip(lows, rises, strict=True))
    return SaltProfile(current, rises[0] * salt.rows_per_gap, *others)


def _spline(name: str, table: Array) -> Callable[[Value], Value]:
    """`lookup` on this table. One that is constant leaves no table behind."""
    if np.ptp(table[:, 0]) == 0 and not table[:, 1:].any():
        return lambda x: float(table[0, 0])
    rows = _rows(name, table)

    def lookup(x: Value) -> Value:
        position = fmin(fmax(x * PIECES, 0), PIECES)
        piece = casadi.floor(fmin(position, PIECES - 1))
        (a, b, c, d), t = rows(piece), position - piece
        return a + t * (b + t * (c + t * d))

    return lookup


def _rows(name: str, table: Array) -> Callable[[Value], Slots]:
    """A table's row by its number: CasADi's linear interpolant, asked only at its own nodes."""
    options: Any = {"lookup_mode": ["exact"], "never_inline": True}
    rows = casadi.interpolant(name, "linear", [np.arange(float(len(table)))], table.ravel(), options)
    return lambda row: casadi.vertsplit(rows(casadi.SX(row)))
