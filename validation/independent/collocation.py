"""Orthogonal collocation (Villadsen and Stewart, 1967), for the independent P2D.

A polynomial on 0 to 1 is held as its values at Gauss's points and at the boundaries. Gauss's rule integrates
the divergence of such a polynomial exactly, so what diffuses is conserved.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import roots_sh_jacobi, roots_sh_legendre

from iongauge.core.units import Array


class Basis(NamedTuple):
    points: Array
    derivative: Array  # the matrix that turns values into slopes
    mean: Array  # the weights that turn values into their mean


def slab_basis(count: int) -> Basis:
    """The first and the last point are on the faces."""
    roots, weights = roots_sh_legendre(count - 2)
    return _basis(np.r_[0, roots, 1], np.r_[0, weights, 0])


def sphere_basis(count: int) -> Basis:
    """In u = (r/R)², in which a shell's volume goes as √u du. The last point is on the surface."""
    roots, weights = roots_sh_jacobi(count - 1, 1.5, 1.5)
    return _basis(np.r_[roots, 1], np.r_[weights, 0])


def _basis(points: Array, weights: Array) -> Basis:
    polynomials = BarycentricInterpolator(points, np.eye(len(points)))
    return Basis(points, polynomials.derivative(points), weights / weights.sum())
