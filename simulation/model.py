"""What every model offers in Python: a state that the caller owns, and a step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from iongauge.core.binding import bind
from iongauge.core.compiled import compiled
from iongauge.core.errors import InputError, finite, kelvin, within
from iongauge.core.settings import Configured
from iongauge.core.units import ZERO_CELSIUS, Array, ComplexArray
from iongauge.simulation.interface import (
    AMBIENT,
    CURRENT,
    FINISHED,
    HEAT,
    NEXT_STEP,
    REASONS,
    SOC,
    TEMPERATURE,
    TIME,
    VOLTAGE,
)
from iongauge.simulation.linear import Linearisation
from iongauge.simulation.loop.stepping import FIRST_STEP, hold_current

if TYPE_CHECKING:
    from iongauge.simulation.profiles import Profiles

_FLOAT = np.dtype(float)


class State:
    """A model's state at one moment. Stepping returns a new one and leaves this one as it is."""

    __slots__ = ("_shape", "_values")

    def __init__(self, values: Array, shape: tuple[Any, ...]) -> None:
        self._values = values
        self._shape = shape

    @property
    def time(self) -> float:
        return self._values.item(TIME)

    @property
    def current(self) -> float:
        return self._values.item(CURRENT)

    @property
    def voltage(self) -> float:
        return self._values.item(VOLTAGE)

    @property
    def soc(self) -> float:
        return self._values.item(SOC)

    @property
    def temperature_c(self) -> float:
        return self._values.item(TEMPERATURE) - ZERO_CELSIUS

    @property
    def heat(self) -> float:
        """The heat that the cell generates, in W."""
        return self._values.item(HEAT)

    def __repr__(self) -> str:
        return (
            f"State(time={self.time:g}, current={self.current:g}, voltage={self.voltage:.4f}, "
            f"soc={self.soc:.4f}, temperature_c={self.temperature_c:.2f})"
        )


def checked_copy(values: Array, slots: int) -> Array:
    """A state's vector for a kernel. One that was unpickled or edited need not be what its label says."""
    if type(values) is not np.ndarray or values.shape != (slots,) or values.dtype != _FLOAT:
        raise InputError(f"the state is damaged: it should hold {slots} numbers")
    return values.copy()


class Model(Configured, ABC):
    """A model holds no state of the cell, so threads may share one."""

    _bend_tolerance = 5e-4  # V; see loop/rows.py
    _for_observers = False  # whether the model has `propagate` and `shift_soc`
    _has_profiles = False
    _inner_labels: tuple[str, ...] = ()  # the columns that `look_inside` gives an estimate

    def __init__(self, cell: Any, thermal: str, sizes: tuple[int, ...]) -> None:
        self.cell = cell
        self.thermal = thermal
        self._shape = (type(self).__name__, *sizes)

    @abstractmethod
    def _make_data(self) -> Any:
        """The named tuple that this model's kernels take, with fresh scratch space."""

    @abstractmethod
    def _rest_state(self, soc: float, temperature: float) -> Array:
        """A state vector in equilibrium, with VOLTAGE and the model's own slots set."""

    def _linearisation(self) -> Linearisation:
        """How a filter sees this model."""
        return Linearisation()

    def _profiles(self, states: Array) -> "Profiles":
        """What a model with `_has_profiles` shows of whole state vectors, one a row."""
        raise NotImplementedError

    def _run_notes(self, rows: Array) -> list[str]:
        """Sentences on the cell and the settings, for a run with these rows."""
        return []

    def _impedance(self, s: ComplexArray, soc: float, temperature: float) -> tuple[ComplexArray, list[str]]:
        """The small-signal impedance at rest for each s = iω, and notes on it."""
        raise InputError(
            f"{type(self).__name__} has no impedance spectrum, since it lacks the double layer and the fast "
            "part of diffusion; the P2D has one (--model p2d), and so has a circuit"
        )

    def _notes(self, rows: Array, reason: str) -> list[str]:
        """Sentences on where a run with these rows and this stop reason left the model's range."""
        return []

    @cached_property
    def _slots(self) -> int:
        return len(self._rest_state(0.5, ZERO_CELSIUS + 25))

    @property
    def _data(self) -> Any:
        try:
            return self._thread.data
        except AttributeError:
            self._thread.data = self._make_data()
            return self._thread.data

    def _bound(self, function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
        """`function` as machine code on this thread's data, for further arguments like the examples."""
        kept = vars(self._thread)
        if function.__name__ not in kept:
            kept[function.__name__] = bind(compiled(function, type(self)), (self._data,), *examples)
        return kept[function.__name__]

    def initial_state(
        self, soc: float = 1.0, ambient_c: float = 25.0, *, temperature_c: float | None = None
    ) -> State:
        """The cell at rest. It starts at the ambient temperature unless `temperature_c` is given."""
        soc = within("soc", soc, 0, 1)
        temperature = ambient = kelvin("ambient", ambient_c)
        if temperature_c is not None and self.thermal != "isothermal":
            temperature = kelvin("temperature", temperature_c)
        if self.thermal == "measured":
            ambient = temperature
        values = self._kept(self._rest_state, soc, temperature).copy()
        values[SOC], values[NEXT_STEP] = soc, FIRST_STEP
        values[TEMPERATURE], values[AMBIENT] = temperature, ambient
        return State(values, self._shape)

    def _kept(self, method: Callable[..., Any], *arguments: float) -> Any:
        """The method's result, of which this thread keeps the last: runs often start alike."""
        kept = vars(self._thread)
        last = kept.get(method.__name__)
        if last is None or last[0] != arguments:
            last = kept[method.__name__] = arguments, method(*arguments)
        return last[1]

    def step(
        self,
        state: State,
        current: float,
        dt: float,
        *,
        ambient_c: float | None = None,
        temperature_c: float | None = None,
    ) -> State:
        """The state after `current` amperes (positive discharges) have flowed for `dt` seconds.

        Voltage limits are the caller's to keep. A current that the cell cannot carry raises `InputError`.
        `temperature_c` is the cell's at the end of that time, for a model with `thermal="measured"`.
        """
        model = self._frozen
        values = model._values_of(state)
        if not (type(current) is type(dt) is float and dt >= 0 and math.isfinite(current + dt)):
            current, dt = finite("current", current), within("dt", dt, 0, math.inf)
        ambient = values.item(AMBIENT) if ambient_c is None else kelvin("ambient", ambient_c)
        if temperature_c is not None:
            if model.thermal != "measured":
                raise InputError(
                    f'temperature_c is for thermal="measured", and this model is {model.thermal}'
                )
            ambient = kelvin("temperature", temperature_c)
        try:
            hold, trial = model._thread.stepper
        except AttributeError:
            hold = model._bound(hold_current, values, values, current, dt, ambient)
            trial = np.empty_like(values)
            model._thread.stepper = hold, trial
        reason = hold(values, trial, current, dt, ambient)
        if reason != FINISHED:
            cause = f"{REASONS[reason]} after {values[TIME] - state.time:.4g} s"
            notes = model._notes(values[None], REASONS[reason])
            raise InputError(
                ". ".join([f"the cell cannot carry {current:g} A for {dt:g} s: {cause}", *notes])
            )
        return State(values, model._shape)

    def _values_of(self, state: State) -> Array:
        """A copy of the state's vector. Kernels check no bounds, so it has to be of this model's shape."""
        if not isinstance(state, State) or state._shape != self._shape:
            raise InputError(f"the state is not from a {type(self).__name__} with this one's settings")
        return checked_copy(state._values, self._slots)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.cell.title!r}, thermal={self.thermal!r})"
