"""The model alone, driven by the measured current: the baseline that the thesis's correctors improve on."""

from typing import Any, NamedTuple

from iongauge.core.compiled import implements
from iongauge.core.units import Array
from iongauge.observers.interface import Sample, predict, update
from iongauge.observers.observer import ModelObserver


class OpenLoopData(NamedTuple):
    unused: bool = False  # numba tells no empty tuple from another


class OpenLoopObserver(ModelObserver):
    """Reports the model's SOC and voltage, and corrects neither. Unlike a simulation, it never stops."""

    def _make_data(self, modelled: int) -> OpenLoopData:
        return OpenLoopData()


@implements(update, OpenLoopData)
def _follow(observer: OpenLoopData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    predict(model, state, modelled, sample)
