"""A table of current, power or voltage against time, as one step of a protocol."""

import math

import numpy as np
from numpy.typing import ArrayLike

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.simulation.protocol.sentences import Quantity, parse_ends

_UNITS = {"current": "A", "power": "W", "voltage": "V"}


class Schedule:
    """A step that follows a table. Give `time` (s) and one of `current` (A), `power` (W) and `voltage` (V).

    Positive discharges. A row holds over the interval that ends at it, so the first only marks the start.
    until: limits as in a sentence, or a duration, as in "3.4 V or 2 hours". The table repeats until one is
        met. Without any it runs once.
    """

    def __init__(
        self,
        *,
        time: ArrayLike,
        current: ArrayLike | None = None,
        power: ArrayLike | None = None,
        voltage: ArrayLike | None = None,
        until: str | None = None,
    ) -> None:
        columns = {"current": current, "power": power, "voltage": voltage}
        given = {name: column for name, column in columns.items() if column is not None}
        if len(given) != 1:
            raise InputError(f"a schedule takes one of current, power and voltage, not {len(given)}")
        ((quantity, column),) = given.items()
        clock, levels = _column("time", time), _column(quantity, column)
        if len(clock) != len(levels):
            raise InputError(f"the schedule has {len(clock)} times, but {len(levels)} values of {quantity}")
        intervals = np.diff(clock)
        if intervals.min() < 0:
            raise InputError(f"the schedule's time goes back after {clock[(intervals < 0).argmax()]:g} s")
        if not 0 < clock[-1] - clock[0] < math.inf:
            raise InputError("the schedule's time must advance, by a finite span")
        self._unit = _UNITS[quantity]
        self._ends, self._levels = clock[1:][intervals > 0] - clock[0], levels[1:][intervals > 0]
        self._duration, self._limits = _ends(until)
        ending = "" if until is None else f" until {until.strip()}"
        self._text = f"Follow {self._ends[-1]:g} s of {quantity}{ending}"

    def __repr__(self) -> str:
        return f"<Schedule: {self._text}>"


def _column(name: str, values: ArrayLike) -> Array:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        column = np.empty(0)
    if column.ndim != 1 or len(column) < 2:
        raise InputError(f"a schedule's {name} must be a list of two or more numbers")
    if not (is_finite := np.isfinite(column)).all():
        raise InputError(f"the schedule's {name} is not a finite number at index {is_finite.argmin()}")
    return column


def _ends(until: object) -> tuple[float, tuple[Quantity, ...]]:
    if until is None:
        return math.inf, ()
    if not isinstance(until, str):
        raise InputError(f'until is text with a unit, such as "3.4 V" or "2 hours", not {until!r}')
    try:
        return parse_ends(until)
    except InputError as error:
        raise InputError(f"a schedule cannot run until {until!r}: {error}") from None
