"""A kernel's expressions. C takes a call's arguments in any order, so none may change what another reads."""

import ast
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from iongauge.export.translation import operators
from iongauge.export.translation.unit import Unit
from iongauge.export.translation.values import (
    ANNOTATED,
    ATOM,
    INT,
    NUMBERS,
    SUM,
    UNARY,
    Data,
    Pointer,
    Record,
    Untranslatable,
    Value,
    c_name,
    common_type,
)

READ = "\0"  # follows a variable wherever its value is used, until the function is complete


class Expressions(ABC):
    """The method `_Name` translates an `ast.Name`, and so on."""

    def __init__(self, unit: Unit, kernel: Callable[..., Any]) -> None:
        self.unit, self.kernel = unit, kernel
        self.names: dict[str, Value | Data] = {}

    @abstractmethod
    def call(self, kernel: Callable[..., Any], arguments: list[Value | Data]) -> Value: ...

    def evaluate(self, node: ast.AST) -> Any:
        return self.dispatch(node)(node)

    def dispatch(self, node: ast.AST) -> Callable[..., Any]:
        if not hasattr(self, f"_{type(node).__name__}"):
            raise Untranslatable(f"there is no translation of a {type(node).__name__}")
        return getattr(self, f"_{type(node).__name__}")

    def value(self, node: ast.AST) -> Value:
        """The expression as something that the running program holds."""
        found = self.evaluate(node)
        return self.unit.table(found) if isinstance(found, Data) else found

    def _Constant(self, node: ast.Constant) -> Value:
        return self.unit.literal(node.value)

    def _Name(self, node: ast.Name) -> Value | Data:
        if node.id in self.names:
            return self.names[node.id]
        if node.id in self.kernel.__code__.co_varnames or node.id not in self.kernel.__globals__:
            raise Untranslatable(f"{node.id} has no value here")
        return self.unit.read(Data((self.kernel.__module__, node.id), self.kernel.__globals__[node.id]))

    def _Attribute(self, node: ast.Attribute) -> Value | Data:
        if ast.unparse(node.value) in ("math", "np"):
            return self.unit.literal(getattr(math, node.attr))
        owner = self.evaluate(node.value)
        return self.unit.read(part(owner, node.attr)) if isinstance(owner, Data) else member(owner, node.attr)

    def _Subscript(self, node: ast.Subscript) -> Value | Data:
        if isinstance(node.value, ast.Attribute) and node.value.attr == "shape":
            return self._length(self.evaluate(node.value.value), self.value(node.slice).known)
        owner = self.evaluate(node.value)
        if isinstance(node.slice, ast.Slice):
            return self._sliced(self.unit.table(owner) if isinstance(owner, Data) else owner, node.slice)
        indices = self.indices(node)
        known = tuple(index.known for index in indices)
        if isinstance(owner, Data):
            if None not in known and isinstance(item := np.asarray(owner.content)[known], np.number):
                return self.unit.read(Data((*owner.path, *(str(abs(index)) for index in known)), item))
            owner = self.unit.table(owner)
        if isinstance(owner.type, Record) and known[0] is not None:
            return member(owner, owner.type.fields[known[0]][0])
        return self.element(owner, indices)

    def indices(self, node: ast.Subscript) -> list[Value]:
        return [*map(self.value, node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice])]

    def element(self, array: Value, indices: list[Value]) -> Value:
        kind = _pointer(array)
        offset = self._forward(indices[0], kind.shape[0])
        for axis, size in enumerate(kind.shape[1:], 1):
            offset = operators.binary(ast.Mult, offset, self.unit.literal(size))
            if axis < len(indices):
                offset = operators.binary(ast.Add, offset, self._forward(indices[axis], size))
        if len(indices) == len(kind.shape) and kind.element in NUMBERS:
            return Value(f"{array.within(ATOM)}[{offset.text}]", kind.element)
        rest = Pointer(kind.element, kind.shape[len(indices) :], kind.table)
        return Value(f"&{array.within(ATOM)}[{offset.text}]", rest, UNARY)

    def _forward(self, index: Value, length: int | None) -> Value:
        """An index from the start. Only a constant one may count from the end."""
        if common_type(INT, index.type) != INT:
            raise Untranslatable("an index must be an integer")
        if index.known is None or index.known >= 0:
            return index
        if length is None:
            raise Untranslatable("the array's length is not known until run time")
        return operators.binary(ast.Add, self.unit.literal(length), index)

    def _sliced(self, array: Value, node: ast.Slice) -> Value:
        kind = _pointer(array)
        if node.step or len(kind.shape) != 1:
            raise Untranslatable("a slice must be of a vector, with no step")
        length = kind.shape[0]
        start = self._forward(self.value(node.lower), length) if node.lower else self.unit.literal(0)
        stop = self._forward(self.value(node.upper), length).known if node.upper else length
        length = None if stop is None or start.known is None else stop - start.known
        sliced = Pointer(kind.element, (length,), kind.table)
        if not node.lower:
            return array._replace(type=sliced)
        return Value(f"{array.within(SUM)} + {start.within(SUM + 1)}", sliced, SUM)

    def _length(self, array: Value | Data, axis: int = 0) -> Value:
        length = (np.shape(array.content) if isinstance(array, Data) else _pointer(array).shape)[axis]
        if length is None:
            raise Untranslatable("the array's length is not known until run time")
        return self.unit.literal(length)

    def _BinOp(self, node: ast.BinOp) -> Value:
        return operators.binary(
            type(node.op), self.value(node.left), self.value(node.right), self.unit.suffix
        )

    def _UnaryOp(self, node: ast.UnaryOp) -> Value:
        return operators.unary(type(node.op), self.value(node.operand))

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        values, is_or = [], isinstance(node.op, ast.Or)
        for operand in node.values:
            values.append(operators.truth(self.value(operand)))
            if values[-1].known == is_or:  # the rest may make no sense for this data
                break
        return operators.joined(values, is_or)

    def _Compare(self, node: ast.Compare) -> Value:
        values = [*map(self.value, (node.left, *node.comparators))]
        pairs = zip(map(type, node.ops), values, values[1:], strict=False)
        return operators.joined([operators.binary(*pair) for pair in pairs], is_or=False)

    def _IfExp(self, node: ast.IfExp) -> Value | Data:
        test = operators.truth(self.value(node.test))
        if test.known is not None:
            return self.evaluate(node.body if test.known else node.orelse)
        return operators.choice(test, self.value(node.body), self.value(node.orelse))

    def _Tuple(self, node: ast.Tuple) -> Value:
        values = [*map(self.value, node.elts)]
        return made(self.unit.plain_tuple([value.type for value in values]), values)

    def _Call(self, node: ast.Call) -> Value:
        name = ast.unparse(node.func)
        callee: Any = self.kernel.__globals__.get(name)
        if name == "len":
            return self._length(self.evaluate(node.args[0]))
        if not (inspect.isfunction(callee) or hasattr(callee, "_fields")):
            return operators.built_in(name, [*map(self.value, node.args)], self.unit.suffix)
        named = {str(keyword.arg): keyword.value for keyword in node.keywords}
        given = inspect.signature(callee).bind(*node.args, **named)
        given.apply_defaults()
        nodes = [one if isinstance(one, ast.AST) else ast.Constant(one) for one in given.arguments.values()]
        if inspect.isfunction(callee):
            return self.call(callee, [*map(self.evaluate, nodes)])
        values = [*map(self.value, nodes)]
        fields = zip(callee.__annotations__.items(), values, strict=True)
        kinds = [(field, ANNOTATED.get(annotation, value.type)) for (field, annotation), value in fields]
        return made(self.unit.record(callee.__name__.strip("_"), kinds), values)


def made(record: Record, values: list[Value]) -> Value:
    return Value(f"({record.name}){{{', '.join(value.text for value in values)}}}", record)


def part(owner: Data, name: str) -> Data:
    content = owner.content
    return Data(
        (*owner.path, name), content[name] if isinstance(content, np.void) else getattr(content, name)
    )


def member(owner: Value, name: str) -> Value:
    record, sign = (owner.type.element, "->") if isinstance(owner.type, Pointer) else (owner.type, ".")
    if not isinstance(record, Record) or name not in dict(record.fields):
        raise Untranslatable(f"there is no field {name}")
    return Value(f"{owner.within(ATOM)}{sign}{c_name(name)}", dict(record.fields)[name])


def _pointer(value: Value) -> Pointer:
    if not isinstance(value.type, Pointer):
        raise Untranslatable("only an array has elements")
    return value.type
