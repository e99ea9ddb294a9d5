"""Which rows a run keeps, and how many it may."""

from collections import deque

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array

_MOST_BYTES = 4 * 2**30  # joining the rows at the end takes as much again


def most_rows(width: int) -> int:
    return _MOST_BYTES // (8 * width)


def check_rows(rows: float, width: int) -> None:
    if rows > most_rows(width):
        raise InputError(
            f"the run would have {rows:.2g} rows or more, and {most_rows(width):.2g} can be kept; "
            "choose a longer period"
        )


class LastRepeats:
    """The first row, each step's last row, and all rows of the latest `repeats` rounds of `steps` steps."""

    def __init__(self, first_row: Array, repeats: int, steps: int) -> None:
        self._ends = bytearray(first_row.tobytes())  # grows in place, with no object for each row
        self._width = first_row.shape[1]
        self._latest: deque[Array] = deque()
        self._held = 0
        self._repeats, self._steps = repeats, steps

    def add_step(self, rows: Array) -> None:
        self._latest.append(rows)
        self._held += len(rows)
        if len(self._latest) > self._repeats * self._steps:
            for _ in range(min(self._steps, len(self._latest))):
                oldest = self._latest.popleft()
                self._ends += oldest[-1:].tobytes()
                self._held -= len(oldest)
        check_rows(self._held + len(self._ends) / (8 * self._width), self._width)

    def rows(self) -> Array:
        return np.concatenate([np.frombuffer(self._ends).reshape(-1, self._width), *self._latest])
