"""How far an estimate is from the truth, in SOC points: 100 (estimate - truth)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iongauge.core.errors import InputError
from iongauge.core.units import Array

TARGET = 5.0  # SOC points: the thesis's 95 % accuracy


class Score(NamedTuple):
    """In points. The names are the columns of results.csv, and only the final error has a sign."""

    rms_error_pct: float
    max_error_pct: float
    final_error_pct: float

    @property
    def worst(self) -> float:
        """The figure that a target on both the RMS and the final error has to hold."""
        return max(self.rms_error_pct, abs(self.final_error_pct))


def error_points(estimate: Array, truth: Array) -> Array:
    return 100 * (estimate - truth)


def time_rms(time: Array, values: Array, *, where: NDArray[np.bool_] | None = None) -> float:
    """The RMS over time, each row standing for the interval that ends at it, so dense rows weigh no more."""
    weights = np.diff(time, prepend=time[0])
    if where is not None:
        weights, values = weights[where], values[where]
    if not weights.sum() > 0:
        raise InputError("there is nothing to score: the scored rows span no time")
    return float(np.sqrt(np.average(values**2, weights=weights)))


def score(time: Array, error: Array, *, where: NDArray[np.bool_] | None = None) -> Score:
    """Score an error in points over all rows, or over those that `where` marks."""
    counted = error if where is None else error[where]
    # A NaN compares false with every target, and could pass for a success.
    if not np.isfinite(counted).all():
        raise InputError("the estimate cannot be scored: it or the truth is not finite")
    return Score(time_rms(time, error, where=where), float(np.abs(counted).max()), float(counted[-1]))
