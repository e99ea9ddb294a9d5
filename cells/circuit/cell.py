"""The parameter set of an equivalent circuit."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from iongauge.cells.checked_fields import Parameters, numbers, optional, part, plain
from iongauge.cells.circuit.file import write_circuit
from iongauge.cells.circuit.parameter import SOC_BOUNDS, TEMPERATURE_BOUNDS_C, Parameter, span
from iongauge.cells.circuit.parts import Hysteresis, Pair, above_zero, not_negative, parameter
from iongauge.cells.entries import Entries
from iongauge.core.errors import InputError, within
from iongauge.core.files import PathLike

__all__ = ["CircuitCell", "Hysteresis", "Pair", "Parameter"]

MAX_PAIRS = 16
_LEAST_END_SLOPE = 0.2  # of the voltage window, per unit of SOC


@dataclass(frozen=True, kw_only=True)
class CircuitCell(Parameters):
    """An immutable, validated equivalent circuit: V = OCV + h - R0 I - Σ u.

        CircuitCell(
            capacity_ah=2.0, min_voltage=2.5, max_voltage=4.2,
            open_circuit_voltage={"soc": [0, 0.1, 1], "values": [3.0, 3.5, 4.2]},
            resistance={"soc": [0, 1], "temperature_c": [0, 25], "values": [[0.09, 0.07], [0.05, 0.04]]},
            pairs=[{"resistance": 0.02, "time_constant": 30}, {"resistance": 0.01, "capacitance": 5e4}],
            hysteresis={"kind": "charge", "voltage": 0.01, "rate": 0.005},
        )

    Each parameter is a number, a table with a row for each temperature, or a formula, and becomes a function
    of SOC and °C: `cell.resistance(0.5, 25)`, `cell.pairs[0].resistance(0.5, 25)`.
    """

    title: str = ""
    description: str = ""
    references: str = ""
    capacity_ah: float  # the charge between SOC 0 and 1
    nominal_capacity_ah: float = None  # type: ignore[assignment]  # what 1C refers to; default: `capacity_ah`
    min_voltage: float
    max_voltage: float
    open_circuit_voltage: Parameter  # V, midway between the branches of any hysteresis
    resistance: Parameter  # Ω, in series
    charge_resistance: Parameter | None = None  # Ω; default: `resistance`
    pairs: tuple[Pair, ...] = ()
    hysteresis: Hysteresis | None = None
    coulombic_efficiency: Parameter = field(default=Parameter(1.0))  # the share of a charge that is stored
    heat_capacity: float | None = None  # J/K
    cooling_area: float | None = None  # m²
    heat_transfer: float | None = None  # W/(m² K)
    # What the data behind the parameters covered.
    soc_range: tuple[float, float] | None = None
    temperature_range_c: tuple[float, float] | None = None
    user_defined: Entries = field(default_factory=Entries, repr=False)  # any JSON, kept by `save`

    def __post_init__(self) -> None:
        if self.nominal_capacity_ah is None:
            object.__setattr__(self, "nominal_capacity_ah", self.capacity_ah)
        size, not_below_zero = partial(_number, low=1e-9), partial(_number, low=0.0)
        self._check(_text, "title", "description", "references")
        self._check(size, "capacity_ah", "nominal_capacity_ah", "max_voltage")
        self._check(not_below_zero, "min_voltage")
        self._check(above_zero, "open_circuit_voltage")
        self._check(not_negative, "resistance")
        self._check(optional(not_negative), "charge_resistance")
        self._check(_pairs, "pairs")
        self._check(optional(partial(part, kind=Hysteresis)), "hysteresis")
        self._check(partial(parameter, low=0.01, high=1.0), "coulombic_efficiency")
        self._check(optional(size), "heat_capacity", "cooling_area")
        self._check(optional(not_below_zero), "heat_transfer")
        self._check(optional(partial(span, bounds=SOC_BOUNDS)), "soc_range")
        self._check(optional(partial(span, bounds=TEMPERATURE_BOUNDS_C)), "temperature_range_c")
        self._check(_entries, "user_defined")
        self._check_voltages()

    def _check_voltages(self) -> None:
        if self.min_voltage >= self.max_voltage:
            raise InputError(
                f"min_voltage must be below the upper cut-off, {self.max_voltage:g}, not {self.min_voltage:g}"
            )
        for empty, full in self.open_circuit_voltage.on_nodes()[:, [0, -1]]:
            if full < empty:
                raise InputError(
                    f"open_circuit_voltage must rise with SOC, but goes from {empty:.4g} to {full:.4g} V"
                )

    def ocv(self, soc: Any, temperature_c: Any = 25.0) -> Any:
        """The open-circuit voltage, without hysteresis. Beyond its table it goes on in a rising line."""
        curve, nodes = self.open_circuit_voltage, self.open_circuit_voltage.soc_nodes
        nodes = nodes if len(nodes) > 1 else np.array([0.0, 1.0])
        soc, least = np.asarray(soc, float), _LEAST_END_SLOPE * (self.max_voltage - self.min_voltage)
        voltage = curve(soc, temperature_c)
        for (a, b), beyond in (
            (nodes[:2], np.minimum(soc - nodes[0], 0)),
            (nodes[-2:], np.maximum(soc - nodes[-1], 0)),
        ):
            if beyond.any():
                temperatures = curve.temperature_nodes_c if len(curve.temperature_nodes_c) else np.zeros(1)
                slopes = np.maximum((curve(b, temperatures) - curve(a, temperatures)) / (b - a), least)
                voltage = voltage + beyond * np.interp(temperature_c, temperatures, slopes)
        return voltage

    def replace(self, **changes: Any) -> Self:
        """A validated copy. A dict sets some of `user_defined` and keeps the rest; None removes an entry."""
        if isinstance(entries := changes.get("user_defined"), dict):
            merged = {**self.user_defined, **entries}
            removed = {name for name, value in entries.items() if value is None}
            changes["user_defined"] = {name: value for name, value in merged.items() if name not in removed}
        return super().replace(**changes)

    def save(self, path: PathLike) -> None:
        """Write the cell as JSON, for `load_cell`."""
        write_circuit(plain(self), path)


def _number(name: str, value: object, low: float) -> float:
    return within(name, numbers(name, value, "a number", ()).item(), low, 1e9)


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {reprlib.repr(value)}")
    return value


def _pairs(name: str, value: object) -> tuple[Pair, ...]:
    if not isinstance(value, Sequence) or isinstance(value, str) or len(value) > MAX_PAIRS:
        raise InputError(f"{name} must be a list of at most {MAX_PAIRS} RC pairs, not {reprlib.repr(value)}")
    return tuple(part(f"{name}[{index}]", pair, Pair) for index, pair in enumerate(value))


def _entries(name: str, value: object) -> Entries:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must hold entries by name, in braces, not {reprlib.repr(value)}")
    return Entries(value)
