"""CasADi's expression graphs as C statements, in one precision throughout.

CasADi's own printer writes double constants and calls double functions whatever its `casadi_real` is, which a
controller with a single-precision unit would have to emulate. So the graph is printed here, a node a line.
"""

import textwrap
from collections.abc import Mapping, Sequence

import casadi
import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.simulation.symbolic import Slots, Value

_ARITHMETIC = {
    casadi.OP_ADD: "{} + {}",
    casadi.OP_SUB: "{} - {}",
    casadi.OP_MUL: "{} * {}",
    casadi.OP_DIV: "{} / {}",
    casadi.OP_NEG: "-{}",
    casadi.OP_TWICE: "2 * {}",
    casadi.OP_SQ: "{0} * {0}",
    casadi.OP_INV: "1 / {}",
    casadi.OP_SIGN: "({0} > 0) - ({0} < 0)",
    casadi.OP_FMIN: "lesser({}, {})",
    casadi.OP_FMAX: "greater({}, {})",
    casadi.OP_IF_ELSE_ZERO: "{} ? {} : 0",
}
_LIBM = {casadi.OP_EXP: "exp", casadi.OP_SQRT: "sqrt", casadi.OP_FABS: "fabs", casadi.OP_ASINH: "asinh"}
_LOGIC = {
    casadi.OP_LT: "{} < {}",
    casadi.OP_LE: "{} <= {}",
    casadi.OP_EQ: "{} == {}",
    casadi.OP_NE: "{} != {}",
    casadi.OP_NOT: "!{}",
    casadi.OP_AND: "{} && {}",
    casadi.OP_OR: "{} || {}",
}

_Node = tuple[str, str, Sequence[Value]]  # a C type, an expression with a gap for each operand, the operands


class Printer:
    """Prints the functions of one source file, and keeps the constant arrays that they read."""

    def __init__(self, single: bool) -> None:
        self.single = single
        self.suffix = "f" if single else ""
        self._leaves: dict[int, tuple[Value, _Node]] = {}
        self._arrays: dict[str, str] = {}  # names by contents, so that equal ones are stored once
        self._printed = ""

    def number(self, value: float) -> str:
        """The shortest literal that gives this value back."""
        kind = np.float32 if self.single else np.float64
        if not abs(value) <= float(np.finfo(kind).max):
            raise InputError(f"the cell has a value of {value:g}, too large for C; check its parameters")
        return f"{kind(value)!s}{self.suffix}"

    def leaf(self, expression: str, *operands: Value, kind: str = "real") -> Value:
        """A symbol that stands for a C expression, such as an argument or a look-up in a table."""
        symbol = casadi.SX.sym(expression)
        self._leaves[symbol.element_hash()] = symbol, (kind, expression, [*map(casadi.SX, operands)])
        return symbol

    def vector(self, name: str, size: int) -> Slots:
        return [self.leaf(f"{name}[{index}]") for index in range(size)]

    def array(self, name: str, values: Array) -> str:
        """The name under which the values are stored."""
        return self._arrays.setdefault(", ".join(map(self.number, values.ravel())), name)

    def arrays(self) -> str:
        """The definitions of those that the functions printed so far read."""
        return "\n".join(
            f"static const real {name}[{values.count(',') + 1}] = {{\n"
            + textwrap.fill(
                values, 110, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
            )
            + "\n};"
            for values, name in self._arrays.items()
            if f"({name}," in self._printed
        )

    def body(self, result: Value, stores: Mapping[str, Slots] | None = None) -> str:
        """Statements that compute everything, then fill the arrays named in `stores`, and return `result`."""
        statements: dict[tuple[str, str], str] = {}  # variables by definition, so nothing is computed twice
        variables: dict[int, tuple[Value, str]] = {}  # holds each node too, whose address is its hash

        def variable(node: Value) -> str:
            if node.is_constant():
                return f"({self.number(float(node))})" if float(node) < 0 else self.number(abs(float(node)))
            if node.element_hash() not in variables:
                kind, expression, operands = self._parts(node)
                definition = kind, expression.format(*[variable(operand) for operand in operands])
                variables[node.element_hash()] = (
                    node,
                    statements.setdefault(definition, f"v{len(statements)}"),
                )
            return variables[node.element_hash()][1]

        ending = [
            f"{name}[{index}] = {variable(casadi.SX(value))};"
            for name, values in (stores or {}).items()
            for index, value in enumerate(values)
        ]
        ending.append(f"return {variable(casadi.SX(result))};")
        lines = [f"const {kind} {name} = {expression};" for (kind, expression), name in statements.items()]
        text = textwrap.indent("\n".join(lines + ending), "    ")
        self._printed += text
        return text

    def _parts(self, node: Value) -> _Node:
        if node.is_symbolic():
            return self._leaves[node.element_hash()][1]
        operation, operands = node.op(), [node.dep(index) for index in range(node.n_dep())]
        if operation == casadi.OP_ADD and _are_branches(*operands):
            return "real", "{} ? {} : {}", [operands[0].dep(0), operands[0].dep(1), operands[1].dep(1)]
        if operation in _LIBM:
            return "real", f"{_LIBM[operation]}{self.suffix}({{}})", operands
        if operation in _LOGIC:
            return "int", _LOGIC[operation], operands
        return "real", _ARITHMETIC[operation], operands


def _are_branches(taken: Value, other: Value) -> bool:
    """CasADi holds `if_else(c, a, b)` as (c ? a : 0) + (!c ? b : 0)."""
    return (
        taken.op() == other.op() == casadi.OP_IF_ELSE_ZERO
        and other.dep(0).op() == casadi.OP_NOT
        and other.dep(0).dep(0).element_hash() == taken.dep(0).element_hash()
    )
