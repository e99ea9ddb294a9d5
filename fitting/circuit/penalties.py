"""What the table fit prefers where the logs leave a choice: smooth tables, and small slow pairs.

The weights were chosen on the fit and tuning logs of benchmarks/datasets.py.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.fitting.circuit.normal_equations import Design, Term
from iongauge.fitting.grids import Grid, bends, levels, slopes


class Penalty(NamedTuple):
    """The volts of error that a volt of each of these in a table costs."""

    size: float = 0.0
    slope: float = 0.0  # in SOC
    bend: float = 0.0
    shift: float = 0.0  # from one temperature to the next
    twist: float = 0.0  # the slope of that shift in SOC


OCV = Penalty(bend=0.05, shift=0.3, twist=0.08)
HYSTERESIS = Penalty(size=0.01, slope=0.08, shift=0.3)
RESISTANCE = Penalty(size=0.008, slope=0.003, shift=0.015)
# A slow pair can stand in for any mismatch between logs, and then fails under a heavier load. So a pair costs
# this much more for each second of its time constant.
SLOWNESS = Penalty(size=1.5e-4, slope=2e-5, shift=1e-4)
DIRECTIONS = 0.02  # for the difference between the series resistances of charge and discharge
USUAL_DROP, LEAST_DROP = 0.15, 0.005  # V at 1C; the weights of resistances are for a cell with the usual one
FAST_PAIR = 50.0  # s


def penalty_matrix(design: Design, earlier: Array | None) -> Array:
    """P, so that x P x is the penalty in V².

    Resistances are measured against the fast resistance of the `earlier` solution, so that they are free to
    grow in the cold and towards empty, and a power cell is held as firmly as an energy cell.
    """
    weights: dict[Term, Penalty] = {"ocv": OCV, "discharge": RESISTANCE, "charge": RESISTANCE}
    weights |= dict.fromkeys(design.hystereses, HYSTERESIS)
    for term, tau in design.pairs.items():
        weights[term] = Penalty(*np.add(RESISTANCE, np.multiply(SLOWNESS, tau)))
    matrix = np.zeros((design.size, design.size))
    for term, penalty in weights.items():
        place = design.places[term]
        roughness = np.vstack([*_roughness(design.ocv_grid if term == "ocv" else design.grid, penalty)])
        matrix[np.ix_(place, place)] = roughness.T @ roughness
    both = np.r_[design.places["discharge"], design.places["charge"]]
    difference = np.kron([1, -1], DIRECTIONS * design.grid.along_soc(levels(design.grid.soc)))
    matrix[np.ix_(both, both)] += difference.T @ difference

    scale = np.ones(design.size)
    if earlier is not None:
        for term in ["discharge", "charge", *design.pairs]:
            scale[design.places[term]] = USUAL_DROP / _fast_drop(design, earlier)
    return matrix * np.outer(scale, scale)


def _fast_drop(design: Design, values: Array) -> Array:
    """At each knot, and no less than the median at its temperature."""
    terms = ["discharge", *(term for term, tau in design.pairs.items() if tau < FAST_PAIR)]
    drop = np.sum([values[design.places[term]] for term in terms], axis=0).reshape(design.grid.shape)
    return np.maximum(drop, np.median(drop, axis=1, keepdims=True)).clip(min=LEAST_DROP).ravel()


def _roughness(grid: Grid, penalty: Penalty) -> Iterator[Array]:
    yield penalty.size * grid.along_soc(levels(grid.soc))
    yield penalty.slope * grid.along_soc(slopes(grid.soc))
    yield penalty.bend * grid.along_soc(bends(grid.soc))
    yield penalty.shift * grid.across_temperature(levels(grid.soc))
    yield penalty.twist * grid.across_temperature(slopes(grid.soc))
