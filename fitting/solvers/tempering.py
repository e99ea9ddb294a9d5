"""Draws from a posterior of a few bounded unknowns, which may be flat, skewed or have several peaks.

Sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006): draws that fill the bounds meet the density a
little at a time, and after each portion they move by one another's differences (ter Braak, 2006).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from iongauge.core.units import Array

LogDensity = Callable[[Array], Array]  # of each row

_SURVIVING = 0.5  # the effective share of the draws that one portion leaves
_MOVES = 12  # after each portion
_LAST_MOVES = 40


def draws_from(density: LogDensity, bounds: Array, count: int, rng: np.random.Generator) -> Array:
    """A row for each draw. `bounds` has each unknown's lowest and highest value."""
    draws = rng.uniform(bounds[:, 0], bounds[:, 1], (count, len(bounds)))
    levels, power = density(draws), 0.0
    while power < 1:
        portion = _portion(levels, 1 - power)
        power = 1.0 if portion == 1 - power else power + portion
        shares = np.cumsum(_weights(levels, portion))
        chosen = np.searchsorted(shares, (np.arange(count) + rng.random()) / count * shares[-1])
        draws, levels = draws[chosen], levels[chosen]
        for _ in range(_MOVES if power < 1 else _LAST_MOVES):
            trials = _proposals(draws, rng)
            inside = np.flatnonzero(((trials >= bounds[:, 0]) & (trials <= bounds[:, 1])).all(axis=1))
            reached = density(trials[inside])
            is_taken = power * (reached - levels[inside]) > -rng.exponential(size=len(inside))
            draws[inside[is_taken]], levels[inside[is_taken]] = trials[inside[is_taken]], reached[is_taken]
    return draws


def _weights(levels: Array, portion: float) -> Array:
    return np.exp(portion * (levels - levels.max()))


def _portion(levels: Array, left: float) -> float:
    def surplus(portion: float) -> float:
        weights = _weights(levels, portion)
        return float(weights.mean() ** 2 / (weights**2).mean() - _SURVIVING)

    return left if surplus(left) >= 0 else brentq(surplus, 0, left, xtol=1e-300, rtol=1e-3, maxiter=2000)


def _proposals(draws: Array, rng: np.random.Generator) -> Array:
    """Steps of many lengths, since a thin ridge takes only short ones and another peak only a whole one."""
    one, other = rng.integers(len(draws), size=(2, len(draws)))
    return draws + 10 ** rng.uniform(-1.2, 0, (len(draws), 1)) * (draws[one] - draws[other])
