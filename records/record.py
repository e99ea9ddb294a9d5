"""A log of one cell: the current that flowed, and what was measured under it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iongauge.core.errors import InputError, positive
from iongauge.core.files import PathLike
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.records.cutting import resampled, rows_between, rows_of_steps
from iongauge.records.full_charge import full_rows
from iongauge.records.tables import COUNTER_LABEL, step_labels, write_table

# A log that never falls below this, in °C, is in kelvin.
HOTTEST_START_C = 150.0


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Record:
    """Read-only columns of equal length. A row's current holds over the interval that ends at that row.

    time: s, from any start. It never decreases; a repeated time is an interval of no length.
    current: A, positive on discharge.
    voltage: V.
    temperature_c, ambient_c: °C, of the cell and of its surroundings. One number serves for `ambient_c`.
    soc: the true state of charge, where a simulation gave it. Observers never see it.
    counter_ah: the cycler's own count of net discharged charge, from 0 at row 0. It bridges gaps.
    step: the cycler's step number.
    notes: a sentence for each thing that the reader assumed or repaired.

    Time, current and counter are finite. The other columns may be None, or hold NaN for a missing sample.
    """

    time: Array
    current: Array
    voltage: Array | None
    temperature_c: Array | None
    ambient_c: Array | None
    soc: Array | None
    counter_ah: Array | None
    step: Array | None
    name: str
    notes: tuple[str, ...]

    def __init__(
        self,
        *,
        time: ArrayLike,
        current: ArrayLike,
        voltage: ArrayLike | None = None,
        temperature_c: ArrayLike | None = None,
        ambient_c: ArrayLike | None = None,
        soc: ArrayLike | None = None,
        counter_ah: ArrayLike | None = None,
        step: ArrayLike | None = None,
        name: str = "record",
        notes: Iterable[str] = (),
    ) -> None:
        times = _times(time)
        rows = len(times)
        self.__dict__.update(
            time=times,
            current=_complete("current", _column("current", current, rows)),
            voltage=None if voltage is None else _column("voltage", voltage, rows),
            temperature_c=None if temperature_c is None else _celsius("temperature_c", temperature_c, rows),
            ambient_c=None if ambient_c is None else _ambient(ambient_c, rows),
            soc=None if soc is None else _column("soc", soc, rows),
            counter_ah=None if counter_ah is None else _counter(counter_ah, rows),
            step=None if step is None else _column("step", step, rows),
            name=str(name),
            notes=(notes,) if isinstance(notes, str) else tuple(notes),
        )

    def cut(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        steps: int | Iterable[int] | None = None,
    ) -> "Record":
        """The rows from `start` to `end`, in s and both included. They keep their times.

        With `steps`, it is the stretch from the first to the last of those rows that is in one of the steps.
        """
        rows, notes = rows_between(self.time, start, end), list(self.notes)
        if steps is not None:
            rows = rows_of_steps(self.step, rows, steps, notes)
        columns = {field: values[rows] for field, values in self._columns().items()}
        return Record(**columns, name=self.name, notes=notes)

    def resample(self, period: float) -> "Record":
        """A row each `period` seconds, and one at the end, with the same charge moved up to each.

        Current and voltage are means over each new interval, so that they still belong together.
        Temperatures, SOC and counter are interpolated.
        """
        return Record(**resampled(self._columns(), period), name=self.name, notes=self.notes)

    def full_times(self, full_voltage: float | None = None) -> Array:
        """When the cell was full: as a constant-voltage charge tapers out, or at a rested start at the top.

        `full_voltage` is the voltage to which the cell is charged. By default it is judged from the record.
        """
        top = None if full_voltage is None else positive("full_voltage", full_voltage)
        if self.voltage is None:
            return np.empty(0)
        return self.time[full_rows(self.time, self.current, self.voltage, top)]

    def save(self, path: PathLike) -> None:
        """Write a Battery Data Format table, as .csv or .bdf, also with .gz, or as .parquet."""
        columns = self._columns()
        counter, step = columns.pop("counter_ah", None), columns.pop("step", None)
        is_whole = step is not None and bool(((step == step.round()) & (np.abs(step) < 2**53)).all())
        extra = {
            COUNTER_LABEL: None if counter is None else 0.0 - counter,
            **dict.fromkeys(
                step_labels(path), step.astype(np.int64) if step is not None and is_whole else step
            ),
        }
        write_table(path, **columns, extra=extra)

    def _columns(self) -> dict[str, Array]:
        return {field: values for field, values in vars(self).items() if isinstance(values, np.ndarray)}

    def _checked(self) -> "Record":
        """The record for a kernel. Numpy lets even a read-only array be reshaped, or be made writable."""
        columns, rows = {name: getattr(self, name) for name in _COLUMNS}, (np.size(self.time),)
        if all(values is None or _is_sealed(values, rows) for values in columns.values()):
            return self
        return Record(**columns, name=self.name, notes=self.notes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and copying give writable arrays."""
        vars(self).update(state)
        for column in self._columns().values():
            column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        held = ", ".join(self._columns())
        return f"<Record {self.name!r}: {len(self)} rows over {self.time[-1] - self.time[0]:g} s; {held}>"


