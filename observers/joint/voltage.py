"""What a voltage says to one candidate of `joint`.

The candidates share one model, which runs at the leader's SOC. Each reads the model's unloaded voltage at its
own SOC, and takes the slope of a line fitted across its own uncertainty. On a plateau that slope is nil, so
the voltage moves nothing there.
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.interface import Sample
from iongauge.observers.joint.candidate import (
    BRIEF_LEFTOVER,
    COVARIANCE,
    LAGGED,
    LEVEL,
    LOAD_ERROR,
    LOG_LIKELIHOOD,
    LONG_LEFTOVER,
    REST_ERROR,
    SERIES,
    SIZE,
    absorb,
    project,
    soc_variance,
)
from iongauge.observers.joint.trust import Errors
from iongauge.simulation.interface import BY_CURRENT, SOC, Load
from iongauge.simulation.linear import shifted_voltage

_REACH = math.sqrt(3)  # standard deviations, across which the line is fitted
_BEYOND = 2.0  # V per unit of SOC, at which the curve is taken to go on past empty and full
# The curves of one cell lie this far apart in SOC from test to test, and the more the further from full.
_SHIFT, _BEYOND_FULL = 0.008, 1.3
_GATE, _LEAST_SPIKE = 2.0, 0.01  # standard deviations, of which this many volts are always part
_FREEDOM = 6.0  # of the Student distribution


class Drops(NamedTuple):
    """The shared model's, in V. The last two are the parts from which a candidate may learn its ratios."""

    instant: float
    series: float
    lagged: float


class Foresight(NamedTuple):
    voltage: float
    slow_error: float  # the part of it that is put down to the model
    lift: float  # halfway from the curve to the fitted line


@kernel
def voltage_at(linear: Any, model: Any, modelled: Array, sample: Sample, current: float, soc: float) -> float:
    """The model's voltage if it were at this SOC, and the current stepped to `current` now."""
    inside = min(max(soc, 0.0), 1.0)
    load = Load(BY_CURRENT, current, sample.temperature, sample.measured)
    return shifted_voltage(linear, model, modelled, load, inside - modelled[SOC]) + _BEYOND * (soc - inside)


@inlined
def foresee(
    linear: Any,
    model: Any,
    modelled: Array,
    sample: Sample,
    own: Array,
    drops: Drops,
    errors: Errors,
    slopes: Array,
) -> Foresight:
    """Also sets `slopes`, the voltage's slope in each of the candidate's estimates."""
    shift = _SHIFT * math.sqrt(_BEYOND_FULL - min(own[LEVEL], 1.0))
    reach = _REACH * math.sqrt(soc_variance(own) + shift**2)
    middle = voltage_at(linear, model, modelled, sample, 0.0, own[LEVEL])
    below = voltage_at(linear, model, modelled, sample, 0.0, own[LEVEL] - reach)
    above = voltage_at(linear, model, modelled, sample, 0.0, own[LEVEL] + reach)
    slopes[LEVEL] = (above - below) / (2 * reach)
    lift = ((above + below) / 2 - middle) / _REACH**2
    # What the line leaves out of the curve is a lasting error too.
    slopes[REST_ERROR] = math.sqrt(errors.rest**2 + (shift * slopes[LEVEL]) ** 2 + 2 * lift**2)
    slopes[LOAD_ERROR] = errors.load
    slopes[SERIES], slopes[LAGGED] = -drops.series, -drops.lagged
    slopes[BRIEF_LEFTOVER], slopes[LONG_LEFTOVER] = -1.0, -1.0
    voltage = middle - drops.instant - own[SERIES] * (drops.instant - drops.series)
    for row in range(1, SIZE):
        voltage += slopes[row] * own[row]
    slow_error = slopes[REST_ERROR] * own[REST_ERROR] + slopes[LOAD_ERROR] * own[LOAD_ERROR]
    return Foresight(voltage, slow_error, lift / 2)


@inlined
def correct(
    own: Array, measured: float, foreseen: Foresight, errors: Errors, slopes: Array, cross: Array
) -> float:
    """Take in the voltage, and weigh the candidate. Returns the innovation in standard deviations."""
    variance, noise = project(own, slopes, cross), errors.fast**2 / errors.news
    spread = variance + slopes[LEVEL] ** 2 * (soc_variance(own) - own[COVARIANCE]) + errors.fast**2
    miss = measured - foreseen.voltage - foreseen.lift
    limit = _GATE * math.sqrt(spread + _LEAST_SPIKE**2)
    innovation = min(max(miss, -limit), limit)
    # The evidence follows a Student distribution, since a model's errors have long tails.
    tail = miss**2 / (_FREEDOM * spread)
    cost = math.log1p(variance / noise) + _FREEDOM * spread * math.log1p(tail) / (variance + noise)
    own[LOG_LIKELIHOOD] -= cost / 2
    absorb(own, slopes, cross, innovation, variance + noise, 1 / (1 + tail))
    return innovation / math.sqrt(spread)
