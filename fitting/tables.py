"""The default fit: tables in SOC and temperature, by regularised linear least squares.

Resistances and hysteresis cannot be negative, and the OCV rises. The problem is convex, so there is no starting
guess and no local minimum. The penalties settle what the logs leave open, and fade where a circuit explains the
logs well. Their weights were chosen on the tuning logs of benchmarks/datasets.py.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular
from scipy.optimize import nnls

from iongauge.core.units import HOUR, Array
from iongauge.fitting.design import HYSTERESIS_RATES, LEAST_OCV_SLOPE, Design, Term
from iongauge.fitting.grids import Grid, bends, levels, slopes
from iongauge.fitting.logs import Log


class Penalty(NamedTuple):
    """The volts of error that a volt of each of these in a table costs."""

    size: float = 0.0
    slope: float = 0.0  # in SOC
    bend: float = 0.0
    shift: float = 0.0  # from one temperature to the next
    twist: float = 0.0  # the slope of that shift in SOC


OCV = Penalty(bend=0.01, shift=0.4, twist=0.1)
CIRCUIT = Penalty(size=0.008, slope=0.003, shift=0.015)  # for each resistance
HYSTERESIS = Penalty(size=0.01, slope=0.08, shift=0.3)
DIRECTIONS = 0.02  # for the difference between the series resistances of charge and discharge
# A slow pair can stand in for any mismatch between logs, and then fails under a heavier load. So a pair costs
# this much more for each second of its time constant.
SLOWNESS = Penalty(size=1.5e-4, slope=2e-5, shift=1e-4)
REWEIGHTINGS = 1
FULL_PENALTY_ERROR, LEAST_PENALTY = 0.008, 0.02  # below this RMS error, in V, penalties shrink with it

HYSTERESIS_GAIN = 0.97  # it is kept if it cuts the cost to this share,
LEAST_HYSTERESIS = 0.002  # and reaches this many volts
LEAST_PAIR = 1e-4  # V at 1C


class Solution(NamedTuple):
    values: Array
    error: float  # RMS, V
    cost: float


def fit_tables(
    logs: Sequence[Log], capacity_ah: float, notes: list[str], progress: Callable[[float], None]
) -> dict[str, Any]:
    """The circuit's fields of a `CircuitCell`."""
    design = Design(logs, capacity_ah)
    penalties, strength = _penalties(design), 1.0
    values, passes = None, REWEIGHTINGS + 1
    for done in range(passes):
        gram = design.normal_equations(logs, values, partial(_report, progress, done, passes))
        solutions = {term: _solve(design, gram, strength**2 * penalties, term) for term in design.hystereses}
        best: Term | None = min(solutions, key=lambda term: solutions[term].cost)
        solution = solutions[best]
        while (fitting := max(solution.error / FULL_PENALTY_ERROR, LEAST_PENALTY)) < 0.7 * strength:
            strength = fitting
            solution = _solve(design, gram, strength**2 * penalties, best)
        values = solution.values
    plain = _solve(design, gram, strength**2 * penalties, None)
    height = solution.values[design.places[best]].max()
    if solution.cost > HYSTERESIS_GAIN * plain.cost or height < LEAST_HYSTERESIS:
        best, solution = None, plain
    notes.append("The logs show hysteresis, so the cell has it." if best else "The logs show no hysteresis.")
    return _circuit(design, solution.values, best)


def _report(progress: Callable[[float], None], done: int, passes: int, share: float) -> None:
    progress((done + 0.7 * share) / passes)


def _penalties(design: Design) -> Array:
    weights: dict[Term, Penalty] = {"ocv": OCV, "discharge": CIRCUIT, "charge": CIRCUIT}
    weights |= dict.fromkeys(design.hystereses, HYSTERESIS)
    for term, tau in zip(design.pairs, design.time_constants, strict=True):
        weights[term] = Penalty(*np.add(CIRCUIT, np.multiply(SLOWNESS, tau)))
    matrix = np.zeros((design.size, design.size))
    for term, penalty in weights.items():
        place = design.places[term]
        roughness = np.vstack([*_roughness(design.ocv_grid if term == "ocv" else design.grid, penalty)])
        matrix[np.ix_(place, place)] = roughness.T @ roughness
    both = np.r_[design.places["discharge"], design.places["charge"]]
    difference = np.kron([1, -1], DIRECTIONS * design.grid.along_soc(levels(design.grid.soc)))
    matrix[np.ix_(both, both)] += difference.T @ difference
    return matrix


def _roughness(grid: Grid, penalty: Penalty) -> Iterator[Array]:
    yield penalty.size * grid.along_soc(levels(grid.soc))
    yield penalty.slope * grid.along_soc(slopes(grid.soc))
    yield penalty.bend * grid.along_soc(bends(grid.soc))
    yield penalty.shift * grid.across_temperature(levels(grid.soc))
    yield penalty.twist * grid.across_temperature(slopes(grid.soc))


def _solve(design: Design, gram: Array, penalties: Array, hysteresis: Term | None) -> Solution:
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
    return Solution(values, square**0.5, square + float(values @ penalties @ values))


def _circuit(design: Design, values: Array, hysteresis: Term | None) -> dict[str, Any]:
    def table(term: Term, scale: float = 1.0) -> dict[str, Any]:
        return (design.ocv_grid if term == "ocv" else design.grid).table(scale * values[design.places[term]])

    ohms = 1 / design.capacity_ah
    circuit: dict[str, Any] = {
        "open_circuit_voltage": table("ocv"),
        "resistance": table("discharge", ohms),
        "charge_resistance": table("charge", ohms),
        "pairs": [
            {"resistance": table(term, ohms), "time_constant": tau}
            for term, tau in zip(design.pairs, design.time_constants, strict=True)
            if values[design.places[term]].max() > LEAST_PAIR
        ],
    }
    if hysteresis:
        rate = HYSTERESIS_RATES[design.hystereses.index(hysteresis)] / (HOUR * design.capacity_ah)
        circuit["hysteresis"] = {"kind": "charge", "voltage": table(hysteresis), "rate": rate}
    return circuit
