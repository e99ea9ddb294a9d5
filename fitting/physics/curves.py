"""Smooth changes to an electrode's curves: splines added to its potential, and waves on its diffusivity."""

import math
from collections.abc import Sequence
from typing import Any, Self

import casadi
import numpy as np
from scipy.interpolate import BSpline

from iongauge.cells.physics.cell import Electrode
from iongauge.cells.physics.functions import potential
from iongauge.core.units import Array
from iongauge.simulation.chemistry.tables import GRID, PIECES, bounded_potential, filled

DIFFUSION_WAVES = 4
WAVE_SPREAD, DIP_SPREAD = 0.3, 1.5  # of ln D
DIP_WIDTH = 0.08  # of the window
KNOT_STRIDE, KNOT_VOLTS = 0.045, 0.1  # a potential gets a knot for each such move in θ, and in V
SHIFT_SPREAD = 0.01  # in θ; where a potential is steep, that much sideways is a large change
ENTROPY_SPREAD = 1.5e-4  # V/K
KINDRED_KNOTS = 4.0  # a correction is expected to keep its sign over so many knots
LEAST_STEEPNESS = 0.1  # the share of its own slope that a corrected potential keeps


class Correction:
    """A cubic spline in θ, added to `values` on the tables' grid. Each unknown has a spread of 1."""

    def __init__(self, values: Array, knots: Array, spread: Array, tolerance: float) -> None:
        self._values, self._knots, self._tolerance = values, knots, tolerance
        padded = np.r_[0, 0, 0, knots, 1, 1, 1]
        self.size = len(knots) + 2
        centres = np.convolve(padded[1:-1], np.ones(3) / 3, "valid")
        apart = np.abs(np.subtract.outer(*[np.arange(self.size)] * 2)) / KINDRED_KNOTS * math.sqrt(3)
        kinship = np.linalg.cholesky((1 + apart) * np.exp(-apart))  # Matérn's correlation of order 3/2
        self._spline = BSpline(padded, np.interp(centres, GRID, spread)[:, None] * kinship, 3)

    @classmethod
    def of_potential(cls, electrode: Electrode, spread: float) -> Self:
        low, high = electrode.min_stoichiometry, electrode.max_stoichiometry
        values = bounded_potential(potential(electrode, GRID), low, high)
        rises = np.abs(
            np.diff(values.clip(potential(electrode, high) - 0.5, potential(electrode, low) + 0.5))
        )
        count = np.r_[0, np.cumsum(np.minimum(1 / (PIECES * KNOT_STRIDE) + rises / KNOT_VOLTS, 1 / 6))]
        knots = np.interp(np.linspace(0, count[-1], round(count[-1]) + 1), count, GRID)
        sideways = np.minimum(SHIFT_SPREAD * PIECES * np.r_[rises, rises[-1]], 0.2)
        return cls(values, knots, spread + sideways, 2e-5)

    @classmethod
    def of_entropy(cls, electrode: Electrode) -> Self:
        values = filled(electrode.entropic_coefficient(GRID))
        return cls(values, np.linspace(0, 1, 11), np.full(len(GRID), ENTROPY_SPREAD), 2e-7)

    def basis(self, theta: Array) -> Array:
        """What each unknown adds at each θ."""
        return self._spline(theta.clip(0, 1))

    def slope(self, x: Array, theta: Array) -> Array:
        return BSpline(self._spline.t, self._spline.c @ x, 3)(theta.clip(0, 1), 1) * (abs(theta - 0.5) < 0.5)

    def falling(self) -> tuple[Array, Array]:
        """A and b of A x ≤ b, under which the corrected curve falls wherever the curve did."""
        theta = np.interp(
            np.arange(0, len(self._knots) - 0.9, 0.25), np.arange(len(self._knots)), self._knots
        )
        fall = -np.diff(np.interp(theta, GRID, self._values))
        return np.diff(self.basis(theta), axis=0), (1 - LEAST_STEEPNESS) * fall.clip(min=0)

    def table(self, x: Array, offset: Array | float = 0.0) -> dict[str, Array]:
        return thinned_table(self._values + offset + self.basis(GRID) @ x, self._tolerance)


def diffusion_shape(electrode: Electrode, waves: Sequence[Any], theta: Any) -> Any:
    """A factor on the diffusivity: cosines across the electrode's window, and last a dip at its lean end.

    Its geometric mean over the window is 1.
    """
    low, high = electrode.min_stoichiometry, electrode.max_stoichiometry
    filling = casadi.fmin(casadi.fmax((theta - low) / (high - low), 0), 1)
    swell = sum(wave * casadi.cos(n * math.pi * filling) for n, wave in enumerate(waves[:-1], 1))
    dip = waves[-1] * (casadi.exp(-filling / DIP_WIDTH) - DIP_WIDTH)
    return casadi.exp(WAVE_SPREAD * swell + DIP_SPREAD * dip)


def thinned_table(values: Array, tolerance: Array | float) -> dict[str, Array]:
    """Values on the tables' grid, at as few points as keep straight lines between them within `tolerance`."""
    bend = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    needed = np.sqrt(bend / (8 * tolerance)).clip(1 / 32, 1)
    keep = np.diff(np.floor(np.cumsum(needed)), prepend=-1) > 0
    keep[-1] = True
    return {"x": GRID[keep], "y": values[keep]}
