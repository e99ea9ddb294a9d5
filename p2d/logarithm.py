"""A natural logarithm in plain arithmetic, so that loops which call it can be vectorised."""

import math

import numpy as np

from iongauge.core.compiled import inlined

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS = 52


@inlined
def logarithm(x: float) -> float:
    """ln x to 1e-13, for a positive, finite and normal x: x = 2ⁿ m, and ln m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    q2 = q * q
    series = (2 + q * (2 / 3)) + q2 * (2 / 5 + q * (2 / 7))
    series += q2 * q2 * ((2 / 9 + q * (2 / 11)) + q2 * (2 / 13 + q * (2 / 15)))
    return np.int32(exponent) * math.log(2) + s * series
