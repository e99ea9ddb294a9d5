"""The recommended observer: SOC, capacity, resistance and the current sensor's offset, together.

hypothesis.py has its filter, bank.py the bank of them, and kernels.py the step.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from iongauge.cells.model_error import ModelError
from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.ecm.linear import CircuitLinearisation
from iongauge.ecm.model import ECM
from iongauge.observers.interface import DEVIATION
from iongauge.observers.joint.bank import Bank
from iongauge.observers.joint.hypothesis import (
    ALIVE,
    COVARIANCE,
    FADE,
    LEFTOVER,
    LOG_WEIGHT,
    OFFSET,
    UNKNOWNS,
    Filter,
)
from iongauge.observers.joint.idle import LEVEL, NO_LEVEL
from iongauge.observers.joint.kernels import (
    CAPACITY,
    FIRST_HYPOTHESIS,
    IDLE,
    INFORMED,
    LABELS,
    MISFIT,
    RECENT_LOAD,
    RESISTANCE,
    JointData,
    Sizes,
)
from iongauge.observers.observer import ModelObserver
from iongauge.observers.thesis.open_loop import OpenLoopObserver
from iongauge.simulation.linear import Linearisation
from iongauge.simulation.model import Model


class Belief(NamedTuple):
    chance: float
    std: float
    mean: float = 0.0


# Sound, then faulty. A fade is the rated capacity over the true one, less 1. A large one has a belief
# of its own, since one filter that sets off the wrong way on a plateau does not come back.
_OFFSETS = Belief(0.7, 0.0005), Belief(0.3, 0.02)  # C
_FADES = Belief(0.8, 0.005), Belief(0.14, 0.12), Belief(0.06, 0.12, mean=0.3)
_SERIES_STD, _LAGGED_STD = 0.2, 0.1  # as shares of the cell's resistances
# The load before the start is unknown, and so are the lags that it left. One load left them all, so they err
# together. Where the start is wrong, and not near full, that load was more likely a discharge.
_EARLIER_C_RATE, _LAG_CORRELATION = 0.5, 0.9
_DISCHARGED_BY, _NEAR_FULL = 0.6, 0.9  # standard deviations of each lag; SOC
_LEFTOVER_STD = 0.8  # as a share of the instant drop at 1C
_AS_GIVEN = Belief(0.5, 0.01)  # of the starting SOC
_WRONG_BY, _ANYWHERE = 0.25, 0.05  # else the deviation of its error, and a floor under that bell
# The ranges of SOC that a start may be in, as mean and deviation. They are narrow where an OCV is steep.
_RANGES = (
    *((0.02, 0.02), (0.1, 0.05)),
    *((mean, 0.07) for mean in (0.22, 0.36, 0.5, 0.64, 0.78)),
    *((0.91, 0.05), (0.99, 0.015)),
)


class JointObserver(ModelObserver):
    """A bank of Kalman filters on the ECM or a reduced model, which needs no tuning.

    model_error: how far the model's voltage is to be trusted. Default: what `fit` stored in the cell.
    """

    _has_std = True
    _needs_voltage = True
    _extra_labels = LABELS

    def __init__(self, model: Model, *, model_error: ModelError | None = None) -> None:
        super().__init__(model)
        if not isinstance(model_error, ModelError | None):
            raise InputError(f"model_error must be a ModelError, not a {type(model_error).__name__}")
        self.model_error = model_error or ModelError.of(model.cell)
        self._linear = CircuitLinearisation(model) if isinstance(model, ECM) else Linearisation()
        self._size = 1 + len(self._linear.signs) + UNKNOWNS
        stride = COVARIANCE + self._size**2 + len(model.initial_state(0.5)._values)
        members = 1 + len(_RANGES)
        self._bank = Bank(
            FIRST_HYPOTHESIS, stride, len(_OFFSETS) * len(_FADES), members, len(_FADES) * members
        )
        self._private_slots = FIRST_HYPOTHESIS - INFORMED + stride * self._bank.families * members

    def _start(self, soc: float, ambient_c: float) -> Array:
        values, starts = super()._start(soc, ambient_c), list(_starts(soc))
        variance = sum(start.chance * (start.std**2 + (start.mean - soc) ** 2) for start in starts)
        values[DEVIATION], values[CAPACITY] = math.sqrt(variance), self.cell.capacity_ah
        values[RECENT_LOAD], values[MISFIT], values[IDLE + LEVEL] = _EARLIER_C_RATE, 1.0, NO_LEVEL
        values[RESISTANCE] = self._resistance(values, starts[0], ambient_c)
        instant_drop = values[RESISTANCE] * self.cell.nominal_capacity_ah
        leftover = 0.0 if self._linear.signs else _LEFTOVER_STD * instant_drop
        members = {
            start: self._member(
                start, ambient_c, leftover, start is not starts[0] and start.mean < _NEAR_FULL
            )
            for start in starts
        }
        bank = values[FIRST_HYPOTHESIS : self._own_slots].reshape(-1, self._bank.stride)
        for own, (offset, fade, start) in zip(bank, product(_OFFSETS, _FADES, starts), strict=True):
            own[:] = members[start]
            own[FADE], own[LOG_WEIGHT] = fade.mean, math.log(offset.chance * fade.chance * start.chance)
            own[self._variance_slot(OFFSET)], own[self._variance_slot(FADE)] = offset.std**2, fade.std**2
        return values

    def _member(self, start: Belief, ambient_c: float, leftover: float, was_discharged: bool) -> Array:
        """The slots of a hypothesis that is sure of its offset and its capacity."""
        linear = self._linear
        lags = -linear.spreads(start.mean, ambient_c) * linear.signs  # as a discharge leaves them
        stds = np.r_[start.std, lags, 0, 0, _SERIES_STD, _LAGGED_STD, leftover, 1, 1, 1]
        correlation = np.zeros((self._size, self._size))
        correlation[1 : 1 + len(lags), 1 : 1 + len(lags)] = _LAG_CORRELATION
        np.fill_diagonal(correlation, 1)
        own, modelled = np.zeros(COVARIANCE), self.model.initial_state(start.mean, ambient_c)._values.copy()
        own[ALIVE] = True
        if was_discharged:
            own[LEFTOVER] = _DISCHARGED_BY * leftover
            modelled[linear.first : linear.first + len(lags)] += _DISCHARGED_BY * lags
        return np.r_[own, (correlation * np.outer(stds, stds)).ravel(), modelled]

    def _variance_slot(self, unknown: int) -> int:
        return COVARIANCE + (self._size - UNKNOWNS + unknown) * (self._size + 1)

    def _resistance(self, values: Array, start: Belief, ambient_c: float) -> float:
        """A row of no duration and no voltage changes nothing, and has the kernel report the resistance."""
        probed = values.copy()
        probed[FIRST_HYPOTHESIS:][: self._bank.stride] = self._member(start, ambient_c, 0.0, False)
        self._observe(probed, np.array([(0.0, math.nan, 0.0, math.nan, math.nan)]), np.empty((1, 0)))
        return float(probed[RESISTANCE])

    def _first_voltage(self, soc: float, current: float, ambient_c: float, temperature: float) -> float:
        """The model's alone, which spares setting up a bank for each SOC that is tried."""
        return OpenLoopObserver(self.model)._first_voltage(soc, current, ambient_c, temperature)

    def _make_data(self, modelled: int) -> JointData:
        linear, size, error = self._linear, self._size, self.model_error
        kalman = Filter(
            linear.data(modelled),
            COVARIANCE + size**2,
            linear.first,
            lags=len(linear.signs),
            one_c=float(self.cell.nominal_capacity_ah),
            capacity=HOUR * self.cell.capacity_ah,
            decays=np.ones(size),
            slopes=np.array([0.0, *linear.signs, *np.zeros(UNKNOWNS)]),
            cross=np.zeros(size),
            gains=np.zeros(size),
        )
        numbers = (getattr(error, name) for name in Sizes._fields[:6])
        tables = map(np.array, (*error.by_soc, *error.by_temperature))
        credible = 0.5 * self.cell.min_voltage, 1.2 * self.cell.max_voltage
        return JointData(kalman, self._bank, Sizes(*numbers, *tables), *credible)


def _starts(soc: float) -> Iterator[Belief]:
    """The SOC as given, and then each range in which it may be instead."""
    yield _AS_GIVEN._replace(mean=soc)
    means, stds = np.array(_RANGES).T
    chances = stds * (np.exp(-(((means - soc) / _WRONG_BY) ** 2) / 2) + _ANYWHERE)
    yield from map(Belief, (1 - _AS_GIVEN.chance) * chances / chances.sum(), stds, means)
