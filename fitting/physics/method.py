"""The physics fit as a method of `fit`: from a starting cell, sized to the logs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iongauge.cells.bpx.fields import VALIDATION
from iongauge.cells.entries import Entries
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.scaling import rescaled
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.interface import Fitted, Method, Progress
from iongauge.fitting.logs.adequacy import FEWEST_ROWS
from iongauge.fitting.logs.log import Log, seen
from iongauge.fitting.physics.rows import by_log
from iongauge.fitting.physics.stages import fit_physics
from iongauge.fitting.physics.unknowns import Unknowns
from iongauge.fitting.physics.voltage import VoltageMisfit

SAME_SIZE = 0.15  # a capacity this close to the start's is that of the same type of cell
OTHER_CHEMISTRY = 0.25  # V, between the logs and the start's OCV


class Physics(Method):
    def __init__(self, start: Any) -> None:
        if not isinstance(start, Cell):
            given = "" if start is None else f", not a {type(start).__name__}"
            raise InputError(
                f"a physics fit starts from a physics cell of the same chemistry{given}; give a BPX file "
                "or a built-in cell, as in --cell lg-m50"
            )
        if start.negative.blend or start.positive.blend:
            raise InputError(
                "a physics fit runs on the ROM, which has no blends; start from a cell without one"
            )
        self._start, self.fallback_ah = start, start.capacity_ah

    def check(self, logs: Sequence[Log], capacity_ah: float) -> None:
        rows = sum(int(log.used.sum()) for log in logs)
        if rows < FEWEST_ROWS or not any(log.current[log.used].any() for log in logs):
            raise InputError(
                f"a fit needs {FEWEST_ROWS} rows at least with a voltage and an SOC between 0 and 1, some "
                f"under load, and the logs have {rows} in all; give a longer log, and check --soc and "
                "--capacity"
            )
        gap = np.concatenate([(log.voltage - self._start.ocv(log.soc.clip(0, 1)))[log.used] for log in logs])
        rate = np.abs(np.concatenate([log.current[log.used] for log in logs]))
        typical = float(np.median(gap[rate <= np.quantile(rate, 0.3)]))
        # Under a steady load, the voltage may well be that far below the OCV.
        if abs(typical) > OTHER_CHEMISTRY * (1 + np.quantile(rate, 0.3) / self._start.capacity_ah):
            raise InputError(
                f"the logs' voltage is typically {typical:+.2f} V from the starting cell's OCV; start from "
                "a cell of the same chemistry (--cell), and check --soc"
            )

    def fit(self, logs: Sequence[Log], capacity_ah: float, progress: Progress) -> Fitted:
        start, notes = self._start, []
        sized = rescaled(start, capacity_ah)
        if abs(capacity_ah / start.capacity_ah - 1) < SAME_SIZE:
            sized = start.replace(area=sized.area)
        else:
            notes.append(f"The start was rescaled from {start.capacity_ah:.4g} to {capacity_ah:.4g} Ah.")
        fitted = fit_physics(sized, logs, progress)
        # The start's validation data, and the notes on its making, are those of another cell.
        unread = Entries({name: one for name, one in start._unread.items() if (name,) != VALIDATION})
        cell = fitted.cell.replace(description=_description(start, logs), _unread=unread, _remarks=())
        return Fitted(cell, [*notes, *fitted.notes], fitted.parameters)

    def voltages(self, cell: Cell, logs: Sequence[Log]) -> list[Array]:
        unknowns = Unknowns(cell)
        voltage = VoltageMisfit(unknowns, logs).voltage(np.zeros(unknowns.size))
        # A saturated surface meets a wall in the potential, whose height means nothing.
        return by_log(voltage.clip(0, cell.max_voltage + 1), logs)


def _description(start: Cell, logs: Sequence[Log]) -> str:
    (low, high), (cold, warm) = np.clip(seen(logs, "soc"), 0, 1), seen(logs, "temperature_c")
    return (
        f"Fitted with the ROM, from {start.title or 'an untitled cell'}, over SOC {low:.2f} to {high:.2f} "
        f"and {cold:z.0f} to {warm:z.0f} °C. Logs: {', '.join(log.record.name for log in logs)}."
    )
