"""An observer over a whole record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.cancellation import stop_if_cancelled
from iongauge.core.errors import InputError, kelvin
from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.catalog import name_of
from iongauge.observers.colours import COLOURS
from iongauge.observers.interface import ESTIMATE, OBSERVER_HEADER, PASSED_OVER, SURROUNDINGS
from iongauge.observers.notes import doubt_notes, missing_notes, row_notes, start_note, unmeasured_notes
from iongauge.observers.observer import ModelObserver, Observer, ObserverState, parameter_name
from iongauge.observers.samples import as_record, credible, samples_of, starting_ambient
from iongauge.records.pack import pack_message
from iongauge.records.record import Record
from iongauge.records.tables import ESTIMATED_LABEL, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from iongauge.observers.power import LimitsOfRows

_CHUNK = 20_000  # rows between returns to Python, where an interrupt can land


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """An observer's answer for each row of a record.

    soc_std: the standard deviation of `soc`, if the observer has one.
    voltage: predicted for each row before its measurement was used, if the observer has a model.
    notes: a sentence for each thing that was assumed or looks wrong.
    state: after the last row, for `estimate` or `step` to go on from.
    """

    time: Array
    soc: Array
    soc_std: Array | None
    voltage: Array | None
    notes: tuple[str, ...]
    state: ObserverState
    _extra: Mapping[str, Array]
    _record: Record

    @property
    def parameters(self) -> Mapping[str, Array]:
        """What the observer has identified of the cell at each row, named as in `state.parameters`."""
        return {parameter_name(label): values for label, values in self._extra.items()}

    def save(self, path: PathLike) -> None:
        """Write a CSV or Parquet table, with the record's measurements beside the estimate."""
        record = self._record
        write_table(
            path,
            time=self.time,
            current=record.current,
            voltage=record.voltage,
            temperature_c=record.temperature_c,
            ambient_c=record.ambient_c,
            soc=self.soc,
            soc_std=self.soc_std,
            extra={"Predicted Voltage / V": self.voltage, **self._extra, ESTIMATED_LABEL: 1},
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """SOC, voltage and current over time. With a path, the figure is saved there too."""
        record = self._record
        voltages = {"measured": record.voltage, "predicted": self.voltage}
        has_voltage = any(values is not None for values in voltages.values())
        figure, axes = panels(2 + has_voltage, title=record.name)
        name = name_of(self.state._observer)
        colour = COLOURS.get(name, "C0")
        self._draw(axes[0], "SOC / %", {"true": _percent(record.soc), name: _percent(self.soc)}, colour)
        if self.soc_std is not None:
            low, high = (100 * (self.soc + side * self.soc_std).clip(0, 1) for side in (-2, 2))
            axes[0].fill_between(self.time, low, high, color=colour, alpha=0.2, linewidth=0, label="±2 std")
        if has_voltage:
            self._draw(axes[1], "Voltage / V", voltages, colour)
        self._draw(axes[-1], "Discharge current / A", {"measured": record.current}, colour)
        for panel in axes[:-1]:
            panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
        axes[-1].set_xlabel("Time / s")
        return finish(figure, path)

    def _draw(self, panel: Any, label: str, curves: Mapping[str, Array | None], own_colour: str) -> None:
        """The first curve is the record's, in light grey, and the second the observer's."""
        for (name, values), colour in zip(curves.items(), ("0.65", own_colour), strict=False):
            if values is not None:
                panel.plot(self.time, values, color=colour, linewidth=1, label=name)
        panel.set_ylabel(label)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        span = f"SOC {self.soc[0]:.4f} to {self.soc[-1]:.4f}"
        return f"<Estimate of {self._record.name!r}: {len(self)} rows, {span}>"


def _percent(soc: Array | None) -> Array | None:
    return None if soc is None else 100 * soc


def estimate(
    observer: Observer,
    record: Any,
    *,
    soc: float | None = None,
    soc_std: float | None = None,
    smooth: bool = False,
    power_limits: float | None = None,
    ambient_c: float | None = None,
    state: ObserverState | None = None,
    progress: Callable[[float], object] | None = None,
) -> Estimate:
    """Run `observer` over a record, or over a run as if it had been measured.

    It starts at `soc`, or from an earlier `state`, or else from the first voltage. The cell is at the
    record's measured temperature; without one it follows the model's heat balance, at `ambient_c`, else at
    the record's ambient, else at 25 °C. `progress` is called with the fraction done.

    soc_std: the standard deviation of the starting SOC, where it is known better than the observer assumes.
    smooth: use the whole record for every row, and not only the rows up to it. `state` stays the filter's.
    power_limits: seconds. The limits over that time after each row join `parameters`, and are never smoothed.
    """
    record = as_record(record)
    _check(observer, record, soc, state)
    if soc_std is not None and state is not None:
        raise InputError("soc_std (--soc-std) is for a fresh start; a state to go on from has its own")
    if smooth and not observer._smoothing_slots:
        raise observer._cannot("smooth (--smooth)")
    observer = observer._frozen
    if ambient_c is not None:
        kelvin("ambient", ambient_c)
        ambient_c = float(ambient_c)
    notes = [f"{message}."] if (message := pack_message(record, observer.cell)) else []
    if state is None:
        state = _first_state(observer, record, soc, soc_std, ambient_c, notes)
    values = observer._values_of(state)
    notes += observer._caveats(_temperatures(record, ambient_c, values))

    reported = OBSERVER_HEADER - ESTIMATE + len(observer._extra_labels)
    table = np.empty((len(record), 1 + reported + (observer._smoothing_slots if smooth else 0)))
    inner = np.empty((len(record), len(observer._inner_labels)))
    limits = None if power_limits is None else _limits_of_rows(observer, power_limits, len(record))
    chunk = _CHUNK if limits is None else 1
    for start in range(0, len(record), chunk):
        stop_if_cancelled()
        stop = min(start + chunk, len(record))
        observer._observe(
            values, samples_of(record, start, stop, ambient_c), table[start:stop], inner[start:stop]
        )
        if limits is not None:
            limits.take(start, values)
        if progress is not None:
            progress(stop / len(record))

    kinds, rows = table[:, 0], table[:, 1:]
    if smooth:
        rows = _smoothed(observer, rows, record.time, kinds != PASSED_OVER, reported)
    socs, deviations, voltages, *extra = rows.T.copy()
    predicted = voltages if observer._has_voltage else None
    notes += missing_notes(record, observer._needs_voltage)
    if isinstance(observer, ModelObserver):
        notes += unmeasured_notes(record, observer.model.thermal)
    notes += row_notes(record, kinds, observer.cell.capacity_ah if observer._ignores_parked else None)
    notes += [
        *doubt_notes(record, observer.cell, ambient_c, kinds, socs, predicted),
        *observer._findings(state._values, values),
    ]
    labels = observer._extra_labels + observer._inner_labels
    columns = dict(zip(labels, [*extra, *inner.T.copy()], strict=True))
    if limits is not None:
        columns |= limits.columns
        notes += limits.notes
    return Estimate(
        time=record.time,
        soc=socs,
        soc_std=deviations if observer._has_std else None,
        voltage=predicted,
        notes=tuple(notes),
        state=ObserverState(values, observer),
        _extra=columns,
        _record=record,
    )


def _limits_of_rows(observer: Observer, seconds: float, rows: int) -> "LimitsOfRows":
    from iongauge.observers.power import LimitsOfRows  # late, since it imports every model

    return LimitsOfRows(observer, seconds, rows)


def _smoothed(observer: Observer, rows: Array, time: Array, is_taken: np.ndarray, reported: int) -> Array:
    """The reported columns. A row that was passed over repeats the one before it."""
    if not is_taken.any():
        return rows[:, :reported]
    taken = rows[is_taken]
    observer._smooth(taken, time[is_taken])
    return taken[(np.cumsum(is_taken) - 1).clip(min=0), :reported]


def _check(observer: Observer, record: Record, soc: float | None, state: ObserverState | None) -> None:
    if not isinstance(observer, Observer):
        raise InputError(f"estimate needs an observer, such as FeedbackObserver(ROM(cell)), not {observer!r}")
    if soc is not None and state is not None:
        raise InputError("give a soc to start from or a state to go on from, not both")
    if observer._needs_voltage and record.voltage is None:
        raise InputError(f"{record.name} has no voltage column, and {type(observer).__name__} needs one")


def _first_state(
    observer: Observer,
    record: Record,
    soc: float | None,
    soc_std: float | None,
    ambient_c: float | None,
    notes: list[str],
) -> ObserverState:
    if ambient_c is None:
        ambient_c = starting_ambient(record)
        if not len(credible(record.ambient_c)) and not len(credible(record.temperature_c)):
            notes.append(f"The record has no temperature, so the ambient was taken as {ambient_c:g} °C.")
    if soc is None:
        soc = _soc_from_voltage(observer, record, ambient_c, notes)
    return observer.initial_state(soc, soc_std=soc_std, ambient_c=ambient_c)


def _soc_from_voltage(observer: Observer, record: Record, ambient_c: float, notes: list[str]) -> float:
    """The SOC that the first voltage shows, with the charge that flowed before it put back."""
    if record.voltage is None or np.isnan(record.voltage).all():
        raise InputError(f"{record.name} has no voltage to take the starting SOC from; give it (--soc)")
    row = int(np.isnan(record.voltage).argmin())
    voltage, current = record.voltage.item(row), record.current.item(row)
    readings = credible(None if record.temperature_c is None else record.temperature_c[: row + 1])
    temperature_c = readings.item(-1) if len(readings) else None
    state = observer.initial_state(
        voltage=voltage, current=current, ambient_c=ambient_c, temperature_c=temperature_c
    )
    with np.errstate(over="ignore", invalid="ignore"):
        drawn_ah = record.current[1 : row + 1] @ np.diff(record.time[: row + 1]) / HOUR
    soc = float(np.clip(state.soc + np.nan_to_num(drawn_ah) / observer.cell.capacity_ah, 0, 1))
    notes.append(start_note(soc, voltage, current / observer.cell.nominal_capacity_ah))
    return soc


def _temperatures(record: Record, ambient_c: float | None, values: Array) -> Array:
    """What is known of the cell's temperature before the run, in °C."""
    for readings in (
        credible(record.temperature_c),
        credible(record.ambient_c if ambient_c is None else None),
    ):
        if len(readings):
            return readings
    return np.array([values[SURROUNDINGS] - ZERO_CELSIUS if ambient_c is None else ambient_c])
