"""The lumped heat balance that every model shares.

    C dT/dt = Q - G (T - T_ambient)

with the heat capacity C = m cp in J/K, the cooling G = h A in W/K and the generated heat Q in W. Without
it the cell is at the load's ambient, in whose place a "measured" model is handed the cell's own temperature.
"""

import math
from typing import Any

from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.errors import InputError, unknown, within
from iongauge.core.units import Array
from iongauge.simulation.interface import AMBIENT, CURRENT, HEAT, TEMPERATURE, Load, add_up

STILL_AIR = 10.0  # W/(m² K), for a cell that gives no heat transfer coefficient

BALANCE = layout("per_capacity", "cooling", lumped=bool)

_KINDS = ("lumped", "isothermal", "measured")
_TOLERANCE = 0.05  # K, between the temperature that a step assumed and the one that it reached
_LONGEST_MOVE = 0.5  # K in a step, over which the properties are held


def heat_balance(cell: Any, thermal: str, heat_transfer: float | None) -> Struct:
    if thermal not in _KINDS:
        raise unknown("thermal model", thermal, _KINDS)
    if heat_transfer is None:
        heat_transfer = STILL_AIR if cell.heat_transfer is None else cell.heat_transfer
    heat_transfer = within("heat_transfer", heat_transfer, 0, 1e6)
    if thermal != "lumped":
        return struct(BALANCE)
    if cell.heat_capacity is None or cell.cooling_area is None:
        raise InputError(
            "the lumped heat balance needs the cell's density, volume, specific heat capacity and external "
            "surface area; add them, or choose the isothermal model (--thermal isothermal)"
        )
    cooling = heat_transfer * cell.cooling_area
    return struct(BALANCE, lumped=True, per_capacity=1 / cell.heat_capacity, cooling=cooling)


@inlined
def temperature_after(balance: Struct, temperature: float, heat: float, load: Load, dt: float) -> float:
    """The exact solution under a constant `heat`."""
    if load.clamped or not balance.lumped:
        return load.ambient
    return temperature + _warming(balance, temperature, heat, load, dt)


@inlined
def _warming(balance: Struct, temperature: float, heat: float, load: Load, dt: float) -> float:
    rate = (heat - balance.cooling * (temperature - load.ambient)) * balance.per_capacity
    return rate * dt * relaxed_share(dt * balance.cooling * balance.per_capacity)


@inlined
def expected_temperature(balance: Struct, state: Array, load: Load, dt: float) -> float:
    """The temperature after `dt` if the heat stays as it is. A step takes its properties there."""
    return temperature_after(balance, state[TEMPERATURE], state[HEAT], load, dt)


@inlined
def settle_heat(
    balance: Struct, start: Array, end: Array, load: Load, dt: float, heat: float, expected: float
) -> float:
    """Set the thermal slots of a step under a given current that ends with `heat`, and return its error."""
    before = start[TEMPERATURE]
    # After a jump in current, the heat before it says nothing of this step.
    is_smooth = abs(load.value - start[CURRENT]) <= 0.05 * abs(load.value)
    if load.clamped or not balance.lumped:
        end[TEMPERATURE] = load.ambient
    else:
        mean_heat = (start[HEAT] + heat) / 2 if is_smooth else heat
        add_up(start, end, TEMPERATURE, _warming(balance, before, mean_heat, load, dt))
    end[AMBIENT], end[HEAT] = load.ambient, heat
    return temperature_error(balance, load, before, expected, end[TEMPERATURE])


@inlined
def temperature_error(balance: Struct, load: Load, before: float, expected: float, after: float) -> float:
    if load.clamped or not balance.lumped:
        return 0.0
    return max(abs(after - expected) / _TOLERANCE, ((after - before) / _LONGEST_MOVE) ** 2)


@inlined
def relaxed_share(x: float) -> float:
    """(1 - exp(-x)) / x: how far a first-order lag gets in x time constants, against its first slope."""
    if abs(x) < 0.02:
        return 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720)))))
    return (1 - math.exp(-x)) / x
