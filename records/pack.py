"""A pack's log as that of its mean cell, and the messages for one that was not read so."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.units import Array

if TYPE_CHECKING:
    from iongauge.records.record import Record

MOST_CELLS = 100_000
CELL_VOLTS = (1.0, 5.0)  # no cell's usual voltage lies beyond these
PACK_RATIO = 1.3  # of a cell's top voltage; two nearly empty cells in series are above it
USUAL_SOC = 0.65
OVERSHOOT = 1.03  # of a cell's top voltage, under a fast charge or braking
ROWS_EXAMINED = 2000


def one_cell(columns: Mapping[str, Array], series: int, parallel: int, notes: list[str]) -> dict[str, Array]:
    shares = {"voltage": series, "current": parallel, "counter_ah": parallel}
    cell = {
        field: values if shares.get(field, 1) == 1 else values / shares[field]
        for field, values in columns.items()
    }
    if series * parallel > 1:
        notes.append(f"The record is the mean cell of {series} in series and {parallel} in parallel.")
    if len(voltage := _sample(cell.get("voltage"))):
        usual = np.median(voltage)
        if series > 1 and not CELL_VOLTS[0] < usual < CELL_VOLTS[1]:
            notes.append(f"Check the count in series, and the voltage's column: a cell has {usual:.3g} V.")
        elif usual > CELL_VOLTS[1]:
            notes.append(
                f"A voltage of about {usual:.4g} V is a pack's. To read one of its cells, give --series and "
                "--parallel (in Python, series=... and parallel=...)."
            )
    return cell


def pack_message(record: "Record", cell: Any) -> str | None:
    """If the record's voltage is that of several such cells in series, how many."""
    voltage = _sample(record.voltage)
    if 2 * np.count_nonzero(voltage > PACK_RATIO * cell.max_voltage) <= len(voltage):
        return None
    low, usual, high = np.quantile(voltage, [0.01, 0.5, 0.99])
    if usual > MOST_CELLS:
        return None
    fewest = math.ceil(min(high, 2 * usual) / (OVERSHOOT * cell.max_voltage))
    count = max(round(usual / cell.ocv(USUAL_SOC)), fewest)
    return (
        f"{record.name} has {low:.4g} to {high:.4g} V, which is a pack's voltage: about {count} of these "
        f"cells in series. Read it with its true count, as in --series {count} (in Python, series={count}), "
        "and with --parallel if it has cells in parallel"
    )


def _sample(voltage: Array | None) -> Array:
    sample = np.empty(0) if voltage is None else voltage[:: 1 + len(voltage) // ROWS_EXAMINED]
    return sample[~np.isnan(sample)]
