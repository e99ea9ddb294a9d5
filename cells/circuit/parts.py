"""The RC pairs and the hysteresis of a circuit cell: frozen, validated and in SI units."""

from dataclasses import dataclass
from functools import partial

from iongauge.cells.checked_fields import Parameters, optional
from iongauge.cells.circuit.parameter import Parameter
from iongauge.core.errors import InputError, unknown

HYSTERESIS_KINDS = ("charge", "time", "switch", "play")
_LARGEST = 1e15  # beyond any cell, and far enough from overflow


def parameter(name: str, source: object, low: float = -_LARGEST, high: float = _LARGEST) -> Parameter:
    try:
        made = source if isinstance(source, Parameter) else Parameter(source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    values = made.on_nodes()
    if values.min() < low:
        raise InputError(f"{name} must be {low:g} or more everywhere, but falls to {values.min():g}")
    if values.max() > high:
        raise InputError(f"{name} must be {high:g} or less everywhere, but reaches {values.max():g}")
    return made


not_negative = partial(parameter, low=0.0)
above_zero = partial(parameter, low=1e-9)


@dataclass(frozen=True, kw_only=True)
class Pair(Parameters):
    """A resistor and a capacitor in parallel: τ du/dt = R I - u. Give `time_constant` or `capacitance`."""

    resistance: Parameter  # Ω
    charge_resistance: Parameter | None = None  # Ω; default: `resistance`
    time_constant: Parameter | None = None  # s
    capacitance: Parameter | None = None  # F

    def __post_init__(self) -> None:
        self._check(not_negative, "resistance")
        self._check(optional(not_negative), "charge_resistance")
        self._check(optional(above_zero), "time_constant", "capacitance")
        if (self.time_constant is None) == (self.capacitance is None):
            raise InputError("a pair needs either a time_constant or a capacitance, and not both")


@dataclass(frozen=True, kw_only=True)
class Hysteresis(Parameters):
    """A voltage h that tends to H = -`voltage` in discharge and +`charge_voltage` in charge, and rests.

    kind "charge": dh/dt = |rate I| (H - h), with `rate` in 1/(A s).
    kind "time": dh/dt = |rate| (H - h) while a current flows, with `rate` in 1/s.
    kind "switch": as "charge", but so fast that h is at a bound. Its `rate` is optional.
    kind "play": dh/dt = -|rate| I M between the bounds, where M is half the gap between them. Only the net
        charge moves it, so it returns to its branch after a short reversal.
    """

    kind: str = "charge"
    voltage: Parameter  # V
    charge_voltage: Parameter | None = None  # V; default: `voltage`
    rate: Parameter | None = None

    def __post_init__(self) -> None:
        if self.kind not in HYSTERESIS_KINDS:
            raise unknown("kind", self.kind, HYSTERESIS_KINDS)
        self._check(parameter, "voltage")
        self._check(optional(parameter), "charge_voltage")
        self._check(optional(parameter), "rate")
        if self.rate is None and self.kind != "switch":
            raise InputError(f"rate is missing, and hysteresis in {self.kind} needs it")
