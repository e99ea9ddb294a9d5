"""A physics cell from logs and a starting cell: its size, its fit, and its errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.scaling import rescaled
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.adequacy import FEWEST_ROWS, seen
from iongauge.fitting.logs.anchors import anchor, capacity_shown
from iongauge.fitting.logs.prepare import Log
from iongauge.fitting.physics.rows import by_log
from iongauge.fitting.physics.stages import fit_physics
from iongauge.fitting.physics.unknowns import Unknowns
from iongauge.fitting.physics.voltage import VoltageMisfit
from iongauge.fitting.result import FittedParameter
from iongauge.records.record import Record

SAME_SIZE = 0.15  # a capacity this close to the start's is that of the same type of cell
OTHER_CHEMISTRY = 0.25  # V, between the logs and the start's OCV


def require_start(cell: Any) -> Cell:
    if not isinstance(cell, Cell):
        given = "" if cell is None else f", not a {type(cell).__name__}"
        raise InputError(
            f"a physics fit starts from a physics cell of the same chemistry{given}; give a BPX file "
            "or a built-in cell, as in --cell lg-m50"
        )
    return cell


def default_capacity(
    start: Cell, records: Sequence[Record], socs: Sequence[float | None], notes: list[str]
) -> float:
    """The deepest discharge, as for a circuit, or the start's capacity if no log empties the cell."""
    with_voltage = [pair for pair in zip(records, socs, strict=True) if pair[0].voltage is not None]
    anchored = [found for pair in with_voltage if (found := anchor(*pair))]
    try:
        return capacity_shown(anchored, notes) if anchored else start.capacity_ah
    except InputError:
        notes.append(
            f"No log empties the cell, so it keeps the start's capacity, {start.capacity_ah:.4g} Ah."
        )
        return start.capacity_ah


def physics_cell(
    start: Cell, logs: Sequence[Log], capacity_ah: float, notes: list[str], progress: Callable[[float], None]
) -> tuple[Cell, tuple[FittedParameter, ...]]:
    _require_comparable(start, logs)
    sized = rescaled(start, capacity_ah)
    if abs(capacity_ah / start.capacity_ah - 1) < SAME_SIZE:
        sized = start.replace(area=sized.area)
    else:
        notes.append(f"The start was rescaled from {start.capacity_ah:.4g} to {capacity_ah:.4g} Ah.")
    cell, parameters = fit_physics(sized, logs, notes, progress)
    (low, high), (cold, warm) = np.clip(seen(logs, "soc"), 0, 1), seen(logs, "temperature_c")
    description = (
        f"Fitted with the ROM, from {start.title or 'an untitled cell'}, over SOC {low:.2f} to {high:.2f} "
        f"and {cold:z.0f} to {warm:z.0f} °C. Logs: {', '.join(log.record.name for log in logs)}."
    )
    return cell.replace(description=description), parameters


def physics_voltages(cell: Cell, logs: Sequence[Log]) -> list[Array]:
    """The ROM's voltage along each log, at the log's own SOC and temperature."""
    unknowns = Unknowns(cell)
    voltage = VoltageMisfit(unknowns, logs).voltage(np.zeros(unknowns.size))
    # A saturated surface meets a wall in the potential, whose height means nothing.
    return by_log(voltage.clip(0, cell.max_voltage + 1), logs)


def _require_comparable(start: Cell, logs: Sequence[Log]) -> None:
    rows = sum(int(log.used.sum()) for log in logs)
    if rows < FEWEST_ROWS or not any(log.current[log.used].any() for log in logs):
        raise InputError(
            f"a fit needs {FEWEST_ROWS} rows at least with a voltage and an SOC between 0 and 1, some "
            f"under load, and the logs have {rows} in all; give a longer log, and check --soc and --capacity"
        )
    gap = np.concatenate([(log.voltage - start.ocv(log.soc.clip(0, 1)))[log.used] for log in logs])
    rate = np.abs(np.concatenate([log.current[log.used] for log in logs]))
    typical = float(np.median(gap[rate <= np.quantile(rate, 0.3)]))
    # Under a steady load, the voltage may well be that far below the OCV.
    if abs(typical) > OTHER_CHEMISTRY * (1 + np.quantile(rate, 0.3) / start.capacity_ah):
        raise InputError(
            f"the logs' voltage is typically {typical:+.2f} V from the starting cell's OCV; start from "
            "a cell of the same chemistry (--cell), and check --soc"
        )
