"""Arithmetic in `x` and the temperature `T` from a parameter file, evaluated without running it as Python.

The text becomes a postfix program of numbers, names and NumPy functions. Every number is a float, so a tower
of powers overflows at once where Python's integers would grow without end.
"""

import ast
import re

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array

Program = tuple[float | str | np.ufunc, ...]

VARIABLE, TEMPERATURE = "x", "T"
_FUNCTIONS: dict[str, np.ufunc] = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "tanh", "cosh")}
_NOT_IN_BPX = re.compile(r"\b(T|log|sqrt)\b")
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_ALLOWED = "an expression may hold only numbers, x, T, + - * / **, brackets, exp, log, sqrt, tanh and cosh"
# What comes along when a formula is pasted from a paper or a spreadsheet.
_LOOK_ALIKES = {**dict.fromkeys("−–—", "the keyboard's minus, -,"), **dict.fromkeys("×·", "*"), "^": "**"}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+*/() ]|(?P<word>\w+|.)")
_MAX_LENGTH = 20_000
_MAX_DEPTH = 300


def parse(text: str) -> Program:
    line = " ".join(text.split())
    if len(line) > _MAX_LENGTH:
        raise InputError(f"the expression is longer than {_MAX_LENGTH} characters; give a table instead")
    for token in _TOKEN.finditer(line):
        if (word := token["word"]) not in (None, VARIABLE, TEMPERATURE, *_FUNCTIONS):
            advice = f"write {_LOOK_ALIKES[word]} in its place" if word in _LOOK_ALIKES else _ALLOWED
            raise InputError(f"{word[:40]!r} is not allowed: {advice}")
    try:
        return _postfix(ast.parse(line, mode="eval").body, depth=0)
    except SyntaxError as error:
        place = f" at character {error.offset}" if error.offset else ""
        raise InputError(f"the expression is malformed{place}: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise InputError("the expression is nested too deeply") from None


def _postfix(node: ast.expr, depth: int) -> Program:
    if depth > _MAX_DEPTH:
        raise RecursionError
    match node:
        case ast.Constant(value=int() | float() as number):
            # By way of text, since float() raises on an integer beyond its range.
            return (float(str(number)),)
        case ast.Name(name) if name in (VARIABLE, TEMPERATURE):
            return (name,)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return (*_postfix(operand, depth + 1), _OPERATORS[type(op)])
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return (*_postfix(left, depth + 1), *_postfix(right, depth + 1), _OPERATORS[type(op)])
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return (*_postfix(argument, depth + 1), _FUNCTIONS[name])
    raise InputError(f"the part from character {node.col_offset + 1} is not allowed: {_ALLOWED}")


def is_standard(text: str) -> bool:
    """Whether other readers of BPX know all of an expression's words."""
    return not _NOT_IN_BPX.search(text)


def evaluate(program: Program, x: Array, temperature: Array | float = np.nan) -> Array:
    """The values at `x`: infinite or NaN, with no warning, where the expression has none."""
    stack: list[Array | float] = []
    with np.errstate(all="ignore"):
        for item in program:
            if isinstance(item, np.ufunc):
                stack[-item.nin :] = [item(*stack[-item.nin :])]
            else:
                stack.append({VARIABLE: x, TEMPERATURE: temperature}[item] if isinstance(item, str) else item)
    return np.full(x.shape, stack[0])
