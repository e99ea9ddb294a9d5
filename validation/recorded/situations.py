"""Logs of what a battery meets outside the laboratory: lost rows, sparse readings, and days of parking."""

from dataclasses import replace
from typing import Any

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.core.units import HOUR
from iongauge.observers.samples import starting_ambient
from iongauge.records.record import Record
from iongauge.validation.recorded.faults import LOST_ROWS, PARKED, SPARSE, Condition
from iongauge.validation.recorded.logs import LOWEST_SOC, Log, rows_of

_LOST = 25 / 90, 40 / 90  # shares of the SOC that a log covers: 75 to 60 % on the way from full to 10 %
_LEAST_SPAN = 0.05
_SPARSE_PERIOD = 29.0  # s; a prime, so that it keeps step with no test cycle
_PARKED_SOC, _PARKED_FOR, _PARKED_PERIOD = 0.55, 72 * HOUR, 60.0


def staged(log: Log, condition: Condition, cell: Any) -> Log | None:
    """The log of that run, or None if this one has no room for it."""
    if condition is PARKED:
        return _parked(log, cell)
    if condition is LOST_ROWS or condition is SPARSE:
        made = _with_gap(log) if condition is LOST_ROWS else _sparse(log)
        return made if made and made.can_be_scored else None
    return None if condition.midway and log.midway is None else log


def _with_gap(log: Log) -> Log | None:
    reach = np.maximum.accumulate(np.abs(log.truth.clip(min=LOWEST_SOC) - max(log.truth[0], LOWEST_SOC)))
    first, last = np.searchsorted(reach, reach[-1] * np.array(_LOST))
    if reach[-1] < _LEAST_SPAN or first == last:
        return None
    return replace(_only(log, np.r_[:first, last : len(reach)]), gap=log.record.time[[first - 1, last]])


def _sparse(log: Log) -> Log | None:
    """The first row of each period, as it was read: nothing is averaged."""
    time = log.record.time
    rows = np.unique(np.ceil((time - time[0] + 1e-6) / _SPARSE_PERIOD), return_index=True)[1]
    return _only(log, rows) if len(rows) < len(time) else None


def _only(log: Log, rows: np.ndarray) -> Log:
    return replace(log, record=rows_of(log.record, rows), truth=log.truth[rows], midway=None)


def _parked(log: Log, cell: Any) -> Log:
    """No log rests for so long, so this one is made of the cell's OCV at the log's ambient."""
    time, ambient_c = np.arange(0, _PARKED_FOR + 1, _PARKED_PERIOD), starting_ambient(log.record)
    ocv = cell.ocv(_PARKED_SOC, ambient_c) if isinstance(cell, CircuitCell) else cell.ocv(_PARKED_SOC)
    record = Record(
        time=time,
        current=np.zeros(len(time)),
        voltage=np.full(len(time), ocv),
        temperature_c=np.full(len(time), ambient_c),
        ambient_c=ambient_c,
        name=log.name,
    )
    return replace(log, record=record, truth=np.full(len(time), _PARKED_SOC), midway=None)
