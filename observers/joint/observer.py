"""The recommended observer: SOC, capacity, resistance and the current sensor's offset, together.

kernels.py has its step, and says which module holds each part of it.
"""

import math

import numpy as np

from iongauge.cells.model_error import ModelError
from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.observers.interface import DEVIATION, ESTIMATE
from iongauge.observers.joint.candidate import BRIEF, LONG, SIZE
from iongauge.observers.joint.kernels import (
    BLUR,
    CAPACITY,
    CURRENT_OFFSET,
    LABELS,
    SLOTS,
    SUMMARY,
    JointData,
    begin,
)
from iongauge.observers.joint.migration import from_bank
from iongauge.observers.joint.smoothing import with_hindsight
from iongauge.observers.joint.trust import Sizes
from iongauge.observers.observer import ModelObserver
from iongauge.simulation.linear import Memory
from iongauge.simulation.model import Model

_HIDDEN_LAG = 0.25  # of the brief lags: a real cell has slower ones than a fit can find


class JointObserver(ModelObserver):
    """Kalman filters that share one model, and need no tuning.

    model_error: how far the model's voltage is to be trusted. Default: what `fit` stored in the cell.
    """

    _has_std = True
    _needs_voltage = True
    _extra_labels = LABELS
    _private_slots = SLOTS - SUMMARY
    _smoothing_slots = BLUR + 1 - SUMMARY
    _layout = 2

    def __init__(self, model: Model, *, model_error: ModelError | None = None) -> None:
        super().__init__(model)
        if not isinstance(model_error, ModelError | None):
            raise InputError(f"model_error must be a ModelError, not a {type(model_error).__name__}")
        self.model_error = model_error or ModelError.of(model.cell)

    def _start(self, soc: float, ambient_c: float) -> Array:
        return self._known_start(soc, 0.0, ambient_c)

    def _known_start(self, soc: float, soc_std: float, ambient_c: float) -> Array:
        values = super()._start(soc, ambient_c)
        begin(values, soc, soc_std)
        # A row of no duration and no voltage changes nothing, and has the kernel fill in what it reports.
        self._observe(values, np.array([(0.0, math.nan, 0.0, math.nan, math.nan)]), np.empty((1, 0)))
        return values

    def _upgraded(self, layout: int, own: Array, modelled: Array) -> Array | None:
        return from_bank(own, modelled, self.model._linearisation()) if layout == 1 else None

    def _smooth(self, rows: Array, time: Array) -> None:
        means, rows[:, DEVIATION - ESTIMATE] = with_hindsight(rows[:, SUMMARY - ESTIMATE :])
        rows[:, 0] = means[:, 0].clip(0, 1)
        rows[:, CAPACITY - ESTIMATE] = self.cell.capacity_ah / (1 + means[:, 1])
        rows[:, CURRENT_OFFSET - ESTIMATE] = self.cell.nominal_capacity_ah * means[:, 2]

    def _make_data(self, modelled: int) -> JointData:
        cell, linear = self.cell, self.model._linearisation()
        return JointData(
            linear.data(modelled),
            _sizes(self.model_error, linear.memory()),
            float(cell.nominal_capacity_ah),
            HOUR * cell.capacity_ah,
            0.5 * cell.min_voltage,
            1.2 * cell.max_voltage,
            decays=np.zeros(SIZE),
            slopes=np.zeros(SIZE),
            cross=np.zeros(SIZE),
        )


def _sizes(error: ModelError, memory: Memory) -> Sizes:
    """Each of the model's lags is shared between the two leftovers, by its time constant."""
    long = float(np.interp(np.log(memory.time_constants), np.log([BRIEF, LONG]), [0, 1]) @ memory.ratios)
    brief = float(memory.ratios.sum()) - long
    return Sizes(
        **{name: getattr(error, name) for name in Sizes._fields[:6]},
        socs=np.array(error.by_soc.x),
        by_soc=np.array(error.by_soc.y),
        temperatures_c=np.array(error.by_temperature.x),
        by_temperature=np.array(error.by_temperature.y),
        hysteresis=memory.hysteresis,
        hysteresis_span=memory.hysteresis_span,
        brief_ratio=brief,
        long_ratio=long + _HIDDEN_LAG * brief,
    )
