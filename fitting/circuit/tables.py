"""The default fit: tables in SOC and temperature, by regularised linear least squares.

Resistances and hysteresis cannot be negative, and the OCV rises. Each pass is a convex problem, so there is
no starting guess. A later pass weighs the rows and the penalties by what the one before found.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import nnls

from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.arrhenius import filled_in
from iongauge.fitting.circuit.normal_equations import LEAST_OCV_SLOPE, Design, Term
from iongauge.fitting.circuit.penalties import penalty_matrix
from iongauge.fitting.logs.log import Log

PASSES = 3
# Below this RMS error, in V, the penalties shrink with it: exact logs need none.
FULL_PENALTY_ERROR, LEAST_PENALTY = 0.005, 0.01
# Hysteresis is kept if it cuts the cost to this share, and reaches this many volts.
HYSTERESIS_GAIN, LEAST_HYSTERESIS = 0.97, 0.002
SLOWER_GAIN = 0.8  # a slow hysteresis predicts other loads worse than it fits, so it has to fit far better
LEAST_PAIR = 1e-4  # V at 1C


class Solution(NamedTuple):
    values: Array
    hysteresis: Term | None
    error: float  # RMS, V
    cost: float


def fit_tables(
    logs: Sequence[Log], capacity_ah: float, progress: Callable[[float], None]
) -> tuple[dict[str, Any], list[str]]:
    """The circuit's fields of a `CircuitCell`, and notes."""
    design = Design(logs, capacity_ah)
    values, strength = None, 1.0
    for done in range(PASSES):
        gram = design.normal_equations(logs, values, partial(_report, progress, done))
        penalties = penalty_matrix(design, values)
        solution = solve(design, gram, strength**2 * penalties, next(iter(design.hystereses)))
        while (fitting := max(solution.error / FULL_PENALTY_ERROR, LEAST_PENALTY)) < 0.8 * strength:
            strength = fitting
            solution = solve(design, gram, strength**2 * penalties, solution.hysteresis)
        values = solution.values
    solution = _choose_hysteresis(design, gram, strength**2 * penalties, solution)
    note = "Hysteresis improves the fit." if solution.hysteresis else "The logs show no hysteresis."
    return _circuit(design, solution, logs), [note]


def _report(progress: Callable[[float], None], done: int, share: float) -> None:
    progress((done + 0.7 * share) / PASSES)


def _choose_hysteresis(design: Design, gram: Array, penalties: Array, best: Solution) -> Solution:
    for term in list(design.hystereses)[1:]:
        if (slower := solve(design, gram, penalties, term)).cost < SLOWER_GAIN * best.cost:
            best = slower
    assert best.hysteresis is not None
    plain = solve(design, gram, penalties, None)
    is_seen = best.values[design.places[best.hysteresis]].max() > LEAST_HYSTERESIS
    return best if is_seen and best.cost < HYSTERESIS_GAIN * plain.cost else plain


def solve(design: Design, gram: Array, penalties: Array, hysteresis: Term | None) -> Solution:
    """The OCV is solved for as its rise from knot to knot, so that every constraint is a lower bound."""
    terms = ["ocv", "discharge", "charge", *design.pairs, *([hysteresis] if hysteresis else [])]
    chosen = np.concatenate([design.places[term] for term in terms])
    grid = design.ocv_grid
    others = len(chosen) - grid.size
    summing = block_diag(np.kron(np.eye(grid.shape[0]), np.tri(grid.shape[1])), np.eye(others))
    floor = np.r_[np.tile(LEAST_OCV_SLOPE * (1 + grid.soc), grid.shape[0]), np.zeros(others)]

    hessian = (gram[:-1, :-1] + penalties)[np.ix_(chosen, chosen)]
    factor = cholesky(summing.T @ hessian @ summing + 1e-12 * np.eye(len(chosen)))
    target = solve_triangular(factor, summing.T @ (gram[chosen, -1] - hessian @ floor), trans="T")
    values = np.zeros(design.size)
    values[chosen] = floor + summing @ nnls(factor, target, maxiter=50 * len(chosen))[0]
    square = max(float(np.append(values, -1) @ gram @ np.append(values, -1)), 0.0)
    return Solution(values, hysteresis, square**0.5, square + float(values @ penalties @ values))


def _circuit(design: Design, solution: Solution, logs: Sequence[Log]) -> dict[str, Any]:
    values, hysteresis = solution.values, solution.hysteresis

    def table(term: Term) -> dict[str, Any]:
        return (design.ocv_grid if term == "ocv" else design.grid).table(values[design.places[term]])

    pairs = {
        term: tau for term, tau in design.pairs.items() if values[design.places[term]].max() > LEAST_PAIR
    }
    drops = np.array([values[design.places[term]] for term in ("discharge", "charge", *pairs)])
    celsius, drops = filled_in(design.grid.temperature_c, drops.reshape(-1, *design.grid.shape), logs)
    discharge, charge, *lagged = map(
        design.grid._replace(temperature_c=celsius).table, drops / design.capacity_ah
    )
    circuit: dict[str, Any] = {
        "open_circuit_voltage": table("ocv"),
        "resistance": discharge,
        "charge_resistance": charge,
        "pairs": [
            {"resistance": one, "time_constant": tau} for one, tau in zip(lagged, pairs.values(), strict=True)
        ],
    }
    if hysteresis:
        kind, rate = design.hystereses[hysteresis]
        per_coulomb = rate / (HOUR * design.capacity_ah)
        circuit["hysteresis"] = {"kind": kind, "voltage": table(hysteresis), "rate": per_coulomb}
    return circuit
