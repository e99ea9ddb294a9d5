"""Make a cell from a user's logs, in a line of stages. None calls an earlier one."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from iongauge.cells.physics.aged import without_ageing
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError, kelvin, positive, whole, within
from iongauge.fitting.caveats import caveats
from iongauge.fitting.circuit.method import CIRCUIT_METHODS, RATINGS
from iongauge.fitting.held_out import held_out_residuals
from iongauge.fitting.interface import Method, part_of
from iongauge.fitting.logs.log import Log
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.methods import check_choices
from iongauge.fitting.model_error import learn_model_error
from iongauge.fitting.residuals import Residuals
from iongauge.fitting.result import Fit
from iongauge.observers.diagnosis.fingerprint import with_fingerprints
from iongauge.records.record import Record

EachRecord = float | Sequence[float | None] | None


def fit(
    records: Record | Iterable[Record],
    model: str = "ecm",
    *,
    cell: Any = None,
    method: str = "tables",
    capacity_ah: float | None = None,
    soc: EachRecord = None,
    ambient_c: EachRecord = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Fit a cell to one or more of its logs, at one temperature or several.

    model: "ecm" for a circuit cell, "rom" for a physics cell, or "aged" for the lithium and active material
        that `cell` has lost, from one slow discharge.
    cell: the physics cell to start from. A circuit takes only its capacities and voltage limits.
    method: of a circuit: "tables", "pulses" or "hu".
    capacity_ah: the charge between SOC 0 and 1. Default: the deepest discharge, but for a circuit that of
        `cell`, if there is one.
    soc: at a record's first row. Default: counted from a full charge in the record.
    ambient_c: for a record without the cell's temperature. Default: the record's ambient, else 25.
    seed: of the particle swarms of "hu", and of the draws of "aged".
    progress: called with the fraction done.

    `soc` and `ambient_c` are one number, or a list with a number or None for each record.
    """
    check_choices(model, method)
    records = _records(records)
    socs = _for_each("soc", soc, len(records), lambda name, value: within(name, value, 0, 1))
    ambients = _for_each("ambient", ambient_c, len(records), kelvin)
    seed, report = whole("seed", seed, 0, 2**32), progress or (lambda share: None)
    if model == "aged":
        from iongauge.fitting.health.fit import fit_aged  # which imports the P2D

        _check_aged(records, capacity_ah)
        return fit_aged(records[0], cell, socs[0], ambients[0], seed, report)
    fitter = _method(model, method, cell, seed)
    capacity_ah = fitter.capacity_ah if capacity_ah is None else positive("capacity", capacity_ah)

    prepared = prepare(records, capacity_ah, socs, ambients, fitter.fallback_ah)
    fitter.check(prepared.logs, prepared.capacity_ah)
    logs, capacity_ah, log_notes = fitter.mend(prepared)
    fitted = fitter.fit(logs, capacity_ah, part_of(report, 0, 0.5))
    residuals = tuple(map(Residuals.of, logs, fitter.voltages(fitted.cell, logs)))
    held_out = held_out_residuals(fitter, logs, capacity_ah, part_of(report, 0.5, 1))
    model_error = learn_model_error(residuals, held_out, fitted.cell.nominal_capacity_ah)
    notes = (*log_notes, *fitted.notes, *caveats(logs, residuals, capacity_ah))

    finished = model_error.stored_in(with_fingerprints(fitted.cell, records).replace(title=_title(logs)))
    report(1.0)
    return Fit(finished, residuals, notes, fitted.parameters, held_out)


def _method(model: str, method: str, cell: Any, seed: int) -> Method:
    if cell is not None and not all(hasattr(cell, name) for name in ("capacity_ah", *RATINGS)):
        raise InputError(f"cell must be a cell, such as `load_cell` gives, not a {type(cell).__name__}")
    if model == "rom":
        from iongauge.fitting.physics.method import Physics  # CasADi is slow to import

        remark = "A fit takes the cell as it is, so this one no longer ages."
        return Physics(without_ageing(cell, remark) if isinstance(cell, Cell) else cell)
    return CIRCUIT_METHODS[method](cell, seed)


def _check_aged(records: Sequence[Record], capacity_ah: float | None) -> None:
    if len(records) > 1:
        raise InputError(f"each log has an age of its own, so fit one at a time and not {len(records)}")
    if capacity_ah is not None:
        raise InputError("an aged cell's capacity follows from its losses; leave out --capacity")


def _records(given: Any) -> list[Record]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    records = [
        one.to_record() if hasattr(one, "to_record") else one for one in (given if several else [given])
    ]
    if not records:
        raise InputError("a fit needs at least one record")
    for record in records:
        if not isinstance(record, Record):
            raise InputError(
                f"a fit takes records, such as `read` gives, or runs, not a {type(record).__name__}"
            )
    return records


def _for_each(name: str, given: Any, count: int, check: Callable[[str, Any], float]) -> list[float | None]:
    values = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if len(values) not in (1, count):
        raise InputError(f"{name} has {len(values)} values for {count} logs; give one, or one for each")
    for value in values:
        if value is not None:
            check(name, value)
    return [None if value is None else float(value) for value in values] * (count // len(values))


def _title(logs: Sequence[Log]) -> str:
    more = f" and {len(logs) - 1} more" if len(logs) > 1 else ""
    return f"Fitted to {logs[0].record.name}{more}"
