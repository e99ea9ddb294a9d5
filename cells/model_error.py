"""How far a model's voltage is from its cell's, and for how long: what `fit` learns and `joint` weighs.

At a C-rate c, the error has a slow part and a fast one, with the standard deviations

    slow = scale sqrt(slow_rest² + (slow_load c)²)      correlated over `soc_span` of SOC travelled
    fast = scale sqrt(fast_rest² + (fast_load c)²)    correlated over `correlation_time`
    scale = by_soc(SOC) by_temperature(°C)

It is kept among a cell's `user_defined` entries, as numbers and tables that BPX admits too.
"""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from iongauge.cells.checked_fields import Parameters, numbers
from iongauge.core.errors import InputError, within

AnyCell = TypeVar("AnyCell")

_ENTRIES = {
    "slow_rest": "Model error at rest [V]",
    "slow_load": "Model error at 1C [V]",
    "soc_span": "Model error correlation in SOC",
    "fast_rest": "Model error, fast, at rest [V]",
    "fast_load": "Model error, fast, at 1C [V]",
    "correlation_time": "Model error, fast, correlation time [s]",
    "by_soc": "Model error factor by SOC",
    "by_temperature": "Model error factor by temperature in degC",
}


class Factors(NamedTuple):
    """Linear between the points, and level beyond them."""

    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class ModelError(Parameters):
    """A model's voltage error. The defaults suit published parameters that were never fitted to the cell."""

    slow_rest: float = 0.01  # V
    slow_load: float = 0.02  # V at 1C
    soc_span: float = 0.2
    fast_rest: float = 0.003  # V
    fast_load: float = 0.01  # V at 1C
    correlation_time: float = 10.0  # s
    by_soc: Factors = Factors((0.0, 0.1, 0.25, 1.0), (4.0, 2.0, 1.0, 1.0))  # noqa: RUF009 (a tuple)
    by_temperature: Factors = Factors((-20.0, 0.0, 25.0), (4.0, 2.0, 1.0))  # noqa: RUF009

    def __post_init__(self) -> None:
        self._check(partial(within, low=1e-5, high=10), "slow_rest", "fast_rest")
        self._check(partial(within, low=0, high=10), "slow_load", "fast_load")
        self._check(partial(within, low=1e-3, high=100), "soc_span")
        self._check(partial(within, low=0.1, high=1e4), "correlation_time")
        self._check(_factors, "by_soc", "by_temperature")

    @classmethod
    def of(cls, cell: Any) -> Self:
        """The one that the cell holds. An entry that it lacks takes its default."""
        held = {name: cell.user_defined[key] for name, key in _ENTRIES.items() if key in cell.user_defined}
        try:
            return cls(**held)
        except InputError as error:
            name, _, problem = str(error).partition(" ")
            raise InputError(
                f"the cell's entry {_ENTRIES.get(name, name)!r} {problem}; mend it, or remove it"
            ) from None

    def stored_in(self, cell: AnyCell) -> AnyCell:
        """A copy of the cell that holds this description, and saves it in its file."""
        values = {key: getattr(self, name) for name, key in _ENTRIES.items()}
        entries = {key: one._asdict() if isinstance(one, Factors) else one for key, one in values.items()}
        return cell.replace(user_defined=entries)  # type: ignore[attr-defined]


def _factors(name: str, value: Any) -> Factors:
    table = value._asdict() if isinstance(value, Factors) else value
    if not isinstance(table, Mapping) or set(table) != {"x", "y"}:
        raise InputError(f'{name} must be a table {{"x": [...], "y": [...]}}, not {reprlib.repr(value)}')
    x, y = (numbers(name, table[axis], "a table of two lists of numbers", (None,)) for axis in "xy")
    if not 0 < len(x) == len(y) or (np.diff(x) <= 0).any():
        raise InputError(f"{name} must have a rising x, and a y for each")
    if y.min() < 1e-3 or y.max() > 1e3:
        raise InputError(f"{name} must have factors between 0.001 and 1000")
    return Factors(tuple(x.tolist()), tuple(y.tolist()))
