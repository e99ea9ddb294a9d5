"""How far a cell's voltage is from a log's."""

from dataclasses import dataclass

import numpy as np

from iongauge.core.units import Array
from iongauge.fitting.logs.log import NEARLY_EMPTY, SLOW_WINDOW, Log


@dataclass(frozen=True, eq=False, repr=False)
class Residuals:
    """A cell's voltage error along one log, at the rows that the fit used.

    error: V, the model's voltage less the measured one.
    weight: the seconds for which each row stands.
    """

    name: str
    time: Array
    current: Array
    voltage: Array
    soc: Array
    temperature_c: Array
    weight: Array
    error: Array

    @classmethod
    def of(cls, log: Log, predicted: Array) -> "Residuals":
        columns = (log.time, log.current, log.voltage, log.soc, log.temperature_c, log.weight)
        return cls(log.record.name, *(column[log.used] for column in (*columns, predicted - log.voltage)))

    @property
    def rms_error(self) -> float:
        """V, weighted by time."""
        return _rms(self.error, self.weight)

    @property
    def working_rms_error(self) -> float:
        """The same above 10 % SOC, where observers are scored. NaN if the log never gets there."""
        return _rms(self.error, self.weight * (self.soc > NEARLY_EMPTY))

    @property
    def slow_rms_error(self) -> float:
        """Of the means over 2 minutes, above 10 % SOC: what an observer can mistake for an error in SOC."""
        window = np.unique((self.time - self.time[0]) // SLOW_WINDOW, return_inverse=True)[1]
        means = np.bincount(window, self.weight * self.error) / np.bincount(window, self.weight)
        return _rms(means[window], self.weight * (self.soc > NEARLY_EMPTY))

    def __repr__(self) -> str:
        return f"<Residuals {self.name!r}: {1e3 * self.rms_error:.1f} mV RMS over {len(self.time)} rows>"


def _rms(values: Array, weight: Array) -> float:
    return float(np.sqrt(np.average(values**2, weights=weight))) if weight.any() else float("nan")
