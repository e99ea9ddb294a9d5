"""PyBaMM's parameters as our numbers and curves.

A function is called on symbols, and its tree written out as an expression. One that holds data, or anything
else that our expressions lack, is sampled into a table.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.functions import arrhenius_misfit, nearest_activation
from iongauge.core.errors import InputError
from iongauge.core.units import Array

Function = Callable[[Any, Any], Any]  # of x and T, as PyBaMM's symbols

SHARES = np.linspace(0, 1, 2049)
PROBES = np.linspace(0.05, 0.95, 19)
_EXACT = 1e-6
_FORMS = {
    "Addition": "({} + {})",
    "Subtraction": "({} - {})",
    "Multiplication": "({} * {})",
    "Division": "({} / {})",
    "Power": "({} ** {})",
    "Negate": "(-{})",
    "Sinh": "((exp({0}) - exp(-{0})) / 2)",
    "AbsoluteValue": "sqrt({} ** 2)",
    "Maximum": "(({0} + {1} + sqrt(({0} - {1}) ** 2)) / 2)",
    "Minimum": "(({0} + {1} - sqrt(({0} - {1}) ** 2)) / 2)",
    "Sqrt": "({} ** 0.5)",
    **{name: name.lower() + "({})" for name in ("Exp", "Log", "Tanh", "Cosh")},
}


class Parameters:
    """A set of PyBaMM's values. `notes` gathers what could be carried over only roughly."""

    def __init__(self, pybamm: Any, values: Any) -> None:
        self.pybamm, self.values, self.notes = pybamm, values, list[str]()
        self.reference = self.number("Reference temperature [K]")

    def number(self, name: str) -> float:
        if callable(self.values.get(name)):
            raise InputError(f"PyBaMM's {name!r} is a function, and can be carried over only as one number")
        return self.evaluate(self.pybamm.Parameter(name))

    def evaluate(self, symbol: Any) -> float:
        return float(np.asarray(self._processed(symbol).evaluate()).item())

    def function(self, name: str, inputs: Callable[[Any, Any], tuple[Any, ...]]) -> Function:
        """The parameter `name`, whose arguments `inputs` makes from x and T."""
        return lambda x, temperature: self.pybamm.FunctionParameter(
            name, {str(place): one for place, one in enumerate(inputs(x, temperature))}
        )

    def numeric(self, function: Function) -> Callable[[Any, float], Array]:
        def values(x: Any, temperature: float) -> Array:
            points = np.atleast_1d(x).astype(float)
            with np.errstate(all="ignore"):
                symbol = function(self.pybamm.Vector(points), self.pybamm.Scalar(temperature))
                return np.broadcast_to(np.ravel(self._processed(symbol).evaluate()), points.shape)

        return values

    def curve(
        self, name: str, function: Function, grid: Array = SHARES, *, with_temperature: bool = False
    ) -> Curve:
        """At the reference temperature, or `with_temperature` as a variable. `grid` is for a table."""
        variable = self.pybamm.InputParameter
        tree = self._processed(
            function(variable("x"), variable("T") if with_temperature else self.pybamm.Scalar(self.reference))
        )
        try:
            curve = Curve(self._text(tree))
            return curve if curve.constant is None else Curve(curve.constant)
        except (NotImplementedError, RecursionError, InputError):
            if with_temperature and any(node.name == "T" for node in tree.pre_order()):
                self.notes.append(
                    f"PyBaMM's {name!r} became a table, and lost some of its change with temperature."
                )
            return self._table(function, tree, grid)

    def with_activation(self, name: str, function: Function, scale: float = 1.0) -> tuple[Curve, float]:
        """A curve, and an activation energy if that is all of its change with temperature.

        `scale` is a typical electrolyte's concentration, or 1 for a function of stoichiometry.
        """
        probes, grid = (PROBES, SHARES) if scale == 1 else (2 * scale * PROBES, 6 * scale * SHARES)
        values = self.numeric(function)
        energy = float(f"{nearest_activation(values, probes):.10g}")
        if arrhenius_misfit(values, probes, energy, self.reference) < _EXACT:
            return self.curve(name, function, grid), energy
        curve = self.curve(name, function, grid, with_temperature=True)
        return curve, 0.0 if curve.uses_temperature else energy

    def _processed(self, symbol: Any) -> Any:
        try:
            tree = self.values.process_symbol(symbol)
        except KeyError as error:
            raise InputError(
                f"the parameter set lacks what a lithium-ion cell needs: {error.args[0]}"
            ) from None
        for node in tree.pre_order():
            if isinstance(node, self.pybamm.InputParameter) and node.name not in ("x", "T"):
                raise InputError(f"PyBaMM's {node.name!r} is an input, and needs a value")
        return tree

    def _text(self, node: Any) -> str:
        if isinstance(node, self.pybamm.InputParameter):
            return str(node.name)
        if isinstance(node, self.pybamm.Scalar) or node.is_constant():
            number = float(np.asarray(node.evaluate()).item())
            return f"({number!r})" if number < 0 else repr(number)
        if type(node).__name__ not in _FORMS:
            raise NotImplementedError
        return _FORMS[type(node).__name__].format(*map(self._text, node.children))

    def _table(self, function: Function, tree: Any, grid: Array) -> Curve:
        """On the grid and at the data's own points, less those that lie on a straight line."""
        knots = [node.x[0] for node in tree.pre_order() if isinstance(node, self.pybamm.Interpolant)]
        x = np.unique(np.concatenate([grid, *knots]).clip(grid[0], grid[-1]))
        y = self.numeric(function)(x, self.reference)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        between = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        is_bent = np.abs(y[1:-1] - between) > 1e-13 * np.abs(y[1:-1])
        # A point beside a near twin looks straight, though the two together are a corner.
        keep = np.r_[True, is_bent | (np.minimum(np.diff(x)[1:], np.diff(x)[:-1]) < 1e-7 * grid[-1]), True]
        return Curve({"x": x[keep], "y": y[keep]})
