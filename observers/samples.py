"""A record as the loop reads it: its samples, its ambient, and what is missing from it."""

from typing import Any

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.interface import COLDEST, HOTTEST
from iongauge.records.record import Record

ROOM_C = 25.0


def as_record(source: Any) -> Record:
    """A record itself, or the record of a run."""
    record = source.to_record() if hasattr(source, "to_record") else source
    if not isinstance(record, Record):
        raise InputError(f"an observer needs a Record, from read, or a run, not a {type(source).__name__}")
    return record._checked()


def credible(celsius: Array | None) -> Array:
    """The readings of a temperature column that are there, and that a working sensor could give."""
    if celsius is None:
        return np.empty(0)
    return celsius[(celsius + ZERO_CELSIUS >= COLDEST) & (celsius + ZERO_CELSIUS <= HOTTEST)]


def starting_ambient(record: Record) -> float:
    """In °C: the record's first ambient, else the cell's first temperature, else that of a room."""
    for column in (record.ambient_c, record.temperature_c):
        if len(readings := credible(column)):
            return readings.item(0)
    return ROOM_C


def samples_of(record: Record, start: int, stop: int, ambient_c: float | None) -> Array:
    """Rows `start` to `stop`, as `observe` takes them. `ambient_c` overrides the record's."""
    rows = slice(start, stop)
    samples = np.full((len(record.time[rows]), 6), np.nan)
    samples[:, 0] = record.current[rows]
    if record.voltage is not None:
        samples[:, 1] = record.voltage[rows]
    samples[:, 2] = np.diff(record.time[rows], prepend=record.time[max(start - 1, 0)])
    if ambient_c is not None:
        samples[:, 3] = ambient_c + ZERO_CELSIUS
    elif record.ambient_c is not None:
        samples[:, 3] = record.ambient_c[rows] + ZERO_CELSIUS
    if record.temperature_c is not None:
        samples[:, 4] = record.temperature_c[rows] + ZERO_CELSIUS
    if record.counter_ah is not None:
        samples[:, 5] = HOUR * np.diff(record.counter_ah[rows], prepend=record.counter_ah[max(start - 1, 0)])
    return samples
