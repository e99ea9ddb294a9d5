"""What a Python expression stands for in the translation: C text with a type, or data that is known now."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

BOOL, INT, REAL, VOID = "bool", "int", "real", "void"
NUMBERS = (BOOL, INT, REAL)  # each holds all values of those before it
ANNOTATED = {bool: BOOL, int: INT, float: REAL}
CHOICE, LOGIC, COMPARISON, SUM, PRODUCT, UNARY, ATOM = range(7)  # how tightly C binds

_RESERVED = """auto bool case char const default do double enum extern false float goto inline int long real
    register restrict short signed sizeof static struct switch true typedef union unsigned void volatile work
    greater lesser square"""


class Untranslatable(Exception):
    """A kernel uses Python that has no translation."""


@dataclass(frozen=True)
class Data:
    """A part of the model's or the observer's data. Functions are specialised for it, and never passed it."""

    path: tuple[str, ...]
    content: Any = field(compare=False)

    @property
    def name(self) -> str:
        """Without a first part that says nothing: a module, or the model or the observer as a whole."""
        is_vague = "." in self.path[0] or self.path[0] in ("model", "observer")
        return "_".join(self.path[is_vague:] or self.path).strip("_")


@dataclass(frozen=True)
class Record:
    """A tuple, or an element of a structured array."""

    name: str
    fields: tuple[tuple[str, "Type"], ...]


@dataclass(frozen=True)
class Pointer:
    """An array, or with no shape, one struct in an array."""

    element: "Type"
    shape: tuple[int | None, ...]  # None where only the running program knows
    table: Data | None = None  # the constant data into which it points


Type: TypeAlias = str | Record | Pointer


class Value(NamedTuple):
    text: str
    type: Type
    binding: int = ATOM
    known: Any = None  # the number, if it is the same in every run

    def within(self, binding: int) -> str:
        """The text as an operand that has to bind at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def declaration(kind: Type, name: str = "") -> str:
    if isinstance(kind, Pointer):
        return ("const " if kind.table else "") + declaration(kind.element, f"*{name}")
    return f"{kind.name if isinstance(kind, Record) else kind} {name}".strip()


def common_type(*kinds: Type) -> Type:
    """The type that holds a value of any of these."""
    first = kinds[0]
    if all(kind in NUMBERS for kind in kinds):
        return max(kinds, key=NUMBERS.index)
    if all(kind == first for kind in kinds):
        return first
    if isinstance(first, Pointer) and {declaration(kind) for kind in kinds} == {declaration(first)}:
        return Pointer(first.element, (None, *first.shape[1:]), first.table)
    raise Untranslatable(f"one value cannot be {' and '.join(map(declaration, kinds))}")


def c_name(name: str) -> str:
    return f"{name}_" if name in _RESERVED.split() else name
