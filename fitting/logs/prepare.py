"""Records made ready for a fit: each with its SOC and temperature, thinned, and weighted by time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.fitting.logs.anchors import Anchored, anchor, capacity_shown
from iongauge.fitting.logs.thinning import COARSEST, LOADED_SHARE, kept_rows, unlogged_ah
from iongauge.observers.interface import COLDEST, HOTTEST
from iongauge.observers.samples import ROOM_C
from iongauge.records.counter import integrated_ah
from iongauge.records.record import Record

SOC_MARGIN = 0.01  # rows further than this outside 0 to 1 are left out
NEARLY_EMPTY = 0.1
WILD_VOLTAGE = 0.6  # of a log's median; a reading further from it is a dropout
IDLE_RATE = 0.03  # C; what a log at rest counts for


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """The rows of a record that a fit uses.

    current: A, at the row itself, where the voltage was measured.
    mean_current: A, over the interval that ends at the row, with any charge that only the counter saw.
    temperature_c: the cell's, or else the ambient.
    weight: the seconds for which a row stands; 0 for one that is not to be fitted.
    """

    record: Record
    time: Array
    current: Array
    mean_current: Array
    voltage: Array
    soc: Array
    temperature_c: Array
    weight: Array

    @property
    def seconds(self) -> Array:
        return np.diff(self.time, prepend=self.time[0])

    @property
    def used(self) -> np.ndarray:
        return self.weight > 0


def prepare(
    records: Sequence[Record],
    capacity_ah: float | None,
    socs: Sequence[float | None],
    ambients_c: Sequence[float | None],
    notes: list[str],
) -> tuple[list[Log], float]:
    """The logs whose SOC can be known, and the capacity to which it refers."""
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
        capacity_ah = capacity_shown([found for found in anchors if found], notes)
    logs, assumed = [], []
    for found, ambient_c in zip(anchors, ambients_c, strict=True):
        if found:
            temperature_c = _temperature(found.record, ambient_c)
            if temperature_c is None:
                assumed.append(found.record.name)
                temperature_c = np.full(len(found.record), ROOM_C)
            logs.append(_log(found, capacity_ah, temperature_c, notes))
    if assumed:
        notes.append(
            f"With no temperature and no --ambient, {ROOM_C:g} °C was assumed for {', '.join(assumed)}."
        )
    return [log for log in logs if log.used.any()], capacity_ah


def emphasis(logs: Sequence[Log], capacity_ah: float, least: float = 0.1) -> list[Array]:
    """How much each row counts, 1 in all.

    Within a log it is by time, and less near empty, where no circuit follows the voltage. A log counts by its
    RMS current and not by its length, or else a day at C/20 would outweigh every drive cycle.
    """
    weights = []
    for log in logs:
        rate = np.sqrt(np.average(log.current**2, weights=log.weight)) / capacity_ah
        near_empty = np.clip(log.soc / NEARLY_EMPTY, least, 1) ** 2
        weights.append((rate + IDLE_RATE) * near_empty * log.weight / log.weight.sum())
    total = sum(weight.sum() for weight in weights)
    return [weight / total for weight in weights]


def _temperature(record: Record, ambient_c: float | None) -> Array | None:
    """What an observer will use too: the cell's own, else the ambient given, else the ambient logged."""
    given = None if ambient_c is None else np.full(len(record), ambient_c)
    for column in (record.temperature_c, given, record.ambient_c):
        if column is not None:
            known = (column + ZERO_CELSIUS >= COLDEST) & (column + ZERO_CELSIUS <= HOTTEST)
            if known.any():
                return np.interp(record.time, record.time[known], column[known])
    return None


def _plausible(name: str, voltage: Array, notes: list[str]) -> Array:
    wild = np.abs(voltage - (usual := np.nanmedian(voltage))) > WILD_VOLTAGE * abs(usual)
    if wild.any():
        notes.append(f"{name} has {wild.sum()} voltages that no cell could give, which were left out.")
    return np.where(wild, np.nan, voltage)


def _log(found: Anchored, capacity_ah: float, temperature_c: Array, notes: list[str]) -> Log:
    record, soc = found.record, found.soc_of(capacity_ah)
    assert record.voltage is not None
    unlogged = unlogged_ah(record.time, record.current, record.counter_ah, capacity_ah)
    charge = integrated_ah(record.time, record.current) + np.cumsum(unlogged)
    rows = kept_rows(record.time, record.current, soc, capacity_ah)
    time, voltage = record.time[rows], _plausible(record.name, record.voltage, notes)[rows]

    # Each gap gets one more row, with no voltage, at which its charge has been moved.
    gaps = np.flatnonzero(unlogged[rows])
    if len(gaps):
        notes.append(
            f"{record.name} leaves out {unlogged.sum():.3g} Ah of current, which its counter supplied."
        )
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
    return Log(record, time, current, mean_current, voltage, soc[rows], temperature_c[rows], weight)
