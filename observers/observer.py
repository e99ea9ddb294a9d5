"""What every observer offers in Python: a state that the caller owns, and a step."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from iongauge.core.binding import bind
from iongauge.core.compiled import compiled
from iongauge.core.errors import InputError, finite, kelvin, within
from iongauge.core.files import PathLike
from iongauge.core.settings import Configured
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.gaps import Scale
from iongauge.observers.inside import observe_inside
from iongauge.observers.interface import (
    DEVIATION,
    ESTIMATE,
    OBSERVER_HEADER,
    PREDICTED,
    SURROUNDINGS,
    Bounds,
    observe,
)
from iongauge.observers.state_file import Contents, Part, read_state, write_state
from iongauge.simulation.model import Model, checked_copy

_BISECTIONS = 30
_KNEE_SOC = 0.1
_LEAST_STD = 1e-6  # stands in for 0, which would make a covariance singular


class ObserverState:
    """An observer's state at one moment. Stepping returns a new one and leaves this one as it is."""

    __slots__ = ("_observer", "_values")

    def __init__(self, values: Array, observer: "Observer") -> None:
        self._values = values
        self._observer = observer

    @property
    def soc(self) -> float:
        return self._values.item(ESTIMATE)

    @property
    def soc_std(self) -> float | None:
        """The standard deviation of `soc`, if the observer has one."""
        return self._values.item(DEVIATION) if self._observer._has_std else None

    @property
    def voltage(self) -> float | None:
        """The voltage that the observer predicted for the last sample before it saw it, if it has a model."""
        return self._values.item(PREDICTED) if self._observer._has_voltage else None

    @property
    def parameters(self) -> Mapping[str, float]:
        """What the observer has identified of the cell, by name. In SI units, unless the name has another."""
        observer = self._observer
        found = self._values[OBSERVER_HEADER:][: len(observer._extra_labels)].tolist()
        if observer._inner_labels:
            inner = np.empty((1, len(observer._inner_labels)))
            observer._observe(observer._values_of(self), np.empty((0, 0)), np.empty((0, 0)), inner)
            found += inner[0].tolist()
        return dict(
            zip(map(parameter_name, observer._extra_labels + observer._inner_labels), found, strict=True)
        )

    def save(self, path: PathLike) -> None:
        """Write the state as JSON, for `Observer.load_state` to read back exactly."""
        write_state(path, self._observer._contents, self._values)

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("soc", "soc_std", "voltage")}
        return f"ObserverState({', '.join(f'{k}={v:.4f}' for k, v in shown.items() if v is not None)})"


