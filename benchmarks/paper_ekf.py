"""The Kalman filters as their papers write them, with none of what `ekf` and `robust-ekf` add.

    predict    x <- f(x, I),                     P <- A P A + Q
    update     x <- x + Γ K (V - g(x, I)),       P <- (I - K H) P,       K = P H / (H P H + R)

x is the SOC, the circuit's lags and a bias b, which adds b SOC to the voltage. H is the tangent of g, and Q
and R are constant. Γ scales the SOC's gain by the robust paper's r. Its two stages amount to one filter
of the whole x. With no variance of b and r = 1, this is the plain filter, and Table 6 of Hu et al.

The papers give Q and R for one sample, and no period. Here they hold for 1 s, and are scaled to faster rows.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

import iongauge as ig
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.ecm.linear import CircuitLinearisation
from iongauge.observers.samples import starting_ambient
from iongauge.simulation.interface import BY_CURRENT, SOC, VOLTAGE, Load, propagate, shift_soc
from iongauge.simulation.linear import lag_decays, shifted_voltage

_SPAN = 0.005  # of SOC, either side, over which the tangent of a tabulated voltage is taken


class Variances(NamedTuple):
    """Of the SOC, and in V² of the hysteresis, of each RC pair's voltage and of the bias."""

    soc: float
    hysteresis: float
    pair: float
    bias: float = 0.0

    def diagonal(self, cell: ig.CircuitCell) -> Array:
        hysteresis = [self.hysteresis] if cell.hysteresis else []
        return np.array([self.soc, *hysteresis, *[self.pair] * len(cell.pairs), self.bias])


class Tuning(NamedTuple):
    start: Variances  # P
    wander: Variances  # Q
    noise: float  # R
    soc_gain: float = 1.0  # r


# Sections 3.4 and 3.5 of the robust paper. Its voltages are those of 16 cells in series.
_CELL = 1 / 16**2
PLAIN = Tuning(
    Variances(0.04, 0.1 * _CELL, 10 * _CELL), Variances(1e-4, 1e-4 * _CELL, 1e-4 * _CELL), 5 * _CELL
)
ROBUST = Tuning(
    PLAIN.start._replace(bias=0.01 * _CELL), PLAIN.wander._replace(bias=1e-5 * _CELL), PLAIN.noise, 0.1
)
# Hu et al. publish no values. These are about the sizes that `ekf` assumes, and their start's 10 points.
HU = Tuning(Variances(0.1**2, 0.01**2, 0.01**2), Variances(0.01**2 / HOUR, 1e-8, 1e-8), 0.02**2)


def paper_ekf(cell: ig.CircuitCell, tuning: Tuning, record: ig.Record, soc: float) -> Array:
    """The SOC at each row, at the log's cell temperature where it has one."""
    model, ambient_c = ig.ECM(cell, thermal="isothermal"), starting_ambient(record)
    linear, state = CircuitLinearisation(model), model.initial_state(soc, ambient_c)._values.copy()
    celsius = np.full(len(record), ambient_c) if record.temperature_c is None else record.temperature_c
    kelvin = ZERO_CELSIUS + np.nan_to_num(celsius, nan=ambient_c)
    rows = np.c_[record.current, record.voltage, np.diff(record.time, prepend=record.time[0]), kelvin]
    slopes = np.array([0.0, *linear.signs, 0.0])
    damping = np.r_[tuning.soc_gain, np.ones(len(slopes) - 1)]
    noises = np.diag(tuning.start.diagonal(cell)), np.diag(tuning.wander.diagonal(cell)), tuning.noise
    return _run(model._data, linear.data(len(state)), state, linear.first, slopes, damping, noises, rows)


@numba.njit
def _run(
    model: Any, linear: Any, state: Array, first: int, slopes: Array, damping: Array, noises: Any, rows: Array
) -> Array:
    covariance, wander, noise = noises
    bias, decays, socs = 0.0, np.ones(len(slopes)), np.empty(len(rows))
    for row, (current, voltage, dt, kelvin) in enumerate(rows):
        load = Load(BY_CURRENT, current, kelvin, True)
        propagate(model, state, state, load, dt)
        lag_decays(linear, model, state, load, dt, decays)
        covariance = covariance * np.outer(decays, decays) + wander * dt
        if (dt > 0 or row == 0) and not np.isnan(voltage):
            above = shifted_voltage(linear, model, state, load, _SPAN)
            below = shifted_voltage(linear, model, state, load, -_SPAN)
            slopes[0], slopes[-1] = (above - below) / (2 * _SPAN), state[SOC]
            cross = covariance @ slopes
            gains = cross / (slopes @ cross + noise / (min(dt, 1.0) or 1.0))
            covariance -= np.outer(gains, cross)
            change = damping * gains * (voltage - state[VOLTAGE] - bias * state[SOC])
            # Beyond empty and full the tables have no slope by which to come back.
            shift_soc(model, state, min(max(change[0], -state[SOC]), 1 - state[SOC]))
            state[first : first + len(change) - 2] += change[1:-1]
            bias += change[-1]
        socs[row] = state[SOC]
    return socs
