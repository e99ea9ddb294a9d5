"""Bounded Gauss-Newton steps with a prior, and how far their answer can be trusted.

    minimise  (N/2) ln(Σ w r² + floor²) + |x|² / 2

The unknowns x are in units of their expected spread. The logarithm weighs the prior by the misfit that is
left: logs that the model can follow exactly overrule it. CasADi solves each step, as a QP.
"""

from typing import NamedTuple, Protocol

import casadi
import numpy as np

from iongauge.core.units import Array

EVIDENCE = 1000.0  # N: as how many independent readings the logs count against the prior
SETTLED = 0.002  # a step that gains less than this share of the RMS error is the last
MOST_RETRIES = 6


class Misfit(Protocol):
    """outlier: an error beyond this size counts only by its logarithm. floor: one below it counts as none."""

    outlier: float
    floor: float

    def errors(self, x: Array) -> Array: ...
    def slopes(self, x: Array) -> Array: ...


class Limits(NamedTuple):
    bounds: Array  # the lowest and highest value of each unknown
    rows: Array  # rows @ x ≤ room
    room: Array


class Linearised(NamedTuple):
    """Errors and their slopes in the `free` unknowns, scaled so that the prior's weight is 1."""

    errors: Array
    slopes: Array

    @classmethod
    def at(cls, misfit: Misfit, weight: Array, x: Array, free: np.ndarray) -> "Linearised":
        errors = misfit.errors(x)
        scale = np.sqrt(EVIDENCE * weight / mean_square(misfit, weight, errors))
        softening = 1 / np.hypot(1, errors / misfit.outlier)
        return cls(
            scale * _softened(misfit, errors), (scale * softening)[:, None] * misfit.slopes(x)[:, free]
        )


def minimise(misfit: Misfit, weight: Array, x: Array, free: np.ndarray, limits: Limits, steps: int) -> Array:
    """Levenberg and Marquardt's method on the `free` unknowns, from `x`, for at most so many steps."""

    def cost(at: Array) -> float:
        return (EVIDENCE * np.log(mean_square(misfit, weight, misfit.errors(at))) + at @ at) / 2

    binding = limits.rows[:, free].any(axis=1)
    rows, room = limits.rows[binding], limits.room[binding]
    shapes = {
        "h": casadi.Sparsity.dense(len(free), len(free)),
        "a": casadi.Sparsity.dense(len(rows), len(free)),
    }
    programme = casadi.conic("step", "daqp", shapes, {"error_on_fail": False})
    best, damping = cost(x), 10.0
    for _ in range(steps):
        errors, slopes = Linearised.at(misfit, weight, x, free)
        curvature, gradient = slopes.T @ slopes, slopes.T @ errors + x[free]
        low, high = limits.bounds[free].T - x[free]
        fixed = {"g": gradient, "a": rows[:, free], "uba": (room - rows @ x).clip(0), "lbx": low, "ubx": high}
        for _ in range(MOST_RETRIES):
            move = programme(h=curvature + (1 + damping) * np.eye(len(free)), **fixed)["x"].full().ravel()
            trial = x.copy()
            trial[free] += np.nan_to_num(move).clip(low, high)
            if (reached := cost(trial)) < best:
                break
            damping = 8 * damping + 1
        else:
            break
        x, gain, best = trial, best - reached, reached
        if gain < SETTLED * EVIDENCE:
            break
        damping /= 5
    return x


class Spread:
    """The uncertainty of a fit, from how its answer moves as each stretch of the logs is left out.

    Errors are correlated over minutes to hours, so rows are no independent witnesses, but stretches nearly
    are. This is the block jackknife, linearised, and to it is added what the logs leave of the prior.
    """

    def __init__(self, linearised: Linearised, stretch: np.ndarray, x: Array) -> None:
        parts = [[column[stretch == label] for column in linearised] for label in np.unique(stretch)]
        self._curvatures = np.array([slopes.T @ slopes for _, slopes in parts])
        self._gradients = np.array([slopes.T @ errors for errors, slopes in parts]) + x / len(parts)

    def deviations(self, among: np.ndarray) -> Array:
        """Of the unknowns at these positions, with the others held."""
        curvatures = self._curvatures[:, among][:, :, among]
        whole = curvatures.sum(axis=0) + np.eye(len(among))
        moves = np.linalg.solve(whole - curvatures, self._gradients[:, among, None])[:, :, 0]
        return np.sqrt((len(moves) - 1) * moves.var(axis=0) + (np.linalg.inv(whole) ** 2).sum(axis=0))


def _softened(misfit: Misfit, errors: Array) -> Array:
    return misfit.outlier * np.arcsinh(errors / misfit.outlier)


def mean_square(misfit: Misfit, weight: Array, errors: Array) -> float:
    return float(weight @ _softened(misfit, errors) ** 2 / weight.sum() + misfit.floor**2)
