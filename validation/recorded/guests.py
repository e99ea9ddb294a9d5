"""An observer of the user's own in a validation: what it may see, how long it has, and what it must give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.record import Record

_SECONDS_A_RUN, _SECONDS_A_ROW = 30.0, 0.002
_PATIENCE = 2  # runs out of time, after which one that has never answered is not tried again
_WILDEST = 10.0  # an SOC or deviation beyond this is in other units, or has diverged


class Answer(NamedTuple):
    soc: Array
    soc_std: Array | None
    seconds: float  # that it took
    notes: tuple[str, ...] = ()


class OutOfTimeError(InputError):
    def __init__(self, seconds: float) -> None:
        super().__init__(f"it gave no answer in {seconds:.3g} s, the limit for this run (--time-limit)")


@dataclass
class Guest:
    """`run(record, soc, seconds)` returns what the observer gave and the time that it took."""

    run: Callable[[Record, float, float], tuple[Any, float]]
    cell: Any
    time_limit: float | None
    _overruns: int = 0
    _has_answered: bool = False

    def answer(self, record: Record, soc: float) -> Answer:
        if self._overruns >= _PATIENCE and not self._has_answered:
            raise InputError("it was not tried, since it had run out of time twice and never answered")
        seconds = self.time_limit or _SECONDS_A_RUN + _SECONDS_A_ROW * len(record)
        try:
            given, spent = self.run(_measurements(record), soc, seconds)
        except OutOfTimeError:
            self._overruns += 1
            raise
        self._has_answered = True
        socs, deviations = _parted(given, len(record))
        _check("SOC", socs, record.time, -_WILDEST)
        if deviations is not None:
            _check("deviation", deviations, record.time, 0.0)
        return Answer(socs, deviations, spent)


def _measurements(record: Record) -> Record:
    """A copy to write on, of the sensors alone. Even a name, a note or a step number may tell the SOC."""
    own = Record(
        time=record.time,
        current=record.current,
        voltage=record.voltage,
        temperature_c=record.temperature_c,
        ambient_c=record.ambient_c,
    )
    for column in own._columns().values():
        column.flags.writeable = True
    return own


def _parted(given: Any, rows: int) -> tuple[Array, Array | None]:
    """The SOC and its deviation, from one column, a pair of them, rows of two, or an `Estimate`."""
    if hasattr(given, "soc"):
        given = given.soc, getattr(given, "soc_std", None)
    if isinstance(given, tuple | list) and len(given) == 2 and hasattr(given[0], "__len__"):
        deviations = None if given[1] is None else _numbers(given[1])
        if deviations is not None and deviations.ndim == 0:
            deviations = np.full(rows, deviations)
        return _numbers(given[0]), deviations
    table = _numbers(given)
    if table.ndim == 2 and 2 in table.shape:
        socs, deviations = table if len(table) == 2 else table.T
        return socs, deviations
    return table, None


def _numbers(given: Any) -> Array:
    try:
        if given is not None and not np.iscomplexobj(given):
            return np.array(given, dtype=float).squeeze()
    except (TypeError, ValueError):
        pass
    shown = "None" if given is None else f"a {type(given).__name__} that is not plain numbers"
    raise InputError(f"it returned {shown}; return the SOC at each row, or that and its deviation")


def _check(name: str, values: Array, time: Array, lowest: float) -> None:
    if values.shape != time.shape:
        found = f"an array of shape {values.shape}" if values.ndim > 1 else values.size
        raise InputError(f"its {name} needs a value for each of the {len(time)} rows, and it gave {found}")
    is_sound = (values >= lowest) & (values <= _WILDEST)
    if not is_sound.all():
        row = int(is_sound.argmin())
        shown = "NaN" if np.isnan(values[row]) else f"{values[row]:.4g}, which is no fraction from 0 to 1"
        raise InputError(f"at {time[row]:.10g} s (row {row}) its {name} is {shown}")
