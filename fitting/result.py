"""What a fit gives back: the cell, and how far it is from each log."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.files import PathLike
from iongauge.fitting.interface import FittedParameter
from iongauge.fitting.plot import plot_fit
from iongauge.fitting.residuals import Residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """cell: the fitted cell; `cell.save(path)` stores it.
    logs: each log's residuals, in the order given.
    notes: a sentence for each thing that was assumed, chosen or left out.
    parameters: of a physics cell, each with its start and its uncertainty. An aged cell's losses come first.
    held_out: like `logs`, over half of the rows and from a second fit without them. Empty for tiny logs.
    """

    cell: Any  # a CircuitCell, or a Cell from a physics fit
    logs: tuple[Residuals, ...]
    notes: tuple[str, ...]
    parameters: tuple[FittedParameter, ...] = ()
    held_out: tuple[Residuals, ...] = ()

    @property
    def rms_error(self) -> float:
        """V, over all logs, each counting alike."""
        return float(np.sqrt(np.mean([log.rms_error**2 for log in self.logs])))

    @property
    def held_out_rms_error(self) -> float:
        """The same on the rows that the second fit left out, or NaN. Other logs err at least as much."""
        squares = [log.rms_error**2 for log in self.held_out if len(log.time)]
        return float(np.sqrt(np.mean(squares))) if squares else float("nan")

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The OCV and the resistance, then each log's voltage and error. Saved if there is a path."""
        return plot_fit(self.cell, self.logs, path)

    def __repr__(self) -> str:
        return f"<Fit of {len(self.logs)} logs: {1e3 * self.rms_error:.1f} mV RMS>"
