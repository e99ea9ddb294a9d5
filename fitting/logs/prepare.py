"""Records made ready for a fit: each with its SOC and temperature, thinned, and weighted by time."""

from collections.abc import Sequence

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.fitting.logs.anchors import Anchored, anchor, capacity_shown
from iongauge.fitting.logs.log import Log, Prepared
from iongauge.fitting.logs.thinning import COARSEST, kept_rows
from iongauge.observers.interface import COLDEST, HOTTEST
from iongauge.observers.samples import ROOM_C
from iongauge.records.counter import integrated_ah
from iongauge.records.gaps import LOADED_SHARE, gap_note, unlogged_ah
from iongauge.records.record import Record

SOC_MARGIN = 0.01  # rows further than this outside 0 to 1 are left out
WILD_VOLTAGE = 0.6  # of a log's median; a reading further from it is a dropout


def prepare(
    records: Sequence[Record],
    capacity_ah: float | None,
    socs: Sequence[float | None],
    ambients_c: Sequence[float | None],
    fallback_ah: float | None = None,
) -> Prepared:
    """The logs whose SOC can be known.

    Without `capacity_ah` it is the deepest discharge, or `fallback_ah` if no log empties the cell.
    """
    notes = []
    for record in records:
        if record.voltage is None or np.isnan(record.voltage).all():
            raise InputError(f"{record.name} has no voltage, so there is nothing to fit to")
    anchors = [anchor(record, soc) for record, soc in zip(records, socs, strict=True)]
    adrift = ", ".join(record.name for record, found in zip(records, anchors, strict=True) if not found)
    if not any(anchors):
        raise InputError(f"no full charge shows in {adrift}; give the SOC at the first row (--soc)")
    if adrift:
        notes.append(f"Left out, with no full charge to count the SOC from and no --soc: {adrift}.")
    if capacity_ah is None:
        capacity_ah, note = _capacity([found for found in anchors if found], fallback_ah)
        notes.append(note)
    logs, assumed = [], []
    for found, ambient_c in zip(anchors, ambients_c, strict=True):
        if found:
            temperature_c = _temperature(found.record, ambient_c)
            if temperature_c is None:
                assumed.append(found.record.name)
                temperature_c = np.full(len(found.record), ROOM_C)
            log, remarks = _log(found, capacity_ah, temperature_c)
            logs.append(log)
            notes += remarks
    if assumed:
        notes.append(
            f"With no temperature and no --ambient, {ROOM_C:g} °C was assumed for {', '.join(assumed)}."
        )
    return Prepared([log for log in logs if log.used.any()], capacity_ah, notes)


def _capacity(anchors: Sequence[Anchored], fallback_ah: float | None) -> tuple[float, str]:
    try:
        capacity_ah, deepest = capacity_shown(anchors)
    except InputError:
        if fallback_ah is None:
            raise
        return (
            fallback_ah,
            f"No log empties the cell, so it keeps the start's capacity, {fallback_ah:.4g} Ah.",
        )
    return (
        capacity_ah,
        f"The capacity is {capacity_ah:.4g} Ah, from the deepest discharge, in {deepest.name}.",
    )


def _temperature(record: Record, ambient_c: float | None) -> Array | None:
    """What an observer will use too: the cell's own, else the ambient given, else the ambient logged."""
    given = None if ambient_c is None else np.full(len(record), ambient_c)
    for column in (record.temperature_c, given, record.ambient_c):
        if column is not None:
            known = (column + ZERO_CELSIUS >= COLDEST) & (column + ZERO_CELSIUS <= HOTTEST)
            if known.any():
                return np.interp(record.time, record.time[known], column[known])
    return None


def _wild(voltage: Array) -> np.ndarray:
    usual = np.nanmedian(voltage)
    return np.abs(voltage - usual) > WILD_VOLTAGE * abs(usual)


def _log(found: Anchored, capacity_ah: float, temperature_c: Array) -> tuple[Log, list[str]]:
    record, soc = found.record, found.soc_of(capacity_ah)
    assert record.voltage is not None
    # With no counter, these have to be the gaps of the SOC, which was counted before the capacity was known.
    unlogged = unlogged_ah(record, None if record.counter_ah is None else capacity_ah)
    charge = integrated_ah(record.time, record.current) + np.cumsum(unlogged)
    rows = kept_rows(record.time, record.current, soc, capacity_ah)
    notes = []
    if (wild := _wild(record.voltage)).any():
        notes.append(f"{record.name} has {wild.sum()} voltages that no cell could give, which were left out.")
    time, voltage = record.time[rows], np.where(wild, np.nan, record.voltage)[rows]

    # Each gap gets one more row, with no voltage, at which its charge has been moved.
    gaps = np.flatnonzero(unlogged[rows])
    if len(gaps):
        notes.append(gap_note(record, unlogged))
    time = np.insert(time, gaps, time[gaps - 1] + LOADED_SHARE * (time[gaps] - time[gaps - 1]))
    voltage, rows = np.insert(voltage, gaps, np.nan), np.insert(rows, gaps, rows[gaps])

    seconds, current = np.diff(time, prepend=time[0]), record.current[rows]
    moved = HOUR * np.diff(charge[rows], prepend=0.0)
    mean_current = np.divide(moved, seconds, out=current.copy(), where=seconds > 0)
    inside = np.abs(soc[rows] - 0.5) <= 0.5 + SOC_MARGIN
    if not inside.all():
        notes.append(
            f"With {capacity_ah:.4g} Ah, the SOC of {record.name} runs from {soc.min():z.2f} to "
            f"{soc.max():.2f}; the rows outside 0 to 1 were left out."
        )
    weight = np.minimum(seconds, 2 * COARSEST) * (inside & ~np.isnan(voltage))
    return Log(record, time, current, mean_current, voltage, soc[rows], temperature_c[rows], weight), notes
