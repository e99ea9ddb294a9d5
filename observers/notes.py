"""What an estimate says of itself: what was assumed, what was missing, and what looks wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.observers.diagnosis.comparison import Comparison, counted
from iongauge.observers.diagnosis.fingerprint import fitted_note
from iongauge.observers.diagnosis.mismatch import is_explained, mismatch_note
from iongauge.observers.interface import BRIDGED, GAP, PARKED, PASSED_OVER
from iongauge.observers.samples import credible, starting_ambient
from iongauge.records.gaps import AT_STAKE, described_gaps
from iongauge.records.record import Record

_REST_C_RATE = 0.05
_SOC_MARGIN = 0.02
_DIAGNOSING = ContextVar("diagnosing", default=True)


@contextmanager
def without_diagnoses() -> Iterator[None]:
    """For a caller that times many runs on one log, and sets that log against the cell itself."""
    token = _DIAGNOSING.set(False)
    try:
        yield
    finally:
        _DIAGNOSING.reset(token)


def start_note(soc: float, voltage: float, c_rate: float) -> str:
    note = f"The starting SOC, {100 * soc:.1f} %, was taken from the first voltage, {voltage:.4g} V."
    if abs(c_rate) > _REST_C_RATE:
        note += f" The cell was under a load of {abs(c_rate):.2g}C then, so that is rough."
    return note


def missing_notes(record: Record, needs_voltage: bool) -> Iterator[str]:
    rows = len(record)
    if needs_voltage and record.voltage is not None and (missing := np.isnan(record.voltage).sum()):
        yield f"The voltage is missing in {missing} of {rows} rows, where the estimate runs uncorrected."
    for name, column in (("cell", record.temperature_c), ("ambient", record.ambient_c)):
        if column is not None and (missing := rows - len(credible(column))):
            yield f"A missing or impossible {name} temperature was filled in for {missing} of {rows} rows."


def unmeasured_notes(record: Record, thermal: str) -> Iterator[str]:
    if thermal == "measured" and not len(credible(record.temperature_c)):
        yield 'The record has no cell temperature for thermal="measured", so the ambient stood in for it.'


def row_notes(record: Record, kinds: Array, parked_capacity_ah: float | None) -> Iterator[str]:
    """Of the rows that the loop did not take as they stood. The capacity is None if parked rows were."""
    seconds = np.diff(record.time, prepend=record.time[0])
    for kind, outcome in (
        (GAP, "The charge that moved meanwhile is unknown, and none was counted."),
        (BRIDGED, "The charge that moved meanwhile was taken from the log's counter."),
    ):
        if len(rows := np.flatnonzero(kinds == kind)):
            yield f"The log has {described_gaps(record.time, rows)}. {outcome}"
    parked = kinds == PARKED
    ignored_ah = record.current[parked] @ seconds[parked] / HOUR
    if parked_capacity_ah is not None and abs(ignored_ah) > AT_STAKE * parked_capacity_ah:
        hours = seconds[parked].sum() / HOUR
        yield (
            f"The cell seems parked for {hours:.4g} h. The {1e3 * abs(ignored_ah) / hours:.3g} mA read then "
            f"were taken for the sensor's offset, and their {abs(ignored_ah):.3g} Ah were not counted."
        )
    if passed_over := (kinds == PASSED_OVER).sum():
        yield f"{passed_over} of {len(record)} rows are beyond any cell, and were passed over."


def doubt_notes(
    record: Record, cell: Any, ambient_c: float | None, kinds: Array, soc: Array, predicted: Array | None
) -> Iterator[str]:
    farthest = soc[np.abs(soc - 0.5).argmax()]
    if not -_SOC_MARGIN <= farthest <= 1 + _SOC_MARGIN:
        yield (
            f"The estimate reaches {100 * farthest:.4g} % SOC: check the starting SOC, the cell's "
            "capacity and the sign of the current."
        )
    if record.voltage is not None and _DIAGNOSING.get():
        with np.errstate(all="ignore"):  # a log may hold a meter's overflow codes
            celsius = starting_ambient(record) if ambient_c is None else ambient_c
            breaks = (kinds == GAP) | (kinds == BRIDGED) | (kinds == PASSED_OVER)
            found = Comparison(record, cell, celsius, *counted(record, breaks))
            mismatch = None if is_explained(found, soc, predicted) else mismatch_note(found)
            remarks = mismatch, fitted_note(record, cell)
        yield from filter(None, remarks)
