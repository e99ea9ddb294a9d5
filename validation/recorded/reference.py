"""Whether a log's voltage bears out the cell, and the capacity with which its reference SOC was counted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from iongauge.core.units import Array
from iongauge.observers.diagnosis.capacity import Capacities
from iongauge.observers.diagnosis.comparison import Comparison
from iongauge.observers.diagnosis.mismatch import OTHER_SHAPE, mismatch_note
from iongauge.observers.samples import starting_ambient
from iongauge.records.record import Record

_SOC_MARGIN = 0.05
_CAPACITY_MARGIN = 0.06  # beyond the capacities that fit
_LEAST_SWING = 0.15  # of SOC; over less, a wrong capacity hardly moves the reference


def voltage_notes(
    record: Record, truth: Array, cell: Any, capacity_ah: float | None, is_counted: bool
) -> tuple[list[str], list[str]]:
    """Where the log disagrees with the cell, and what puts its reference SOC in doubt.

    capacity_ah: that of `truth`, if not the cell's. is_counted: False for an SOC that came with the log.
    """
    doubts = list(_range_doubts(truth))
    if record.voltage is None:
        return [], doubts
    capacity_ah = capacity_ah or cell.capacity_ah
    with np.errstate(all="ignore"):  # a log may hold a meter's overflow codes
        found = Comparison(record, cell, starting_ambient(record), -truth * capacity_ah, slice(None))
        mismatch = mismatch_note(found)
    if is_counted and np.ptp(truth) > _LEAST_SWING:
        doubts += _capacity_doubts(found.capacities, capacity_ah)
    return [mismatch] if mismatch else [], doubts


def _range_doubts(truth: Array) -> Iterator[str]:
    farthest = truth[np.abs(truth - 0.5).argmax()]
    if not -_SOC_MARGIN <= farthest <= 1 + _SOC_MARGIN:
        yield (
            f"Its reference SOC reaches {100 * farthest:.0f} %, so the scores are in doubt: check the "
            "starting SOC (--soc), the true capacity (--capacity) and the sign of the current."
        )


def _capacity_doubts(fit: Capacities | None, capacity_ah: float) -> Iterator[str]:
    if fit is None or fit.misfit > OTHER_SHAPE or np.isinf(fit.high):
        return
    if not fit.low * (1 - _CAPACITY_MARGIN) <= capacity_ah <= fit.high * (1 + _CAPACITY_MARGIN):
        yield (
            f"Its reference SOC is counted with a capacity of {capacity_ah:.3g} Ah, but its voltage suggests "
            f"about {fit.best:.3g} Ah, so the scores are in doubt. Give the measured capacity "
            "(--capacity, or capacity_ah in Python)."
        )
