"""Kernels as plain Python, for a debugger, where NUMBA_DISABLE_JIT=1 is set.

Machine code reads a struct's fields as attributes, and its arithmetic gives infinity or NaN where Python's
raises. Kernels rely on both, so both are arranged here.
"""

import math
from collections.abc import Callable
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

_MAY_RAISE = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "sinh", "cosh", "pow")


class _Fields:
    """A struct whose fields are attributes. What is assigned to them goes into the struct."""

    def __init__(self, struct: np.void) -> None:
        vars(self)["_struct"] = struct

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._struct.dtype.fields:
            raise AttributeError(name)
        value = _as_kernels_see(self._struct[name])
        if isinstance(value, _Fields | np.ndarray | list):  # a view, which stays true
            vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self._struct[name] = value

    def __repr__(self) -> str:
        return f"Fields({', '.join(self._struct.dtype.names)})"


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, taking the arguments that its machine code would."""
    use_quiet_math(function)

    @wraps(function)
    def entry(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_as_kernels_see, arguments))

    return entry


def use_quiet_math(function: Callable[..., Any]) -> None:
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _QUIET_MATH


def _as_kernels_see(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_kernels_see, value))
    if isinstance(value, np.void):
        return _Fields(value)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return list(map(_as_kernels_see, value))
    if isinstance(value, np.integer):
        return int(value)  # numba widens a narrow integer where numpy would wrap it round
    return np.float64(value) if type(value) is float else value


def _quiet(name: str) -> Callable[..., Any]:
    strict, lenient = getattr(math, name), getattr(np, {"pow": "power"}.get(name, name))

    def function(*arguments: float) -> Any:
        try:
            return np.float64(strict(*arguments))
        except (ValueError, OverflowError):
            return lenient(*arguments)

    return function


_QUIET_MATH = SimpleNamespace(
    **{name: _as_kernels_see(value) for name, value in vars(math).items() if not name.startswith("_")}
    | {name: _quiet(name) for name in _MAY_RAISE}
)