class Observer(Configured, ABC):
    """An observer holds settings and no state, so threads may share one."""

    _has_std = False
    _has_voltage = False
    _needs_voltage = False
    _ignores_parked = False  # a parked cell's current reaches its `update` as 0
    _extra_labels: tuple[str, ...] = ()  # the columns of `parameters`, whose slots follow OBSERVER_HEADER
    _inner_labels: tuple[str, ...] = ()  # further ones, which its model works out from its own state
    _private_slots = 0
    _smoothing_slots = (
        0  # the slots after the reported ones that `_smooth` needs of each row; 0 if it has none
    )
    _layout = 1  # of its slots in a saved state; see state_file.py

    def __init__(self, cell: Any) -> None:
        self.cell = cell
        scale = Scale(HOUR * cell.capacity_ah, float(cell.ocv(_KNEE_SOC)))
        self._bounds = Bounds(
            1e4 * cell.nominal_capacity_ah, 1.5 * cell.max_voltage, scale, self._ignores_parked
        )

    @abstractmethod
    def _make_data(self, modelled: int) -> Any:
        """The named tuple that its `update` takes, with fresh scratch space for `modelled` model slots."""

    def _start(self, soc: float, ambient_c: float) -> Array:
        """The state vector for a cell at rest."""
        values = np.zeros(self._own_slots)
        values[ESTIMATE], values[SURROUNDINGS] = soc, ambient_c + ZERO_CELSIUS
        return values

    def _known_start(self, soc: float, soc_std: float, ambient_c: float) -> Array:
        """`_start`, where the caller says how well the SOC is known."""
        raise self._cannot("take a soc_std (--soc-std)")

    def _smooth(self, rows: Array, time: Array) -> None:
        """Rewrite the SOC, its deviation and any parameters, in place, with what later rows have shown.

        A row holds the slots from ESTIMATE on, as they were after it: the reported ones, and then
        `_smoothing_slots` more. Rows that were passed over are not among them.
        """
        raise NotImplementedError

    def _cannot(self, what: str) -> InputError:
        return InputError(f"{type(self).__name__} cannot {what}; use joint, ekf, ukf or robust-ekf")

    def _upgraded(self, layout: int, own: Array, modelled: Array) -> Array | None:
        """The whole state vector, from its own and its model's slots as an older `_layout` saved them.

        The first OBSERVER_HEADER slots of `own` are already today's. None refuses the file.
        """
        return None

    def _caveats(self, temperature_c: Array) -> list[str]:
        """Notes for an estimate whose rows were at these temperatures."""
        return []

    def _findings(self, first: Array, last: Array) -> list[str]:
        """Notes for an estimate that went from one state vector to the other."""
        return []

    def initial_state(
        self,
        soc: float | None = None,
        *,
        soc_std: float | None = None,
        voltage: float | None = None,
        current: float = 0.0,
        ambient_c: float = 25.0,
        temperature_c: float | None = None,
    ) -> ObserverState:
        """The state for a rested cell at `soc`.

        Without `soc`, it is the SOC at which that cell shows `voltage` just as `current` starts to flow, at
        `temperature_c` or else the ambient. An observer with no model takes `voltage` for the OCV.
        `soc_std` is the standard deviation of the start, for an observer that keeps one.
        """
        kelvin("ambient", ambient_c)
        ambient_c = float(ambient_c)
        if soc is None:
            if voltage is None:
                raise InputError("an observer needs a soc to start from, or a voltage to take it from")
            temperature = _optional_kelvin("temperature", temperature_c)
            soc = self._soc_at(finite("voltage", voltage), finite("current", current), ambient_c, temperature)
        soc = within("soc", soc, 0, 1)
        if soc_std is None:
            return ObserverState(self._start(soc, ambient_c), self._frozen)
        soc_std = max(within("soc_std", soc_std, 0, 1), _LEAST_STD)
        return ObserverState(self._known_start(soc, soc_std, ambient_c), self._frozen)

    def load_state(self, path: PathLike) -> ObserverState:
        """The state that `ObserverState.save` wrote, from an observer like this one on the same cell."""
        return ObserverState(read_state(path, self._contents, self._upgraded), self._frozen)

    def step(
        self,
        state: ObserverState,
        current: float,
        voltage: float | None,
        dt: float,
        *,
        temperature_c: float | None = None,
        ambient_c: float | None = None,
    ) -> ObserverState:
        """The state after `current` amperes (positive discharges) have flowed for `dt` seconds.

        `voltage` and `temperature_c` are measured on the cell at the end of that time; None or NaN is a
        missing sample. The ambient stays as it was unless it is given.
        """
        observer = self._frozen
        values = observer._values_of(state)
        current, dt = finite("current", current), within("dt", dt, 0, math.inf)
        sample = (
            current,
            math.nan if _is_missing(voltage) else finite("voltage", voltage),
            dt,
            _optional_kelvin("ambient", ambient_c),
            _optional_kelvin("temperature", temperature_c),
            # A step without a voltage looks ahead under a stated load, so its charge is as good as counted.
            current * dt if _is_missing(voltage) else math.nan,
        )
        observer._observe(values, np.array([sample]), np.empty((1, 0)))
        return ObserverState(values, observer)

    def _soc_at(self, voltage: float, current: float, ambient_c: float, temperature: float) -> float:
        """By bisection, which needs no slope and ends at 0 or 1 for a voltage beyond the cell's range."""
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self._first_voltage(middle, current, ambient_c, temperature) < voltage:
                low = middle
            else:
                high = middle
        return low if low == 0 else high

    def _first_voltage(self, soc: float, current: float, ambient_c: float, temperature: float) -> float:
        return float(self.cell.ocv(soc))

    def _observe(self, values: Array, samples: Array, rows: Array, inner: Array | None = None) -> int:
        """`inner` takes the quantities of `_inner_labels`, in a row for each sample."""
        arguments: tuple[Any, ...] = (values, self._own_slots, self._bounds, samples, rows)
        if self._inner_labels:
            arguments += (np.empty((len(samples), len(self._inner_labels))) if inner is None else inner,)
        if not hasattr(self._thread, "loop"):
            self._thread.loop = bind(*self._loop(len(values) - self._own_slots), *arguments)
        return self._thread.loop(*arguments)

    def _loop(self, modelled: int) -> tuple[Any, tuple[Any, Any]]:
        """The compiled `observe`, and the observer's and the model's data for it."""
        return compiled(observe, type(self)), (self._make_data(modelled), None)

    @cached_property
    def _slots(self) -> int:
        return self._own_slots

    @property
    def _own_slots(self) -> int:
        return OBSERVER_HEADER + len(self._extra_labels) + self._private_slots

    @property
    def _settings(self) -> dict[str, Any]:
        """Those on which the meaning of its slots depends."""
        return {}

    @property
    def _shape(self) -> tuple[Any, ...]:
        return (type(self).__name__, self._own_slots, *self._settings.values())

    @property
    def _contents(self) -> Contents:
        """Those of its state files."""
        return Contents(
            self.cell.title, Part(type(self).__name__, self._layout, self._settings, self._own_slots)
        )

    def _values_of(self, state: ObserverState) -> Array:
        """A copy of the state's vector. Kernels check no bounds, so it has to be of this observer's shape."""
        if not isinstance(state, ObserverState) or state._observer._shape != self._shape:
            raise InputError(f"the state is not from a {type(self).__name__} with this one's settings")
        return checked_copy(state._values, self._slots)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.cell.title!r})"


