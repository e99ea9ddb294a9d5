"""JSON entries that travel with a cell and cannot be changed in place."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from iongauge.core.errors import InputError


class Entries(Mapping[str, Any]):
    """A hashable mapping of names to JSON values. Each look-up gives a fresh copy."""

    def __init__(self, entries: Mapping[str, Any] | None = None) -> None:
        self._texts = {name: _as_json(name, value) for name, value in (entries or {}).items()}

    def __getitem__(self, name: str) -> Any:
        return json.loads(self._texts[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __hash__(self) -> int:
        # The names alone: equal values, such as 1 and 1.0, may differ as text.
        return hash(frozenset(self._texts))

    def __repr__(self) -> str:
        return f"Entries({dict(self)!r})"


def _as_json(name: str, value: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"the name of an entry must be text, not {name!r}")
    try:
        return json.dumps(value, allow_nan=False, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the entry {name!r} cannot be stored as JSON: {error}") from None


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"it holds a {type(value).__name__}")
