"""The three circuit fits as methods of `fit`: each finds a circuit's fields, and they share the rest."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.core.units import Array
from iongauge.fitting.circuit.miscounts import recounted
from iongauge.fitting.circuit.randles.fit import fit_randles
from iongauge.fitting.circuit.replay import circuit_voltage
from iongauge.fitting.circuit.tables import fit_tables
from iongauge.fitting.interface import Fitted, Method, Progress
from iongauge.fitting.logs.adequacy import require_identifiable
from iongauge.fitting.logs.log import Log, Prepared, seen
from iongauge.fitting.methods import METHODS

RATINGS = ("nominal_capacity_ah", "min_voltage", "max_voltage")

Circuit = tuple[dict[str, Any], list[str]]  # fields of a `CircuitCell`, and notes


class CircuitMethod(Method):
    """`rated` is a cell of either kind, or None. It lends its capacities and its voltage limits."""

    name: str

    def __init__(self, rated: Any = None, seed: int = 0) -> None:
        self.capacity_ah = None if rated is None else rated.capacity_ah
        self._ratings = {} if rated is None else {name: getattr(rated, name) for name in RATINGS}
        self._seed = seed

    def check(self, logs: Sequence[Log], capacity_ah: float) -> None:
        require_identifiable(logs, capacity_ah)

    def fit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Fitted:
        circuit, notes = self._circuit(logs, capacity_ah, progress)
        cell = CircuitCell(
            **{**_voltage_limits(logs, circuit), **self._ratings, **circuit},
            capacity_ah=capacity_ah,
            description=f"Method: {METHODS[self.name]}. Logs: {', '.join(log.record.name for log in logs)}.",
            soc_range=_rounded(np.clip(seen(logs, "soc"), 0, 1), 3),
            temperature_range_c=_rounded(seen(logs, "temperature_c"), 1),
        )
        return Fitted(cell, notes)

    def voltages(self, cell: CircuitCell, logs: Sequence[Log]) -> list[Array]:
        return [circuit_voltage(cell, log) for log in logs]

    @abstractmethod
    def _circuit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Circuit: ...


class Tables(CircuitMethod):
    name = "tables"

    def mend(self, prepared: Prepared) -> Prepared:
        return recounted(prepared)

    def _circuit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Circuit:
        return fit_tables(logs, capacity_ah, progress)


class Pulses(CircuitMethod):
    name = "pulses"

    def _circuit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Circuit:
        return fit_randles(logs, capacity_ah, progress)


class Hu(CircuitMethod):
    name = "hu"

    def _circuit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Circuit:
        from iongauge.fitting.circuit.hu.fit import fit_hu  # CasADi is slow to import

        return fit_hu(logs, capacity_ah, self._seed, progress)


CIRCUIT_METHODS: dict[str, type[CircuitMethod]] = {kind.name: kind for kind in (Tables, Pulses, Hu)}


def _voltage_limits(logs: Sequence[Log], circuit: dict[str, Any]) -> dict[str, float]:
    """What the logs reached, widened to hold the OCV, to the next 50 mV. A cycler overshoots a little."""
    ocv = Parameter(circuit["open_circuit_voltage"]).on_nodes()
    low, high = seen(logs, "voltage")
    return {
        "min_voltage": float(max(np.floor(20 * (min(low, ocv.min()) + 0.01)), 0) / 20),
        "max_voltage": float(np.ceil(20 * (max(high, ocv.max()) - 0.01)) / 20),
    }


def _rounded(span: Any, digits: int) -> tuple[float, float]:
    return round(float(span[0]), digits), round(float(span[1]), digits)
