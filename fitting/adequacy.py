"""Whether logs can identify a circuit at all, and what a fit to them leaves uncertain."""

from collections.abc import Sequence

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.logs.prepare import Log
from iongauge.fitting.result import Residuals

FEWEST_ROWS = 30
LEAST_SOC_SPAN = 0.2
LEAST_SPREAD = 0.02  # C, of the current at one SOC
SOC_BANDS = 20
POOR_ERROR = 0.05  # V


def require_identifiable(logs: Sequence[Log], capacity_ah: float) -> None:
    """Raise InputError, with all that is missing."""
    rows = sum(int(log.used.sum()) for log in logs)
    if rows < FEWEST_ROWS:
        raise InputError(
            f"the logs have {rows} usable rows, with a voltage and an SOC between 0 and 1, and a fit needs "
            f"{FEWEST_ROWS} at least; give a longer log, and check --soc and --capacity"
        )
    soc, rate, voltage = (_joined(logs, name) for name in ("soc", "current", "voltage"))
    rate = rate / capacity_ah
    missing = []
    if np.ptp(soc) < LEAST_SOC_SPAN:
        missing.append(
            f"they cover only SOC {soc.min():z.2f} to {soc.max():.2f}, too little for an OCV curve (add a "
            "log that runs from full towards empty, or check --capacity)"
        )
    elif np.ptp(voltage) == 0 or _rises(soc, rate, voltage) <= 0:
        missing.append("the voltage does not rise with the SOC (check the voltage's column, and --sign)")
    if _varied_share(soc, rate) < 0.25:
        missing.append(
            "the current hardly varies at any one SOC, so resistance cannot be told from OCV (add pulses, a "
            "drive cycle, or a discharge at another rate)"
        )
    if missing:
        raise InputError(f"the logs cannot identify a circuit: {'; '.join(missing)}")


def seen(logs: Sequence[Log], column: str) -> tuple[float, float]:
    values = _joined(logs, column)
    return float(values.min()), float(values.max())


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


def _joined(logs: Sequence[Log], column: str) -> Array:
    return np.concatenate([getattr(log, column)[log.used] for log in logs])


def _rises(soc: Array, rate: Array, voltage: Array) -> float:
    """The voltage's slope in SOC, at equal current."""
    return float(np.linalg.lstsq(np.column_stack([soc, rate, np.ones(len(soc))]), voltage)[0][0])


def _varied_share(soc: Array, rate: Array) -> float:
    """Of the bands of SOC that were seen, those seen under different currents."""
    bands = (soc.clip(0, 1 - 1e-9) * SOC_BANDS).astype(int)
    return float(np.mean([rate[bands == band].std() > LEAST_SPREAD for band in np.unique(bands)]))
