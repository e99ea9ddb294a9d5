"""Python's operators and built-in functions on numbers. A result is known if all that it depends on is."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from iongauge.export.translation.values import (
    ATOM,
    BOOL,
    CHOICE,
    COMPARISON,
    INT,
    LOGIC,
    NUMBERS,
    PRODUCT,
    REAL,
    SUM,
    UNARY,
    Untranslatable,
    Value,
    common_type,
)

_BINARY: dict[type, tuple[str, int, Callable[[Any, Any], Any]]] = {
    ast.Add: ("+", SUM, operator.add),
    ast.Sub: ("-", SUM, operator.sub),
    ast.Mult: ("*", PRODUCT, operator.mul),
    ast.Div: ("/", PRODUCT, np.divide),
    ast.FloorDiv: ("/", PRODUCT, operator.floordiv),  # C agrees on these two for integers from 0 up
    ast.Mod: ("%", PRODUCT, operator.mod),
    ast.Lt: ("<", COMPARISON, operator.lt),
    ast.LtE: ("<=", COMPARISON, operator.le),
    ast.Gt: (">", COMPARISON, operator.gt),
    ast.GtE: (">=", COMPARISON, operator.ge),
    ast.Eq: ("==", COMPARISON, operator.eq),
    ast.NotEq: ("!=", COMPARISON, operator.ne),
}
_LIBM = (
    "exp expm1 log log1p log2 log10 sqrt pow hypot copysign erf sin cos tan atan sinh cosh tanh asinh atanh"
)
_TESTS = ("isnan", "isinf", "isfinite")
_TO_INT = ("int", "np.int64", "np.uint64", "np.uint32")

TRUE, FALSE = Value("true", BOOL, known=True), Value("false", BOOL, known=False)


def binary(kind: type, left: Value, right: Value, suffix: str = "") -> Value:
    """`suffix` is that of libm's functions in this precision."""
    result = common_type(INT, left.type, right.type)
    if kind is ast.Pow:
        return _call("square", REAL, left) if right.text == "2" else _call(f"pow{suffix}", REAL, left, right)
    if kind not in _BINARY or (kind in (ast.FloorDiv, ast.Mod) and result == REAL):
        raise Untranslatable(f"there is no {kind.__name__} of {result}s")
    if kind is ast.Div and result == INT:
        left, result = _cast(left, REAL), REAL
    sign, binding, function = _BINARY[kind]
    with np.errstate(all="ignore"):
        known = None if None in (left.known, right.known) else function(left.known, right.known)
    if binding == COMPARISON:
        return Value(f"{left.within(SUM)} {sign} {right.within(SUM)}", BOOL, binding, known)
    return Value(f"{left.within(binding)} {sign} {right.within(binding + 1)}", result, binding, known)


def unary(kind: type, value: Value) -> Value:
    if kind is ast.Not:
        value = truth(value)
        return Value(
            f"!{value.within(ATOM)}", BOOL, COMPARISON, None if value.known is None else not value.known
        )
    if kind is not ast.USub:
        raise Untranslatable(f"there is no {kind.__name__}")
    known = None if value.known is None else -value.known
    return Value(f"-{value.within(ATOM)}", common_type(INT, value.type), UNARY, known)


def truth(value: Value) -> Value:
    return value if value.type == BOOL else binary(ast.NotEq, value, Value("0", INT, known=0))


def joined(values: list[Value], is_or: bool) -> Value:
    """`and` or `or`, as a truth."""
    values = [value for value in map(truth, values) if value.known is None or value.known == is_or]
    if not values:
        return FALSE if is_or else TRUE
    if any(value.known is not None for value in values):
        return TRUE if is_or else FALSE
    if len(values) == 1:
        return values[0]
    return Value(
        (" || " if is_or else " && ").join(value.within(COMPARISON) for value in values), BOOL, LOGIC
    )


def choice(test: Value, one: Value, other: Value) -> Value:
    text = f"{test.within(LOGIC)} ? {one.within(LOGIC)} : {other.within(CHOICE)}"
    return Value(text, common_type(one.type, other.type), CHOICE)


def built_in(name: str, values: list[Value], suffix: str) -> Value:
    bare = name.removeprefix("math.")
    if bare not in (*_LIBM.split(), *_TESTS, *_TO_INT, "min", "max", "abs", "float", "floor", "ceil"):
        raise Untranslatable(f"{name} is neither a kernel nor in libm")
    kind = common_type(INT, *(value.type for value in values))
    if name in ("min", "max"):
        helper = ("lesser" if name == "min" else "greater") + ("_int" if kind == INT else "")
        return reduce(lambda one, other: _call(helper, str(kind), one, other), values)
    if name == "abs" and kind == INT:
        return _call("greater_int", INT, values[0], unary(ast.USub, values[0]))
    if name == "abs":
        return _call(f"fabs{suffix}", REAL, *values)
    if name in _TO_INT or name == "float":
        return _cast(values[0], REAL if name == "float" else INT)
    if bare in ("floor", "ceil"):
        return _cast(_call(bare + suffix, REAL, *values), INT)
    if bare in _TESTS:
        return _call(bare, BOOL, _cast(values[0], REAL))
    return _call(bare + suffix, REAL, *values)


def _call(name: str, kind: str, *values: Value) -> Value:
    return Value(f"{name}({', '.join(value.text for value in values)})", kind)


def _cast(value: Value, kind: str) -> Value:
    if value.type == kind:
        return value
    known = None if value.known is None else (bool, int, float)[NUMBERS.index(kind)](value.known)
    return Value(f"({kind}){value.within(UNARY)}", kind, UNARY, known)
