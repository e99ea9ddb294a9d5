"""A spherical particle whose concentration is an even polynomial in the radius.

With g the gradient at the surface (in θ per radius) and k = D/R², the mean follows dθ/dt = 3 k g. The
polynomial's other coefficients follow from the surface condition, and from the diffusion equation's radial
derivative, weighted by r², r⁴, ... At order 4 that is the mean flux of Subramanian et al. (2005), as in the
thesis. Diagonalised, any order is a few lags that can be stepped exactly:

    θ_surface = θ_mean + direct g + Σ m_i,    dm_i/dt = rate_i k (weight_i g - m_i)
"""

import math
from functools import cache

import numpy as np

from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import Array

MAX_ORDER = 16
_MOST_MODES = MAX_ORDER // 2 - 1
_STEADY_LEAD = 1 / 5  # (θ_surface - θ_mean) / g under a constant flux

# `decays` are those over the diffusion time `span` = k dt, kept because the next step mostly has the same.
PARTICLE = layout(
    "direct",
    "span",
    rates=(float, _MOST_MODES),
    weights=(float, _MOST_MODES),
    decays=(float, _MOST_MODES),
    modes=int,
)


@cache
def particle_modes(order: int) -> tuple[Array, Array]:
    """The rates and weights of a polynomial of this order, slowest first."""
    powers = np.arange(2.0, order + 1, 2)
    moments = np.arange(2.0, order - 1, 2)[:, None]
    # Rows that map the coefficients to the weighted gradients and g, and to those gradients' rates.
    observed = np.vstack([powers / (moments + powers), powers])
    changes = powers * (powers + 1) * (powers - 2) / (moments + powers - 2)
    system = np.linalg.solve(observed.T, np.vstack([changes, powers / (powers + 3)]).T).T
    eigenvalues, vectors = np.linalg.eig(system[:-1, :-1])
    weights = (system[-1, :-1] @ vectors) * np.linalg.solve(vectors, system[:-1, -1]) / -eigenvalues
    slowest_first = np.argsort(-eigenvalues.real)
    return -eigenvalues.real[slowest_first], weights.real[slowest_first]


def polynomial_particle(order: int) -> Struct:
    rates, weights = particle_modes(order)
    made = struct(PARTICLE, direct=_STEADY_LEAD - weights.sum(), decays=1.0, modes=len(rates))
    made["rates"][: len(rates)], made["weights"][: len(rates)] = rates, weights
    return made


@inlined
def relax_modes(
    particle: Struct, start: Array, end: Array, first: int, gradient: float, span: float
) -> float:
    """Step the modes in the slots from `first` on, and return θ_surface - θ_mean."""
    if span != particle.span:
        particle.span = span
        for mode in range(particle.modes):
            particle.decays[mode] = math.exp(-particle.rates[mode] * span)
    lead = particle.direct * gradient
    for mode in range(np.uint64(particle.modes)):
        slot = np.uint64(first) + mode
        target = particle.weights[mode] * gradient
        end[slot] = target + (start[slot] - target) * particle.decays[mode]
        lead += end[slot]
    return lead
