"""A material property as a function of stoichiometry or concentration, and perhaps of temperature."""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from iongauge.cells import expressions
from iongauge.core.errors import InputError, finite
from iongauge.core.units import Array

_Table = tuple[tuple[float, ...], tuple[float, ...]]
_ROOM_TEMPERATURE = 298.15


@dataclass(frozen=True, init=False, repr=False)
class Curve:
    """A number, an expression in `x`, or a table `{"x": [...], "y": [...]}`. Call it on a float or an array.

    A table is linear between its points and flat past its ends. `constant` is the value of a curve that does
    not vary, and None for one that does. An expression may also hold `T`, the temperature in kelvin, which
    is a call's second argument.
    """

    _definition: float | str | _Table
    _program: expressions.Program = field(compare=False)
    constant: float | None = field(compare=False)

    def __init__(self, source: "Curve | float | str | Mapping[str, ArrayLike]") -> None:
        definition = source._definition if isinstance(source, Curve) else _definition(source)
        program: expressions.Program = ()
        if isinstance(definition, tuple):
            values = definition[1]
            constant = values[0] if min(values) == max(values) else None
        else:
            program = expressions.parse(definition) if isinstance(definition, str) else (definition,)
            constant = _constant(program)
        self.__dict__.update(_definition=definition, _program=program, constant=constant)

    @property
    def source(self) -> float | str | dict[str, list[float]]:
        """The curve as a BPX file holds it."""
        if isinstance(self._definition, tuple):
            return {"x": list(self._definition[0]), "y": list(self._definition[1])}
        return self._definition

    @property
    def uses_temperature(self) -> bool:
        return expressions.TEMPERATURE in self._program

    @overload
    def __call__(self, x: float, temperature: float = ...) -> float: ...
    @overload
    def __call__(self, x: Array, temperature: float | Array = ...) -> Array: ...
    def __call__(self, x: float | Array, temperature: float | Array = _ROOM_TEMPERATURE) -> float | Array:
        points = np.asarray(x, dtype=float)
        if np.ndim(temperature):
            points = np.broadcast_arrays(points, temperature)[0]
        if isinstance(self._definition, tuple):
            values = np.interp(points, *self._definition)
        else:
            values = expressions.evaluate(self._program, points, temperature)
        return values if points.ndim else float(values)

    def __repr__(self) -> str:
        if isinstance(self._definition, tuple):
            return f"Curve(<table of {len(self._definition[0])} points>)"
        return f"Curve({self._definition!r})"


def checked_curve(
    name: str,
    source: Any,
    low: float,
    high: float,
    *,
    above_zero: bool = False,
    with_temperature: bool = False,
) -> Curve:
    """`source` as a curve that is finite, and if asked positive, for `x` from `low` to `high`."""
    try:
        curve = source if isinstance(source, Curve) else Curve(source)
    except InputError as error:
        raise InputError(f"{name} cannot be used: {error}") from None
    if curve.uses_temperature and not with_temperature:
        raise InputError(f"{name} cannot depend on T")
    x = np.linspace(low, high, 1001)
    if isinstance(curve._definition, tuple):
        x = np.union1d(x, np.clip(curve._definition[0], low, high))
    values = curve(x)
    bad = ~np.isfinite(values) | (above_zero & (values <= 0))
    if bad.any():
        need = "finite and above 0" if above_zero else "finite"
        if curve.constant is not None:
            raise InputError(f"{name} must be {need}, not {curve.constant:g}")
        raise InputError(
            f"{name} must be {need} for x from {low:g} to {high:g}, "
            f"but is {values[bad][0]:g} at x = {x[bad][0]:g}"
        )
    return curve


def _definition(source: object) -> float | str | _Table:
    if isinstance(source, str):
        return source
    if isinstance(source, Mapping):
        return _table(source)
    if isinstance(source, Real) and not isinstance(source, bool):
        return finite("the value", source)
    raise InputError(
        f'a curve is a number, an expression in x or a table of "x" and "y", not {reprlib.repr(source)}'
    )


def _constant(program: expressions.Program) -> float | None:
    if expressions.VARIABLE in program or expressions.TEMPERATURE in program:
        return None
    value = float(expressions.evaluate(program, np.zeros(())))
    if not math.isfinite(value):
        raise InputError(f"the expression is not finite: it comes to {value}")
    return value


def _table(source: Mapping[str, ArrayLike]) -> _Table:
    if set(source) != {"x", "y"}:
        raise InputError(f'a table has the keys "x" and "y", not {reprlib.repr(list(source))}')
    x, y = _column("x", source["x"]), _column("y", source["y"])
    if len(x) != len(y):
        raise InputError(f"the table has {len(x)} values of x and {len(y)} of y")
    if (x[1:] <= x[:-1]).any():
        x, y = np.unique(np.column_stack([x, y]), axis=0).T
    if (repeats := x[1:] == x[:-1]).any():
        raise InputError(f"the table has two values of y at x = {x[1:][repeats][0]:g}")
    return tuple(x.tolist()), tuple(y.tolist())


def _column(name: str, values: ArrayLike) -> Array:
    try:
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        column = np.empty(0)
    if column.ndim != 1 or len(column) < 2 or not np.isfinite(column).all():
        raise InputError(f"the table's {name} must be a list of two or more finite numbers")
    return column
