"""A kernel's statements, as the lines of a C function."""

import ast
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, get_args

from iongauge.export.translation import operators
from iongauge.export.translation.expressions import READ, Expressions, made, member, part
from iongauge.export.translation.source import source_of
from iongauge.export.translation.unit import Unit
from iongauge.export.translation.values import (
    ANNOTATED,
    INT,
    NUMBERS,
    REAL,
    VOID,
    Data,
    Pointer,
    Record,
    Type,
    Untranslatable,
    Value,
    c_name,
    common_type,
    declaration,
)

_IN_PLACE = {ast.Add: "+=", ast.Sub: "-=", ast.Mult: "*=", ast.Div: "/="}


class Statements(Expressions):
    """`types` has the type of each variable. One that has to widen spoils the lines, and shows there."""

    def __init__(self, unit: Unit, kernel: Callable[..., Any], types: dict[str, Type]) -> None:
        super().__init__(unit, kernel)
        self.source, self.types = source_of(kernel), types
        self.lines: list[str] = []
        self.arrays: list[str] = []  # declarations
        self.hoisted: list[str] = []  # variables that outlive the block of their first assignment
        self.returned: Type = ANNOTATED.get(kernel.__annotations__.get("return"), VOID)  # type: ignore[arg-type]
        self.has_widened = False
        names = [node for node in ast.walk(self.source.tree) if isinstance(node, ast.Name)]
        self._stores = Counter(node.id for node in names if isinstance(node.ctx, ast.Store))
        self._last_line = {node.id: node.lineno for node in sorted(names, key=lambda node: node.lineno)}
        self._depth = self._block_end = self._temporaries = 0

    def block(self, body: list[ast.stmt], indent: int = 1) -> bool:
        """Returns whether the block always leaves, in which case what follows it is dropped."""
        outer = self._depth, self._block_end
        if indent:
            self._depth, self._block_end = self._depth + 1, body[-1].end_lineno or 0
        leaves = any(map(self._statement, body))
        self._depth, self._block_end = outer
        return leaves

    def _statement(self, node: ast.stmt) -> bool:
        if comment := self.source.comment_on(node):
            self._emit(comment)
        try:
            return bool(self.evaluate(node))
        except Untranslatable as error:
            error.add_note(f"in {self.source.place}, line {self.source.first_line + node.lineno - 1}")
            raise

    def _emit(self, line: str) -> None:
        self.lines.append("    " * self._depth + line)

    def _Pass(self, node: ast.Pass) -> None:
        pass

    def _Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):
            self._emit(f"{self.value(node.value).text};")

    def _Break(self, node: ast.Break | ast.Continue) -> bool:
        self._emit(f"{ast.unparse(node)};")
        return True

    _Continue = _Break

    def _Return(self, node: ast.Return) -> bool:
        if node.value is None:
            self._emit("return;")
            return True
        annotations = get_args(self.kernel.__annotations__.get("return"))
        if isinstance(node.value, ast.Tuple) and annotations:
            values = [*map(self.value, node.value.elts)]
            kinds = [ANNOTATED.get(one, value.type) for one, value in zip(annotations, values, strict=True)]
            value = made(self.unit.plain_tuple(kinds), values)
        else:
            value = self.value(node.value)
        self.returned = value.type if self.returned == VOID else common_type(self.returned, value.type)
        self._emit(f"return {value.text};")
        return True

    def _If(self, node: ast.If) -> bool:
        test = operators.truth(self.value(node.test))
        if test.known is not None:
            return self.block(node.body if test.known else node.orelse, indent=0)
        self._emit(f"if ({test.text}) {{")
        leaves = self.block(node.body)
        if node.orelse:
            self._emit("} else {")
        leaves = bool(node.orelse) and self.block(node.orelse) and leaves
        self._emit("}")
        return leaves

    def _While(self, node: ast.While) -> None:
        self._loop(f"while ({operators.truth(self.value(node.test)).text})", node)

    def _For(self, node: ast.For) -> None:
        over, target = node.iter, node.target
        if not (
            isinstance(over, ast.Call) and ast.unparse(over.func) == "range" and isinstance(target, ast.Name)
        ):
            raise Untranslatable("a for loop must count through a range")
        given = [*map(self.value, over.args)]
        start, stop, step = [*[self.unit.literal(0)] * (len(given) == 1), *given, self.unit.literal(1)][:3]
        if step.known is None:
            raise Untranslatable("a range's step must be a constant")
        if None not in (start.known, stop.known) and not range(start.known, stop.known, step.known):
            return
        name = f"turn_{self._depth}" if target.id == "_" else c_name(target.id)
        first, end = f"int {name} = {start.text}", stop.text
        if stop.known is None:  # Python works it out only once
            first, end = f"{first}, {name}_end = {stop.text}", f"{name}_end"
        onward = {1: "++", -1: "--"}.get(step.known, f" += {step.text}")
        if self._is_read_in(name, start, stop):
            raise Untranslatable(f"{name} counts through a range that depends on it")
        self.names[target.id] = Value(name + READ, INT)
        self._loop(f"for ({first}; {name} {'<' if step.known > 0 else '>'} {end}; {name}{onward})", node)
        del self.names[target.id]

    def _loop(self, head: str, node: ast.For | ast.While) -> None:
        if node.orelse:
            raise Untranslatable("a loop cannot have an else")
        self._emit(head + " {")
        self.block(node.body)
        self._emit("}")

    def _AugAssign(self, node: ast.AugAssign) -> None:
        target = self.value(node.target) if isinstance(node.target, ast.Name) else self._place(node.target)
        change = self.value(node.value)
        result = operators.binary(type(node.op), target, change, self.unit.suffix)
        if result.type == target.type and type(node.op) in _IN_PLACE:
            self._emit(f"{target.text.removesuffix(READ)} {_IN_PLACE[type(node.op)]} {change.text};")
        else:
            self._assign(node.target, result)

    def _Assign(self, node: ast.Assign) -> None:
        first, *others = node.targets
        if isinstance(first, ast.Tuple) and isinstance(node.value, ast.Tuple) and not others:
            self._assign_together(first.elts, node.value.elts)
        else:
            value = self.evaluate(node.value)
            value = self._held(value) if others else value
            for target in node.targets:
                self._assign(target, value)

    def _Call(self, node: ast.Call) -> Value:
        if ast.unparse(node.func) != "np.empty":
            return super()._Call(node)
        length = self.value(node.args[0]).known
        if length is None:
            raise Untranslatable("an array's length must be a constant")
        name = self._temporary("space")
        self.arrays.append(f"real {name}[{length}];")
        return Value(name, Pointer(REAL, (length,)))

    def _assign_together(self, targets: list[ast.expr], nodes: list[ast.expr]) -> None:
        """Python works out every value first, which takes temporaries if one reads an earlier target."""
        values = [*map(self.evaluate, nodes)]
        for index, target in enumerate(targets):
            later = [value for value in values[index + 1 :] if isinstance(value, Value)]
            if isinstance(target, ast.Name):
                clashes = self._is_read_in(c_name(target.id), *later)
            else:
                clashes = any(re.search(r"\[|->|\w\(", value.text) for value in later)
            if clashes:
                values = [*map(self._held, values)]
                break
        for target, value in zip(targets, values, strict=True):
            self._assign(target, value)

    def _held(self, value: Value | Data) -> Value | Data:
        if isinstance(value, Data) or value.known is not None:
            return value
        name = self._temporary("held")
        self._emit(f"{declaration(value.type, name)} = {value.text};")
        return Value(name, value.type)

    def _temporary(self, word: str) -> str:
        self._temporaries += 1
        return f"{word}_{self._temporaries}"

    def _assign(self, target: ast.expr, value: Value | Data) -> None:
        if isinstance(target, ast.Name):
            self._assign_name(target.id, value)
        elif isinstance(value, Data):
            raise Untranslatable("data can be given a name, but not unpacked or stored")
        elif isinstance(target, ast.Tuple) and isinstance(value.type, Record):
            held = self._held(value)
            assert isinstance(held, Value)
            for one, (field, _) in zip(target.elts, value.type.fields, strict=True):
                self._assign(one, member(held, field))
        else:
            self._store(self._place(target), value)

    def _store(self, place: Value, value: Value) -> None:
        kind = place.type
        if kind in NUMBERS:
            common_type(kind, value.type)
            self._emit(f"{place.text} = {value.text};")
        elif isinstance(kind, Pointer) and value.known is not None and len(kind.shape) == 1 and kind.shape[0]:
            self._emit(f"for (int each = 0; each < {kind.shape[0]}; each++)")
            self._emit(f"    {self.element(place, [Value('each', INT)]).text} = {value.text};")
        else:
            raise Untranslatable("only a number can be stored, or a constant in a slice of known length")

    def _assign_name(self, name: str, value: Value | Data) -> None:
        is_only = self._stores[name] == 1 and name not in self.names
        if name == "_":
            return
        if isinstance(value, Data):
            if self.names.setdefault(name, value) != value:
                raise Untranslatable(f"{name} stands for different data at different times")
            return
        kind = common_type(self.types.setdefault(name, value.type), value.type)
        self.has_widened |= kind != self.types[name]
        self.types[name], written = kind, c_name(name)
        if name not in self.names and name not in self.hoisted:
            if self._last_line[name] > self._block_end:
                self.hoisted.append(name)
            else:
                written = declaration(kind, written)
        self._emit(f"{written} = {value.text};")
        self.names[name] = Value(c_name(name) + READ, kind, known=value.known if is_only else None)

    def _place(self, target: ast.expr) -> Value:
        """What an assignment writes to. Data that is written to becomes scratch space."""
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise Untranslatable(f"a {type(target).__name__} cannot be assigned to")
        owner = self.evaluate(target.value)
        if isinstance(owner, Data):
            self.unit.written.add(
                (part(owner, target.attr) if isinstance(target, ast.Attribute) else owner).path
            )
            if isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name):
                self.names[target.value.id] = self.unit.read(owner)
        elif isinstance(owner.type, Pointer) and owner.type.table:
            self.unit.written.add(owner.type.table.path)
        return self.value(target)

    @staticmethod
    def _is_read_in(name: str, *values: Value) -> bool:
        return any(re.search(rf"\b{name}{READ}", value.text) for value in values)
