"""Fewer rows for the physics fit, which steps through each dozens of times, and their weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iongauge.core.units import Array
from iongauge.fitting.logs.log import Log, emphasis
from iongauge.fitting.logs.thinning import STEP_RATE

MOST_ROWS, FEWEST_EACH = 10_000, 800  # of all logs together, and of one; both roughly
BURST, LEAD_IN = 32, 6  # rows; the first of a burst only let the fast lags catch up
BRIEF = 5.0  # s; near a step in current, a row that stands for longer is never merged
LOWEST_SHARE = 0.03  # of the rows
SETTLING = 20  # rows after a step in current
WIDEST_STRIDE = 5  # rows, under a steady current
EMPTY_SHARE = 0.7  # the physics can follow an emptying cell, so those rows count this much, squared


def abridged(logs: Sequence[Log], capacity_ah: float) -> list[Log]:
    allowed = max(MOST_ROWS / len(logs), FEWEST_EACH)
    return [_abridged(log, int(np.ceil(len(log.time) / allowed)), capacity_ah) for log in logs]


def weights(logs: Sequence[Log], capacity_ah: float) -> Array:
    return np.concatenate(emphasis(logs, capacity_ah, least=EMPTY_SHARE))


def by_log(values: Array, logs: Sequence[Log]) -> list[Array]:
    """Values for the rows of all logs, end to end, cut apart again."""
    return np.split(values, np.cumsum([len(log.time) for log in logs])[:-1])


def _abridged(log: Log, every: int, capacity_ah: float) -> Log:
    """Steady stretches at a wider stride. Elsewhere bursts of whole rows, with merged ones between."""
    if every == 1:
        return log
    count = np.arange(len(log.time))
    stepped = np.abs(np.diff(log.mean_current, prepend=np.inf, append=np.inf)) > STEP_RATE * capacity_ah
    steady = count - np.maximum.accumulate(count * stepped[:-1]) > SETTLING
    # The lowest voltages are where a surface comes closest to saturating, so the fit has to see each one.
    lowest = log.voltage < np.nanquantile(log.voltage, LOWEST_SHARE)
    phase, whole = count % (every * BURST), (log.seconds > BRIEF) | lowest
    in_burst = (phase < BURST) | (count % (2 * every) == 0) | whole | np.append(whole[1:], True)
    keep = np.where(steady, (count % min(every, WIDEST_STRIDE) == 0) | stepped[1:], in_burst)
    boost = np.where(whole, 1, ((phase >= LEAD_IN) & (phase < BURST)) * every * BURST / (BURST - LEAD_IN))

    def summed(values: Array) -> Array:
        return np.diff(np.cumsum(values)[keep], prepend=0.0)

    weight = np.where(steady[keep], summed(log.weight * steady) * log.used[keep], (log.weight * boost)[keep])
    seconds = summed(log.seconds)
    mean_current = np.divide(
        summed(log.mean_current * log.seconds), seconds, out=log.current[keep], where=seconds > 0
    )
    columns = {
        name: getattr(log, name)[keep] for name in ("time", "current", "voltage", "soc", "temperature_c")
    }
    return replace(log, **columns, mean_current=mean_current, weight=weight) if weight.any() else log
