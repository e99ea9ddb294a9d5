"""An electrode at rest, as a function of its mean stoichiometry.

In a blend that mean is weighted by each material's sites, and the materials share the lithium so that they
have one potential.
"""

from functools import lru_cache

import numpy as np

from iongauge.cells.physics.functions import potential, resting_state
from iongauge.cells.physics.parts import Electrode, Material
from iongauge.core.units import Array

# Closer towards both ends, where potentials are steep.
_THETA = (1 - np.cos(np.linspace(0, np.pi, 4097))) / 2
_TILT = 1e-7  # V from full to empty, so that a plateau has one stoichiometry for each potential


def sites(electrode: Electrode) -> Array:
    """The lithium that each material can hold, in mol for a m² of electrode."""
    held = [material.max_concentration * material.active_fraction for material in electrode.materials]
    return np.array(held) * electrode.thickness


def all_sites(electrode: Electrode) -> float:
    return electrode.thickness * sum(
        one.max_concentration * one.active_fraction for one in electrode.materials
    )


def window(electrode: Electrode) -> tuple[float, float]:
    """The lowest and the highest mean stoichiometry between SOC 0 and 1."""
    if not electrode.blend:
        return electrode.min_stoichiometry, electrode.max_stoichiometry
    limits = [(material.min_stoichiometry, material.max_stoichiometry) for material in electrode.materials]
    low, high = np.average(limits, axis=0, weights=sites(electrode))
    return float(low), float(high)


def rested_potential(electrode: Electrode, mean: float | Array, hysteresis: float = 0.0) -> float | Array:
    if not electrode.blend:
        return potential(electrode, mean, hysteresis)
    means, levels, _ = _shared(electrode, (hysteresis,) * len(electrode.materials))
    return np.interp(mean, means, levels)


def split(electrode: Electrode, mean: float | Array, *, as_new: bool = False) -> Array:
    """Each material's stoichiometry: midway in any hysteresis, or `as_new` in its initial state."""
    if not electrode.blend:
        return np.array([mean])
    states = tuple(resting_state(material) * as_new for material in electrode.materials)
    means, _, thetas = _shared(electrode, states)
    beyond = mean - np.clip(mean, means[0], means[-1])
    return np.array([np.interp(mean, means, theta) + beyond for theta in thetas])


@lru_cache(maxsize=16)
def _shared(electrode: Electrode, states: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """For falling potentials: the mean stoichiometry, the potential, and each material's stoichiometry."""
    curves = [_falling(material, state) for material, state in zip(electrode.materials, states, strict=True)]
    levels = np.unique(curves)[::-1]
    thetas = np.array([np.interp(-levels, -curve, _THETA) for curve in curves])
    return np.average(thetas, axis=0, weights=sites(electrode)), levels, thetas


def _falling(material: Material, hysteresis: float) -> Array:
    """The potential on `_THETA`, levelled wherever it turns back on the way out from its window's middle."""
    with np.errstate(invalid="ignore"):
        values = potential(material, _THETA, hysteresis)
    good = np.isfinite(values)
    values = np.interp(_THETA, _THETA[good], values[good]).clip(-10, 10)
    middle = np.searchsorted(_THETA, (material.min_stoichiometry + material.max_stoichiometry) / 2)
    values[: middle + 1] = np.maximum.accumulate(values[middle::-1])[::-1]
    values[middle:] = np.minimum.accumulate(values[middle:])
    return values - _TILT * _THETA
