"""The logs that a cell was fitted to, kept in the cell and recognised again.

A log's fingerprint is a few of its readings, time and voltage, from the calmest moments along it. Another
format, a cut or a new period keeps those to a fraction of a millivolt. Another run of the schedule does not.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record

_ENTRY = "Fitted log {}, voltage [V] by time [s]"
_MARKS, _FEWEST = 48, 6
_CALM_SECONDS = (1.0, 3.0, 10.0)
_SAME_VOLTS, _SAME_SHARE = 1.5e-4, 0.7  # so near, at so many of the marks that a log spans
_ROUNDING_VOLTS = 6e-5
_SEARCHED_ROWS, _HITS = 200_000, 32  # of a log whose clock has moved, and how many of them a mark may claim


def with_fingerprints(cell: Any, records: Iterable[Record]) -> Any:
    """A copy of the cell that knows these logs, beside any that it knew."""
    known = list(_tables(cell))
    for record in records:
        time, voltage = _marks(record)
        table = {"x": time.round(3).tolist(), "y": voltage.round(5).tolist()}
        if len(time) >= _FEWEST and table not in known:
            known.append(table)
    return cell.replace(user_defined={_ENTRY.format(count): one for count, one in enumerate(known, 1)})


def fitted_note(record: Record, cell: Any) -> str | None:
    flatters = "so it does better here than it will on other logs."
    if stored := list(_stored(cell)):
        return f"The cell was fitted to this log, {flatters}" if _is_among(record, stored) else None
    # Release 0.1 kept only the names. One without a suffix is no file's, and many records share it.
    names = cell.description.partition(" Logs: ")[2].removesuffix(".")
    if re.search(r"\.\w+$", record.name) and f", {record.name}, " in f", {names}, ":
        return f"The cell was fitted to a log of this name, {flatters}"
    return None


def _tables(cell: Any) -> Iterator[Mapping[str, Any]]:
    first, last = _ENTRY.split("{}")
    for name in cell.user_defined:
        if name.startswith(first) and name.endswith(last):
            yield cell.user_defined[name]


def _stored(cell: Any) -> Iterator[Array]:
    """Each fingerprint's times and voltages. One that was spoilt by hand recognises nothing."""
    for table in _tables(cell):
        with suppress(KeyError, TypeError, ValueError):
            if (marks := np.array([table["x"], table["y"]], float)).ndim == 2:
                yield marks


def _readings(record: Record) -> tuple[Array, Array, Array]:
    voltage = np.full(len(record), np.nan) if record.voltage is None else record.voltage
    is_read = np.isfinite(voltage)
    rows = slice(None) if is_read.all() else is_read
    return record.time[rows], voltage[rows], record.current[rows]


def _marks(record: Record) -> tuple[Array, Array]:
    """One for each equal share of the charge passed, since rests and holds look alike in every run."""
    time, voltage, current = _readings(record)
    if len(time) < _FEWEST:
        return time[:0], voltage[:0]
    bend = sum(
        np.abs(np.interp(time - reach, time, voltage) + np.interp(time + reach, time, voltage) - 2 * voltage)
        for reach in _CALM_SECONDS
    )
    passed = np.abs(current * np.diff(time, prepend=time[0])).cumsum()
    shares = np.split(np.arange(len(time)), passed.searchsorted(passed[-1] * np.arange(1, _MARKS) / _MARKS))
    rows = np.array([share[np.take(bend, share).argmin()] for share in shares if len(share)])
    rows = np.sort(rows[np.unique(voltage[rows].round(3), return_index=True)[1]])
    rows = rows[np.unique(time[rows].round(3), return_index=True)[1]]
    return time[rows], voltage[rows]


def _is_among(record: Record, stored: list[Array]) -> bool:
    time, voltage, _ = _readings(record)
    if len(time) < _FEWEST:
        return False
    order = voltage[:_SEARCHED_ROWS].argsort()
    rising = voltage[order]
    # A resampled row holds the mean voltage of its interval, which lags by up to half of it.
    period = time[len(time) // 2] - time[len(time) // 2 - 1]
    lags = period / 2, (period - 1) / 2
    for marked, volts in stored:
        # Each row that reads a mark's voltage votes for a shift of the clock.
        firsts, stops = rising.searchsorted([volts - _ROUNDING_VOLTS, volts + _ROUNDING_VOLTS])
        hits = firsts[:, None] + np.arange(_HITS)
        shifts = np.sort((time[order.take(hits, mode="clip")] - marked[:, None])[hits < stops[:, None]])
        votes = shifts.searchsorted(shifts + 0.02) - np.arange(len(shifts))
        tried = np.array([0.0, *lags, *shifts[votes.argsort()[-2:]]])
        misses = np.abs(np.interp(marked + tried[:, None], time, voltage, np.nan, np.nan) - volts)
        needed = np.maximum(_FEWEST, _SAME_SHARE * np.isfinite(misses).sum(axis=1))
        if ((misses < _SAME_VOLTS).sum(axis=1) >= needed).any():
            return True
    return False
