"""Logs that are written on change, in which a row's current holds until the next row."""

from collections.abc import Mapping

import numpy as np

from iongauge.core.units import HOUR, Array

FORWARD, BACKWARD = HOLDS = ("forward", "backward")
# A log is written by the clock if this share of its intervals is within a fifth of their median.
REGULAR = 0.8
MATTERS = 0.1  # of the charge, or of the current
ROWS_EXAMINED = 10_000


def carried_on(current: Array) -> Array:
    """A row that another column's change has caused may leave the current empty."""
    return current[np.maximum.accumulate(np.where(np.isnan(current), 0, np.arange(len(current))))]


def held_forward(columns: Mapping[str, Array], notes: list[str]) -> dict[str, Array]:
    """The same log with a record's meaning: before each change, a row at the same time ends the old current.

    No voltage was measured under that current then, so the new row has none.
    """
    time, current = columns["time"], columns["current"]
    rows = np.flatnonzero((np.diff(current) != 0) & (np.diff(time) > 0)) + 1
    ending = {field: values[rows - (field in ("current", "step"))] for field, values in columns.items()}
    if "voltage" in ending:
        ending["voltage"] = np.full(len(rows), np.nan)
    if len(rows):
        notes.append(
            f"Each current holds until the next row. A row with no voltage was added at each of its "
            f"{len(rows)} changes, to end the current before."
        )
    return {field: np.insert(values, rows, ending[field]) for field, values in columns.items()}


def on_change_note(time: Array, current: Array) -> str | None:
    """For uneven rows, most of whose loaded time ends in a change of current, if that matters."""
    stride = 1 + len(time) // ROWS_EXAMINED
    sample = time[1::stride] - time[:-1:stride]
    if len(sample) < 2 or np.mean(np.abs(sample - np.median(sample)) <= np.median(sample) / 5) >= REGULAR:
        return None
    seconds, before, after = np.diff(time), np.abs(current[:-1]), np.abs(current[1:])
    changes = np.abs(np.diff(current)) > MATTERS * np.maximum(before, after)
    forward, backward = before @ seconds / HOUR, after @ seconds / HOUR
    apart = max(abs(forward - backward), abs(np.diff(current) @ seconds) / HOUR)
    if changes @ seconds < (before + after > 0) @ seconds / 2 or apart <= MATTERS * max(forward, backward):
        return None
    return (
        "Check the rows' meaning: the log looks written on change. Each current was taken to end at its row, "
        f"which moves {backward:.4g} Ah in and out. If it starts there, it moves {forward:.4g} Ah: give "
        f"--hold {FORWARD} (in Python, hold={FORWARD!r})."
    )
