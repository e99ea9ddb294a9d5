"""Whether a log's voltage bears out the capacity with which its reference SOC was counted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from iongauge.core.units import Array
from iongauge.observers.diagnosis.comparison import Comparison
from iongauge.observers.diagnosis.mismatch import OTHER_SHAPE
from iongauge.observers.samples import starting_ambient
from iongauge.records.record import Record

_SOC_MARGIN = 0.05
_CAPACITY_MARGIN = 0.06  # beyond the capacities that fit
_LEAST_SWING = 0.15  # of SOC; over less, a wrong capacity hardly moves the reference


def reference_doubts(record: Record, truth: Array, cell: Any, capacity_ah: float | None) -> Iterator[str]:
    """`capacity_ah` is the one that `truth` was counted with, or None for an SOC that came with the log."""
    farthest = truth[np.abs(truth - 0.5).argmax()]
    if not -_SOC_MARGIN <= farthest <= 1 + _SOC_MARGIN:
        yield (
            f"Its reference SOC reaches {100 * farthest:.0f} %, so the scores are in doubt: check the "
            "starting SOC (--soc), the true capacity (--capacity) and the sign of the current."
        )
    if capacity_ah is None or record.voltage is None or np.ptp(truth) < _LEAST_SWING:
        return
    with np.errstate(all="ignore"):
        fit = Comparison(record, cell, starting_ambient(record), -truth * capacity_ah, slice(None)).capacities
    if fit is None or fit.misfit > OTHER_SHAPE or np.isinf(fit.high):
        return
    if not fit.low * (1 - _CAPACITY_MARGIN) <= capacity_ah <= fit.high * (1 + _CAPACITY_MARGIN):
        yield (
            f"Its reference SOC is counted with a capacity of {capacity_ah:.3g} Ah, but its voltage suggests "
            f"about {fit.best:.3g} Ah, so the scores are in doubt. Give the measured capacity "
            "(--capacity, or capacity_ah in Python)."
        )
