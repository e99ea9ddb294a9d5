"""The heat balance in CasADi, for the fits. A function with a kernel's name mirrors that kernel."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from casadi import exp, fabs, if_else

from iongauge.core.compiled import Struct
from iongauge.simulation.interface import CURRENT, HEAT, TEMPERATURE

Value = Any  # a number, or a scalar casadi.SX
Slots = list[Value]


def namespace(struct: Struct) -> SimpleNamespace:
    """A kernel's struct as attributes that may be changed."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.void):
            return namespace(value)
        return value if value.ndim else value.item()

    return SimpleNamespace(**{name: plain(struct[name]) for name in struct.dtype.names})


def temperature_after(balance: Struct, temperature: Value, heat: Value, ambient: Value, dt: Value) -> Value:
    rate = (heat - balance.cooling * (temperature - ambient)) * balance.per_capacity
    return temperature + rate * dt * relaxed_share(dt * balance.cooling * balance.per_capacity)


def warmed(balance: Struct, start: Slots, heat: Value, ambient: Value, dt: Value, clamped: Value) -> Value:
    """The temperature after `dt` under this heat. If `clamped`, the cell is at `ambient`."""
    if not balance.lumped:
        return ambient
    return if_else(clamped, ambient, temperature_after(balance, start[TEMPERATURE], heat, ambient, dt))


def mean_heat(start: Slots, current: Value, heat: Value) -> Value:
    """Over a step that ends with `heat`, as `settle_heat` takes it."""
    is_smooth = fabs(current - start[CURRENT]) <= 0.05 * fabs(current)
    return if_else(is_smooth, (start[HEAT] + heat) / 2, heat)


def relaxed_share(x: Value) -> Value:
    series = 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720)))))
    return if_else(fabs(x) < 0.02, series, (1 - exp(-x)) / if_else(fabs(x) < 0.02, 1, x))
