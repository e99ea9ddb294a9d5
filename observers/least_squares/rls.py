"""SOC from the OCV that recursive least squares identifies: He et al., Energy 39 (2012) 310.

The regression is in regression.py. The SOC is read from the cell's OCV curve, with no regard to hysteresis.
While the data give no valid OCV, as under a constant current, charge is counted from the last one.
"""

from typing import Any, NamedTuple

from iongauge.core.compiled import implements
from iongauge.core.units import Array
from iongauge.observers.interface import ESTIMATE, Sample, update
from iongauge.observers.least_squares.identifying import IdentifyingObserver, count_charge
from iongauge.observers.least_squares.ocv_curve import OCVCurve, soc_at
from iongauge.observers.least_squares.regression import OCV, Regression, identify


class RLSData(NamedTuple):
    regression: Regression
    curve: OCVCurve
    moving_ocv: bool


class RLSObserver(IdentifyingObserver):
    """Identifies a circuit and its OCV from current and voltage, and reads the SOC from that OCV.

    pairs: RC pairs, 0 to 5.
    forgetting: the weight that the past keeps from one period to the next.
    period: s, the step of the regression. Samples are averaged over it, so they may come at any times.
    moving_ocv: let the OCV follow the counted charge. The paper takes it as constant, so that it lags.
    """

    _factorised = False

    def __init__(
        self,
        cell: Any,
        *,
        pairs: int = 2,
        forgetting: float = 0.998,
        period: float = 1.0,
        moving_ocv: bool = True,
    ) -> None:
        super().__init__(cell, pairs, forgetting, period, moving_ocv)

    def _make_data(self, modelled: int) -> RLSData:
        return RLSData(self._regression(), self._curve, self.moving_ocv)


@implements(update, RLSData)
def _read_ocv(observer: RLSData, model: None, state: Array, modelled: Array, sample: Sample) -> None:
    change = count_charge(observer.curve, state, sample)
    if observer.moving_ocv:
        state[OCV] += change
    if identify(observer.regression, state, sample):
        state[ESTIMATE] = soc_at(observer.curve, state[OCV], sample.temperature)
