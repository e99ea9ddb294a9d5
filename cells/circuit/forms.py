"""The functions of SOC z that a circuit's parameters may take, from Hu et al. (2012), Tables 2 and 3.

Coefficients are in the order in which each formula names them.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Form(NamedTuple):
    evaluate: Callable[..., Any]  # of z and the coefficients
    size: int | None  # how many coefficients; None for any number
    soc_range: tuple[float, float] = (0.0, 1.0)  # the default, which stays clear of the poles


def _polynomial(z: Any, *falling_powers: Any) -> Any:
    return reduce(lambda total, coefficient: total * z + coefficient, falling_powers, 0 * z)


def _exponential(z: Any, c1: Any, c2: Any, c3: Any) -> Any:
    return c1 * np.exp(-c2 * z) + c3


def _power(z: Any, c1: Any, c2: Any, c3: Any) -> Any:
    return c1 * z**c2 + c3


def _combined(z: Any, k0: Any, k1: Any, k2: Any, k3: Any, k4: Any) -> Any:
    return k0 - k1 / z - k2 * z + k3 * np.log(z) + k4 * np.log(1 - z)


def _double_exponential(z: Any, k0: Any, a1: Any, a2: Any, a3: Any, a4: Any, a5: Any) -> Any:
    return k0 + a1 * z + a2 * (1 - np.exp(-a3 * z)) + a4 * (1 - np.exp(-a5 / (1 - z)))


def _reciprocal_exponential(z: Any, k0: Any, a1: Any, a2: Any, a3: Any) -> Any:
    return k0 - a1 / z + a2 * np.exp(-a3 * (1 - z))


def _exponential_cubic(z: Any, a1: Any, a2: Any, a3: Any, a4: Any, a5: Any, a6: Any) -> Any:
    return a1 * np.exp(-a2 * z) + _polynomial(z, a6, a5, a4, a3)


FORMS = {
    "polynomial": Form(_polynomial, None),
    "exponential": Form(_exponential, 3),
    "power": Form(_power, 3, (0.01, 1.0)),
    "combined": Form(_combined, 5, (0.01, 0.99)),
    "double-exponential": Form(_double_exponential, 6, (0.0, 0.999)),
    "reciprocal-exponential": Form(_reciprocal_exponential, 4, (0.01, 1.0)),
    "exponential-cubic": Form(_exponential_cubic, 6),
}
