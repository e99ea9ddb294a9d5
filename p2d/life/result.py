"""The result of `age`."""

from typing import TYPE_CHECKING

import numpy as np

from iongauge.cells.physics.aged import Wear, without_ageing, worn
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import whole
from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import Array
from iongauge.p2d.life.inventory import Losses
from iongauge.records.tables import check_table_path, write_frame
from iongauge.simulation.model import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "time": "Time / s",
    "capacity_ah": "Capacity / Ah",
    "resistance": "Resistance / ohm",
    "discharged_ah": "Discharged / Ah",
    "charged_ah": "Charged / Ah",
    "lost_to_sei_ah": "Lost to SEI / Ah",
    "lost_to_plating_ah": "Lost to Plating / Ah",
    "dead_lithium_ah": "Dead Lithium / Ah",
    "lost_with_material_ah": "Lost with Material / Ah",
    "lam_negative": "Negative Material Lost / 1",
    "lam_positive": "Positive Material Lost / 1",
    "sei_thickness": "SEI Thickness / m",
    "porosity": "Negative Porosity / 1",
}
MEASURED = ("number", *_LABELS)  # the columns of the table that a life is made from


class Life:
    """Arrays with a value for each cycle, why the life ended, and the `state` from which to go on.

    `discharged_ah` and `charged_ah` are the cycle's own. All else holds at its end, and losses are totals.
    `capacity_ah` is that at rest, and `resistance` that of 10 s at 1C, at half charge and 25 °C.
    `lost_to_plating_ah` is all lithium metal, of which `dead_lithium_ah` cannot be stripped again.
    `lam_negative` and `lam_positive` are shares of the active material, and `porosity` is the negative's.
    `measured` marks the cycles that were run; the values of those stepped over are interpolated.
    """

    time: Array
    capacity_ah: Array
    resistance: Array
    discharged_ah: Array
    charged_ah: Array
    lost_to_sei_ah: Array
    lost_to_plating_ah: Array
    dead_lithium_ah: Array
    lost_with_material_ah: Array
    lam_negative: Array
    lam_positive: Array
    sei_thickness: Array
    porosity: Array

    def __init__(
        self, cell: Cell, table: Array, state: State, stop_reason: str, runs: int, cut_short: dict[str, int]
    ) -> None:
        """`table` has a row for the start, and one for each cycle that was measured."""
        self._steps_cut_short = len(cut_short)
        notes = [f"The step {what}, first seen in cycle {cycle}." for what, cycle in cut_short.items()]
        self._cell, self._runs, self._first = cell, runs, dict(zip(MEASURED, table[0].tolist(), strict=True))
        self.state, self.stop_reason = state, stop_reason
        numbers, *columns = table.T
        self.cycle = np.arange(1, int(numbers[-1]) + 1)
        self.measured = np.isin(self.cycle, numbers)
        if (failed := numbers[np.isnan(table[:, MEASURED.index("resistance")])]).size:
            notes.append(
                f"At cycle {failed[0]:.0f} the cell could not carry the pulse that measures its resistance, "
                "so the last value that was measured stands in."
            )
        self.notes = (*cell.notes, *notes)
        for name, column in zip(_LABELS, columns, strict=True):
            setattr(self, name, _for_each_cycle(numbers, column))

    def cell(self, cycle: int | None = None, *, ages: bool = False) -> Cell:
        """The cell at the end of a cycle: 0 is the start, and the default is the last.

        It is an ordinary cell, whose losses are spread evenly through each electrode. With `ages`, it keeps
        the mechanisms and goes on ageing from there.
        """
        cycle = len(self) if cycle is None else whole("cycle", cycle, 0, len(self))
        losses = Losses(
            *(
                float(getattr(self, name)[cycle - 1]) if cycle else self._first[name]
                for name in Losses._fields
            )
        )
        cell = self._cell
        if losses.time > 0:
            wear = Wear(losses.lithium_ah, *(getattr(losses, name) for name in Wear._fields[1:]))
            cell = worn(cell, wear).replace(title=f"{cell.title or 'A cell'}, after {cycle} cycles")
        return cell if ages else without_ageing(cell)

    def save(self, path: PathLike) -> None:
        """Write a CSV or Parquet table with a row for each cycle."""
        import polars as pl

        check_table_path(path)
        columns = {label: getattr(self, name) for name, label in _LABELS.items()}
        write_frame(path, pl.DataFrame({"Cycle": self.cycle, **columns, "Measured": self.measured}))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Capacity, resistance and each kind of loss against the cycles; saved if there is a path."""
        figure, axes = panels(2, 2, title=f"{self._cell.title}: {len(self)} cycles, {self.stop_reason}")
        plated = self.lost_to_plating_ah - self.dead_lithium_ah
        lines: dict[str, dict[str, Array]] = {
            "Capacity / Ah": {"at rest": self.capacity_ah, "discharged in the cycle": self.discharged_ah},
            "Resistance / mΩ": {"10 s at 1C, half full, 25 °C": 1e3 * self.resistance},
            "Lithium lost / Ah": {
                "SEI": self.lost_to_sei_ah,
                "dead": self.dead_lithium_ah,
                "plated": plated,
                "with lost material": self.lost_with_material_ah,
            },
            "Lost / %": {
                "negative material": 100 * self.lam_negative,
                "positive material": 100 * self.lam_positive,
                "negative pores": 100 * (1 - self.porosity / (self._cell.negative.porosity or 1)),
            },
        }
        for panel, (label, curves) in zip(axes, lines.items(), strict=True):
            for colour, (name, values) in enumerate(curves.items()):
                if np.abs(values).max(initial=0) > 1e-9:
                    marker = "." if len(self) < 30 else ""
                    panel.plot(self.cycle, values, color=f"C{colour}", marker=marker, label=name)
            panel.set_ylabel(label)
            if panel.lines:
                panel.legend(fontsize="small")
        for panel in axes[2:]:
            panel.set_xlabel("Cycle")
        return finish(figure, path)

    def __len__(self) -> int:
        return len(self.cycle)

    def __repr__(self) -> str:
        left = self.capacity_ah[-1] if len(self) else self._first["capacity_ah"]
        summary = f"<Life: {len(self)} cycles to {left:.4g} Ah, {self.stop_reason}>"
        return "\nNote: ".join([summary, *self.notes])


def _for_each_cycle(numbers: Array, values: Array) -> Array:
    """By a monotone cubic, so that a total never falls between two cycles. The last value fills a NaN."""
    known = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    values = np.nan_to_num(values[known])
    if numbers[-1] == len(numbers) - 1:
        return values[1:]
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(numbers[1:], values[1:])(np.arange(1, numbers[-1] + 1))
