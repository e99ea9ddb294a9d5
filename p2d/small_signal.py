"""The P2D's equations for a small signal about rest, solved exactly, with no mesh.

At rest each layer is uniform, so its equations have constant coefficients. With s = iω, the changes of
ψ = φs - φe and of the salt's concentration c in an electrode obey

    i' = Y ψ        ψ' = i/κ - (I - i)/σ - β c'        ε s c = D c'' + (Y_reaction - t+ Y) ψ / F

where i is the electrolyte's current, and Y the admittance of a unit volume: the reactions' and the double
layer's. The double layer takes no lithium. So u = (ψ, c) obeys u'' = A u, and its values at a layer's faces
follow from its slopes there through coth and csch of L √A. All is for a unit of area.
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.units import FARADAY, ComplexArray


class Salt(NamedTuple):
    transference: float  # t+
    volts_per_concentration: float  # β = 2RT/F (1 - t+) χ / c, with the thermodynamic factor χ


class Pores(NamedTuple):
    """The electrolyte's path through a layer, with its effective properties."""

    thickness: float
    porosity: float
    conductivity: float  # κ
    diffusivity: float  # D


class PorousElectrode(NamedTuple):
    pores: Pores
    conductivity: float  # σ
    reaction: ComplexArray  # S/m³
    double_layer: ComplexArray  # S/m³


class _Answer(NamedTuple):
    """An electrode's, to a unit of I toward the separator (row 0) and of D c' there (row 1)."""

    salt: ComplexArray  # c at the separator
    drop: ComplexArray  # from the collector to the electrolyte at the separator


def sphere_impedance(s: ComplexArray, radius: float, diffusivity: float) -> ComplexArray:
    """The rise in a sphere's surface concentration for a unit of flux into it."""
    squared = s * (radius**2 / diffusivity)
    root = np.sqrt(squared)
    # Where the sphere fills evenly, the closed form would be lost to rounding.
    series = 3 / squared + 1 / 5 - squared / 175
    shape: ComplexArray = np.where(abs(squared) < 1e-3, series, 1 / (root / np.tanh(root) - 1))
    return shape * (radius / diffusivity)


def sandwich_impedance(
    s: ComplexArray, negative: PorousElectrode, separator: Pores, positive: PorousElectrode, salt: Salt
) -> ComplexArray:
    """In Ω m², between the collectors. The current leaves the negative electrode and enters the other."""
    left, right = _answer(s, negative, salt), _answer(s, positive, salt)
    near, far = (
        _reach(s * (separator.porosity / separator.diffusivity), separator.thickness) / separator.diffusivity
    )
    # The salt's two fluxes are those with which its concentration is the same on both sides of each face.
    left_own, right_own = left.salt[1] + near, right.salt[1] + near
    determinant = left_own * right_own - far**2
    left_flux = -(left.salt[0] * right_own + right.salt[0] * far) / determinant
    right_flux = (right.salt[0] * left_own + left.salt[0] * far) / determinant
    salt_gap = (near - far) * (right_flux - left_flux)
    across = separator.thickness / separator.conductivity + salt.volts_per_concentration * salt_gap
    return left.drop[0] + left_flux * left.drop[1] + across + right.drop[0] - right_flux * right.drop[1]


def _answer(s: ComplexArray, electrode: PorousElectrode, salt: Salt) -> _Answer:
    pores, beta = electrode.pores, salt.volts_per_concentration
    solid, liquid = 1 / electrode.conductivity, 1 / pores.conductivity
    admittance = electrode.reaction + electrode.double_layer
    by_salt = s * (pores.porosity / pores.diffusivity)
    by_potential = (salt.transference * admittance - electrode.reaction) / (FARADAY * pores.diffusivity)
    ohmic = (solid + liquid) * admittance
    coupling = np.array([[ohmic - beta * by_potential, -beta * by_salt], [by_potential, by_salt]])
    near, far = _matrix_reach(coupling, ohmic * by_salt, pores.thickness)
    # The slopes of ψ and c (rows) for a unit of current and of flux (columns).
    at_collector = np.array([[-solid, 0], [0, 0]])
    at_separator = np.array([[liquid, -beta / pores.diffusivity], [0, 1 / pores.diffusivity]])
    potential, concentration = at_separator.T @ near - at_collector.T @ far
    outer_potential, outer_concentration = at_separator.T @ far - at_collector.T @ near
    # Ohm's law in both phases turns the rise of ψ + β c into the solid's own drop.
    rise = potential - outer_potential + beta * (concentration - outer_concentration)
    in_parallel = np.array([[liquid * pores.thickness], [0]])
    return _Answer(concentration, potential + (in_parallel - rise) * (solid / (solid + liquid)))


def _reach(square: ComplexArray, length: float) -> ComplexArray:
    """Where u'' = `square` u: u at a face for a unit of outward slope at that face, and at the other one."""
    root = np.sqrt(square)
    decay = np.exp(-root * length)
    return np.array([1 + decay**2, 2 * decay]) / (-np.expm1(-2 * root * length) * root)


def _matrix_reach(matrix: ComplexArray, determinant: ComplexArray, length: float) -> ComplexArray:
    """`_reach` of a 2 by 2 matrix at each frequency, by Sylvester's formula."""
    middle = (matrix[0, 0] + matrix[1, 1]) / 2
    large = middle * (1 + np.sqrt(1 - determinant / middle**2))
    small = determinant / large
    of_large, of_small = (_reach(value, length)[:, None, None] for value in (large, small))
    identity = np.eye(2)[..., None]
    return (of_large * (matrix - small * identity) - of_small * (matrix - large * identity)) / (large - small)
