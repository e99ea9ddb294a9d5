"""Which rows of a long log a fit needs, and the charge that a log left out."""

import numpy as np
from numpy.typing import NDArray

from iongauge.core.units import HOUR, Array

FINEST, COARSEST = 1.0, 30.0  # s between kept rows: after a step in current, and long after it
SOC_STRIDE = 0.002  # and at most this much SOC between them
STEP_RATE = 0.03  # C; a smaller change of current is no step
UNLOGGED_SOC = 0.003  # a counter that moves this much more than the current, in one row, shows a gap
LOADED_SHARE = 1 / 3  # of a gap: a cycler that stops logging moves the charge first, and then rests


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


def unlogged_ah(time: Array, current: Array, counter_ah: Array | None, capacity_ah: float) -> Array:
    """For each row, the charge that the counter saw in a gap before it and the current does not show."""
    if counter_ah is None:
        return np.zeros(len(time))
    seconds = np.diff(time, prepend=time[0])
    missing = np.diff(counter_ah, prepend=counter_ah[0]) - current * seconds / HOUR
    return np.where((np.abs(missing) > UNLOGGED_SOC * capacity_ah) & (seconds > COARSEST), missing, 0.0)
