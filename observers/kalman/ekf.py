"""The extended Kalman filter of Hu et al., J. Power Sources 217 (2012) 209, Table 6.

    predict    x <- f(x, I),                P <- A P A + Q
    update     x <- x + K (V - g(x, I)),    K = P H / (H P H + R)

The paper takes the tangent of g in SOC. On a steep end, that makes the filter sure of a wrong start after one
sample. Here the line is fitted to three points across the SOC's uncertainty, and the curve's bend about it is
added to R. It becomes the tangent as the filter converges.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements, inlined
from iongauge.core.units import Array
from iongauge.observers.interface import Sample, load_of, update
from iongauge.observers.kalman.covariance import decay_covariance, joseph_update, project
from iongauge.observers.kalman.filter import (
    REACH,
    Filter,
    KalmanObserver,
    add_process_noise,
    constrain,
    gated,
    is_news,
    mark_prediction,
    move_state,
    predict_state,
    report,
    voltage_noise,
)
from iongauge.simulation.interface import SOC, VOLTAGE
from iongauge.simulation.linear import lag_decays, shifted_voltage


class EKFData(NamedTuple):
    kalman: Filter


class EKF(KalmanObserver):
    """The extended Kalman filter, on the ECM or a reduced model. `KalmanObserver` lists its settings."""

    def _make_data(self, modelled: int) -> EKFData:
        return EKFData(self._filter(modelled))


@implements(update, EKFData)
def _filter_sample(observer: EKFData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman = observer.kalman
    covariance = state[kalman.first_covariance :]
    predict_state(model, state, modelled, sample)
    predict_covariance(kalman, model, state, modelled, sample)
    if is_news(kalman, sample):
        expected, bend = linearise(kalman, model, modelled, sample, covariance[0])
        total = update_covariance(kalman, covariance, voltage_noise(kalman, model, modelled, sample, bend))
        move_state(kalman, model, modelled, kalman.gains, gated(sample.voltage - expected, total))
        constrain(kalman, model, modelled, covariance)
    report(kalman, state, modelled, covariance[0])


@inlined
def predict_covariance(kalman: Filter, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    lag_decays(kalman.linear, model, modelled, load_of(sample), sample.dt, kalman.decays)
    decay_covariance(state[kalman.first_covariance :], kalman.decays)
    add_process_noise(kalman, state, sample)
    mark_prediction(kalman, state, modelled)


@inlined
def linearise(
    kalman: Filter, model: Any, modelled: Array, sample: Sample, variance: float
) -> tuple[float, float]:
    """Fit a line to the voltage across an SOC of this variance, and set its slope.

    Returns the line's voltage at the estimate, and the variance of the curve about the line.
    """
    soc, load, reach = modelled[SOC], load_of(sample), REACH * math.sqrt(variance)
    down, up = max(-reach, -soc), min(reach, 1 - soc)
    below = shifted_voltage(kalman.linear, model, modelled, load, down)
    above = shifted_voltage(kalman.linear, model, modelled, load, up)
    kalman.slopes[0] = (above - below) / (up - down)
    centre, middle = (down + up) / 2, modelled[VOLTAGE]
    if centre != 0:
        middle = shifted_voltage(kalman.linear, model, modelled, load, centre)
    lift = ((above + below) / 2 - middle) / REACH**2  # of the mean of a parabola through the three points
    return middle + lift - kalman.slopes[0] * centre, 2 * lift**2


@inlined
def update_covariance(kalman: Filter, covariance: Array, noise: float) -> float:
    """Set the gains too, and return the innovation's variance."""
    variance = project(covariance, kalman.slopes, kalman.cross)
    total = variance + noise
    for row in range(np.uint64(len(kalman.gains))):
        kalman.gains[row] = kalman.cross[row] / total
    joseph_update(covariance, kalman.gains, kalman.cross, variance, noise)
    return total
