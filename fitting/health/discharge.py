"""A log's deepest discharge, and its means over short stretches of charge."""

from dataclasses import replace

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.logs.adequacy import FEWEST_ROWS
from iongauge.fitting.logs.prepare import prepare
from iongauge.records.gaps import discharged_ah
from iongauge.records.record import Record

# Shares of the new cell's capacity.
LEAST_DEPTH, MOST_DEPTH = 0.2, 1.2
_RECHARGE = 0.02  # a charge of this much ends a discharge

_STRETCHES = 64


class Discharge:
    """log: its rows. Their SOC is a stand-in, from 1 to 0, since the capacity is still to be found.
    earlier_ah: the net discharge of the record before it.
    passed_ah: the charge since its start, at each row.
    least_load: A; a row with less is at rest.
    """

    def __init__(self, record: Record, new_ah: float, ambient_c: float | None) -> None:
        charge = discharged_ah(record)
        first, last = _deepest(charge, _RECHARGE * new_ah)
        # A counter may creep on into the rest that follows.
        last -= int(np.argmax(record.current[last::-1] > 0.1 * record.current[first : last + 1].mean()))
        self.earlier_ah, self.depth_ah = float(charge[first]), float(charge[last] - charge[first])
        if self.depth_ah < LEAST_DEPTH * new_ah:
            raise InputError(
                f"the deepest discharge in {record.name} is {self.depth_ah:.3g} Ah, under {LEAST_DEPTH:.0%} "
                f"of the new cell's {new_ah:.4g} Ah; give a slow one from full to empty, and check --sign"
            )
        if self.depth_ah > MOST_DEPTH * new_ah:
            raise InputError(
                f"{record.name} discharges {self.depth_ah:.4g} Ah, and the new cell holds {new_ah:.4g}; "
                "check that it is a log of one cell of that type and size (--cell, --parallel)"
            )
        columns = {name: rows[first : last + 1] for name, rows in record._columns().items()}
        part = Record(**{**vars(record), **columns})
        logs, _, notes = prepare([part], self.depth_ah, [1.0], [ambient_c])
        if not logs or logs[0].used.sum() < FEWEST_ROWS:
            raise InputError(f"the discharge in {record.name} needs {FEWEST_ROWS} rows with a voltage")
        self.log, self.notes = logs[0], list(notes)
        self.least_load = 0.1 * np.average(
            self.log.current, weights=self.log.weight * self.log.current.clip(0)
        )
        # The voltage before the load says most about where the discharge starts.
        if np.isfinite(self.log.voltage[0]) and abs(self.log.current[0]) < self.least_load:
            self.log = replace(self.log, weight=np.append(1.0, self.log.weight[1:]))
        self.passed_ah = (1 - self.log.soc) * self.depth_ah
        if np.abs(np.diff(charge)).sum() > 1.1 * self.depth_ah:
            self.notes.append(
                f"The fit uses the deepest discharge of {record.name}: {self.depth_ah:.4g} Ah, from "
                f"{part.time[0]:.0f} to {part.time[-1]:.0f} s."
            )
        self._stretch = self._stretches()

    def means(self, column: Array) -> Array:
        weight = self.log.weight[self.log.used]
        return np.bincount(self._stretch, weight * column[self.log.used]) / np.bincount(self._stretch, weight)

    def scatter(self) -> Array:
        """V: what the sensor's noise leaves in each mean."""
        bends = np.diff(self.log.voltage[self.log.used], 2)
        noise = np.median(np.abs(bends)) / (0.6745 * np.sqrt(6))
        return noise / np.sqrt(np.bincount(self._stretch))

    def _stretches(self) -> np.ndarray:
        """A label for each used row. Stretches shorten toward the steep ends, and rests are apart."""
        soc, current = self.log.soc[self.log.used], self.log.current[self.log.used]
        place = (_STRETCHES * np.arccos((2 * soc - 1).clip(-1, 1)) / np.pi).astype(int)
        is_loaded = current > self.least_load
        return np.unique(2 * place.clip(0, _STRETCHES - 1) + is_loaded, return_inverse=True)[1]


def _deepest(charge: Array, recharge_ah: float) -> tuple[int, int]:
    """The first and last row of the largest rise that no fall of `recharge_ah` interrupts."""
    values = charge.tolist()
    best, first, last = (0, 0), 0, 0
    for row, value in enumerate(values):
        if value <= values[first] or value < values[last] - recharge_ah:
            first = last = row
        elif value > values[last]:
            last = row
            if value - values[first] > values[best[1]] - values[best[0]]:
                best = first, last
    return best
