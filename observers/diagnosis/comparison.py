"""A log set against a cell: what its steps say of the resistance, and its charge of the capacity."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.core.units import HOUR, Array
from iongauge.observers.diagnosis.capacity import SOCS, Capacities, Curves, Windows, capacities_of, windows_of
from iongauge.observers.diagnosis.resistance import cell_resistance, steps_of
from iongauge.observers.samples import credible
from iongauge.records.record import Record

_SETTLED = 5.0  # the most that a resistance grows to, from a step to a steady load
_LASTING = 300.0  # s
_READINGS = 200


class Comparison:
    """Of a record that has voltages. Each finding is worked out when it is first asked for.

    celsius: the cell's temperature, where the record has no reading of it.
    drawn_ah: the charge drawn at each row, which can be trusted over `rows`.
    """

    def __init__(self, record: Record, cell: Any, celsius: float, drawn_ah: Array, rows: slice) -> None:
        self.record, self.cell, self.one_c = record, cell, cell.nominal_capacity_ah
        self.drawn_ah, self.rows = drawn_ah, rows
        self.steps = steps_of(record, self.one_c)
        read = self.steps.rows if self.steps else slice(None, None, len(record) // _READINGS + 1)
        readings = credible(None if record.temperature_c is None else record.temperature_c[read])
        self.celsius = float(readings.mean()) if len(readings) else celsius

    @cached_property
    def windows(self) -> Windows | None:
        return windows_of(self.record, self.drawn_ah, self.rows)

    @cached_property
    def lasting_ohms(self) -> float:
        """The cell's resistance under a lasting load."""
        return float(cell_resistance(self.cell, 0.5, self.celsius, _LASTING, self.one_c))

    @cached_property
    def capacities(self) -> Capacities | None:
        if self.windows is None:
            return None
        ohms = abs(self.steps.ohms) if self.steps else self.lasting_ohms
        return capacities_of(self.windows, self._curves(), ohms, _SETTLED * max(ohms, self.lasting_ohms))

    def _curves(self) -> Curves:
        cell, celsius = self.cell, self.celsius
        shape = cell_resistance(cell, SOCS, celsius, _LASTING, self.one_c) / self.lasting_ohms
        shape = np.nan_to_num(shape, nan=1.0, posinf=1.0)  # of an ideal cell, without resistance
        if not isinstance(cell, CircuitCell):
            return Curves(cell.ocv(SOCS), shape, 0.0)
        hysteresis = float(np.median(cell.hysteresis.voltage(SOCS, celsius))) if cell.hysteresis else 0.0
        return Curves(cell.ocv(SOCS, celsius), shape, hysteresis)

    def step_ratio(self, count: float = 1) -> float | None:
        """The resistance at the log's steps over the cell's, if `count` cells shared the current."""
        if (steps := self.steps) is None:
            return None
        own = cell_resistance(self.cell, 0.5, self.celsius, steps.seconds, steps.current / count)
        return float(steps.ohms / own) if own > 0 else None


def counted(record: Record, breaks: NDArray[np.bool_]) -> tuple[Array, slice]:
    """The charge drawn in Ah, and the longest run of rows between the `breaks`, whose charge is unknown."""
    seconds = np.diff(record.time, prepend=record.time[0])
    edges = np.r_[-1, np.flatnonzero(breaks), len(record)]
    longest = np.diff(edges).argmax()
    drawn_ah = np.where(breaks, 0, record.current * seconds).cumsum() / HOUR
    return drawn_ah, slice(edges[longest] + 1, edges[longest + 1])
