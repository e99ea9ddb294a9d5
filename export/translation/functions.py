"""Kernels as C functions: one for each kernel, each set of data that it is given, and each set of types."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from iongauge.core.compiled import IMPLEMENTATIONS
from iongauge.export.translation.expressions import READ
from iongauge.export.translation.source import source_of
from iongauge.export.translation.statements import Statements
from iongauge.export.translation.unit import FUNCTIONS, WIDTH, Substitute, Unit
from iongauge.export.translation.values import (
    ANNOTATED,
    NUMBERS,
    Data,
    Type,
    Value,
    c_name,
    common_type,
    declaration,
)


class Call(NamedTuple):
    """A call from hand-written C. An argument is a `Value` of that C, or else Python's own data."""

    kernel: Callable[..., Any]
    arguments: tuple[Any, ...]


class _Function(NamedTuple):
    name: str
    returned: Type
    needs_scratch: bool


def translate(
    calls: dict[str, Call], constants: dict[str, float], single: bool, substitutes: dict[Any, Substitute]
) -> tuple[dict[str, str], Unit]:
    """Each call's text, and the unit that defines what they need. A call may name `work`, a `Scratch *`.

    `constants` are for the hand-written C, and keep their names.
    """
    written: set[tuple[str, ...]] = set()
    while True:  # what was taken for a constant may turn out to be written to, further on
        unit, known = Unit(single, substitutes, written), len(written)
        for name, number in constants.items():
            unit.read(Data((name,), number))
        texts = {}
        for name, (kernel, arguments) in calls.items():
            given = zip(inspect.signature(kernel).parameters, arguments, strict=True)
            values = [one if isinstance(one, Value) else Data((label,), one) for label, one in given]
            texts[name] = _call(unit, kernel, values).text
        if len(written) == known:
            return texts, unit


class _Body(Statements):
    def call(self, kernel: Callable[..., Any], arguments: list[Value | Data]) -> Value:
        return _call(self.unit, kernel, arguments)


def _call(unit: Unit, kernel: Callable[..., Any], arguments: list[Value | Data]) -> Value:
    first = arguments[0] if arguments else None
    if isinstance(first, Data):
        kernel = IMPLEMENTATIONS.get((kernel, type(first.content)), kernel)
    if kernel in unit.substitutes:
        kernel, convert = unit.substitutes[kernel]
        if convert:
            assert isinstance(first, Data)
            arguments = [Data(first.path, convert(first)), *arguments[1:]]
    parameters: dict[str, Type | Data] = {}
    for name, argument in zip(inspect.signature(kernel).parameters, arguments, strict=True):
        parameters[name] = kind = argument if isinstance(argument, Data) else argument.type
        if isinstance(kind, str) and kind in NUMBERS and kernel.__annotations__.get(name) in ANNOTATED:
            parameters[name] = common_type(kind, ANNOTATED[kernel.__annotations__[name]])
    key = (kernel, *parameters.values())
    if key not in unit.functions:
        unit.functions[key] = _define(unit, kernel, parameters)
    function = unit.functions[key]
    passed = ["work"] * function.needs_scratch + [one.text for one in arguments if isinstance(one, Value)]
    return Value(f"{function.name}({', '.join(passed)})", function.returned)


def _define(unit: Unit, kernel: Callable[..., Any], parameters: dict[str, Type | Data]) -> _Function:
    types = {name: kind for name, kind in parameters.items() if not isinstance(kind, Data)}
    passed = list(types)
    while True:
        body = _Body(unit, kernel, types)
        for name, kind in parameters.items():
            body.names[name] = (
                unit.read(kind) if isinstance(kind, Data) else Value(c_name(name) + READ, types[name])
            )
        body.block(body.source.tree.body)
        if not body.has_widened:
            break
    ahead = body.arrays + [_zeroed(types[name], name) for name in body.hoisted]
    text = "\n".join([f"    {line}" for line in ahead] + body.lines)
    for name in types:
        text = _with_use(text, c_name(name), is_passed=name in passed)
    text = "\n".join(map(_wrapped, text.replace(READ, "").splitlines()))
    needs_scratch = bool(re.search(r"\bwork(->|[,)])", re.sub(r"(?s)/\*.*?\*/", "", text)))
    declared = ["Scratch *work"] * needs_scratch + [declaration(types[name], c_name(name)) for name in passed]
    head = _wrapped(f"static {declaration(body.returned, '@')}({', '.join(declared) or 'void'})")
    name = unit.define(FUNCTIONS, _name_of(kernel), f"{head}\n{{\n{text}\n}}", source_of(kernel).heading)
    return _Function(name, body.returned, needs_scratch)


def _name_of(kernel: Callable[..., Any]) -> str:
    """After its module, or its folder if the module's name says nothing."""
    module = re.sub(r"\.(kernels|interface)$", "", kernel.__module__).rpartition(".")[2]
    return f"{module}_{kernel.__name__}".replace("__", "_").strip("_")


def _zeroed(kind: Type, name: str) -> str:
    return f"{declaration(kind, c_name(name))} = {'{0}' if hasattr(kind, 'fields') else 0};"


def _with_use(text: str, name: str, is_passed: bool) -> str:
    """C warns of a variable that is never read, as one is whose branch this cell does not take."""
    if re.search(rf"\b{name}{READ}", text):
        return text
    if is_passed:
        return f"    (void){name};\n{text}"
    return re.sub(rf"(?m)^( *)(?!for )(\w[\w ]* \*?{name} = .*)$", rf"\1\2\n\1(void){name};", text)


def _wrapped(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(
        line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
