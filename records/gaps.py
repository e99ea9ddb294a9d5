"""Gaps in a whole record."""

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import Array


def described_gaps(time: Array, rows: NDArray[np.intp]) -> str:
    """The number and length of the gaps that end at these rows, for a note."""
    seconds = time[rows] - time[rows - 1]
    longest = f"{seconds.max():.0f} s, up to the row at {time[rows[seconds.argmax()]]:.10g} s"
    if len(rows) == 1:
        return f"1 gap of {longest}"
    return f"{len(rows)} gaps of {seconds.sum():.0f} s in all; the longest is {longest}"
