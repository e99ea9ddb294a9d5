"""How much of an aged cell's model has to be updated: the study of Hu et al. (2012), section 4.2."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.core.errors import InputError
from iongauge.observers.catalog import make_observer
from iongauge.observers.observer import Observer
from iongauge.records.record import Record
from iongauge.validation.recorded.entrants import Observers
from iongauge.validation.recorded.logs import Log
from iongauge.validation.recorded.updating import Update, update_cell

_SHARED_ROWS = 0.5  # more than two logs of one schedule have in common by chance


def ageing_study(
    observers: Observers, cell: Any, updating: Sequence[Log], scored: Sequence[Log]
) -> tuple[dict[str, Observer], list[str]]:
    """Each observer on the cell as it is and at each level of update, and notes on what was updated."""
    if not isinstance(cell, CircuitCell):
        raise InputError("only a circuit cell can be updated from logs; make one with `fit --model ecm`")
    names = _names(observers)
    stale = {name: make_observer(name, cell) for name in names}
    capacities = [log.capacity_ah for log in (*updating, *scored) if log.capacity_ah is not None]
    if len(capacities) < len(updating) + len(scored):
        raise InputError("an aged cell's reference SOC needs its measured capacity; give it (--capacity)")
    _check_separate(updating, scored)
    update = update_cell(cell, updating, fmean(capacities[: len(updating)]))
    updated = {
        f"{name} {level}": make_observer(name, newer)
        for name in names
        for level, newer in update.cells.items()
    }
    notes = [f"{log.name}: {note}" for log in updating for note in log.notes]
    return stale | updated, [*_update_notes(cell, update, updating), *notes]


def _names(observers: Observers) -> list[str]:
    if observers is None or isinstance(observers, str):
        return [observers or "ekf"]
    is_list = isinstance(observers, Iterable) and not isinstance(observers, Mapping)
    listed: list[Any] = list(observers) if is_list else []  # type: ignore[arg-type]
    if not listed or not all(isinstance(name, str) for name in listed):
        raise InputError("with update_from, give the observers by name: each is made on each updated cell")
    return listed


def _check_separate(updating: Sequence[Log], scored: Sequence[Log]) -> None:
    for first, second in product(updating, scored):
        ours, theirs = _samples(first.record), _samples(second.record)
        if len(np.intersect1d(ours, theirs)) > _SHARED_ROWS * min(len(ours), len(theirs)):
            raise InputError(
                f"{first.name} repeats the rows of {second.name}, and would flatter its score; update from "
                "another log, or from a part that is cut out of the scored one"
            )


def _samples(record: Record) -> NDArray[np.complexfloating]:
    """Each row's time and voltage as one number, for comparing."""
    return np.empty(0, complex) if record.voltage is None else record.time + 1j * record.voltage


def _update_notes(cell: CircuitCell, update: Update, logs: Sequence[Log]) -> list[str]:
    pairs = ", ".join(f"{factor:.2f}" for factor in update.factors[1:-1:2]) or "nothing"
    before, after, shift = 1e3 * np.array(
        [update.error_before, update.error_after, np.abs(update.ocv_shift).max()]
    )
    return [
        f"The cell was updated from {', '.join(log.name for log in logs)}, where that takes its voltage "
        f"error from {before:.1f} to {after:.1f} mV RMS. An observer under its plain name has no update.",
        f'"R0" has the series resistance multiplied by {update.factors[0]:.2f}. "R0+RC" has new RC pairs '
        f'too, with resistances multiplied by {pairs}. "all" also has a capacity of '
        f"{update.cells['all'].capacity_ah:.4g} Ah for {cell.capacity_ah:.4g}, any hysteresis refitted, "
        f"and the OCV moved by up to {shift:.0f} mV.",
    ]
