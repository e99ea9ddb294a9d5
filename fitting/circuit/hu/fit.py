"""The two steps of Hu et al. (2012), section 2.2: particle swarms, then SQP from their three best particles.

Each temperature is fitted alone, and the cell is linear between them. CasADi gives exact derivatives.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np
from scipy.optimize import minimize

from iongauge.cells.circuit.cell import Parameter
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.circuit.hu.problem import Problem
from iongauge.fitting.grids import NEAREST_KNOTS, usual_temperature
from iongauge.fitting.logs.adequacy import require_identifiable
from iongauge.fitting.logs.log import Log, emphasis, seen
from iongauge.fitting.solvers.swarm import swarm_search
from iongauge.records.full_charge import LFP_TOPS

STARTS, MOST_ITERATIONS = 3, 60
SWARM_SHARE = 0.4  # of the time
TABLE_NODES = 91


def fit_hu(
    logs: Sequence[Log], capacity_ah: float, seed: int, progress: Callable[[float], None]
) -> tuple[dict[str, Any], list[str]]:
    """The circuit's fields of a `CircuitCell`, and notes."""
    hysteresis = seen(logs, "voltage")[1] <= LFP_TOPS[1]
    note = (
        "The voltages are those of iron phosphate, so the circuit is Hu's with hysteresis, in cubics."
        if hysteresis
        else "The circuit is Hu's without hysteresis, in exponentials."
    )
    groups = _by_temperature(logs)
    fits = {}
    for done, (celsius, group) in enumerate(groups.items()):
        try:
            require_identifiable(group, capacity_ah)
        except InputError as error:
            raise InputError(
                f"Hu's method fits each temperature alone, and at {celsius:g} °C {error}"
            ) from None
        problem = Problem(group, emphasis(group, capacity_ah), capacity_ah, hysteresis)
        best = _two_steps(problem, seed, lambda share, done=done: progress((done + share) / len(groups)))  # type: ignore[misc]
        fits[celsius] = problem.soc_range, problem.formulas(best)
    return _circuit(fits, hysteresis), [note]


def _by_temperature(logs: Sequence[Log]) -> dict[float, list[Log]]:
    groups: dict[float, list[Log]] = {}
    for log in sorted(logs, key=usual_temperature):
        celsius = round(usual_temperature(log), 1)
        near = (key for key in groups if celsius - key < NEAREST_KNOTS)
        groups.setdefault(next(near, celsius), []).append(log)
    return groups


def _two_steps(problem: Problem, seed: int, progress: Callable[[float], None]) -> Array:
    particles = swarm_search(
        problem.cost, problem.low, problem.high, seed, lambda share: progress(SWARM_SHARE * share)
    )
    unknowns, cost = problem.symbolic_cost()
    relative = cost / max(problem.cost(particles[0]), 1e-12)
    derivatives = casadi.Function("cost", [unknowns], [relative, casadi.gradient(relative, unknowns)])

    def with_gradient(x: Array) -> tuple[float, Array]:
        value, gradient = derivatives(x)
        return float(value), gradient.full().ravel()

    box, options = np.column_stack([problem.low, problem.high]), {"maxiter": MOST_ITERATIONS, "ftol": 1e-6}
    found = [particles[0]]
    for done, start in enumerate(particles[:STARTS], 1):
        found.append(minimize(with_gradient, start, jac=True, method="SLSQP", bounds=box, options=options).x)
        progress(SWARM_SHARE + (1 - SWARM_SHARE) * done / STARTS)
    return min(found, key=problem.cost)


def _circuit(
    fits: dict[float, tuple[tuple[float, float], dict[str, Array]]], hysteresis: bool
) -> dict[str, Any]:
    def parameter(name: str) -> dict[str, Any]:
        form = "polynomial" if hysteresis or name == "ocv" else "exponential"
        formulas = [
            {"form": form, "soc_range": list(span), "coefficients": found[name].tolist()}
            for span, found in fits.values()
        ]
        return (
            formulas[0] if len(formulas) == 1 else _across_temperatures(list(fits), formulas, name == "ocv")
        )

    circuit: dict[str, Any] = {
        "open_circuit_voltage": parameter("ocv"),
        "resistance": parameter("discharge"),
        "charge_resistance": parameter("charge"),
        "pairs": [{"resistance": parameter("pair"), "time_constant": parameter("time_constant")}],
    }
    if hysteresis:
        names = {"voltage": "falling", "charge_voltage": "rising", "rate": "rate"}
        circuit["hysteresis"] = {field: parameter(name) for field, name in names.items()}
    return circuit


def _across_temperatures(
    temperatures: list[float], formulas: list[dict[str, Any]], rises: bool
) -> dict[str, Any]:
    """A table of the formulas' values.

    The paper interpolates the coefficients, which can turn a resistance negative between two temperatures,
    and would run a polynomial beyond the SOC that its own temperature saw.
    """
    spans = np.array([formula["soc_range"] for formula in formulas])
    socs = np.linspace(spans.min(), spans.max(), TABLE_NODES)
    values = np.array([Parameter(formula)(socs) for formula in formulas])
    if rises:
        # An OCV that was held would be flat, and say nothing of the SOC.
        mean_slopes = (values[:, -1] - values[:, 0]) / np.ptp(spans, axis=1)
        values += mean_slopes[:, None] * (socs - socs.clip(spans[:, :1], spans[:, 1:]))
    return {"soc": socs.tolist(), "temperature_c": temperatures, "values": values.tolist()}
