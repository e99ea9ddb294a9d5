"""A model's tables as constant arrays, with only the nodes that a tolerance needs.

Nodes are kept by Douglas and Peucker's rule (Cartographica 10 (1973) 112): an interval is split until the
curve across it is within the tolerance. The C finds an interval by bisection.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.export.printer import Printer
from iongauge.simulation.chemistry.tables import GRID, PIECES
from iongauge.simulation.symbolic import Value


class Tolerance(NamedTuple):
    volts: float  # for a voltage
    share: float  # for anything else, of its value

    @classmethod
    def of(cls, printer: Printer) -> "Tolerance":
        """Tight enough for 1e-3 of SOC in single and 1e-6 in double, on the plateau of an LFP cell."""
        return cls(volts=1e-5, share=5e-4) if printer.single else cls(volts=1e-9, share=1e-8)

    def relative(self, values: Array) -> Array:
        """With a floor, for values that pass through zero."""
        return self.share * np.maximum(abs(values), 1e-3 * np.median(abs(values), axis=0) + 1e-300)


def spline(printer: Printer, name: str, table: Array, allowed: Array | float) -> Callable[[Value], Value]:
    """A table of simulation/chemistry/tables.py, as values and slopes. `allowed` is the error, by piece."""
    if np.ptp(table[:, 0]) == 0 and not table[:, 1:].any():
        return lambda x: float(table[0, 0])
    values = np.r_[table[:, 0], table[-1].sum()]
    slopes = np.r_[table[:, 1], table[-1] @ np.arange(4)]
    within = np.array([0, 0.25, 0.5, 0.75])
    exact, limits = table @ within ** np.arange(4)[:, None], np.broadcast_to(allowed, PIECES)[:, None]

    def excess(low: int, high: int) -> Array:
        width, rise = high - low, values[high] - values[low]
        left, right = slopes[low] * width, slopes[high] * width
        t = (np.arange(width)[:, None] + within) / width
        cubic = values[low] + t * (rise + (1 - t) * ((1 - t) * (left - rise) - t * (right - rise)))
        return (abs(cubic - exact[low:high]) / limits[low:high]).max(axis=1)

    kept = _split([0, PIECES], excess)
    stored = printer.array(name, np.column_stack([values[kept], slopes[kept] * PIECES]))
    locate = axis(printer, f"{name}_nodes", GRID[kept])
    return lambda x: printer.leaf(f"cubic({stored}, {{}})", locate(x))


def surface(
    printer: Printer, name: str, socs: Array, temperatures: Array, values: Array, allowed: Array
) -> Callable[[Value, Value], Value]:
    """A bilinear table with a row for each temperature. It loses an axis along which it is constant."""
    rows = straight_nodes(temperatures, values, allowed / 2)
    columns = straight_nodes(socs, values.T, allowed.T / 2)
    if len(rows) == len(columns) == 1:
        return lambda soc, temperature: values.item(0)
    stored = printer.array(name, values[np.ix_(rows, columns)])
    by_soc = axis(printer, f"{name}_socs", socs[columns])
    by_temperature = axis(printer, f"{name}_temperatures", temperatures[rows])

    def lookup(soc: Value, temperature: Value) -> Value:
        if len(rows) == 1 or len(columns) == 1:
            at = by_soc(soc) if len(rows) == 1 else by_temperature(temperature)
            return printer.leaf(f"linear({stored}, {{}})", at)
        return printer.leaf(
            f"bilinear({stored}, {len(columns)}, {{}}, {{}})", by_soc(soc), by_temperature(temperature)
        )

    return lookup


def axis(printer: Printer, name: str, nodes: Array) -> Callable[[Value], Value]:
    """Gives the place of a value among the nodes, which a look-up takes."""
    stored = printer.array(name, nodes)
    return lambda x: printer.leaf(f"locate({stored}, {len(nodes)}, {{}})", x, kind="place")


def straight_nodes(nodes: Array, values: Array, allowed: Array) -> list[int]:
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
