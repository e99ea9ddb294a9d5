"""The robust extended Kalman filter: a separate estimate of the model's bias, and a damped gain on the SOC.

The model's voltage is taken to be wrong by b SOC, where the bias b is a random walk. As in Friedland's
two-stage filter, an EKF that knows no bias runs beside a filter of b alone, and a coupling V joins them. The
prediction is Hsieh and Chen's, which stays optimal while b wanders:

    predict    P_b <- P_b + Q_b,    U = A V (1 - Q_b / P_b),    P <- A P A + Q + A V Q_b U'
    update     S = H U + SOC,       K_b = P_b S / (S² P_b + H P H + R),    V = U - K_x S
               b <- b + K_b e,      x <- x + Γ (K_x + V K_b) e

e is the innovation, and Γ scales the SOC's gain by the coefficient r. The covariance of x is P + V P_b V'.
The paper leaves r out of P; here the correction that r withholds stays in the SOC's variance, as Joseph's
form has it. Otherwise the filter would be sure of a wrong start long before it had left it.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements, inlined
from iongauge.core.errors import finite, within
from iongauge.core.units import HOUR, Array
from iongauge.observers.interface import ESTIMATE, OBSERVER_HEADER, PREDICTED, Sample, update
from iongauge.observers.kalman.covariance import add_outer
from iongauge.observers.kalman.ekf import linearise, predict_covariance, update_covariance
from iongauge.observers.kalman.filter import (
    Filter,
    KalmanObserver,
    gated,
    is_news,
    move_state,
    overshoot,
    predict_state,
    report,
    voltage_noise,
)
from iongauge.observers.kalman.smoothing import Trace
from iongauge.simulation.interface import SOC
from iongauge.simulation.model import Model

BIAS = OBSERVER_HEADER
BIAS_VARIANCE = -1  # the last of the observer's slots; the coupling stands just before it


class RobustData(NamedTuple):
    kalman: Filter
    soc_gain: float
    bias_drift: float


class RobustEKF(KalmanObserver):
    """The two-stage filter. It takes the settings of `KalmanObserver`, and these.

    soc_gain: the coefficient r, above 0 and up to 1. The paper's is 0.1.
    bias: V, to start from: the measured voltage less the model's, at full charge.
    bias_std: V, the standard deviation of that.
    bias_drift: V, the standard deviation of the bias's change in an hour.

    Its defaults trust the voltage more than the EKF's, since the gain coefficient damps it again.
    """

    _extra_labels = ("Voltage Bias / V",)

    def __init__(
        self,
        model: Model,
        *,
        soc_gain: float = 0.1,
        bias: float = 0.0,
        bias_std: float = 0.006,
        bias_drift: float = 0.003,
        soc_std: float = 0.2,
        drift: float = 0.02,
        lag_std: float = 0.001,
        voltage_std: float = 0.01,
        resistance_std: float = 0.5,
        correlation_time: float = 5.0,
    ) -> None:
        super().__init__(
            model,
            soc_std=soc_std,
            drift=drift,
            lag_std=lag_std,
            voltage_std=voltage_std,
            resistance_std=resistance_std,
            correlation_time=correlation_time,
        )
        self.soc_gain = within("soc_gain", soc_gain, 1e-6, 1)
        self.bias = finite("bias", bias)
        self.bias_std = within("bias_std", bias_std, 1e-6, 10)
        self.bias_drift = within("bias_drift", bias_drift, 0, 10)
        self._private_slots += self._size + 1
        self._smoothing_slots = self._private_slots

    def _start(self, soc: float, ambient_c: float) -> Array:
        values = super()._start(soc, ambient_c)
        state = values[: self._own_slots]
        state[BIAS], state[BIAS_VARIANCE] = self.bias, self.bias_std**2
        return values

    def _trace(self, rows: Array, time: Array) -> Trace:
        """Of both stages as one filter, whose last state is the bias."""
        stage, bias = super()._trace(rows, time), rows[:, BIAS - ESTIMATE]
        coupling = np.c_[rows[:, BIAS_VARIANCE - self._size : BIAS_VARIANCE], np.ones(len(rows))]
        covariances = coupling[:, :, None] * coupling[:, None, :] * rows[:, BIAS_VARIANCE, None, None]
        covariances[:, :-1, :-1] += stage.covariances
        transitions = np.pad(stage.transitions, ((0, 0), (0, 1), (0, 1)))
        transitions[:, -1, -1] = 1
        return Trace(
            transitions,
            np.c_[stage.noises, self.bias_drift**2 * np.diff(time, prepend=time[0]) / HOUR],
            np.c_[stage.corrections, np.diff(bias, prepend=bias[0])],
            covariances,
        )

    def _shift(self, rows: Array, shifts: Array) -> None:
        super()._shift(rows, shifts)
        rows[:, BIAS - ESTIMATE] += shifts[:, -1]

    def _make_data(self, modelled: int) -> RobustData:
        return RobustData(self._filter(modelled), float(self.soc_gain), float(self.bias_drift))


@implements(update, RobustData)
def _filter_sample(observer: RobustData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman = observer.kalman
    covariance = state[kalman.first_covariance :]
    coupling = state[BIAS_VARIANCE - len(kalman.gains) : BIAS_VARIANCE]
    predict_state(model, state, modelled, sample)
    state[PREDICTED] += state[BIAS] * modelled[SOC]
    predict_covariance(kalman, model, state, modelled, sample)
    _predict_bias(kalman, state, covariance, coupling, observer.bias_drift**2 * sample.dt / HOUR)
    if is_news(kalman, sample):
        _correct(observer, model, state, modelled, sample)
        _constrain(kalman, model, state, modelled, coupling)
    report(kalman, state, modelled, _soc_variance(state, covariance, coupling))


@inlined
def _correct(observer: RobustData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman, soc_gain = observer.kalman, observer.soc_gain
    covariance = state[kalman.first_covariance :]
    coupling = state[BIAS_VARIANCE - len(kalman.gains) : BIAS_VARIANCE]
    expected, bend = linearise(kalman, model, modelled, sample, _soc_variance(state, covariance, coupling))
    bend /= soc_gain  # the SOC lingers that much longer on a bend of the curve
    unbiased = update_covariance(kalman, covariance, voltage_noise(kalman, model, modelled, sample, bend))
    bias_gain, total = _update_bias(kalman, state, coupling, modelled[SOC], unbiased)
    covariance[0] += ((1 - soc_gain) * kalman.gains[0]) ** 2 * total
    kalman.gains[0] *= soc_gain
    innovation = gated(sample.voltage - expected - state[BIAS] * modelled[SOC], total)
    state[BIAS] += bias_gain * innovation
    move_state(kalman, model, modelled, kalman.gains, innovation)


@inlined
def _constrain(kalman: Filter, model: Any, state: Array, modelled: Array, coupling: Array) -> None:
    """As `constrain`, along the covariance of both stages."""
    if overshoot(modelled) != 0:
        covariance = state[kalman.first_covariance :]
        distance = -overshoot(modelled) / _soc_variance(state, covariance, coupling)
        bias_change = distance * coupling[0] * state[BIAS_VARIANCE]
        state[BIAS] += bias_change
        move_state(kalman, model, modelled, covariance[: len(coupling)], distance)
        move_state(kalman, model, modelled, coupling, bias_change)


@inlined
def _soc_variance(state: Array, covariance: Array, coupling: Array) -> float:
    return covariance[0] + coupling[0] ** 2 * state[BIAS_VARIANCE]


@inlined
def _predict_bias(kalman: Filter, state: Array, covariance: Array, coupling: Array, wander: float) -> None:
    """`wander` is Q_b. The coupling goes from V to U."""
    kept = state[BIAS_VARIANCE] / (state[BIAS_VARIANCE] + wander)
    state[BIAS_VARIANCE] += wander
    for row in range(len(coupling)):
        coupling[row] *= kalman.decays[row]
    add_outer(covariance, coupling, kept * wander)
    for row in range(len(coupling)):
        coupling[row] *= kept


@inlined
def _update_bias(
    kalman: Filter, state: Array, coupling: Array, soc: float, unbiased: float
) -> tuple[float, float]:
    """Returns K_b and the innovation's variance, which would be `unbiased` with no bias.

    The coupling goes from U to V, and the gains from K_x to K_x + V K_b.
    """
    sensitivity = soc
    for row in range(len(coupling)):
        sensitivity += kalman.slopes[row] * coupling[row]
    total = unbiased + sensitivity**2 * state[BIAS_VARIANCE]
    bias_gain = state[BIAS_VARIANCE] * sensitivity / total
    state[BIAS_VARIANCE] *= unbiased / total
    for row in range(len(coupling)):
        coupling[row] -= kalman.gains[row] * sensitivity
        kalman.gains[row] += coupling[row] * bias_gain
    return bias_gain, total
