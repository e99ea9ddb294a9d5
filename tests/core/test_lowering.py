"""Our shorter LLVM code means what Python's indexing, ranges and arithmetic do."""

from itertools import product

import numba
import numpy as np

from iongauge.core.compiled import compiled, inlined, kernel, layout, struct

PLACES = range(-7, 8)


@inlined
def digits(values):
    number = 0.0
    for place in range(len(values)):
        number = 10 * number + values[place]
    return number


@kernel
def sliced(values, start, stop):
    return (
        digits(values[start:stop]),
        digits(values[start:]),
        digits(values[:stop]),
        digits(values[start:stop:2]),
    )


@kernel
def counted(start, stop):
    by_one = from_zero = backward = 0
    for place in range(start, stop):
        by_one = 3 * by_one + place
    for place in range(np.uint32(abs(stop))):
        from_zero = 3 * from_zero + place
    for place in range(start, stop, -2):
        backward = 3 * backward + place
    return by_one, from_zero, backward, start // 2, start % 3, (start / 2) ** 2, start**2


@kernel
def moved(held, row, column):
    held.counts[row] = held.grid[row, column]
    held.grid[row, -1] += held.grid[0, column]
    return held.grid[row][column], held.grid.size, held.grid.shape


def slices_and_counts(values, start, stop):
    return sliced(values, start, stop), counted(start, stop)


def moves(held, row, column):
    return moved(held, row, column)


def test_slices_and_ranges_are_pythons():
    values = np.arange(1.0, 6)
    for start, stop in product(PLACES, PLACES):
        assert compiled(slices_and_counts)(values, start, stop) == slices_and_counts(values, start, stop)


def test_a_structs_arrays_are_indexed_as_numpys():
    kind = layout("first", grid=(float, (2, 3)), counts=(np.uint32, 2))
    for row, column in product(range(-2, 2), range(-3, 3)):
        grid, counts = np.arange(6).reshape(2, 3) + 0.5, np.zeros(2, np.uint32)
        held = struct(kind, grid=grid)
        counts[row] = grid[row, column]
        grid[row, -1] += grid[0, column]
        assert compiled(moves)(held, row, column) == (grid[row, column], 6, (2, 3))
        assert (held["grid"] == grid).all() and (held["counts"] == counts).all()


def test_a_function_of_numbas_own_may_call_kernels():
    values = np.arange(1.0, 6)
    assert numba.njit(slices_and_counts)(values, 1, -1) == slices_and_counts(values, 1, -1)
