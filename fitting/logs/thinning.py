"""Which rows of a long log a fit needs."""

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import Array

FINEST, COARSEST = 1.0, 30.0  # s between kept rows: after a step in current, and long after it
SOC_STRIDE = 0.002  # and at most this much SOC between them
STEP_RATE = 0.03  # C; a smaller change of current is no step


def kept_rows(time: Array, current: Array, soc: Array, capacity_ah: float) -> NDArray[np.intp]:
    """A row each second after a step in current, and ever fewer as the voltage settles."""
    stepped = np.abs(np.diff(current, prepend=np.inf)) > STEP_RATE * capacity_ah
    since_step = time - np.maximum.accumulate(np.where(stepped, time, time[0]))
    spacing = np.clip(since_step / 5, FINEST, COARSEST)
    pace = np.maximum(np.diff(time) / spacing[1:], np.abs(np.diff(soc)) / SOC_STRIDE)
    # A logger's clock jitters, and that must not cost one row in every few.
    ticks = np.floor(np.append(0.0, np.cumsum(1.05 * pace)))
    keep = np.diff(ticks, prepend=-1) > 0
    keep[:-1] |= stepped[1:] & (spacing[:-1] > FINEST)  # the end of a steady stretch
    keep[:-1] |= np.diff(time) > COARSEST
    keep[-1] = True
    return np.flatnonzero(keep)
