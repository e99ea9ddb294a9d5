"""A log as every later stage of a fit takes it, and how much each of its rows counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record

NEARLY_EMPTY = 0.1
IDLE_RATE = 0.03  # C; what a log at rest counts for
SLOW_WINDOW = 120.0  # s over which an error is averaged to count as slow


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """The rows of a record that a fit uses.

    current: A, at the row itself, where the voltage was measured.
    mean_current: A, over the interval that ends at the row, with any charge that only the counter saw.
    temperature_c: the cell's, or else the ambient.
    weight: the seconds for which a row stands; 0 for one that is not to be fitted.
    """

    record: Record
    time: Array
    current: Array
    mean_current: Array
    voltage: Array
    soc: Array
    temperature_c: Array
    weight: Array

    @property
    def seconds(self) -> Array:
        return np.diff(self.time, prepend=self.time[0])

    @property
    def used(self) -> np.ndarray:
        return self.weight > 0


class Prepared(NamedTuple):
    """Logs, the capacity to which their SOC refers, and what was assumed or left out on the way."""

    logs: Sequence[Log]
    capacity_ah: float
    notes: Sequence[str] = ()


def emphasis(logs: Sequence[Log], capacity_ah: float, least: float = 0.1) -> list[Array]:
    """How much each row counts, 1 in all.

    Within a log it is by time, and less near empty, where no circuit follows the voltage. A log counts by its
    RMS current and not by its length, or else a day at C/20 would outweigh every drive cycle.
    """
    weights = []
    for log in logs:
        rate = np.sqrt(np.average(log.current**2, weights=log.weight)) / capacity_ah
        near_empty = np.clip(log.soc / NEARLY_EMPTY, least, 1) ** 2
        weights.append((rate + IDLE_RATE) * near_empty * log.weight / log.weight.sum())
    total = sum(weight.sum() for weight in weights)
    return [weight / total for weight in weights]


def seen(logs: Sequence[Log], column: str) -> tuple[float, float]:
    values = joined(logs, column)
    return float(values.min()), float(values.max())


def joined(logs: Sequence[Log], column: str) -> Array:
    return np.concatenate([getattr(log, column)[log.used] for log in logs])
