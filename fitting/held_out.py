"""A fit's error on data that it never saw.

The logs are cut into bands of SOC, and the method is run once more without every other band. The bands
alternate from log to log as well, so what one log lacks has to be told from another load or temperature.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iongauge.core.errors import InputError
from iongauge.fitting.interface import Method, Progress
from iongauge.fitting.logs.adequacy import FEWEST_ROWS
from iongauge.fitting.logs.log import Log
from iongauge.fitting.residuals import Residuals

_BAND = 0.05  # of SOC
_LEAST_BANDS = 8  # in all the logs; narrower ones are taken if they span too little


def held_out_residuals(
    method: Method, logs: Sequence[Log], capacity_ah: float, progress: Progress
) -> tuple[Residuals, ...]:
    """One for each log, over the rows left out. None at all if the other rows cannot carry a fit."""
    width = min(_BAND, sum(np.ptp(log.soc[log.used]) for log in logs) / _LEAST_BANDS) or _BAND
    held = [((1 - log.soc).clip(min=0) // width + index) % 2 == 1 for index, log in enumerate(logs)]
    kept = [log for log in map(_without, logs, held) if log.used.any()]
    if sum(log.used.sum() for log in kept) < FEWEST_ROWS:
        return ()
    try:
        cell = method.fit(kept, capacity_ah, progress).cell
    except InputError:
        return ()
    return tuple(
        Residuals.of(replace(log, weight=log.weight * rows), voltage)
        for log, rows, voltage in zip(logs, held, method.voltages(cell, logs), strict=True)
    )


def _without(log: Log, rows: np.ndarray) -> Log:
    """Their current still flows, since the rows after them depend on it."""
    return replace(log, weight=log.weight * ~rows, voltage=np.where(rows, np.nan, log.voltage))
