"""What both kinds of cell and their parts are built on: frozen fields, their checks and their plain form."""

import dataclasses
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from numbers import Real
from typing import Any, Self, TypeVar

import numpy as np

from iongauge.cells.entries import Entries
from iongauge.core.errors import InputError, finite, unknown
from iongauge.core.units import Array

Check = Callable[[str, Any], Any]


def numbers(name: str, value: object, wanted: str, shape: tuple[int | None, ...]) -> Array:
    """`value` as finite floats. None in `shape` stands for any length but 0."""
    try:
        items = np.array(value, dtype=object)
        fits = items.ndim == len(shape) and all(
            length > 0 and length == (size or length) for length, size in zip(items.shape, shape, strict=True)
        )
        if fits and all(isinstance(item, Real) and not isinstance(item, bool) for item in items.flat):
            floats = items.astype(float)
            if np.isfinite(floats).all():
                return floats
            wanted = "finite"
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def not_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} must be 0 or more, not {number:g}")
    return number


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """What the cell and its parts share: checked fields, and changed copies."""

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        self._require_fields(changes)
        return dataclasses.replace(self, **changes)

    def _require_fields(self, changes: Mapping[str, Any]) -> None:
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes:
            if name not in names:
                public = [name for name in names if not name.startswith("_")]
                raise unknown(f"{type(self).__name__.lower()} field", name, public)

    def _check(self, check: Check, *names: str) -> None:
        """Check each field, and keep the value in the form that the check returns."""
        for name in names:
            value = getattr(self, name)
            if isinstance(value, bool):
                raise InputError(f"{name} cannot be {value}")
            object.__setattr__(self, name, check(name, value))


Part = TypeVar("Part", bound=Parameters)


def check_keys(kind: str, given: Mapping[str, Any], known: Iterable[str], required: Iterable[str]) -> None:
    known = list(known)
    for key in given:
        if key not in known:
            raise unknown(f"{kind} key", key, known)
    for key in required:
        if key not in given:
            raise InputError(f"{key} is missing from the {kind}")


def from_mapping(kind: type[Part], label: str, source: Mapping[str, Any]) -> Part:
    """A part from its fields by name, with a plain message for one that is unknown or missing."""
    required = [item.name for item in fields(kind) if item.default is item.default_factory is MISSING]
    check_keys(label, source, (item.name for item in fields(kind)), required)
    return kind(**source)


def part(name: str, source: object, kind: type[Part]) -> Part:
    if isinstance(source, kind):
        return source
    if not isinstance(source, Mapping):
        raise InputError(f"{name} must hold its fields by name, in braces, not {reprlib.repr(source)}")
    try:
        return from_mapping(kind, kind.__name__.lower(), source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def plain(value: Any) -> Any:
    """A cell or any piece of it as JSON's types, without its empty fields. A file's writer takes this."""
    if isinstance(value, Parameters):
        entries = {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {name: entry for name, entry in entries.items() if entry not in (None, "", {})}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, Entries):
        return dict(value)
    return getattr(value, "source", value)  # a curve or a circuit's parameter, as it was given