_COLUMNS = [field.name for field in fields(Record) if field.name not in ("name", "notes")]


def _is_sealed(values: Any, rows: tuple[int]) -> bool:
    is_column = type(values) is np.ndarray and values.shape == rows and values.dtype == float
    return is_column and not values.flags.writeable


def _numbers(name: str, values: ArrayLike) -> Array:
    """A copy as floats, so that the caller's later changes cannot reach the record."""
    try:
        given = np.asanyarray(values)
        # numpy would turn these into floats without a word: dates into ticks, complex into its real part.
        if given.dtype.kind in "mMc":
            raise TypeError(f"it holds {given.dtype}")
        numbers = given.astype(np.float64, order="C")
        return np.asarray(numbers.filled(np.nan) if isinstance(numbers, np.ma.MaskedArray) else numbers)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold plain numbers ({error})") from error


def _column(name: str, values: ArrayLike, rows: int | None = None) -> Array:
    column = _numbers(name, values)
    if column.ndim != 1:
        raise InputError(f"{name} must be one column of numbers, not an array of shape {column.shape}")
    if rows is not None and len(column) != rows:
        raise InputError(f"{name} has {len(column)} values, but time has {rows}")
    if (infinite := np.isinf(column)).any():
        raise InputError(f"{name}[{infinite.argmax()}] is infinite")
    column.flags.writeable = False
    return column


def _complete(name: str, column: Array) -> Array:
    if (missing := np.isnan(column)).any():
        raise InputError(f"{name}[{missing.argmax()}] is missing; every row needs a {name}")
    return column


def _times(values: ArrayLike) -> Array:
    time = _complete("time", _column("time", values))
    if len(time) == 0:
        raise InputError("time is empty; a record needs at least one row")
    if (backward := time[1:] < time[:-1]).any():
        row = backward.argmax() + 1
        raise InputError(f"time runs backward at time[{row}], from {time[row - 1]:g} to {time[row]:g} s")
    return time


def _counter(values: ArrayLike, rows: int) -> Array:
    counter = _complete("counter_ah", _column("counter_ah", values, rows))
    return _column("counter_ah", counter - counter[0])


def _celsius(name: str, values: ArrayLike, rows: int) -> Array:
    column = _column(name, values, rows)
    lowest = np.fmin.reduce(column)
    if lowest > HOTTEST_START_C:
        raise InputError(f"{name} is never below {lowest:g}; give it in °C, not in kelvin")
    if lowest <= -ZERO_CELSIUS:
        raise InputError(f"{name} falls to {lowest:g} °C, which is below absolute zero")
    return column


def _ambient(values: ArrayLike, rows: int) -> Array:
    given = _numbers("ambient_c", values)
    if given.ndim == 0 and not np.isfinite(given):
        raise InputError(f"ambient_c must be a finite number, not {values!r}")
    return _celsius("ambient_c", np.broadcast_to(given, rows) if given.ndim == 0 else given, rows)
