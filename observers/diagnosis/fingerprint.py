"""The logs that a cell was fitted to, kept in the cell and recognised again.

A log's fingerprint is a few readings from its calmest moments, and the mean voltage between them. Another
format or a cut keeps the readings, and a new period the means, to a fraction of a millivolt. Another run of
the schedule does not.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record

_ENTRIES = (
    "Fitted log {}, voltage [V] by time [s]",
    "Fitted log {}, mean voltage [V] by time [s]",
    "Fitted log {}, period [s]",
)
_MARKS, _FEWEST = 48, 6
_CALM_SECONDS = (1.0, 3.0, 10.0)
_SAME_SHARE = 0.7  # of the marks that a log spans
_SAME_READING, _SAME_MEAN, _ROUNDING = 1.5e-4, 3e-4, 6e-5  # V
_SAME_SECONDS, _SAME_PERIOD = 0.02, 0.001
_SEARCHED_ROWS, _HITS = 200_000, 32  # of a log whose clock has moved, and how many of them a mark may claim


class Fingerprint(NamedTuple):
    """The marks' times and voltages, the mean voltage from each to the next, and the log's usual interval."""

    time: Array
    voltage: Array
    means: Array
    period: float


def with_fingerprints(cell: Any, records: Iterable[Record]) -> Any:
    """A copy of the cell that knows these logs, beside any that it knew."""
    entries: dict[str, Any] = {}
    free = (number for number in count(1) if _ENTRIES[0].format(number) not in cell.user_defined)
    for record in records:
        if (new := _fingerprint(record)) is not None and not _is_among(record, list(_stored(cell))):
            times, number = new.time.round(3).tolist(), next(free)
            values = (
                {"x": times, "y": new.voltage.round(5).tolist()},
                {"x": times[1:], "y": new.means.round(5).tolist()},
                round(new.period, 6),
            )
            entries |= {name.format(number): value for name, value in zip(_ENTRIES, values, strict=True)}
    return cell.replace(user_defined=entries)


def fitted_note(record: Record, cell: Any) -> str | None:
    flatters = "so it does better here than it will on other logs."
    if stored := list(_stored(cell)):
        return f"The cell was fitted to this log, {flatters}" if _is_among(record, stored) else None
    # Release 0.1 kept only the names. One without a suffix is no file's, and many records share it.
    names = cell.description.partition(" Logs: ")[2].removesuffix(".")
    if re.search(r"\.\w+$", record.name) and f", {record.name}, " in f", {names}, ":
        return f"The cell was fitted to a log of this name, {flatters}"
    return None


def _stored(cell: Any) -> Iterator[Fingerprint]:
    """One that was spoilt by hand is left out."""
    for number in count(1):
        if _ENTRIES[0].format(number) not in cell.user_defined:
            return
        with suppress(KeyError, TypeError, ValueError):
            readings, means, period = (cell.user_defined[name.format(number)] for name in _ENTRIES)
            table = np.array([readings["x"], readings["y"], [0, *means["y"]]], float)
            yield Fingerprint(table[0], table[1], table[2, 1:], float(period))


def _readings(record: Record) -> tuple[Array, Array, Array]:
    voltage = np.full(len(record), np.nan) if record.voltage is None else record.voltage
    is_read = np.isfinite(voltage)
    rows = slice(None) if is_read.all() else is_read
    return record.time[rows], voltage[rows], record.current[rows]


def _fingerprint(record: Record) -> Fingerprint | None:
    """A mark for each equal share of the charge passed, since rests and holds look alike in every run."""
    time, voltage, current = _readings(record)
    if len(time) < _FEWEST:
        return None
    bend = sum(
        np.abs(np.interp(time - reach, time, voltage) + np.interp(time + reach, time, voltage) - 2 * voltage)
        for reach in _CALM_SECONDS
    )
    passed = np.abs(current * np.diff(time, prepend=time[0])).cumsum()
    shares = np.split(np.arange(len(time)), passed.searchsorted(passed[-1] * np.arange(1, _MARKS) / _MARKS))
    rows = np.array([share[np.take(bend, share).argmin()] for share in shares if len(share)])
    rows = rows[np.unique(voltage[rows].round(3), return_index=True)[1]]
    rows = rows[np.unique(time[rows].round(3), return_index=True)[1]]
    if len(rows) < _FEWEST:
        return None
    means = np.diff(_volt_seconds(time, voltage)[rows]) / np.diff(time[rows])
    return Fingerprint(time[rows], voltage[rows], means, _period(time))


def _is_among(record: Record, stored: list[Fingerprint]) -> bool:
    time, voltage, _ = _readings(record)
    if len(time) < _FEWEST or not stored:
        return False
    order = voltage[:_SEARCHED_ROWS].argsort()
    rising, when = voltage[order], time[order]
    period, volt_seconds = _period(time), _volt_seconds(time, voltage)
    millivolts = 1e3 * rising[:: len(rising) // _HITS + 1]
    near = 5e-4 + _ROUNDING if np.abs(millivolts - millivolts.round()).max() < 1e-3 else _SAME_READING
    for known in stored:
        shifts = np.append(0, _likely_shifts(known, when, rising))
        if _agree(
            np.interp(known.time + shifts[:, None], time, voltage, np.nan, np.nan) - known.voltage, near
        ):
            return True
        # At the same period the readings decide: a mean would hide the noise that tells two runs apart.
        if abs(period - known.period) > _SAME_PERIOD * period:
            integrals = np.interp(known.time, time, volt_seconds, np.nan, np.nan)
            if _agree(np.diff(integrals) / np.diff(known.time) - known.means, _SAME_MEAN):
                return True
    return False


def _likely_shifts(known: Fingerprint, time: Array, rising: Array) -> Array:
    """Each row that reads a mark's voltage votes for a shift of the clock. The rows come by voltage."""
    firsts, stops = rising.searchsorted([known.voltage - _ROUNDING, known.voltage + _ROUNDING])
    hits = firsts[:, None] + np.arange(_HITS)
    shifts = np.sort((time.take(hits, mode="clip") - known.time[:, None])[hits < stops[:, None]])
    votes = shifts.searchsorted(shifts + _SAME_SECONDS) - np.arange(len(shifts))
    return shifts[votes.argsort()[-2:]]


def _agree(misses: Array, near: float) -> bool:
    """Whether any row of misses is small at most of its marks. A mark outside the log has NaN."""
    needed = np.maximum(_FEWEST, _SAME_SHARE * np.isfinite(misses).sum(axis=-1))
    return bool(((np.abs(misses) < near).sum(axis=-1) >= needed).any())


def _volt_seconds(time: Array, voltage: Array) -> Array:
    return (voltage * np.diff(time, prepend=time[0])).cumsum()


def _period(time: Array) -> float:
    return float(np.median(np.diff(time)[:: len(time) // _HITS**2 + 1]))
