"""The first-order lags of a circuit, over all rows of a log at once."""

from itertools import accumulate

import numpy as np
from scipy.linalg.lapack import dtbtrs

from iongauge.core.units import HOUR, Array
from iongauge.fitting.logs.log import Log

AT_AN_END = 0.05  # of SOC


def lagged(decay: Array, target: Array, start: Array | float = 0.0) -> Array:
    """x[k] = decay[k] x[k-1] + (1 - decay[k]) target[k], for each column of `target`, from x[-1] = start.

    That recursion is a bidiagonal system, which LAPACK solves.
    """
    drive = np.asfortranarray(target.reshape(len(decay), -1) * (1 - decay)[:, None])
    drive[0] += decay[0] * start
    bands = np.array([np.ones(len(decay)), np.append(-decay[1:], 0.0)])
    return dtbtrs(bands, drive, uplo="L", diag="U", overwrite_b=True)[0].reshape(target.shape)


def played(log: Log, rate: Array | float) -> Array:
    """Where hysteresis in play stands between its bounds, from -1 to 1. `rate` is per Ah."""
    travels = (-rate * log.mean_current * log.seconds / HOUR).tolist()
    places = accumulate(
        travels, lambda at, travel: min(max(at + travel, -1), 1), initial=starting_branch(log)
    )
    return np.array([*places][1:], float)


def starting_branch(log: Log) -> float:
    """Of the hysteresis: a full cell has been charged (1), an empty one discharged (-1); else 0."""
    return float(log.soc[0] > 1 - AT_AN_END) - float(log.soc[0] < AT_AN_END)
