"""Material functions as tables, so that one compiled kernel serves every cell.

A table is a monotone cubic spline on a uniform grid over 0 to 1: it follows steep ends closely, has a
continuous slope for Newton's method, and does not ring at the corners of measured data.
"""

import numpy as np

from iongauge.core.compiled import Struct, inlined
from iongauge.core.units import ZERO_CELSIUS, Array

PIECES = 2048
GRID = np.linspace(0, 1, PIECES + 1)
TABLE = (float, (PIECES, 4))

# A sheet is bilinear, with a row for each temperature. It holds what is left of a function beside a table.
_COLUMNS, _ROWS, _COLDEST, _KELVIN_A_ROW = 240, 68, ZERO_CELSIUS - 60, 2.5
SHEET_GRID = np.linspace(0, 1, _COLUMNS + 1)
SHEET_TEMPERATURES = _COLDEST + _KELVIN_A_ROW * np.arange(_ROWS + 1)[:, None]
SHEET = (float, (_ROWS + 1, _COLUMNS + 1))


def tabulate(values: Array) -> Array:
    """The polynomial coefficients of each piece, from the values on `GRID`."""
    rise = np.diff(values)
    before, after = np.r_[rise[0], rise], np.r_[rise, rise[-1]]
    product = before * after
    slope = np.divide(2 * product, before + after, out=np.zeros(len(values)), where=product > 0)
    left, right = slope[:-1], slope[1:]
    return np.column_stack([values[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def integrated(table: Array) -> Array:
    """The integral from 0 of straight lines through a table's nodes. Each piece is a parabola in x itself."""
    values, x = np.r_[table[:, 0], table[-1].sum()], GRID[:-1]
    left, rise = values[:-1], np.diff(values)
    below, bend = np.r_[0, np.cumsum(left + rise / 2)[:-1]] / PIECES, rise * PIECES / 2
    return np.column_stack([below - x * (left - x * bend), left - 2 * x * bend, bend, np.zeros(PIECES)])


def filled(values: Array) -> Array:
    """`values`, with those that are not finite taken from their neighbours."""
    good, places = np.isfinite(values), np.arange(len(values))
    return np.interp(places, places[good], values[good])


def bounded_potential(values: Array, low: float, high: float) -> Array:
    """An open-circuit potential that falls steadily outside the stoichiometry window from `low` to `high`.

    Fitted formulas often turn over or explode there. Beyond 1 V from the window's own range, growth is
    compressed to a logarithm.
    """
    values = filled(values)
    first, last = int(low * PIECES), min(int(high * PIECES) + 1, PIECES)
    values[: first + 1] = np.maximum.accumulate(values[first::-1])[::-1]
    values[last:] = np.minimum.accumulate(values[last:])
    window = values[first : last + 1]
    inside = np.clip(values, window.min() - 1, window.max() + 1)
    excess = values - inside
    return inside + np.sign(excess) * 0.05 * np.log1p(np.minimum(abs(excess), 1e20) / 0.05)


@inlined
def lookup(table: Array, x: float) -> tuple[float, float, float]:
    """The value, slope and curvature at `x`. Outside 0 to 1 the table is flat."""
    position = x * PIECES
    inside = 0 <= position < PIECES
    if not inside:
        position = PIECES * (1 - 1e-15) if position > 0 else 0.0
    piece = np.uint32(position)
    t = position - piece
    a, b, c, d = table[piece, 0], table[piece, 1], table[piece, 2], table[piece, 3]
    scale = PIECES if inside else 0.0
    # Horner's scheme, whose partial sums give the derivatives too.
    linear = c + t * d
    quadratic, linear_again = b + t * linear, linear + t * d
    slope, half_curvature = quadratic + t * linear_again, linear_again + t * d
    return a + t * quadratic, scale * slope, scale * (2 * PIECES) * half_curvature


@inlined
def lookup_integral(table: Array, x: float) -> tuple[float, float]:
    """The value and slope of a table that `integrated` made, for `x` from 0 to below 1."""
    piece = np.uint32(x * PIECES)
    bend = table[piece, 2]
    linear = table[piece, 1] + x * bend
    return table[piece, 0] + x * linear, linear + x * bend


@inlined
def row_below(table: Array, position: float) -> tuple[int, float, float]:
    """In an array of structs: the row below a position, the weight of the next, and their distance.

    That distance is 1 here, but exported C keeps only the rows that it needs. So read them with `row_at`.
    """
    row = int(min(position, len(table) - 2)) if position > 0 else 0
    return row, position - row, 1.0


@inlined
def row_at(table: Array, row: int) -> Struct:
    return table[np.uint32(row)]


@inlined
def lookup_sheet(sheet: Array, x: float, temperature: float) -> tuple[float, float]:
    """The value and its slope in `x`. Past its edges the sheet is flat."""
    across, up = x * _COLUMNS, (temperature - _COLDEST) / _KELVIN_A_ROW
    scale = _COLUMNS if 0 <= across < _COLUMNS else 0.0
    across = min(across, _COLUMNS * (1 - 1e-15)) if across > 0 else 0.0
    up = min(up, _ROWS * (1 - 1e-15)) if up > 0 else 0.0
    column, row = np.uint32(across), np.uint32(up)
    left = sheet[row, column] + (up - row) * (sheet[row + 1, column] - sheet[row, column])
    right = sheet[row, column + 1] + (up - row) * (sheet[row + 1, column + 1] - sheet[row, column + 1])
    return left + (across - column) * (right - left), scale * (right - left)
