"""The circuit as a filter sees it: the lags are the hysteresis, if the cell has any, and each RC pair."""

from typing import NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import MAX_PAIRS
from iongauge.core.compiled import Struct, implements, inlined
from iongauge.core.units import HOUR, Array
from iongauge.ecm.grid import EFFICIENCY, OCV, SERIES_RESISTANCE, Place, hysteresis_rate, place, value_at
from iongauge.ecm.kernels import HYSTERESIS, PAIRS, ECMData
from iongauge.simulation import linear
from iongauge.simulation.interface import SOC, TEMPERATURE, Load
from iongauge.simulation.model import Model

USUAL_C_RATE = 0.6  # of the load that a cell may have carried just before a filter starts
_LEAST = 1e-9


class CircuitLags(NamedTuple):
    first_pair: int  # its index in the filtered state, which starts with the SOC


class CircuitLinearisation(linear.Linearisation):
    def __init__(self, model: Model) -> None:
        self._cell = model.cell
        self.first = HYSTERESIS if model.cell.hysteresis else PAIRS
        self.signs = (1.0,) * (PAIRS - self.first) + (-1.0,) * len(model.cell.pairs)

    def data(self, slots: int) -> CircuitLags:
        return CircuitLags(1 + PAIRS - self.first)

    def memory(self) -> linear.Memory:
        cell, middle = self._cell, (0.5, 25.0)
        ohms = np.array([pair.resistance(*middle) for pair in cell.pairs])
        lags = [
            pair.time_constant(*middle) if pair.time_constant else one * pair.capacitance(*middle)
            for pair, one in zip(cell.pairs, ohms, strict=True)
        ]
        memory = linear.Memory(np.maximum(lags, _LEAST), ohms / max(cell.resistance(*middle), _LEAST))
        if not cell.hysteresis:
            return memory
        # A rate in time is taken at 1C.
        per_soc = HOUR * (1 if cell.hysteresis.kind == "time" else cell.capacity_ah)
        rate = abs(hysteresis_rate(cell.hysteresis, cell.capacity_ah)(*middle)) * per_soc
        return memory._replace(
            hysteresis=abs(float(cell.hysteresis.voltage(*middle))),
            hysteresis_span=2 / max(float(rate), _LEAST),
        )

    def spreads(self, soc: float, ambient_c: float) -> Array:
        cell = self._cell
        current = USUAL_C_RATE * cell.nominal_capacity_ah
        hysteresis = [cell.hysteresis.voltage(soc, ambient_c)] if cell.hysteresis else []
        return np.abs([*hysteresis, *(current * pair.resistance(soc, ambient_c) for pair in cell.pairs)])


@implements(linear.lag_decays, CircuitLags)
def lag_decays(
    filtered: CircuitLags, model: ECMData, state: Array, load: Load, dt: float, decays: Array
) -> None:
    circuit = model.circuit
    if filtered.first_pair > 1:
        decays[1] = _decay(circuit.lags[MAX_PAIRS]) if dt > 0 and load.value != 0 else 1.0
    for pair in range(np.uint64(circuit.pairs)):
        decays[np.uint64(filtered.first_pair) + pair] = _decay(circuit.lags[pair]) if dt > 0 else 1.0


@inlined
def _decay(last: Struct) -> float:
    """exp(-elapsed), from what `propagate` kept of the last step in which the lag moved."""
    return 1 - last.elapsed * last.share


@implements(linear.shifted_voltage, CircuitLags)
def shifted_voltage(filtered: CircuitLags, model: ECMData, state: Array, load: Load, change: float) -> float:
    at = place(model.circuit.grid, state[SOC] + change, state[TEMPERATURE])
    return value_at(model.values, at, OCV) + state[HYSTERESIS] - _drop(model, state, at, load.value)


@implements(linear.polarisation, CircuitLags)
def polarisation(filtered: CircuitLags, model: ECMData, state: Array, load: Load) -> float:
    return _drop(model, state, place(model.circuit.grid, state[SOC], state[TEMPERATURE]), load.value)


@implements(linear.lagged_drop, CircuitLags)
def lagged_drop(filtered: CircuitLags, model: ECMData, state: Array) -> float:
    return _with_pairs(model, state, 0.0)


@implements(linear.stored_share, CircuitLags)
def stored_share(filtered: CircuitLags, model: ECMData, state: Array, soc: float) -> float:
    return value_at(model.values, place(model.circuit.grid, soc, state[TEMPERATURE]), EFFICIENCY)


@inlined
def _drop(model: ECMData, state: Array, at: Place, current: float) -> float:
    return _with_pairs(model, state, current * value_at(model.values, at, SERIES_RESISTANCE + (current < 0)))


@inlined
def _with_pairs(model: ECMData, state: Array, drop: float) -> float:
    for pair in range(np.uint64(model.circuit.pairs)):
        drop += state[np.uint64(PAIRS) + pair]
    return drop
