"""Recursive least squares with forgetting, for y = φ·θ, in two forms that give the same numbers.

    K = P φ / (λ + φ·P φ)        θ += K (y - φ·θ)        P = (P - K φ·P) / λ

The plain form (He et al., equations 28 to 31) keeps P. The factorised one (Bierman's; equations 11 to 16 of
the U-D paper) keeps P = U D U', with U unit upper triangular, so that round-off cannot make P indefinite.

Forgetting lets P grow without end along whatever the data do not excite. So a variance that passes its
ceiling is brought back by a measurement that confirms that coefficient, which leaves θ alone.
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array


class LeastSquares(NamedTuple):
    """Settings and scratch space. A `matrix` below is P row by row, or U with D in place of its diagonal."""

    factorised: bool
    forgetting: float
    ceilings: Array
    gain: Array
    probe: Array


def least_squares(factorised: bool, forgetting: float, ceilings: Array) -> LeastSquares:
    return LeastSquares(factorised, forgetting, ceilings, np.empty(len(ceilings)), np.empty(len(ceilings)))


@kernel
def learn(method: LeastSquares, coefficients: Array, matrix: Array, regressors: Array, error: float) -> None:
    """Take in one equation, which the coefficients miss by `error`."""
    size = len(coefficients)
    _measure(method, matrix, regressors, method.forgetting, method.forgetting)
    for row in range(size):
        coefficients[row] += method.gain[row] * error
    for row in range(size):
        spread, ceiling = _diagonal(method, matrix, row), method.ceilings[row]
        if spread > ceiling:
            for column in range(size):
                method.probe[column] = column == row
            # To half the ceiling, so that this is seldom needed.
            _measure(method, matrix, method.probe, ceiling * spread / (2 * spread - ceiling), 1.0)


@kernel
def variance(method: LeastSquares, matrix: Array, direction: Array) -> float:
    """Of direction·θ, for errors of unit variance in y."""
    size, total = len(direction), 0.0
    for column in range(size):
        if method.factorised:
            total += matrix[column * (size + 1)] * _projection(matrix, direction, column) ** 2
        else:
            for row in range(size):
                total += direction[row] * matrix[row * size + column] * direction[column]
    return total


@kernel
def add_to_first(method: LeastSquares, matrix: Array, source: int, share: float) -> None:
    """Follow the change of variable θ[0] += share θ[source]."""
    size = len(method.gain)
    if method.factorised:
        matrix[source] += share
        for column in range(source + 1, size):
            matrix[column] += share * matrix[source * size + column]
    else:
        matrix[0] += share * (2 * matrix[source] + share * matrix[source * (size + 1)])
        for column in range(1, size):
            matrix[column] += share * matrix[source * size + column]
            matrix[column * size] = matrix[column]


@kernel
def _measure(method: LeastSquares, matrix: Array, regressors: Array, noise: float, kept: float) -> None:
    """Set the gain and update the matrix, for an equation of variance `noise`; then divide P by `kept`."""
    if method.factorised:
        total = _update_factors(matrix, regressors, method.gain, noise, kept)
    else:
        total = _update_covariance(matrix, regressors, method.gain, noise, kept)
    for row in range(len(regressors)):
        method.gain[row] /= total


@inlined
def _update_covariance(matrix: Array, regressors: Array, gain: Array, noise: float, kept: float) -> float:
    size, total = len(regressors), noise
    for row in range(size):
        gain[row] = 0.0
        for column in range(size):
            gain[row] += matrix[row * size + column] * regressors[column]
        total += gain[row] * regressors[row]
    for row in range(size):
        for column in range(row, size):  # mirrored, since forgetting would amplify any asymmetry
            entry = (matrix[row * size + column] - gain[row] * gain[column] / total) / kept
            matrix[row * size + column] = matrix[column * size + row] = entry
    return total


@inlined
def _update_factors(matrix: Array, regressors: Array, gain: Array, noise: float, kept: float) -> float:
    size, total = len(regressors), noise
    for column in range(size):
        diagonal, projection = column * (size + 1), _projection(matrix, regressors, column)
        gain[column] = matrix[diagonal] * projection
        before, total = total, total + projection * gain[column]
        matrix[diagonal] *= before / (total * kept)
        for row in range(column):
            upper = matrix[row * size + column]
            matrix[row * size + column] = upper - gain[row] * projection / before
            gain[row] += upper * gain[column]
    return total


@inlined
def _projection(matrix: Array, direction: Array, column: int) -> float:
    """One element of U' direction."""
    total = direction[column]
    for row in range(column):
        total += matrix[row * len(direction) + column] * direction[row]
    return total


@inlined
def _diagonal(method: LeastSquares, matrix: Array, row: int) -> float:
    size = len(method.gain)
    total = matrix[row * (size + 1)]
    if method.factorised:
        for column in range(row + 1, size):
            total += matrix[row * size + column] ** 2 * matrix[column * (size + 1)]
    return total
