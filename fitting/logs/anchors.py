"""One capacity, and one SOC for every row of every log.

    SOC = SOC_anchor - (q - q_anchor) / capacity

as in `reference_soc`. The capacity is one number for all temperatures: a cold cell that reaches its cut-off
early does so at an SOC above 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.full_charge import HELD_WITHIN, LFP_TOPS, LOWEST_TOP
from iongauge.records.gaps import discharged_ah
from iongauge.records.record import Record
from iongauge.records.reference import reference_soc

SLOW_CHARGE_HOURS = 15.0
# V. A cell that never fell below these, even under load, was not emptied.
EMPTY, LFP_EMPTY = 3.05, 2.85


class Anchored(NamedTuple):
    """A record whose SOC is `soc - depth_ah / capacity`."""

    record: Record
    soc: float
    depth_ah: Array
    first_row: int  # at which the SOC was known; earlier rows are counted back

    def soc_of(self, capacity_ah: float) -> Array:
        return self.soc - self.depth_ah / capacity_ah


def anchor(record: Record, soc: float | None) -> Anchored | None:
    """From `soc` at the first row, or else from a full charge; None if the record shows none."""
    charge = discharged_ah(record)
    if soc is not None:
        return Anchored(record, soc, charge, 0)
    if len(full := record.full_times()):
        return Anchored(
            record, 1.0, 1 - reference_soc(record, 1.0), int(np.searchsorted(record.time, full[0]))
        )
    row = int(charge.argmin())
    return (
        Anchored(record, 1.0, charge - charge[row], row) if _ends_slow_charge(record, charge, row) else None
    )


def _ends_slow_charge(record: Record, charge: Array, row: int) -> bool:
    """A charge from empty to the top voltage as slow as an OCV test's fills a cell without a taper."""
    assert record.voltage is not None
    rows = slice(0, row + 1)
    if (
        np.isnan(record.voltage[rows]).all()
        or not 0 < -record.current[rows].min() < -charge[row] / SLOW_CHARGE_HOURS
    ):
        return False
    lowest, top = np.nanmin(record.voltage[rows]), np.nanmax(record.voltage[rows])
    is_lfp = LFP_TOPS[0] <= top <= LFP_TOPS[1] and _is_flat(record.voltage[rows], charge[rows])
    return bool(lowest < EMPTY + 0.3 and (is_lfp or top >= LOWEST_TOP + 0.1 - HELD_WITHIN))


def _is_flat(voltage: Array, charge: Array) -> bool:
    middle = voltage[np.abs(charge / charge[-1] - 0.6) < 0.25]
    return bool(len(middle) and np.nanmax(middle) - np.nanmin(middle) < 0.1)


def capacity_shown(logs: Sequence[Anchored]) -> tuple[float, Record]:
    """The least capacity that keeps each log's SOC between 0 and 1, and the record that needs it."""
    needs = [_capacity_needed(log) for log in logs]
    deepest = logs[int(np.argmax(needs))].record
    voltages = np.concatenate([log.record.voltage for log in logs if log.record.voltage is not None])
    if max(needs) <= 0 or np.nanmin(voltages) > (EMPTY if np.nanmax(voltages) > LFP_TOPS[1] else LFP_EMPTY):
        raise InputError(
            f"no log empties the cell (the lowest voltage is {np.nanmin(voltages):.2f} V), so none shows its "
            "capacity; give it (--capacity), or add a discharge from full to the cut-off"
        )
    return max(needs), deepest


def _capacity_needed(log: Anchored) -> float:
    depth = log.depth_ah[log.first_row :]
    # A start close to an end says little about the way to that end: a small error in it would be magnified.
    down = depth.max() / log.soc if log.soc >= 0.2 else 0.0
    up = -depth.min() / (1 - log.soc) if log.soc <= 0.8 else 0.0
    return float(max(down, up))
