"""From the coefficients of a circuit's difference equation to its resistances and time constants.

With q the delay of one period T, and a = exp(-T / τ) for each pair, the circuit's impedance is:

    Z(q) = R0 + Σ R (1 - g (1 - q) / (1 - a q))        g = 1 - phase (1 - a)

`phase` is how far into the period, on average, its voltage was measured. At 1 this is exact for a current
that holds up to each sample; 1/2 is He et al.'s bilinear transform, and 0 is the hold of the U-D paper.
"""

import math

import numpy as np

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array

_FASTEST_POLE = math.exp(-1)  # a pair that settles within a period cannot be told from R0
_NEWTON_STEPS = 60


def coefficients_of(r0: float, resistances: Array, poles: Array) -> tuple[Array, Array]:
    """The weights of the currents and of the earlier voltages, newest first, for a phase of 1."""
    denominator = np.atleast_1d(np.poly(poles))
    numerator = r0 * denominator
    for pair, (resistance, pole) in enumerate(zip(resistances, poles, strict=True)):
        numerator[:-1] += resistance * (1 - pole) * np.poly(np.delete(poles, pair))
    return -numerator, -denominator[1:]


@kernel
def find_circuit(on_current: Array, on_voltage: Array, period: float, phase: float, circuit: Array) -> bool:
    """Fill `circuit` with R0, then R and τ of each pair, fastest first. False if no circuit fits.

    Pairs are taken from the slowest down. Those left once a pole is complex or too fast, or a resistance
    negative, count towards R0, and their R and τ are 0.
    """
    pairs = len(on_voltage)
    circuit[0] = -total_of(on_current) / (1 - total_of(on_voltage))
    for slot in range(1, len(circuit)):
        circuit[slot] = 0.0
    for pair in range(pairs, 0, -1):
        pole = _next_pole(on_voltage, circuit[2 * pair + 1 :], period)
        residue = -_polynomial(on_current[0], on_current[1:], 1.0, pole)[0]
        residue /= _polynomial(1.0, on_voltage, -1.0, pole)[1]
        resistance = residue / ((1 - pole) * (1 - phase * (1 - pole)))
        if not (_FASTEST_POLE < pole < 1 and resistance > 0):
            break
        circuit[0] -= resistance
        circuit[2 * pair - 1], circuit[2 * pair] = resistance, -period / math.log(pole)
    return circuit[0] > 0


@kernel
def _next_pole(on_voltage: Array, found: Array, period: float) -> float:
    """The largest pole below those of the pairs `found`, or NaN: Newton's method with Maehly's deflation."""
    pole = 1.0
    for _ in range(_NEWTON_STEPS):
        value, slope = _polynomial(1.0, on_voltage, -1.0, pole)
        for slot in range(1, len(found), 2):
            slope -= value / (pole - math.exp(-period / found[slot]))
        step = value / slope
        pole -= step
        if abs(step) < 1e-9:
            return pole
        if not step > 0 or pole < _FASTEST_POLE:  # towards real roots, it descends steadily
            break
    return math.nan


@inlined
def _polynomial(leading: float, others: Array, sign: float, x: float) -> tuple[float, float]:
    """The value and slope of the polynomial with the coefficients `leading` and `sign * others`."""
    value, slope = leading, 0.0
    for coefficient in others:
        value, slope = value * x + sign * coefficient, slope * x + value
    return value, slope


@inlined
def total_of(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
