"""`joint` with hindsight: the candidates' mean SOC, fade and offset, smoothed as one filter's would be.

SOC' = SOC + (1 + fade) (counted + offset per_offset) + blur
"""

import numpy as np

from iongauge.core.units import Array
from iongauge.observers.joint.candidate import FADE_DRIFT, OFFSET_DRIFT
from iongauge.observers.joint.faults import RESHAPED
from iongauge.observers.joint.pool import SPREADS, SUMMARY_SLOTS
from iongauge.observers.kalman.smoothing import Trace, smoothed

# The smoother does not see that the model's errors last. So this share of the variance is taken to stay, and
# the count's variance is raised by this factor, which keeps a late error from reaching far back.
_UNMENDED, _LOOSER = 0.05, 4.0
_SYMMETRIC = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])  # where a covariance is in its lower triangle


def with_hindsight(rows: Array) -> tuple[Array, Array]:
    """Each row's SOC, fade and offset, and the SOC's deviation. `rows` run from SUMMARY to BLUR."""
    means, totals = rows[:, :SPREADS], rows[:, SUMMARY_SLOTS:]
    counted, per_offset, blur = np.diff(totals, axis=0, prepend=totals[:1]).T
    _, fade, offset = np.r_[means[:1], means[:-1]].T
    transitions = np.tile(np.eye(3), (len(rows), 1, 1))
    transitions[:, 0, 1], transitions[:, 0, 2] = counted + offset * per_offset, (1 + fade) * per_offset
    corrections = np.diff(means, axis=0, prepend=means[:1])
    corrections[:, 0] -= (1 + fade) * transitions[:, 0, 1]
    noises = np.c_[_LOOSER * blur.clip(min=0), FADE_DRIFT**2 * np.abs(counted), OFFSET_DRIFT**2 * per_offset]
    shifts, deviations = smoothed(Trace(transitions, noises, corrections, rows[:, SPREADS + _SYMMETRIC]))
    found, variance = means + shifts, deviations**2 + _UNMENDED * (rows[:, SPREADS] - deviations**2)
    return found, np.sqrt(variance + (RESHAPED * found[:, 1]) ** 2)
