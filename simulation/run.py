"""The result of a simulation."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.records.record import Record
from iongauge.records.tables import write_table
from iongauge.simulation.interface import AMBIENT, CURRENT, HEAT, OUTPUTS, SOC, TEMPERATURE, TIME, VOLTAGE
from iongauge.simulation.logged_temperature import Ignored
from iongauge.simulation.model import Model, State
from iongauge.simulation.profiles import Profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StepResult(NamedTuple):
    text: str
    end_time: float
    reason: str
    cut_short: bool  # something other than its own duration or limit ended the step, or one of its pulses


class Run:
    """Columns with a value for each row, how each step ended, and the `state` from which to go on.

    `time` is in s, `current` in A (positive discharges), `voltage` in V and `heat` in W.
    """

    def __init__(
        self,
        model: Model,
        rows: Array,
        state: State,
        steps: tuple[StepResult, ...],
        of_load: tuple[str, ...] = (),
        ignored: Ignored | None = None,
    ) -> None:
        self._of_load = of_load
        self._ignored = ignored
        self._model = model
        self._rows = rows
        self.state = state
        self.steps = steps
        self.stop_reason = steps[-1].reason
        self.time, self.current, self.voltage = rows[:, TIME], rows[:, CURRENT], rows[:, VOLTAGE]
        self.soc, self.heat = rows[:, SOC], rows[:, HEAT]

    @cached_property
    def temperature_c(self) -> Array:
        return self._rows[:, TEMPERATURE] - ZERO_CELSIUS

    @cached_property
    def ambient_c(self) -> Array:
        return self._rows[:, AMBIENT] - ZERO_CELSIUS

    @cached_property
    def profiles(self) -> Profiles:
        if self._rows.shape[1] == OUTPUTS:
            raise InputError("this run kept no profiles; simulate a P2D with profiles=True")
        return self._model._profiles(self._rows)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on the cell, on a record's gaps and temperature, and on the model's range."""
        of_ignored = self._ignored.notes(self._model.thermal, self._rows) if self._ignored else []
        of_model = self._model._notes(self._rows, self.stop_reason) + self._model._run_notes(self._rows)
        return (*self._of_load, *of_ignored, *of_model)

    def to_record(self) -> Record:
        """The run as a log, with its true SOC, to try observers on."""
        return Record(**self._columns(), name=f"{type(self._model).__name__} run")

    def save(self, path: PathLike) -> None:
        """Write a CSV or Parquet table under BDF's labels, in which positive current charges."""
        write_table(path, **self._columns(), extra=None)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Voltage, current, SOC and temperature against time; saved if there is a path."""
        figure, axes = panels(4, title=f"{type(self._model).__name__}: {self._model.cell.title}")
        voltage, current, soc, temperature = axes
        voltage.plot(self.time, self.voltage)
        current.step(self.time, self.current, where="pre")
        soc.plot(self.time, 100 * self.soc)
        temperature.plot(self.time, self.temperature_c)
        labels = ("Voltage / V", "Discharge current / A", "SOC / %", "Temperature / °C")
        for panel, label in zip(axes, labels, strict=True):
            panel.set_ylabel(label)
        temperature.set_xlabel("Time / s")
        return finish(figure, path)

    def _columns(self) -> dict[str, Array]:
        names = ("time", "current", "voltage", "temperature_c", "ambient_c", "soc")
        return {name: getattr(self, name) for name in names}

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        summary = f"<Run: {len(self)} rows to {self.time[-1]:g} s, {self.stop_reason}>"
        return "\nNote: ".join([summary, *self.notes])
