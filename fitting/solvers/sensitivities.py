"""A recursion over many rows, with the exact derivatives of its outputs, by forward sensitivities in CasADi.

    s' = f(s, u, x),    S' = (∂f/∂s) S + ∂f/∂x,    y = g(s, u, x),    dy/dx = (∂g/∂s) S + ∂g/∂x

S holds only the entries that can ever differ from zero: most unknowns never reach most of the state.
"""

from typing import Any

import casadi
import numpy as np

from iongauge.core.units import Array
from iongauge.rom.symbolic import REVERSE


class Recursion:
    """`after` and `outputs` are expressions in `state`, `row` and `x`. The state starts at zero."""

    def __init__(
        self,
        state: casadi.SX,
        row: casadi.SX,
        x: casadi.SX,
        after: casadi.SX,
        outputs: casadi.SX,
        rows: Array,
    ) -> None:
        both, size = casadi.cse(casadi.vertcat(after, outputs)), state.numel()
        by_state, by_x = (casadi.jacobian(both, inputs, REVERSE) for inputs in (state, x))
        reached = casadi.DM(by_x[:size, :].sparsity(), 1)
        for _ in range(size):
            reached += casadi.DM(by_state[:size, :].sparsity(), 1) @ reached
        carried = casadi.SX.sym("carried", reached.sparsity())
        slopes = by_state @ carried + by_x
        onward = casadi.project(slopes[:size, :], carried.sparsity())
        self._plain = casadi.Function("plain", [state, row, x], [both[:size], both[size:]]).mapaccum(
            len(rows)
        )
        self._sloped = casadi.Function(
            "sloped",
            [casadi.vertcat(state, _entries(carried)), row, x],
            [casadi.vertcat(both[:size], _entries(onward)), casadi.densify(slopes[size:, :]).T],
            {"cse": True},
        ).mapaccum(len(rows))
        self._rows, self._outputs = np.ascontiguousarray(rows), outputs.numel()

    def outputs(self, x: Array) -> Array:
        """By row and output."""
        return self._run(self._plain, x).reshape(len(self._rows), self._outputs)

    def slopes(self, x: Array) -> Array:
        """By row, output and unknown."""
        return self._run(self._sloped, x).reshape(len(self._rows), self._outputs, len(x))

    def _run(self, function: casadi.Function, x: Array) -> Array:
        """Straight on NumPy's memory: converting to CasADi's matrices would take longer than the run."""
        buffer: Any
        buffer, run = function.buffer()
        inputs = np.zeros(function.nnz_in(0)), self._rows.ravel(), np.tile(x, len(self._rows))
        results = [np.empty(function.nnz_out(index)) for index in range(2)]
        for index, values in enumerate(inputs):
            buffer.set_arg(index, values.data)
        for index, values in enumerate(results):
            buffer.set_res(index, values.data)
        run()
        return results[1]


def _entries(matrix: casadi.SX) -> casadi.SX:
    """Those that can differ from zero, as a column."""
    return casadi.sparsity_cast(matrix, casadi.Sparsity.dense(matrix.nnz(), 1))
