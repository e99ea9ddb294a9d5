"""The C file as it grows: its constants, types, tables, scratch space and functions.

Data that no kernel writes to becomes a named constant or a `const` table. The rest, which is scratch space
and caches, is gathered in one struct on the stack, which starts each call as Python made it.
"""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from iongauge.export.translation.values import (
    ATOM,
    BOOL,
    INT,
    REAL,
    UNARY,
    Data,
    Pointer,
    Record,
    Type,
    Untranslatable,
    Value,
    c_name,
    declaration,
)

CONSTANTS, TYPES, TABLES, FUNCTIONS = SECTIONS = "Constants", "Types", "Tables", "Functions"
WIDTH = 110

_KINDS = {"b": BOOL, "i": INT, "u": INT, "f": REAL}
_NOT_FINITE = {"inf": "(real)INFINITY", "-inf": "-(real)INFINITY", "nan": "(real)NAN"}  # C's are floats
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_HELPERS = {
    "lesser": "static inline real lesser(real a, real b) { return b < a ? b : a; }",
    "greater": "static inline real greater(real a, real b) { return b > a ? b : a; }",
    "lesser_int": "static inline int lesser_int(int a, int b) { return b < a ? b : a; }",
    "greater_int": "static inline int greater_int(int a, int b) { return b > a ? b : a; }",
    "square": "static inline real square(real x) { return x * x; }",
}


class Substitute(NamedTuple):
    """A kernel that takes another's place in the C, and what it needs in place of the first argument."""

    kernel: Callable[..., Any]
    convert: Callable[[Data], Any] | None = None


class Unit:
    """`written` holds the paths of the data that kernels write to. It grows as they are found."""

    def __init__(
        self, single: bool, substitutes: dict[Any, Substitute], written: set[tuple[str, ...]]
    ) -> None:
        self.single, self.substitutes, self.written = single, substitutes, written
        self.suffix = "f" if single else ""
        self.functions: dict[Any, Any] = {}
        self._names: dict[tuple[str, str], str] = {}
        self._definitions = {name: (FUNCTIONS, text) for name, text in _HELPERS.items()}
        self._scratch: dict[tuple[str, ...], tuple[str, str, str]] = {}

    def define(self, section: str, wish: str, text: str, comment: str = "") -> str:
        """Add a definition, in which @ stands for its name, unless it is there already. Returns the name."""
        if (wish, text) not in self._names:
            name, count = wish, 1
            while name in self._definitions:
                count += 1
                name = f"{wish}_{count}"
            self._names[wish, text] = name
            self._definitions[name] = section, comment + text.replace("@", name)
        return self._names[wish, text]

    def literal(self, number: Any) -> Value:
        kind = _type_of(np.asarray(number).dtype)
        number = np.asarray(number).item()
        if kind != REAL:
            text = str(number).lower()
        else:
            with np.errstate(over="ignore"):
                rounded = np.float32(number) if self.single else number
            text = _NOT_FINITE.get(str(rounded), str(rounded) + self.suffix)
        return Value(text, kind, UNARY if text[0] in "-(" else ATOM, number)

    def record(self, wish: str, fields: Iterable[tuple[str, Type]]) -> Record:
        fields = tuple(fields)
        lines = "".join(f"    {declaration(kind, c_name(name))};\n" for name, kind in fields)
        return Record(self.define(TYPES, wish, f"typedef struct {{\n{lines}}} @;"), fields)

    def plain_tuple(self, kinds: list[Type]) -> Record:
        words = (re.findall(r"\w+", declaration(kind))[-1] for kind in kinds)
        return self.record("".join(map(str.capitalize, words)) + "Tuple", zip(_ORDINALS, kinds, strict=False))

    def read(self, data: Data) -> Value | Data:
        """A number or scratch space as a value. Anything else stays data."""
        if data.path in self.written:
            return self._in_scratch(data)
        if not isinstance(data.content, int | float | np.number | np.bool_):
            return data
        value = self.literal(data.content)
        name = self.define(CONSTANTS, data.name.upper(), f"#define @ {value.within(ATOM)}")
        return value._replace(text=name, binding=ATOM)

    def table(self, data: Data) -> Value:
        if not isinstance(data.content, np.ndarray | tuple | list) or hasattr(data.content, "_fields"):
            raise Untranslatable(f"{'.'.join(data.path)} is chosen or indexed at run time, but is no array")
        content = np.asarray(data.content)
        element = self._element(data, content)
        text = f"static const {declaration(element, '@')}[{max(content.size, 1)}] = {self._listed(content)};"
        return Value(self.define(TABLES, data.name.upper(), text), Pointer(element, content.shape, data))

    def _in_scratch(self, data: Data) -> Value:
        content = np.asarray(data.content)
        element = self._element(data, content)
        if data.path not in self._scratch:
            is_taken = any(name == c_name(data.name) for name, _, _ in self._scratch.values())
            name = "_".join(data.path) if is_taken else c_name(data.name)
            declared = declaration(element, name) + (f"[{max(content.size, 1)}]" if content.ndim else "")
            fresh = self._listed(content) if content.ndim else self.literal(content).text
            self._scratch[data.path] = name, declared, fresh if any(content.tobytes()) else ""
        kind = Pointer(element, content.shape) if content.ndim else element
        return Value(f"work->{self._scratch[data.path][0]}", kind)

    def _element(self, data: Data, content: np.ndarray) -> Type:
        dtype = content.dtype
        if not dtype.names:
            return _type_of(dtype)
        fields = ((name, _type_of(dtype[name])) for name in dtype.names)
        return self.record(data.name.title().replace("_", "") + "Row", fields)

    def _listed(self, content: np.ndarray) -> str:
        if content.dtype.names:
            rows = (
                ", ".join(self.literal(number).text for number in row) for row in content.ravel().tolist()
            )
            text = ", ".join(f"{{{row}}}" for row in rows)
        else:
            text = ", ".join(self.literal(number).text for number in content.ravel().tolist()) or "0"
        if len(text) < WIDTH / 2:
            return f"{{{text}}}"
        return "{\n" + textwrap.indent(textwrap.fill(text, WIDTH - 4, break_on_hyphens=False), "    ") + "\n}"

    def sections(self, callers: str) -> dict[str, list[str]]:
        """The definitions that the text `callers` needs, each after those that it uses."""
        fields = "".join(f"    {declared};\n" for _, declared, _ in self._scratch.values())
        fresh = "".join(f"    .{name} = {text},\n" for name, _, text in self._scratch.values() if text)
        definitions = self._definitions | {
            "Scratch": (TYPES, f"typedef struct {{\n{fields}}} Scratch;"),
            "fresh_scratch": (
                TABLES,
                "static const Scratch fresh_scratch = " + (f"{{\n{fresh}}};" if fresh else "{0};"),
            ),
        }
        needed: set[str] = set()
        pending = [callers]
        while pending:
            code = re.sub(r"/\*.*?\*/", "", pending.pop(), flags=re.DOTALL)
            found = (set(re.findall(r"\b[A-Za-z]\w*", code)) & definitions.keys()) - needed
            needed |= found
            pending += [definitions[name][1] for name in found]
        kept = [definition for name, definition in definitions.items() if name in needed]
        return {section: [text for where, text in kept if where == section] for section in SECTIONS}


def _type_of(dtype: np.dtype) -> str:
    if dtype.kind not in _KINDS:
        raise Untranslatable(f"{dtype} is not a number")
    return _KINDS[dtype.kind]
