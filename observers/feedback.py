"""The feedback observer of the thesis's chapter 9.

    dSOC/dt = (the model's own) + L (V_measured - V_model)

The correction moves lithium from one electrode to the other. The thesis keeps one gain; here it is placed
anew at each sample (gain.py), from the slope of the model's voltage in SOC.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.errors import InputError, finite, positive
from iongauge.core.units import Array
from iongauge.observers.gain import placed_gain
from iongauge.observers.interface import ESTIMATE, Sample, load_of, predict, update
from iongauge.observers.observer import ModelObserver
from iongauge.simulation.interface import SOC, VOLTAGE, copy_state, propagate, shift_soc
from iongauge.simulation.model import Model

_STRIDES = 100
_STRIDE = 1 / _STRIDES  # the span of SOC over which a slope is taken, and trusted


class FeedbackData(NamedTuple):
    pole: float
    min_slope: float
    probe: Array


class FeedbackObserver(ModelObserver):
    """Corrects the model's SOC by its voltage error, and keeps it between 0 and 1.

    pole: 1/s, below 0. An SOC error decays as exp(pole t). A fast pole, such as `THESIS_POLE`, also turns
        each passing error of the model's voltage into one of SOC.
    min_slope: V per unit of SOC. Where the voltage is flatter than this, the gain stays at its bound.
    """

    THESIS_POLE = -0.5
    _needs_voltage = True

    def __init__(self, model: Model, *, pole: float = -0.003, min_slope: float = 1.0) -> None:
        super().__init__(model)
        self.pole = finite("pole", pole)
        if self.pole >= 0:
            raise InputError(f"pole must be below 0 for the error to decay, not {self.pole:g}")
        self.min_slope = positive("min_slope", min_slope)

    def _make_data(self, modelled: int) -> FeedbackData:
        return FeedbackData(float(self.pole), float(self.min_slope), np.empty(modelled))


@implements(update, FeedbackData)
def _feed_back(observer: FeedbackData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    predict(model, state, modelled, sample)
    if sample.dt > 0 and not math.isnan(sample.voltage):
        _correct(observer, model, modelled, sample)
    state[ESTIMATE] = min(max(modelled[SOC], 0.0), 1.0)
    if state[ESTIMATE] != modelled[SOC]:
        shift_soc(model, modelled, state[ESTIMATE] - modelled[SOC])


@kernel
def _correct(observer: FeedbackData, model: Any, modelled: Array, sample: Sample) -> None:
    """A large correction goes in strides, each on its own slope, so that it does not overshoot."""
    voltage, remaining = modelled[VOLTAGE], sample.dt
    for _ in range(_STRIDES):
        error = sample.voltage - voltage
        stride = math.copysign(_STRIDE, error)
        ahead = _voltage_after_shift(model, modelled, observer.probe, sample, stride)
        slope = (ahead - voltage) / stride
        # No SOC is wrong by more than 1: a voltage error that says so is a spike.
        volts_per_soc = max(slope, observer.min_slope)
        error = min(max(error, -volts_per_soc), volts_per_soc)
        change = placed_gain(observer.pole, slope, remaining, observer.min_slope) * error
        if abs(change) <= _STRIDE:
            shift_soc(model, modelled, change)
            return
        shift_soc(model, modelled, stride)
        remaining -= math.log1p(-stride * volts_per_soc / error) / observer.pole
        voltage = ahead


@inlined
def _voltage_after_shift(model: Any, modelled: Array, probe: Array, sample: Sample, change: float) -> float:
    copy_state(modelled, probe)
    shift_soc(model, probe, change)
    propagate(model, probe, probe, load_of(sample), 0.0)
    return probe[VOLTAGE]