class ModelObserver(Observer):
    """An observer that runs a model beside the cell."""

    _has_voltage = True

    def __init__(self, model: Model) -> None:
        name, given = type(self).__name__, type(model).__name__
        if not isinstance(model, Model):
            raise InputError(f"{name} needs a model, such as ROM(cell), not a {given}")
        if not model._for_observers:
            raise InputError(f"{name} needs a model such as ROM(cell); it cannot run on the {given}")
        super().__init__(model.cell)
        self.model = model
        self._inner_labels = model._inner_labels

    def _assign_derived(self, name: str, value: Any) -> None:
        """Another cell goes into a copy of the model, which others may share."""
        if name != "cell":
            super()._assign_derived(name, value)
        elif value is not self.cell:
            model = copy.copy(self.model)
            model.cell = value
            self.model = model

    @cached_property
    def _slots(self) -> int:
        return self._own_slots + self.model._slots

    def _start(self, soc: float, ambient_c: float) -> Array:
        rested = self.model.initial_state(soc, ambient_c)
        values = super()._start(soc, ambient_c)
        values[PREDICTED] = rested.voltage
        return np.concatenate([values, rested._values])

    def _first_voltage(self, soc: float, current: float, ambient_c: float, temperature: float) -> float:
        values = self._start(soc, ambient_c)
        self._observe(values, np.array([(current, math.nan, 0.0, math.nan, temperature)]), np.empty((1, 0)))
        return values.item(PREDICTED)

    def _loop(self, modelled: int) -> tuple[Any, tuple[Any, Any]]:
        loop = observe_inside if self._inner_labels else observe
        return compiled(loop, type(self), type(self.model)), (self._make_data(modelled), self.model._data)

    @property
    def _shape(self) -> tuple[Any, ...]:
        return (*super()._shape, *self.model._shape)

    @property
    def _contents(self) -> Contents:
        model = self.model
        part = Part(
            type(model).__name__, getattr(model, "_layout", 1), {"sizes": model._shape[1:]}, model._slots
        )
        return super()._contents._replace(model=part)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r})"


def parameter_name(label: str) -> str:
    """A column's name in `parameters`: "R0 / ohm" is r0, and "Capacity / Ah" is capacity_ah."""
    quantity, _, unit = label.partition(" / ")
    return quantity.lower().replace(" ", "_") + {"Ah": "_ah", "degC": "_c"}.get(unit, "")


def _is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _optional_kelvin(name: str, celsius: float | None) -> float:
    return math.nan if _is_missing(celsius) else kelvin(name, celsius)
