"""A model's tables with only the nodes that a tolerance needs.

Nodes are kept by Douglas and Peucker's rule (Cartographica 10 (1973) 112): an interval is split until the
curve across it is within the tolerance.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.ecm.grid import OCV
from iongauge.simulation.chemistry.tables import GRID, PIECES

_COLUMN = np.dtype(
    [(name, int) for name in ("first_soc", "socs", "first_temperature", "temperatures", "first_number")]
)
_LARGEST_VOLTAGE = 5.0


class Tolerance(NamedTuple):
    volts: float  # for a voltage
    share: float  # for anything else, of its value

    @classmethod
    def of(cls, single: bool) -> "Tolerance":
        """Tight enough for 1e-3 of SOC in single and 1e-6 in double, on the plateau of an LFP cell."""
        return cls(volts=1e-5, share=5e-4) if single else cls(volts=1e-9, share=1e-8)

    def relative(self, values: Array) -> Array:
        """With a floor, for values that pass through zero."""
        return self.share * np.maximum(abs(values), 1e-3 * np.median(abs(values), axis=0) + 1e-300)

    def of_anything(self, values: Array) -> Array:
        """The tighter of the two, for values that may be volts."""
        return np.minimum(self.relative(values), self.volts * np.maximum(abs(values) / _LARGEST_VOLTAGE, 1))


class Spline(NamedTuple):
    nodes: Array
    values: Array
    slopes: Array


class Rows(NamedTuple):
    positions: Array  # in the whole table
    rows: Array


class Columns(NamedTuple):
    columns: Array  # of each, where its axes start in `nodes`, their lengths, and its start in `numbers`
    nodes: Array
    numbers: Array  # a row for each temperature


def thin_spline(table: Array, tolerance: Tolerance) -> Spline:
    """A table of simulation/chemistry/tables.py."""
    allowed = tolerance.of_anything(table[:, 0])
    values = np.r_[table[:, 0], table[-1].sum()]
    slopes = np.r_[table[:, 1], table[-1] @ np.arange(4)]
    within = np.array([0, 0.25, 0.5, 0.75])
    exact, limits = table @ within ** np.arange(4)[:, None], allowed[:, None]

    def excess(low: int, high: int) -> Array:
        width, rise = high - low, values[high] - values[low]
        left, right = slopes[low] * width, slopes[high] * width
        t = (np.arange(width)[:, None] + within) / width
        cubic = values[low] + t * (rise + (1 - t) * ((1 - t) * (left - rise) - t * (right - rise)))
        return (abs(cubic - exact[low:high]) / limits[low:high]).max(axis=1)

    kept = _split([0, PIECES], excess)
    return Spline(GRID[kept], values[kept], slopes[kept] * PIECES)


def thin_rows(table: np.ndarray, tolerance: Tolerance) -> Rows:
    """An array of structs, between which a kernel interpolates."""
    values = np.column_stack([table[name] for name in table.dtype.names or ()])
    positions = np.arange(float(len(table)))
    kept = sorted({0, *_straight_nodes(positions, values, tolerance.relative(values)), len(table) - 1})
    return Rows(positions[kept], table[kept])


def thin_columns(grid: Struct, values: Array, tolerance: Tolerance) -> Columns:
    """The values of a circuit's grid. A column loses an axis along which it is constant."""
    socs, temperatures = (grid[axis]["nodes"][: grid[axis]["count"]] for axis in ("soc", "temperature"))
    nodes, numbers, columns = _Pool(), _Pool(), []
    for column, flat in enumerate(values.reshape(-1, grid["columns"]).T):
        allowed = np.full(len(flat), tolerance.volts) if column == OCV else tolerance.relative(flat)
        table, halved = (each.reshape(len(temperatures), len(socs)) for each in (flat, allowed / 2))
        down, across = _straight_nodes(temperatures, table, halved), _straight_nodes(socs, table.T, halved.T)
        axes = nodes.add(socs[across]), len(across), nodes.add(temperatures[down]), len(down)
        columns.append((*axes, numbers.add(table[np.ix_(down, across)].ravel())))
    return Columns(np.array(columns, _COLUMN), np.array(nodes.numbers), np.array(numbers.numbers))


class _Pool:
    """Vectors end to end, each only once."""

    def __init__(self) -> None:
        self.numbers: list[float] = []
        self._starts: dict[bytes, int] = {}

    def add(self, vector: Array) -> int:
        """Returns where it starts."""
        if vector.tobytes() not in self._starts:
            self._starts[vector.tobytes()] = len(self.numbers)
            self.numbers += vector.tolist()
        return self._starts[vector.tobytes()]


def _straight_nodes(nodes: Array, values: Array, allowed: Array) -> list[int]:
    """The rows of `values` that linear interpolation needs, if the table is flat beyond its ends."""
    moving = np.flatnonzero(np.diff(values, axis=0).any(axis=1))
    if len(moving) == 0:
        return [0]

    def excess(low: int, high: int) -> Array:
        share = (nodes[low:high, None] - nodes[low]) / (nodes[high] - nodes[low])
        line = values[low] + share * (values[high] - values[low])
        return (abs(line - values[low:high]) / allowed[low:high]).max(axis=1)

    first, last = int(moving[0]), int(moving[-1]) + 1
    # An outer node may be very far out, and a line from there would round badly near the next one.
    return _split(sorted({first, first + 1, last - 1, last}), excess)


def _split(kept: list[int], excess: Callable[[int, int], Array]) -> list[int]:
    """Add nodes until `excess`, the errors across an interval over their limits, is nowhere above 1."""
    pending = list(pairwise(kept))
    while pending:
        low, high = pending.pop()
        if high - low > 1 and (errors := excess(low, high)).max() > 1:
            worst = low + max(int(errors.argmax()), 1)
            kept.append(worst)
            pending += [(low, worst), (worst, high)]
    return sorted(kept)
