"""The few kernels that a controller does differently, and that take another's place in the C.

Python's tables are dense, for speed. These read the thinned ones of tables.py, and find an interval by
bisection. In single precision, sums of small changes also keep their rounding errors.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.ecm import grid
from iongauge.export.tables import Columns, Rows, Spline, Tolerance, thin_columns, thin_rows, thin_spline
from iongauge.export.translation.unit import Substitute
from iongauge.simulation import interface
from iongauge.simulation.chemistry import tables


def substitutes(model: Any, single: bool) -> dict[Any, Substitute]:
    """For a model with this data."""
    tolerance = Tolerance.of(single)

    def thinned(thin: Callable[[Array, Tolerance], Any]) -> Any:
        return cache(lambda table: thin(table.content, tolerance))

    found = {
        tables.lookup: Substitute(lookup, thinned(thin_spline)),
        tables.row_below: Substitute(row_below, thinned(thin_rows)),
        tables.row_at: Substitute(row_at, thinned(thin_rows)),
        grid.place: Substitute(place),
        grid.value_at: Substitute(
            value_at, thinned(lambda *given: thin_columns(model.circuit["grid"], *given))
        ),
    }
    return found | ({interface.add_up: Substitute(add_up)} if single else {})


def add_up(start: Array, end: Array, slot: int, change: float) -> None:
    """Kahan's sum. The vector's second half holds what was too small for the last digits of its first."""
    remainder = len(end) // 2 + slot
    before, wanted = start[slot], change + start[remainder]
    end[slot] = before + wanted
    end[remainder] = wanted - (end[slot] - before)


class Interval(NamedTuple):
    low: int
    high: int
    share: float
    width: float


class Point(NamedTuple):
    soc: float
    temperature: float


def locate(nodes: Array, count: int, x: float) -> Interval:
    """By bisection. Beyond the ends the share stays at 0 or 1, and NaN counts as the lowest node."""
    low, high = 0, count - 1
    x = min(x, nodes[high]) if x > nodes[low] else nodes[low]
    while high - low > 1:
        middle = (low + high) // 2
        if x < nodes[middle]:
            high = middle
        else:
            low = middle
    width = nodes[high] - nodes[low]
    return Interval(low, high, (x - nodes[low]) / width if high > low else 0.0, width)


def lookup(table: Spline, x: float) -> tuple[float, float, float]:
    return _hermite(table.nodes[:], table.values[:], table.slopes[:], len(table.nodes), x)


def _hermite(nodes: Array, values: Array, slopes: Array, count: int, x: float) -> tuple[float, float, float]:
    """The value, slope and curvature of the cubic between two nodes. Outside 0 to 1 the table is flat."""
    at = locate(nodes, count, x)
    t, rise = at.share, values[at.high] - values[at.low]
    left, right = slopes[at.low] * at.width, slopes[at.high] * at.width
    c, d = 3 * rise - 2 * left - right, left + right - 2 * rise
    scale = 1 / at.width if 0 <= x < 1 else 0.0
    value = values[at.low] + t * (left + t * (c + t * d))
    return value, scale * (left + t * (2 * c + 3 * t * d)), scale**2 * (2 * c + 6 * t * d)


def row_below(table: Rows, position: float) -> tuple[int, float, float]:
    at = locate(table.positions[:], len(table.positions), position)
    return at.low, at.share, at.width


def row_at(table: Rows, row: int) -> Struct:
    return table.rows[row]


def place(axes: Struct, soc: float, temperature: float) -> Point:
    """Each column has nodes of its own, so the search is left to the look-up."""
    return Point(soc, temperature)


def value_at(table: Columns, at: Point, column: int) -> float:
    """One of the circuit's parameters, which is linear between its nodes."""
    own = table.columns[column]
    soc = locate(table.nodes[own.first_soc :], own.socs, at.soc)
    warmth = locate(table.nodes[own.first_temperature :], own.temperatures, at.temperature)
    colder = _along(table.numbers[own.first_number + warmth.low * own.socs :], soc)
    warmer = _along(table.numbers[own.first_number + warmth.high * own.socs :], soc)
    return colder + warmth.share * (warmer - colder)


def _along(row: Array, at: Interval) -> float:
    return row[at.low] + at.share * (row[at.high] - row[at.low])
