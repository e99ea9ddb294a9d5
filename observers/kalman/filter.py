"""What the Kalman filters share: their settings, their state and their account of noise.

The filtered state is the SOC and the model's lags (simulation/linear.py). Over a step of dt seconds,

    Q_SOC = drift² dt / 1 h + (the charge that may have moved unseen / capacity)²
    Q_lag = lag_std² (1 - decay²), and over a gap its variance at a start too
    R     = (voltage_std² + (resistance_std x polarisation)²) sqrt(1 + (2 correlation_time / dt)²)

An error that lasts for τ makes only one in coth(dt / 2τ) samples news, and the root is within 9 % of that.
With it in R, a minute of log weighs the same at any sampling rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import inlined
from iongauge.core.errors import within
from iongauge.core.units import HOUR, Array
from iongauge.observers.interface import (
    DEVIATION,
    ESTIMATE,
    OBSERVER_HEADER,
    Sample,
    altered,
    load_of,
    predict,
)
from iongauge.observers.kalman.smoothing import Trace, smoothed
from iongauge.observers.observer import ModelObserver
from iongauge.simulation.interface import SOC, shift_soc
from iongauge.simulation.linear import polarisation
from iongauge.simulation.model import Model

REACH = math.sqrt(3)  # standard deviations; two points this far out have the fourth moment of a Gaussian
_GATE = 4.0  # standard deviations; a larger innovation is a spike, and is cut to this size
LEAST_LAG_VARIANCE = 1e-14  # V²; keeps the covariance definite where a lag has died away
_WIDEST = 0.3  # the standard deviation of an SOC that may be anywhere
_TYPICAL_SOC, _TYPICAL_C = 0.5, 25.0  # where the lags' spread after a gap is taken
# For the smoother, the state keeps three vectors of the last row, before the covariance.
_DECAYS, _NOISES, _CORRECTIONS = range(3)
_TRACED = 3


class Noise(NamedTuple):
    """The settings of these names, in SI units."""

    drift: float
    lag_std: float
    voltage_std: float
    resistance_std: float
    correlation_time: float


class Filter(NamedTuple):
    """Each vector has an entry for the SOC, and then one for each lag."""

    noise: Noise
    linear: Any  # see simulation/linear.py
    first_lag: int  # in the model's state
    first_trace: int  # in the observer's
    first_covariance: int
    capacity: float  # C
    gap_variances: Array  # of each lag
    decays: Array
    slopes: Array  # of the voltage
    cross: Array  # the covariance with the voltage
    gains: Array


class KalmanObserver(ModelObserver):
    """A filter of the SOC and the model's lags. Each setting is a standard deviation, but for the last.

    soc_std: of the starting SOC.
    drift: of the counted SOC after an hour.
    lag_std: V, of the error in each RC pair's voltage and in the hysteresis.
    voltage_std: V, of the model's and the sensor's error at rest.
    resistance_std: of the model's error under load, as a share of its polarisation.
    correlation_time: s, for which those last two errors persist. At 0, each sample is independent.
    """

    _has_std = True
    _needs_voltage = True
    _ignores_parked = True
    _layout = 2

    def __init__(
        self,
        model: Model,
        *,
        soc_std: float = 0.2,
        drift: float = 0.01,
        lag_std: float = 0.001,
        voltage_std: float = 0.02,
        resistance_std: float = 0.5,
        correlation_time: float = 30.0,
    ) -> None:
        super().__init__(model)
        self.soc_std = within("soc_std", soc_std, 1e-6, 1)
        self.drift = within("drift", drift, 0, 1)
        self.lag_std = within("lag_std", lag_std, 0, 10)
        self.voltage_std = within("voltage_std", voltage_std, 1e-6, 10)
        self.resistance_std = within("resistance_std", resistance_std, 0, 10)
        self.correlation_time = within("correlation_time", correlation_time, 0, 1e6)
        self._linear = model._linearisation()
        self._size = 1 + len(self._linear.signs)
        self._private_slots = self._smoothing_slots = _TRACED * self._size + self._size**2

    @property
    def _first_trace(self) -> int:
        return OBSERVER_HEADER + len(self._extra_labels)

    @property
    def _first_covariance(self) -> int:
        return self._first_trace + _TRACED * self._size

    def _covariance(self, values: Array) -> Array:
        return values[self._first_covariance :][: self._size**2].reshape(self._size, self._size)

    def _start(self, soc: float, ambient_c: float) -> Array:
        values = super()._start(soc, ambient_c)
        lags = self._linear.spreads(soc, ambient_c) ** 2 + self.lag_std**2 + LEAST_LAG_VARIANCE
        self._covariance(values)[:] = np.diag([self.soc_std**2, *lags])
        values[DEVIATION] = self.soc_std
        return values

    def _known_start(self, soc: float, soc_std: float, ambient_c: float) -> Array:
        values = self._start(soc, ambient_c)
        values[DEVIATION], self._covariance(values)[0, 0] = soc_std, soc_std**2
        return values

    def _upgraded(self, layout: int, own: Array, modelled: Array) -> Array:
        """Layout 1 kept nothing for the smoother."""
        first = self._first_trace
        return np.r_[own[:first], np.zeros(_TRACED * self._size), own[first:], modelled]

    def _smooth(self, rows: Array, time: Array) -> None:
        shifts, rows[:, DEVIATION - ESTIMATE] = smoothed(self._trace(rows, time))
        self._shift(rows, shifts)

    def _trace(self, rows: Array, time: Array) -> Trace:
        size = self._size
        vectors = rows[:, self._first_trace - ESTIMATE : self._first_covariance - ESTIMATE]
        covariances = rows[:, self._first_covariance - ESTIMATE :][:, : size**2].reshape(-1, size, size)
        decays, noises, corrections = np.split(vectors, _TRACED, axis=1)
        return Trace(decays[:, None, :] * np.eye(size), noises, corrections, covariances)

    def _shift(self, rows: Array, shifts: Array) -> None:
        rows[:, 0] = (rows[:, 0] + shifts[:, 0]).clip(0, 1)

    def _filter(self, modelled: int) -> Filter:
        linear, size = self._linear, self._size
        return Filter(
            Noise(*(float(getattr(self, name)) for name in Noise._fields)),
            linear.data(modelled),
            linear.first,
            self._first_trace,
            self._first_covariance,
            self._bounds.scale.capacity,
            gap_variances=np.r_[0.0, linear.spreads(_TYPICAL_SOC, _TYPICAL_C) ** 2],
            decays=np.ones(size),
            slopes=np.array([0.0, *linear.signs]),
            cross=np.zeros(size),
            gains=np.zeros(size),
        )


@inlined
def add_process_noise(kalman: Filter, state: Array, sample: Sample) -> None:
    """`kalman.decays` are those of this step."""
    noise, size = kalman.noise, np.uint64(len(kalman.decays))
    unseen = min(sample.charge_std / kalman.capacity, _WIDEST)
    settled = noise.lag_std**2 + LEAST_LAG_VARIANCE
    for row in range(size):
        decay = kalman.decays[row]
        added = settled * (1 - decay**2) if row else noise.drift**2 * sample.dt / HOUR + unseen**2
        if sample.is_gap:
            added += kalman.gap_variances[row]
        state[np.uint64(kalman.first_covariance) + row * size + row] += added
        decays, noises = _traced(kalman, _DECAYS, row), _traced(kalman, _NOISES, row)
        if sample.follows_gap:  # the smoother takes the gap and its row as one step
            decay, added = decay * state[decays], added + decay**2 * state[noises]
        state[decays], state[noises] = decay, added


@inlined
def _traced(kalman: Filter, vector: int, row: int) -> np.uint64:
    return np.uint64(kalman.first_trace + vector * len(kalman.decays)) + np.uint64(row)


@inlined
def _filtered(kalman: Filter, modelled: Array, row: int) -> float:
    return modelled[np.uint64(kalman.first_lag + row - 1 if row else SOC)]


@inlined
def mark_prediction(kalman: Filter, state: Array, modelled: Array) -> None:
    """Keep the predicted state, from which `report` finds the correction."""
    for row in range(len(kalman.decays)):
        state[_traced(kalman, _CORRECTIONS, row)] = _filtered(kalman, modelled, row)


@inlined
def is_news(kalman: Filter, sample: Sample) -> bool:
    """Whether the sample has a voltage, and time has passed for it to say something new."""
    return not math.isnan(sample.voltage) and (sample.dt > 0 or kalman.noise.correlation_time == 0)


@inlined
def voltage_noise(kalman: Filter, model: Any, modelled: Array, sample: Sample, bend: float) -> float:
    """R. `bend` is the variance of the voltage that a straight line leaves out: a lasting error too."""
    noise = kalman.noise
    loaded = noise.resistance_std * polarisation(kalman.linear, model, modelled, load_of(sample))
    repeats = math.sqrt(1 + (2 * noise.correlation_time / sample.dt) ** 2) if sample.dt > 0 else 1.0
    return (noise.voltage_std**2 + loaded**2 + bend) * repeats


@inlined
def gated(innovation: float, variance: float) -> float:
    limit = _GATE * math.sqrt(variance)
    return min(max(innovation, -limit), limit)


@inlined
def move_state(kalman: Filter, model: Any, modelled: Array, direction: Array, distance: float) -> None:
    """Add `distance` times `direction` to the SOC and the lags."""
    shift_soc(model, modelled, distance * direction[0])
    for lag in range(np.uint64(len(direction) - 1)):
        modelled[np.uint64(kalman.first_lag) + lag] += distance * direction[lag + np.uint64(1)]


@inlined
def overshoot(modelled: Array) -> float:
    """How far the SOC is above 1, or (negative) below 0."""
    return modelled[SOC] - min(max(modelled[SOC], 0.0), 1.0)


@inlined
def predict_state(model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    """`predict`, with a count of charge that stops at empty and at full."""
    predict(model, state, modelled, sample)
    if overshoot(modelled) != 0:
        shift_soc(model, modelled, -overshoot(modelled))
        predict(model, state, modelled, altered(sample, sample.current, 0.0))


@inlined
def constrain(kalman: Filter, model: Any, modelled: Array, covariance: Array) -> None:
    """Take a correction that went past empty or full back to the likeliest state at that end.

    The lags go back with the SOC, along their covariance with it. Left behind, they would wind up in a long
    rest at full charge.
    """
    if overshoot(modelled) != 0:
        move_state(
            kalman, model, modelled, covariance[: len(kalman.gains)], -overshoot(modelled) / covariance[0]
        )


@inlined
def report(kalman: Filter, state: Array, modelled: Array, variance: float) -> None:
    for row in range(len(kalman.decays)):
        slot = _traced(kalman, _CORRECTIONS, row)
        state[slot] = _filtered(kalman, modelled, row) - state[slot]
    state[ESTIMATE], state[DEVIATION] = modelled[SOC] - overshoot(modelled), math.sqrt(variance)
