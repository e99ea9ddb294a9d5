"""The linear algebra of a Kalman filter with diagonal dynamics and one measurement.

    predict    P <- A P A + Q
    gain       K = P H / (H P H + R)
    update     P <- (I - K H) P (I - K H)' + K R K'      (Joseph's form, true for any gain)

P is part of an observer's state vector, so it is flat, row after row. Unsigned indices spare the test for a
negative one.
"""

import math

import numpy as np

from iongauge.core.compiled import inlined
from iongauge.core.units import Array


@inlined
def decay_covariance(covariance: Array, decays: Array) -> None:
    size = np.uint64(len(decays))
    for row in range(size):
        for column in range(size):
            covariance[row * size + column] *= decays[row] * decays[column]


@inlined
def add_outer(covariance: Array, vector: Array, weight: float) -> None:
    size = np.uint64(len(vector))
    for row in range(size):
        for column in range(size):
            covariance[row * size + column] += weight * (vector[row] * vector[column])


@inlined
def project(covariance: Array, slopes: Array, cross: Array) -> float:
    """Write P H into `cross`, and return H P H."""
    size, variance = np.uint64(len(slopes)), 0.0
    for row in range(size):
        total = 0.0
        for column in range(size):
            total += covariance[row * size + column] * slopes[column]
        cross[row] = total
        variance += slopes[row] * total
    return variance


@inlined
def joseph_update(covariance: Array, gains: Array, cross: Array, variance: float, noise: float) -> None:
    """`cross` is P H, `variance` H P H and `noise` R. Each factor I - K H is a change of rank one."""
    size = np.uint64(len(gains))
    for row in range(size):
        remainder = cross[row] - gains[row] * (variance + noise)
        for column in range(row, size):
            value = covariance[row * size + column] - gains[row] * cross[column] - remainder * gains[column]
            covariance[row * size + column] = covariance[column * size + row] = value


@inlined
def cholesky(covariance: Array, factor: Array) -> None:
    """Write the upper factor U of P = U' U. A direction in which nothing is uncertain gets a row of zeros."""
    size = len(factor)
    for row in range(size):
        for column in range(row, size):
            total = covariance[row * size + column]
            for above in range(row):
                total -= factor[above, row] * factor[above, column]
            if row == column:
                factor[row, row] = math.sqrt(max(total, 0.0))
            else:
                factor[row, column] = total / factor[row, row] if factor[row, row] > 0 else 0.0
