"""Six parameters by U-D factorised least squares, and an SOC blended from voltage and current.

The regression (regression.py) has two RC pairs. From its OCV, by equations 17 to 21 of the U-D paper:

    dh/dt = rate |I| (H - h)        the switch: H is the cell's bound on discharge or on charge
    SOC_V = the SOC at OCV - h
    SOC   = w (SOC - I dt / Q) + (1 - w) SOC_V

Each period, 1 - w rises by 5 % if the excitation is strong and falls by 5 % if it is weak. It is 0 while the
OCV is invalid. Excitation is judged from D, whose elements are weighed by their part in the OCV's variance.
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import implements, inlined
from iongauge.core.errors import within
from iongauge.core.units import Array
from iongauge.observers.interface import ESTIMATE, Sample, update
from iongauge.observers.least_squares.identifying import IdentifyingObserver, count_charge
from iongauge.observers.least_squares.ocv_curve import OCVCurve, soc_at, value_at
from iongauge.observers.least_squares.regression import (
    HYSTERESIS,
    OCV,
    SPREAD,
    WEIGHT,
    Regression,
    identify,
)

_STEP = 0.05
_STRONG, _WEAK = 30.0, 100.0  # the SPREAD below which excitation is strong, and above which it is weak
_LEAST_WEIGHT = 0.02  # of the largest


class UDRLSData(NamedTuple):
    regression: Regression
    curve: OCVCurve
    moving_ocv: bool
    voltage_weight: float


class UDRLSObserver(IdentifyingObserver):
    """Counts charge, and blends in the SOC of an identified OCV as far as the excitation allows.

    voltage_weight: the largest share of the voltage's SOC in each period's blend, 1 - w in the paper.
    forgetting, period, moving_ocv: as for `RLSObserver`.
    """

    _factorised = True

    def __init__(
        self,
        cell: Any,
        *,
        voltage_weight: float = 0.005,
        forgetting: float = 0.998,
        period: float = 1.0,
        moving_ocv: bool = True,
    ) -> None:
        super().__init__(cell, 2, forgetting, period, moving_ocv)
        self.voltage_weight = within("voltage_weight", voltage_weight, 0, 1)

    def _start(self, soc: float, ambient_c: float) -> Array:
        values = super()._start(soc, ambient_c)
        values[WEIGHT - self._private_slots] = 1.0
        return values

    def _make_data(self, modelled: int) -> UDRLSData:
        return UDRLSData(self._regression(), self._curve, self.moving_ocv, self.voltage_weight)


@implements(update, UDRLSData)
def _blend(observer: UDRLSData, model: None, state: Array, modelled: Array, sample: Sample) -> None:
    curve, own = observer.curve, state[observer.regression.private :]
    change = count_charge(curve, state, sample)
    switched = _switch(curve, own[HYSTERESIS], state[ESTIMATE], sample) - own[HYSTERESIS]
    own[HYSTERESIS] += switched
    if observer.moving_ocv:
        state[OCV] += change + switched
    if sample.is_gap:
        own[WEIGHT] = 1.0
    periods = identify(observer.regression, state, sample)
    if periods > 0:
        from_voltage = soc_at(curve, state[OCV] - own[HYSTERESIS], sample.temperature)
        for _ in range(periods):
            own[WEIGHT] = _tuned(own[WEIGHT], own[SPREAD])
            state[ESTIMATE] += observer.voltage_weight * own[WEIGHT] * (from_voltage - state[ESTIMATE])


@inlined
def _switch(curve: OCVCurve, hysteresis: float, soc: float, sample: Sample) -> float:
    """Equation 19, solved exactly over the sample, so that no step can overshoot its bounds."""
    bounds = curve.on_discharge if sample.current > 0 else curve.on_charge
    bound = value_at(curve, bounds, soc, sample.temperature)
    rate = value_at(curve, curve.rates, soc, sample.temperature)
    return bound + (hysteresis - bound) * math.exp(-rate * abs(sample.current) * sample.dt)


@inlined
def _tuned(weight: float, spread: float) -> float:
    """The voltage's weight, as a share of its largest, after one more period."""
    if spread < _STRONG:
        return min(weight * (1 + _STEP), 1.0)
    if spread > _WEAK:
        return max(weight * (1 - _STEP), _LEAST_WEIGHT)
    return weight
