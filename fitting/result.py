"""What a fit gives back: the cell, and how far it is from each log."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.files import PathLike
from iongauge.core.units import Array
from iongauge.fitting.logs.prepare import NEARLY_EMPTY, Log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SLOW_WINDOW = 120.0  # s over which an error is averaged to count as slow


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


@dataclass(frozen=True)
class FittedParameter:
    """A field of a physics cell, such as "negative.diffusivity". A curve is given by its typical value.

    deviation: one standard deviation. None if the logs cannot identify it, and it kept its start.
    """

    name: str
    unit: str
    start: float
    value: float
    deviation: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """cell: the fitted cell; `cell.save(path)` stores it.
    logs: each log's residuals, in the order given.
    notes: a sentence for each thing that was assumed, chosen or left out.
    parameters: of a physics cell, each with its start and its uncertainty.
    """

    cell: Any  # a CircuitCell, or a Cell from a physics fit
    logs: tuple[Residuals, ...]
    notes: tuple[str, ...]
    parameters: tuple[FittedParameter, ...] = ()

    @property
    def rms_error(self) -> float:
        """V, over all logs, each counting alike."""
        return float(np.sqrt(np.mean([log.rms_error**2 for log in self.logs])))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The OCV and the resistance, then each log's voltage and error. Saved if there is a path."""
        from iongauge.fitting.plot import plot_fit

        return plot_fit(self, path)

    def __repr__(self) -> str:
        return f"<Fit of {len(self.logs)} logs: {1e3 * self.rms_error:.1f} mV RMS>"


def _rms(values: Array, weight: Array) -> float:
    return float(np.sqrt(np.average(values**2, weights=weight))) if weight.any() else float("nan")
