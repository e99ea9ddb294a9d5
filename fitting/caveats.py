"""What a finished fit leaves uncertain."""

from collections.abc import Sequence

import numpy as np

from iongauge.fitting.logs.log import Log, seen
from iongauge.fitting.residuals import Residuals

POOR_ERROR = 0.05  # V


def caveats(logs: Sequence[Log], residuals: Sequence[Residuals], capacity_ah: float) -> list[str]:
    notes = []
    (low, high), (cold, warm) = seen(logs, "soc"), seen(logs, "temperature_c")
    if low > 0.1 or high < 0.9:
        notes.append(f"The logs cover SOC {low:z.2f} to {high:.2f}. Beyond that the cell is a guess.")
    if warm - cold < 10:
        notes.append(f"The logs are all near {(cold + warm) / 2:z.0f} °C, and the cell holds only there.")
    steps = sum(int((np.abs(np.diff(log.current)) > 0.1 * capacity_ah).sum()) for log in logs)
    if steps < 10:
        notes.append(
            "The current seldom steps, so the fast response is uncertain. Add pulses or a drive cycle."
        )
    notes += [
        f"The fit is {1e3 * log.working_rms_error:.0f} mV from {log.name}. Check that log's SOC and "
        "temperature, and that it is of the same cell."
        for log in residuals
        if log.working_rms_error > POOR_ERROR
    ]
    return notes
