"""What `fit` asks of a method. Each step depends on its arguments alone, so it can be run on other logs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from iongauge.core.units import Array
from iongauge.fitting.logs.log import Log, Prepared

Progress = Callable[[float], None]  # called with the fraction done


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """For a stage that takes the whole work from one fraction to the other."""
    return lambda share: progress(start + share * (stop - start))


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


class Fitted(NamedTuple):
    """A method's cell, and a sentence for each thing that it chose."""

    cell: Any
    notes: Sequence[str]
    parameters: tuple[FittedParameter, ...] = ()


class Method(ABC):
    """One way from prepared logs to a cell, and from such a cell back to voltages."""

    # Where the user gives no capacity: one that goes before the logs' own, and one for logs that show none.
    capacity_ah: float | None = None
    fallback_ah: float | None = None

    @abstractmethod
    def check(self, logs: Sequence[Log], capacity_ah: float) -> None:
        """Raise InputError if these logs cannot carry a fit."""

    def mend(self, prepared: Prepared) -> Prepared:
        """The logs without the faults that only this method can find, and a note added for each."""
        return prepared

    @abstractmethod
    def fit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Fitted:
        """The cell that explains logs which have passed `check`."""

    @abstractmethod
    def voltages(self, cell: Any, logs: Sequence[Log]) -> list[Array]:
        """At every row of each log, at the log's own SOC and temperature. The fit need not have seen it."""
