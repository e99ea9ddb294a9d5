"""A cell's properties at any state and temperature. This is their definition; kernels get them as tables."""

from typing import Any

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.core.units import FARADAY, GAS_CONSTANT, ZERO_CELSIUS, Array

_USUAL_TEMPERATURES = (ZERO_CELSIUS, ZERO_CELSIUS + 45)


def arrhenius_factor(energy: float, temperature: Any, reference: float) -> Any:
    return np.exp(energy / GAS_CONSTANT * (1 / reference - 1 / temperature))


def value_at(part: Any, name: str, x: Any, temperature: Any, reference: float) -> Any:
    """The field `name` of a material or the electrolyte, times its Arrhenius factor if it has one."""
    energy = getattr(part, f"{name}_activation_energy", 0.0)
    field = getattr(part, name)
    curve = field if isinstance(field, Curve) else Curve(field)
    return curve(x, temperature) * arrhenius_factor(energy, temperature, reference)


def exchange_current_density(material: Any, theta: Any, salt: Any, temperature: Any, reference: float) -> Any:
    """In A/m², where `salt` is the electrolyte's concentration over its initial one."""
    shape = material.exchange_shape
    by_theta = np.sqrt(theta * (1 - theta)) if shape is None else shape(theta, temperature)
    rate = value_at(material, "rate_constant", theta, temperature, reference)
    return FARADAY * rate * by_theta * salt**material.reaction_order


def potential(material: Any, theta: Any, hysteresis: float = 0.0) -> Any:
    """At the reference temperature. `hysteresis` is -1 on the lithiation branch and 1 on the other."""
    if material.lithiation_ocp is None:
        return material.ocp(theta)
    filling, emptying = material.lithiation_ocp(theta), material.delithiation_ocp(theta)
    return ((1 - hysteresis) * filling + (1 + hysteresis) * emptying) / 2


def resting_state(material: Any) -> float:
    """The hysteresis state at the start of a run. One that follows the current's sign rests midway."""
    return 0.0 if material.hysteresis_decay is None else material.initial_hysteresis


def nearest_activation(function: Any, x: Array | float) -> float:
    """The activation energy, in J/mol, that changes `function(x, T)` as it does from 0 to 45 °C."""
    cold, warm = _USUAL_TEMPERATURES
    with np.errstate(all="ignore"):
        rises = np.atleast_1d(np.log(np.divide(function(x, warm), function(x, cold))))
    rises = rises[np.isfinite(rises)]
    return float(GAS_CONSTANT * np.median(rises) / (1 / cold - 1 / warm)) if len(rises) else 0.0


def arrhenius_misfit(function: Any, x: Array | float, energy: float, reference: float) -> float:
    """The largest share by which this energy misses `function(x, T)`, from -20 to 60 °C."""
    with np.errstate(all="ignore"):
        at_reference = function(x, reference)
        ratios = np.array(
            [
                at_reference * arrhenius_factor(energy, kelvin, reference) / function(x, kelvin)
                for kelvin in ZERO_CELSIUS + np.arange(-20.0, 61, 10)
            ]
        )
    return float(np.abs(ratios[np.isfinite(ratios)] - 1).max(initial=0))
