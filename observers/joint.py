"""The recommended observer: SOC, capacity, resistance and the current sensor's offset, together.

hypothesis.py has its filter, bank.py the bank of them, and joint_kernels.py the step. docs/joint.md explains.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from iongauge.cells.model_error import ModelError
from iongauge.core.errors import InputError, within
from iongauge.core.units import HOUR, Array
from iongauge.ecm.linear import CircuitLinearisation
from iongauge.ecm.model import ECM
from iongauge.observers.bank import Bank
from iongauge.observers.hypothesis import ALIVE, COVARIANCE, FADE, LOG_WEIGHT, UNKNOWNS, Drifts, Filter
from iongauge.observers.idle import LEVEL, NO_LEVEL
from iongauge.observers.interface import DEVIATION
from iongauge.observers.joint_kernels import (
    CAPACITY,
    FIRST_HYPOTHESIS,
    IDLE,
    INFORMED,
    LABELS,
    MISFIT,
    RECENT_LOAD,
    RESISTANCE,
    Adapt,
    JointData,
    Sizes,
)
from iongauge.observers.observer import ModelObserver
from iongauge.simulation.linear import Linearisation
from iongauge.simulation.model import Model


class Belief(NamedTuple):
    chance: float
    std: float
    mean: float = 0.0


T = dict(off=0.3, cap=0.2, cap0=0.005, cap1=0.15, capm=0.05, off0=0.0005, guess=0.5, gstd=0.015, ser=0.2, lag=0.2, load=0.5, spread=1.0,
         drifts=Drifts(), adapt=Adapt())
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
        self._bank = Bank(FIRST_HYPOTHESIS, stride, 4, 1 + len(_RANGES))
        self._private_slots = FIRST_HYPOTHESIS - INFORMED + stride * self._bank.families * self._bank.members

    def _start(self, soc: float, ambient_c: float) -> Array:
        values, starts = super()._start(soc, ambient_c), list(_starts(soc))
        _OFFSETS = Belief(1 - T["off"], T['off0']), Belief(T["off"], 0.02)
        _FADES = Belief(1 - T["cap"], T["cap0"]), Belief(T["cap"], T["cap1"], T["capm"])
        rested = {start: self.model.initial_state(start.mean, ambient_c)._values for start in starts}
        lags = {start: T["spread"] * self._linear.spreads(start.mean, ambient_c) for start in starts}
        bank = values[FIRST_HYPOTHESIS : self._own_slots].reshape(-1, self._bank.stride)
        for own, (offset, fade, start) in zip(bank, product(_OFFSETS, _FADES, starts), strict=True):
            stds = np.array([start.std, *lags[start], offset.std, fade.std, T["ser"], T["lag"], 1, 1])
            own[ALIVE], own[LOG_WEIGHT] = True, math.log(offset.chance * fade.chance * start.chance)
            own[FADE] = fade.mean
            own[COVARIANCE:] = np.r_[np.diag(stds**2).ravel(), rested[start]]
        values[DEVIATION] = math.sqrt(sum(one.chance * (one.std**2 + (one.mean - soc) ** 2) for one in starts))
        values[CAPACITY], values[MISFIT], values[IDLE + LEVEL] = self.cell.capacity_ah, 1.0, NO_LEVEL
        values[RECENT_LOAD] = T["load"]
        return values

    def _make_data(self, modelled: int) -> JointData:
        linear, size, error = self._linear, self._size, self.model_error
        kalman = Filter(
            T["drifts"],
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
        return JointData(kalman, self._bank, Sizes(*numbers, *tables), T["adapt"])


def _starts(soc: float) -> Iterator[Belief]:
    """The SOC as given, and then each range in which it may be instead."""
    yield Belief(T["guess"], T["gstd"], soc)
    means, stds = np.array(_RANGES).T
    chances = stds * (np.exp(-(((means - soc) / 0.25) ** 2) / 2) + 0.05)
    yield from map(Belief, (1 - T["guess"]) * chances / chances.sum(), stds, means)
