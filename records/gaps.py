"""The charge that moved in the gaps of a whole record, for a replay, a fit and the reference SOC.

A counter says how much it was. Without one, a measured log's current holds over a gap only if it was steady:
the same on both sides, with a voltage that followed it. Observers cannot look ahead, and have their own test
in observers/gaps.py.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import HOUR, Array
from iongauge.records.counter import integrated_ah

if TYPE_CHECKING:
    from iongauge.records.record import Record

Rows = NDArray[np.intp]

SHORTEST_GAP, GAP_RATIO = 60.0, 10.0  # s; usual intervals
AT_STAKE = 0.01  # of the capacity; an interval in which less may have moved is no gap
SAME_CURRENT = 0.2  # relative
LEAST_SLOPE = 0.02  # V for the whole capacity; even LFP's plateau is steeper
LOADED_SHARE = 1 / 3  # of a gap: a cycler that stops logging moves the charge first, and then rests
# A counter shows a gap where it parts from the current by this share of the capacity, in a row this long.
_UNLOGGED_SOC, _COUNTED_SECONDS = 0.003, 30.0


def long_rows(time: Array) -> Rows:
    """Those that end an interval far longer than the usual one, and than those on either side."""
    intervals = np.diff(time)
    long = np.flatnonzero(intervals > SHORTEST_GAP)
    if len(long) == 0:
        return long
    padded = np.pad(intervals, 1)
    sides = np.maximum(padded[long], padded[long + 2]).clip(min=np.median(intervals))
    return long[intervals[long] > GAP_RATIO * sides] + 1


def unlogged_ah(record: "Record", capacity_ah: float | None = None) -> Array:
    """For each row, the charge that moved in a gap before it, less what its current would move there.

    Without `capacity_ah`, the log is taken to span half of the capacity.
    """
    seconds, unlogged = np.zeros(len(record)), np.zeros(len(record))
    np.subtract(record.time[1:], record.time[:-1], out=seconds[1:])  # np.diff is slow beside a short replay
    if seconds[seconds.argmax()] <= _COUNTED_SECONDS:
        return unlogged
    held = record.current * seconds / HOUR
    rows = long_rows(record.time)
    capacity_ah = capacity_ah or 2 * float(np.ptp(np.cumsum(np.delete(held, rows))))
    if record.counter_ah is not None:
        missing = np.diff(record.counter_ah, prepend=record.counter_ah[0]) - held
        return np.where(
            (abs(missing) > _UNLOGGED_SOC * capacity_ah) & (seconds > _COUNTED_SECONDS), missing, 0.0
        )
    # A load that was written by hand has no voltage, and a run has its SOC. Both mean every row as it stands.
    if record.voltage is not None and record.soc is None and capacity_ah > 0:
        current, drawn = record.current[rows], abs(held[rows]) / capacity_ah
        fall = (record.voltage[rows - 1] - record.voltage[rows]) * np.sign(current)
        is_same = abs(current - record.current[rows - 1]) < SAME_CURRENT * abs(current)
        is_steady = is_same & (drawn <= 1) & ~(fall < LEAST_SLOPE * drawn)
        rows = rows[(drawn > AT_STAKE) & ~is_steady]
        unlogged[rows] = record.current[rows] * _last_seconds(record.time, rows) / HOUR - held[rows]
    return unlogged


def gap_rows(record: "Record") -> Rows:
    """Those that end a gap, whether the clock shows it or the counter."""
    return np.union1d(long_rows(record.time), np.flatnonzero(unlogged_ah(record)))


def discharged_ah(record: "Record") -> Array:
    """The net charge since row 0: the counter's, or else the current's, with none invented in a gap."""
    if record.counter_ah is not None:
        return record.counter_ah
    return integrated_ah(record.time, record.current) + np.cumsum(unlogged_ah(record))


def charge_counts(record: "Record") -> dict[str, Array]:
    """The net charge by each source that the record has. Beside a counter, the current is taken as logged."""
    if record.counter_ah is None:
        return {"current": discharged_ah(record)}
    return {"current": integrated_ah(record.time, record.current), "counter": record.counter_ah}


def bridges(record: "Record", unlogged: Array) -> tuple[Rows, Array, Array]:
    """The rows that end gaps, and the time and current of a row before each that puts its charge right."""
    rows = np.flatnonzero(unlogged)
    if len(rows) == 0:
        return rows, np.empty(0), np.empty(0)
    start, current = record.time[rows - 1], record.current[rows]
    seconds = record.time[rows] - start
    first = np.where(current == 0, LOADED_SHARE * seconds, seconds - _last_seconds(record.time, rows))
    return rows, start + first, current + HOUR * unlogged[rows] / first


def _last_seconds(time: Array, rows: Rows) -> Array:
    """For how long the current at the end of each gap is taken to have flowed."""
    return np.minimum(np.median(np.diff(time)), (time[rows] - time[rows - 1]) / GAP_RATIO)


def gap_note(record: "Record", unlogged: Array) -> str:
    """What was done about the gaps, of which there is at least one."""
    start = f"{record.name} has {described_gaps(record.time, np.flatnonzero(unlogged))}."
    if record.counter_ah is not None:
        return f"{start} Its counter supplied the charge, {unlogged.sum():+.3g} Ah beside the current's."
    return f"{start} Nothing shows that the current held meanwhile, so no charge was counted."


def described_gaps(time: Array, rows: Rows) -> str:
    """The number and length of the gaps that end at these rows, for a note."""
    seconds = time[rows] - time[rows - 1]
    longest = f"{seconds.max():.0f} s, up to the row at {time[rows[seconds.argmax()]]:.10g} s"
    if len(rows) == 1:
        return f"1 gap of {longest}"
    return f"{len(rows)} gaps of {seconds.sum():.0f} s in all; the longest is {longest}"
