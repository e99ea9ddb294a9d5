"""The SOC against which observers are scored and cells are fitted.

    SOC = SOC_anchor - (q - q_anchor) / capacity

q is the net discharged charge in Ah: the cycler's counter, or else the integrated current.
"""

import numpy as np

from iongauge.core.errors import InputError, positive, within
from iongauge.core.units import Array
from iongauge.records.gaps import discharged_ah
from iongauge.records.record import Record


def reference_soc(
    record: Record, capacity_ah: float, *, soc: float | None = None, full_voltage: float | None = None
) -> Array:
    """The SOC at each row, counted from `soc` at row 0, or else from 1 wherever the cell was full.

    Rows before the first full charge are counted back from it. `full_voltage` is as in `Record.full_times`.
    The result is not clipped: a value beyond 0 to 1 shows that the capacity or the start is wrong.
    """
    if not isinstance(record, Record):
        raise InputError(f"reference_soc takes a Record, such as `read` gives, not a {type(record).__name__}")
    capacity_ah = positive("capacity_ah", capacity_ah)
    charge = discharged_ah(record)
    if soc is not None:
        return within("soc", soc, 0, 1) - charge / capacity_ah
    full = np.searchsorted(record.time, record.full_times(full_voltage))
    if len(full) == 0:
        raise InputError(
            f"{record.name} shows no full charge to count the SOC from; give the SOC at its first row (--soc)"
        )
    latest = np.searchsorted(full, np.arange(len(record)), side="right") - 1
    return 1 - (charge - charge[full[latest.clip(min=0)]]) / capacity_ah
