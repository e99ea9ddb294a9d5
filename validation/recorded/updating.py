"""A circuit cell updated from logs of the same cell, aged, at the levels of Hu et al.'s section 4.2.

One least-squares fit of the voltage, at the true capacity, finds a factor for the series resistance, two for
each RC pair, one for the hysteresis, and a shift of the OCV that is piecewise linear in SOC. Factors keep
each parameter's shape in SOC and temperature, which a short log cannot show. Each level takes more of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.observers.catalog import make_observer
from iongauge.observers.estimate import estimate
from iongauge.validation.recorded.logs import LOWEST_SOC, Log

_SHIFT_NODES = np.linspace(0, 1, 11)
# The fit is charged as for so much RMS error in V: by a factor of e, and by each volt of a node's shift.
# That leaves alone what the logs do not show.
_FACTOR_COST, _SHIFT_COST = 1e-3, 0.05
_LARGEST_FACTOR = 20.0


class Update(NamedTuple):
    """cells: by level. factors: for R0, each pair's size and timing, and hysteresis. Errors: RMS, in V."""

    cells: dict[str, CircuitCell]
    factors: Array
    ocv_shift: Array
    error_before: float
    error_after: float


def update_cell(cell: CircuitCell, logs: Sequence[Log], capacity_ah: float) -> Update:
    from scipy.optimize import least_squares

    weights = np.concatenate([_seconds(log) for log in logs])
    if not weights.any():
        raise InputError(
            f"{logs[0].name} has no voltage above {100 * LOWEST_SOC:g} % SOC to update the cell from"
        )
    weights = np.sqrt(weights / weights.sum())
    truth = np.concatenate([log.truth for log in logs])
    hats = weights[:, None] * np.column_stack(
        [np.interp(truth, _SHIFT_NODES, row) for row in np.eye(len(_SHIFT_NODES))]
    )
    normal = hats.T @ hats + _SHIFT_COST**2 * np.eye(len(_SHIFT_NODES))
    resized = cell.replace(capacity_ah=capacity_ah)

    def misfit(logarithms: Array) -> tuple[Array, Array]:
        """The OCV's shift is linear, so it is solved for and not searched."""
        errors = weights * _voltage_errors(_with_factors(resized, np.exp(logarithms)), logs)
        shift = np.linalg.solve(normal, hats.T @ errors)
        return errors - hats @ shift, shift

    def residuals(logarithms: Array) -> Array:
        errors, shift = misfit(logarithms)
        return np.concatenate([errors, _SHIFT_COST * shift, _FACTOR_COST * logarithms])

    start, bound = np.zeros(2 + 2 * len(cell.pairs)), np.log(_LARGEST_FACTOR)
    best = least_squares(residuals, start, bounds=(-bound, bound), ftol=1e-4, max_nfev=30).x
    (errors, shift), factors = misfit(best), np.exp(best)
    aged = _with_factors(resized, factors).replace(open_circuit_voltage=_shifted_ocv(cell, shift))
    series = cell.replace(resistance=aged.resistance, charge_resistance=aged.charge_resistance)
    cells = {"R0": series, "R0+RC": series.replace(pairs=aged.pairs), "all": aged}
    before = np.linalg.norm(weights * _voltage_errors(resized, logs))
    return Update(cells, factors, shift, float(before), float(np.linalg.norm(errors)))


def _seconds(log: Log) -> Array:
    """The time that each row stands for in the fit."""
    time, voltage = log.record.time, log.record.voltage
    if voltage is None:
        raise InputError(f"{log.name} has no voltage column to update the cell from")
    return np.diff(time, prepend=time[0]) * (np.isfinite(voltage) & (log.truth > LOWEST_SOC))


def _voltage_errors(cell: CircuitCell, logs: Sequence[Log]) -> Array:
    """Measured less modelled, with the OCV at the reference SOC, from which the model's own may drift."""
    errors = []
    for log in logs:
        run = estimate(make_observer("open-loop", cell), log.record, soc=float(np.clip(log.truth[0], 0, 1)))
        assert run.voltage is not None
        errors.append(log.record.voltage - (run.voltage + cell.ocv(log.truth) - cell.ocv(run.soc)))
    return np.nan_to_num(np.concatenate(errors))


def _with_factors(cell: CircuitCell, factors: Array) -> CircuitCell:
    resistances = ("resistance", "charge_resistance")
    pairs = tuple(
        _scaled(_scaled(pair, size, *resistances), timing, "time_constant", "capacitance")
        for pair, (size, timing) in zip(cell.pairs, factors[1:-1].reshape(-1, 2), strict=True)
    )
    hysteresis = cell.hysteresis and _scaled(cell.hysteresis, factors[-1], "voltage", "charge_voltage")
    return replace(_scaled(cell, factors[0], *resistances), pairs=pairs, hysteresis=hysteresis)


def _scaled(part: Any, factor: float, *names: str) -> Any:
    given: dict[str, Parameter] = {name: getattr(part, name) for name in names if getattr(part, name)}
    tables = {
        name: _table(one.soc_nodes, one.temperature_nodes_c, factor * one.on_nodes())
        for name, one in given.items()
    }
    return replace(part, **tables)


def _shifted_ocv(cell: CircuitCell, shift: Array) -> Parameter:
    curve = cell.open_circuit_voltage
    soc, celsius = np.unique(np.append(curve.soc_nodes, _SHIFT_NODES).round(7)), curve.temperature_nodes_c
    volts = np.atleast_2d(cell.ocv(soc, celsius[:, None] if len(celsius) else 25.0))
    # A dip in the OCV would turn an observer's correction round.
    return _table(soc, celsius, np.maximum.accumulate(volts + np.interp(soc, _SHIFT_NODES, shift), axis=1))


def _table(soc: Array, celsius: Array, values: Array) -> Parameter:
    axes = {name: nodes.tolist() for name, nodes in (("temperature_c", celsius), ("soc", soc)) if len(nodes)}
    shaped = values.reshape([len(nodes) for nodes in axes.values()]).tolist()
    return Parameter({**axes, "values": shaped} if axes else shaped)
