"""Make a cell from a user's logs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError, kelvin, positive, whole, within
from iongauge.fitting.adequacy import caveats, require_identifiable, seen
from iongauge.fitting.circuit.replay import circuit_voltage
from iongauge.fitting.logs.prepare import Log, prepare
from iongauge.fitting.methods import METHODS, check_choices
from iongauge.fitting.model_error import learn_model_error
from iongauge.fitting.result import Fit, FittedParameter, Residuals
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

    model: "ecm" for a circuit cell, or "rom" for a physics cell.
    cell: the physics cell to start from. A circuit takes only its capacities and voltage limits.
    method: of a circuit: "tables", "pulses" or "hu".
    capacity_ah: the charge between SOC 0 and 1. Default: the deepest discharge, but for a circuit that of
        `cell`, if there is one.
    soc: at a record's first row. Default: counted from a full charge in the record.
    ambient_c: for a record without the cell's temperature. Default: the record's ambient, else 25.
    seed: of the particle swarms of "hu".
    progress: called with the fraction done.

    `soc` and `ambient_c` are one number, or a list with a number or None for each record.
    """
    check_choices(model, method)
    records = _records(records)
    socs = _for_each("soc", soc, len(records), lambda name, value: within(name, value, 0, 1))
    ambients = _for_each("ambient", ambient_c, len(records), kelvin)
    seed = whole("seed", seed, 0, 2**32)
    ratings = _ratings(cell)
    if capacity_ah is not None:
        ratings["capacity_ah"] = positive("capacity", capacity_ah)
    report = progress or (lambda share: None)

    notes: list[str] = []
    fitted: Cell | CircuitCell
    parameters: tuple[FittedParameter, ...] = ()
    if model == "rom":
        from iongauge.fitting.physics import fit as rom_fit

        start = rom_fit.require_start(cell)
        if capacity_ah is None:
            ratings["capacity_ah"] = rom_fit.default_capacity(start, records, socs, notes)
        logs, capacity_ah = prepare(records, ratings["capacity_ah"], socs, ambients, notes)
        fitted, parameters = rom_fit.physics_cell(start, logs, capacity_ah, notes, report)
        voltages = rom_fit.physics_voltages(fitted, logs)
    else:
        logs, capacity_ah = prepare(records, ratings.get("capacity_ah"), socs, ambients, notes)
        require_identifiable(logs, capacity_ah)
        if method == "tables":
            from iongauge.fitting.circuit.miscounts import recounted

            logs = recounted(logs, capacity_ah, notes)
        circuit = _circuit(method, logs, capacity_ah, seed, notes, report)
        fitted = CircuitCell(
            **{"capacity_ah": capacity_ah, **_voltage_limits(logs, circuit), **ratings, **circuit},
            description=f"Method: {METHODS[method]}. Logs: {', '.join(log.record.name for log in logs)}.",
            soc_range=_rounded(np.clip(seen(logs, "soc"), 0, 1), 3),
            temperature_range_c=_rounded(seen(logs, "temperature_c"), 1),
        )
        voltages = [circuit_voltage(fitted, log) for log in logs]
    more = f" and {len(logs) - 1} more" if len(logs) > 1 else ""
    fitted = fitted.replace(title=f"Fitted to {logs[0].record.name}{more}")
    residuals = tuple(map(Residuals.of, logs, voltages))
    fitted = learn_model_error(residuals, fitted.nominal_capacity_ah).stored_in(fitted)
    report(1.0)
    return Fit(fitted, residuals, (*notes, *caveats(logs, residuals, capacity_ah)), parameters)


def _circuit(
    method: str,
    logs: list[Log],
    capacity_ah: float,
    seed: int,
    notes: list[str],
    report: Callable[[float], None],
) -> dict[str, Any]:
    if method == "pulses":
        from iongauge.fitting.circuit.randles.fit import fit_randles

        return fit_randles(logs, capacity_ah, notes, report)
    if method == "hu":
        from iongauge.fitting.circuit.hu.fit import fit_hu

        return fit_hu(logs, capacity_ah, seed, notes, report)
    from iongauge.fitting.circuit.tables import fit_tables

    return fit_tables(logs, capacity_ah, notes, report)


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


def _ratings(cell: Any) -> dict[str, float]:
    names = ("capacity_ah", "nominal_capacity_ah", "min_voltage", "max_voltage")
    if cell is not None and not all(hasattr(cell, name) for name in names):
        raise InputError(f"cell must be a cell, such as `load_cell` gives, not a {type(cell).__name__}")
    return {} if cell is None else {name: getattr(cell, name) for name in names}


def _voltage_limits(logs: Sequence[Log], circuit: dict[str, Any]) -> dict[str, float]:
    """What the logs reached, widened to hold the OCV, to the next 50 mV. A cycler overshoots a little."""
    ocv = Parameter(circuit["open_circuit_voltage"]).on_nodes()
    low, high = seen(logs, "voltage")
    return {
        "min_voltage": float(max(np.floor(20 * (min(low, ocv.min()) + 0.01)), 0) / 20),
        "max_voltage": float(np.ceil(20 * (max(high, ocv.max()) - 0.01)) / 20),
    }


def _rounded(span: Any, digits: int) -> tuple[float, float]:
    return round(float(span[0]), digits), round(float(span[1]), digits)
