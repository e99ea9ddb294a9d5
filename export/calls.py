"""The calls that source.c.jinja makes into the kernels. The names of C variables are that template's."""

import numpy as np

from iongauge.core.units import Array
from iongauge.ecm.model import ECM
from iongauge.export import entries
from iongauge.export.translation.functions import Call
from iongauge.export.translation.values import REAL, SUM, Pointer, Value
from iongauge.observers.interface import OBSERVER_HEADER, observe
from iongauge.observers.joint.kernels import begin
from iongauge.observers.joint.observer import JointObserver
from iongauge.observers.kalman.filter import KalmanObserver
from iongauge.observers.observer import ModelObserver

_ANY_SOC, _ANY_C = 0.5, 25.0
_RESISTANCE = "R0 / ohm"
_ALLOWED = "min_voltage", "max_voltage", "max_discharge_current", "max_charge_current", "max_temperature"


class Calls:
    """own, modelled: the lengths of the two parts of the C's vector."""

    def __init__(self, observer: ModelObserver, single: bool) -> None:
        self._observer = observer
        self.begins_itself = isinstance(observer, JointObserver)  # from zeros, and then with an empty sample
        self.own = observer._own_slots
        self.modelled = observer.model._slots * (2 if single else 1)  # see `add_up` in substitutes.py
        self.model, self._data = observer.model._make_data(), observer._make_data(self.modelled)
        self._rested = entries.Rested(self._at_rest(0.0), self._at_rest(1.0))

    def _at_rest(self, soc: float) -> Array:
        values = self._observer.model.initial_state(soc, _ANY_C)._values
        return np.pad(values, (0, self.modelled - len(values)))

    def first_values(self) -> dict[int, float]:
        """The observer's slots that do not start at 0. The starting calls set those that vary."""
        if self.begins_itself:
            return {}
        values = self._observer._start(_ANY_SOC, _ANY_C)[: self.own]
        return {int(slot): values.item(slot) for slot in np.flatnonzero(values)}

    def starting(self) -> dict[str, Call]:
        state, modelled = _array("state->values", self.own), self._modelled("state->values")
        soc, ambient = _reals("soc", "ambient")
        calls = {"start": Call(entries.start, (self.model, self._rested, state, modelled, soc, ambient))}
        if self.begins_itself:
            calls["begin"] = Call(begin, (state, soc, *_reals("0")))
        elif isinstance(self._observer, KalmanObserver) and isinstance(self._observer.model, ECM):
            calls["begin"] = Call(entries.spread_lags, (self._data.kalman, self.model, state, modelled))
        return calls

    def running(self) -> dict[str, Call]:
        observer, values = self._observer, _array("state->values", self.own + self.modelled)
        sample, no_rows = _array("sample", 1, 5), _array("NULL", 1, 0)
        labels = observer._extra_labels
        r0 = f"state->values[{OBSERVER_HEADER + labels.index(_RESISTANCE)}]" if _RESISTANCE in labels else "0"
        limits = _reals("seconds", "ONE_C", *_ALLOWED)
        modelled = _array("modelled", self.modelled)
        return {
            "step": Call(
                observe, (self._data, self.model, values, self.own, observer._bounds, sample, no_rows)
            ),
            "soc_at": Call(
                entries.soc_at, (self.model, self._rested, *_reals("voltage", "current", "ambient"))
            ),
            "limits": Call(
                entries.search_limits, (self.model, modelled, *_reals(r0), _array("found", 4), *limits)
            ),
        }

    def _modelled(self, values: str) -> Value:
        return _array(f"{values} + OWN_SLOTS", self.modelled)._replace(binding=SUM)


def _array(text: str, *shape: int) -> Value:
    return Value(text, Pointer(REAL, shape))


def _reals(*texts: str) -> list[Value]:
    return [Value(text, REAL) for text in texts]
