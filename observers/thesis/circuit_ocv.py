"""The circuit method of the thesis's section 6.3: the OCV from the circuit's inverse, the SOC from the OCV.

    OCV(SOC) = V_measured + R0 I + Σ u - h

The RC pairs' voltages u and the hysteresis h follow the measured current. The thesis's R0 is a constant;
where it depends on SOC, it is taken at the SOC that is sought.
"""

from typing import NamedTuple

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.ecm.grid import OCV, SERIES_RESISTANCE, locate, place, value_at
from iongauge.ecm.kernels import ECMData
from iongauge.ecm.model import ECM
from iongauge.observers.interface import ESTIMATE, Sample, predict, update
from iongauge.observers.observer import ModelObserver
from iongauge.simulation.interface import CURRENT, SOC, TEMPERATURE, VOLTAGE


class CircuitOCVData(NamedTuple):
    unused: bool = False  # numba tells no empty tuple from another


class CircuitOCVObserver(ModelObserver):
    """Reads the SOC, between 0 and 1, from each voltage alone. It counts charge only where one is missing.

    It needs no starting SOC and does not drift. But it filters nothing: each millivolt of noise, or of the
    circuit's error, is divided by the slope of the OCV.
    """

    _needs_voltage = True
    _ignores_parked = True

    def __init__(self, model: ECM) -> None:
        if not isinstance(model, ECM):
            raise InputError(
                "ecm-ocv (CircuitOCVObserver) needs the ECM of a circuit cell, such as `iongauge fit --model "
                f"ecm` makes; it cannot run on a {type(model).__name__}"
            )
        super().__init__(model)

    def _make_data(self, modelled: int) -> CircuitOCVData:
        return CircuitOCVData()


@implements(update, CircuitOCVData)
def _invert(observer: CircuitOCVData, model: ECMData, state: Array, modelled: Array, sample: Sample) -> None:
    predict(model, state, modelled, sample)
    soc = min(max(modelled[SOC], 0.0), 1.0)
    error = sample.voltage - modelled[VOLTAGE]
    if abs(error) > 0:  # false for a missing voltage too
        soc = _nearest_soc(model, modelled, soc, _loaded_voltage(model, modelled, modelled[SOC]) + error)
    state[ESTIMATE] = modelled[SOC] = soc


@kernel
def _nearest_soc(model: ECMData, modelled: Array, soc: float, target: float) -> float:
    """Where OCV - R0 I first meets `target`, going from `soc` along the tables' straight pieces."""
    axis = model.circuit.grid.soc
    miss = target - _loaded_voltage(model, modelled, soc)
    step, end = (1, 1.0) if miss > 0 else (-1, 0.0)
    node = locate(axis, soc)[0] + (miss > 0)
    while miss != 0 and step * (end - soc) > 0:
        next_soc = min(max(axis.nodes[node], 0.0), 1.0)
        next_miss = target - _loaded_voltage(model, modelled, next_soc)
        if step * next_miss <= 0:
            return soc + (next_soc - soc) * miss / (miss - next_miss)
        soc, miss, node = next_soc, next_miss, node + step
    return soc


@inlined
def _loaded_voltage(model: ECMData, modelled: Array, soc: float) -> float:
    at, current = place(model.circuit.grid, soc, modelled[TEMPERATURE]), modelled[CURRENT]
    resistance = value_at(model.values, at, SERIES_RESISTANCE + (current < 0))
    return value_at(model.values, at, OCV) - resistance * current
