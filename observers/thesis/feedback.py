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
from iongauge.observers.interface import ESTIMATE, Sample, load_of, predict, update
from iongauge.observers.observer import ModelObserver
from iongauge.observers.thesis.gain import placed_gain
from iongauge.simulation.interface import SOC, VOLTAGE, copy_state, propagate, shift_soc
from iongauge.simulation.model import Model

_SPAN = 0.005  # of SOC, over which the voltage counts as straight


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
    _ignores_parked = True

    def __init__(self, model: Model, *, pole: float = -0.003, min_slope: float = 1.0) -> None:
        super().__init__(model)
        self.pole = finite("pole", pole)
        if self.pole >= 0:
            raise InputError(f"pole must be below 0 for the error to decay, not {self.pole:g}")
        self.min_slope = positive("min_slope", min_slope)

    def _make_data(self, modelled: int) -> FeedbackData:
        return FeedbackData(float(self.pole), float(self.min_slope), np.zeros(modelled))


@implements(update, FeedbackData)
def _feed_back(observer: FeedbackData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    predict(model, state, modelled, sample)
    error = sample.voltage - modelled[VOLTAGE]
    if sample.dt > 0 and abs(error) > 0:  # false for a missing voltage too
        slope = _slope(model, modelled, observer.probe, sample, error)
        shift_soc(model, modelled, error * placed_gain(observer.pole, slope, sample.dt, observer.min_slope))
    state[ESTIMATE] = min(max(modelled[SOC], 0.0), 1.0)
    if state[ESTIMATE] != modelled[SOC]:
        shift_soc(model, modelled, state[ESTIMATE] - modelled[SOC])


@kernel
def _slope(model: Any, modelled: Array, probe: Array, sample: Sample, error: float) -> float:
    """Of the model's voltage in SOC, from the estimate to where it meets the measured voltage.

    For a small error that is the tangent. For a large one the tangent would mislead: on the steep end of the
    curve it gives so low a gain that a wrong estimate never leaves it.
    """
    direction = math.copysign(1.0, error)
    near, far, reach = 0.0, math.inf, _SPAN  # distances in SOC that fall short and that go past
    gained_near = gained_far = 0.0
    while far - near > 1.5 * _SPAN:
        shifted = _voltage_after_shift(model, modelled, probe, sample, direction * reach)
        gained = direction * (shifted - modelled[VOLTAGE])
        if gained >= abs(error):
            far, gained_far = reach, gained
        elif reach < 1:
            near, gained_near = reach, gained
        else:
            return abs(error)  # no SOC is wrong by more than 1
        reach = min(2 * reach, 1.0) if far == math.inf else (near + far) / 2
    return abs(error) / (near + (far - near) * (abs(error) - gained_near) / (gained_far - gained_near))


@inlined
def _voltage_after_shift(model: Any, modelled: Array, probe: Array, sample: Sample, change: float) -> float:
    copy_state(modelled, probe)
    shift_soc(model, probe, change)
    propagate(model, probe, probe, load_of(sample), 0.0)
    return probe[VOLTAGE]
