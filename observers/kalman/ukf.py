"""The unscented Kalman filter of Julier and Uhlmann, Proc. IEEE 92 (2004) 401.

Beside the estimate x stand the sigma points x ± √3 L_j, of weight 1/6 each, where L L' = P. They go through
the model itself, once to predict and once more, drawn anew, for their voltages: no derivative is needed.
Spreads are taken about the central point, which keeps P positive however many lags there are. Beyond empty
and full, the voltage curve goes on as its own reflection through that end.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.interface import Sample, load_of, predict, update
from iongauge.observers.kalman.covariance import add_outer, cholesky, joseph_update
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
    overshoot,
    report,
    voltage_noise,
)
from iongauge.simulation.interface import SOC, VOLTAGE, copy_state, propagate, shift_soc
from iongauge.simulation.linear import lag_decays

_WEIGHT = 1 / (2 * REACH**2)


class UKFData(NamedTuple):
    kalman: Filter
    axes: Array  # L', so that each row points to a pair of sigma points
    start: Array  # the model's state before the step
    point: Array
    offset: Array  # of one sigma point from the central one
    mean: Array  # of those offsets


class UKF(KalmanObserver):
    """The unscented Kalman filter, on the ECM or a reduced model. `KalmanObserver` lists its settings."""

    def _make_data(self, modelled: int) -> UKFData:
        size = self._size
        lengths = (modelled, modelled, size, size)
        return UKFData(self._filter(modelled), np.zeros((size, size)), *map(np.zeros, lengths))


@implements(update, UKFData)
def _filter_sample(observer: UKFData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman = observer.kalman
    covariance = state[kalman.first_covariance :]
    copy_state(modelled, observer.start)
    predict(model, state, modelled, sample)
    lag_decays(kalman.linear, model, modelled, load_of(sample), sample.dt, kalman.decays)
    _predict_spread(observer, model, modelled, covariance, sample)
    shift_soc(model, modelled, -overshoot(modelled))
    add_process_noise(kalman, state, sample)
    mark_prediction(kalman, state, modelled)
    if is_news(kalman, sample):
        _correct(observer, model, modelled, covariance, sample)
    report(kalman, state, modelled, covariance[0])


@inlined
def _predict_spread(
    observer: UKFData, model: Any, modelled: Array, covariance: Array, sample: Sample
) -> None:
    """`modelled` is the central point after the step, and becomes the mean."""
    offset, size = observer.offset, len(observer.offset)
    cholesky(covariance, observer.axes)
    covariance[:] = 0.0
    observer.mean[:] = 0.0
    for point in range(2 * size):
        _step_point(observer, model, modelled, sample, point // 2, REACH if point % 2 else -REACH)
        for row in range(size):
            observer.mean[row] += _WEIGHT * offset[row]
        add_outer(covariance, offset, _WEIGHT)
    move_state(observer.kalman, model, modelled, observer.mean, 1.0)


@inlined
def _step_point(
    observer: UKFData, model: Any, centre: Array, sample: Sample, axis: int, reach: float
) -> None:
    """Take a sigma point through the step, and set its offset from `centre`."""
    point, first = observer.point, observer.kalman.first_lag
    copy_state(observer.start, point)
    move_state(observer.kalman, model, point, observer.axes[axis], reach)
    propagate(model, point, point, load_of(sample), sample.dt)
    observer.offset[0] = point[SOC] - centre[SOC]
    for lag in range(len(observer.offset) - 1):
        observer.offset[1 + lag] = point[first + lag] - centre[first + lag]


@inlined
def _correct(observer: UKFData, model: Any, modelled: Array, covariance: Array, sample: Sample) -> None:
    kalman = observer.kalman
    cholesky(covariance, observer.axes)
    expected, variance, bend = _voltage_moments(observer, model, modelled, sample)
    noise = voltage_noise(kalman, model, modelled, sample, bend)
    for row in range(len(kalman.gains)):
        kalman.gains[row] = kalman.cross[row] / (variance + noise)
    joseph_update(covariance, kalman.gains, kalman.cross, variance, noise)
    move_state(kalman, model, modelled, kalman.gains, gated(sample.voltage - expected, variance + noise))
    constrain(kalman, model, modelled, covariance)


@inlined
def _voltage_moments(
    observer: UKFData, model: Any, modelled: Array, sample: Sample
) -> tuple[float, float, float]:
    """The mean, and the parts of the variance that are linear in the state and that are not. Sets `cross`."""
    cross = observer.kalman.cross
    cross[:] = 0.0
    centre = _voltage_of_point(observer, model, modelled, sample, 0, 0.0)
    mean, variance, bend = centre, 0.0, 0.0
    for axis in range(len(cross)):
        above = _voltage_of_point(observer, model, modelled, sample, axis, REACH) - centre
        below = _voltage_of_point(observer, model, modelled, sample, axis, -REACH) - centre
        rise = (above - below) / (2 * REACH)
        mean += _WEIGHT * (above + below)
        variance += rise**2
        bend += _WEIGHT * (above + below) ** 2 / 2
        for row in range(len(cross)):
            cross[row] += rise * observer.axes[axis, row]
    return mean, variance, bend


@kernel
def _voltage_of_point(
    observer: UKFData, model: Any, centre: Array, sample: Sample, axis: int, reach: float
) -> float:
    point = observer.point
    copy_state(centre, point)
    move_state(observer.kalman, model, point, observer.axes[axis], reach)
    beyond = overshoot(point)
    voltage = _voltage_after_shift(model, point, sample, -beyond)
    return voltage if beyond == 0 else 2 * voltage - _voltage_after_shift(model, point, sample, -beyond)


@inlined
def _voltage_after_shift(model: Any, point: Array, sample: Sample, change: float) -> float:
    shift_soc(model, point, min(max(change, -point[SOC]), 1 - point[SOC]))
    propagate(model, point, point, load_of(sample), 0.0)
    return point[VOLTAGE]
