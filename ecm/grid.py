"""All of a circuit's parameters on one grid in SOC and temperature, so that one kernel serves every cell.

The grid has every node of every table, so interpolation on it gives each table exactly. A step finds its
`place` once, and reads each parameter there with `value_at`.
"""

from typing import NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Hysteresis, Parameter
from iongauge.core.compiled import Struct, inlined, kernel, layout, struct
from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array

# Columns. One that has a value for each direction is followed by its value in charge.
OCV, EFFICIENCY, HYSTERESIS_RATE, SERIES_RESISTANCE, HYSTERESIS_BOUND, FIRST_PAIR = 0, 1, 2, 3, 5, 7
PAIR_RESISTANCE, PAIR_LAG, PAIR_COLUMNS = 0, 2, 3  # the lag is a time constant or a capacitance

_MAX_NODES = 8192
_MAX_VALUES = 2e7
_FAR = 100.0  # how far beyond its given nodes an axis goes on, in SOC or kelvin
_SWITCH_SOC = 1e-4  # the move in SOC that takes a switch 63 % of the way to its other bound

# An axis remembers the interval that it found last, since the next step is most often in it too.
AXIS = layout("below", "above", "per_width", interval=np.int64, count=np.int64, nodes=(float, _MAX_NODES))
GRID = layout(columns=np.int64, row=np.int64, soc=AXIS, temperature=AXIS)


class Place(NamedTuple):
    """The four grid points around an SOC and a temperature."""

    cold: int  # where the values at the lower SOC start, in the colder row
    warm: int
    columns: int  # from there to the higher SOC
    soc_share: float
    warm_share: float


def tabulate(cell: CircuitCell) -> tuple[Struct, Array]:
    """The grid, and its values as one vector: by temperature, then SOC, then column."""
    columns = _columns(cell)
    given = [cell.open_circuit_voltage, *(column for _, column in columns)]
    socs = _merged([np.array([0.0, 1.0]), *(column.soc_nodes for column in given)])
    temperatures = _merged([column.temperature_nodes_c for column in given])
    if (
        max(len(socs), len(temperatures)) > _MAX_NODES
        or len(socs) * len(temperatures) * len(given) > _MAX_VALUES
    ):
        raise InputError(
            f"the cell's tables have {len(socs) - 2} different nodes in SOC and {len(temperatures) - 2} in "
            "temperature, which is too many; thin them out, or let them share their nodes"
        )
    at = socs, temperatures[:, None]
    values = np.stack([cell.ocv(*at), *(sign * column(*at) for sign, column in columns)], axis=-1)
    axes = {"soc": _axis(socs), "temperature": _axis(temperatures + ZERO_CELSIUS)}
    return struct(GRID, columns=len(given), row=values[0].size, **axes), values.ravel()


def hysteresis_rate(hysteresis: Hysteresis, capacity_ah: float) -> Parameter:
    """Its own, or for a switch that has none, a very fast one."""
    return hysteresis.rate or Parameter(1 / (_SWITCH_SOC * HOUR * capacity_ah))


def _columns(cell: CircuitCell) -> list[tuple[int, Parameter]]:
    """Each column after the OCV, with the sign that it is stored under."""
    rate = falling = rising = Parameter(0.0)
    if hysteresis := cell.hysteresis:
        rate = hysteresis_rate(hysteresis, cell.capacity_ah)
        falling, rising = hysteresis.voltage, hysteresis.charge_voltage or hysteresis.voltage
    columns = [cell.coulombic_efficiency, rate, cell.resistance, cell.charge_resistance or cell.resistance]
    columns += [falling, rising]
    for pair in cell.pairs:
        columns += [pair.resistance, pair.charge_resistance or pair.resistance]
        columns += [lag for lag in (pair.time_constant, pair.capacitance) if lag]
    return [(-1 if index == HYSTERESIS_BOUND else 1, column) for index, column in enumerate(columns, 1)]


def _merged(axes: list[Array]) -> Array:
    nodes = np.unique(np.concatenate(axes))
    nodes = nodes[np.diff(nodes, prepend=-np.inf) > 1e-12] if len(nodes) else np.array([25.0])
    return np.r_[nodes[0] - _FAR, nodes, nodes[-1] + _FAR]


def _axis(nodes: Array) -> Struct:
    axis = struct(AXIS, count=len(nodes))
    axis["nodes"][: len(nodes)] = nodes
    return axis


@inlined
def locate(axis: Struct, x: float) -> tuple[int, float]:
    """The interval that holds `x`, and how far into it `x` is."""
    if not axis.below <= x < axis.above:
        x = _search(axis, x)
    return axis.interval, (x - axis.below) * axis.per_width


@kernel
def _search(axis: Struct, x: float) -> float:
    """Bisect for the interval of `x`. Returns `x` held within the axis; NaN counts as its lowest value."""
    low, high = 0, axis.count - 1
    x = min(x, axis.nodes[high]) if x > axis.nodes[low] else axis.nodes[low]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (low, middle) if x < axis.nodes[middle] else (middle, high)
    axis.interval, axis.below, axis.above = low, axis.nodes[low], axis.nodes[high]
    axis.per_width = 1 / (axis.above - axis.below)
    return x


@inlined
def place(grid: Struct, soc: float, temperature: float) -> Place:
    row, warm_share = locate(grid.temperature, temperature)
    node, soc_share = locate(grid.soc, soc)
    cold = row * grid.row + node * grid.columns
    return Place(cold, cold + grid.row, grid.columns, soc_share, warm_share)


@inlined
def value_at(values: Array, at: Place, column: int) -> float:
    colder = _along_soc(values, at, at.cold + column)
    return colder + at.warm_share * (_along_soc(values, at, at.warm + column) - colder)


@inlined
def _along_soc(values: Array, at: Place, index: int) -> float:
    # Unsigned indices spare the test for a negative one.
    low = values[np.uint64(index)]
    return low + at.soc_share * (values[np.uint64(index + at.columns)] - low)
