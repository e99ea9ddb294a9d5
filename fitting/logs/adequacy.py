"""Whether logs can identify a circuit at all."""

from collections.abc import Sequence

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.logs.log import Log, joined

FEWEST_ROWS = 30
LEAST_SOC_SPAN = 0.2
LEAST_SPREAD = 0.02  # C, of the current at one SOC
SOC_BANDS = 20


def require_identifiable(logs: Sequence[Log], capacity_ah: float) -> None:
    """Raise InputError, with all that is missing."""
    rows = sum(int(log.used.sum()) for log in logs)
    if rows < FEWEST_ROWS:
        raise InputError(
            f"the logs have {rows} usable rows, with a voltage and an SOC between 0 and 1, and a fit needs "
            f"{FEWEST_ROWS} at least; give a longer log, and check --soc and --capacity"
        )
    soc, rate, voltage = (joined(logs, name) for name in ("soc", "current", "voltage"))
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


def _rises(soc: Array, rate: Array, voltage: Array) -> float:
    """The voltage's slope in SOC, at equal current."""
    return float(np.linalg.lstsq(np.column_stack([soc, rate, np.ones(len(soc))]), voltage)[0][0])


def _varied_share(soc: Array, rate: Array) -> float:
    """Of the bands of SOC that were seen, those seen under different currents."""
    bands = (soc.clip(0, 1 - 1e-9) * SOC_BANDS).astype(int)
    return float(np.mean([rate[bands == band].std() > LEAST_SPREAD for band in np.unique(bands)]))
