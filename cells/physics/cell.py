"""The parameter set that the electrochemical models share."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, overload

from iongauge.cells.bpx.fields import CELL_FIELDS, POROUS_FIELDS, USER_DEFINED
from iongauge.cells.bpx.writer import write_bpx
from iongauge.cells.checked_fields import Parameters, optional, plain
from iongauge.cells.curves import Curve
from iongauge.cells.entries import Entries
from iongauge.cells.physics.parts import Electrode, Electrolyte, Separator, activation_energy
from iongauge.core.errors import InputError, finite, positive, whole, within
from iongauge.core.files import PathLike
from iongauge.core.units import FARADAY, HOUR, Array

__all__ = ["Cell", "Electrode", "Electrolyte", "Separator"]


@dataclass(frozen=True, kw_only=True)
class Cell(Parameters):
    """An immutable, validated cell, in SI units and kelvin.

    A single-particle parameter set has no `electrolyte` and no `separator`. A cell that has an electrolyte
    also has a separator, and the porosity, transport efficiency and conductivity of both electrodes.
    """

    title: str = ""
    description: str = ""
    references: str = ""
    negative: Electrode
    positive: Electrode
    separator: Separator | None = None
    electrolyte: Electrolyte | None = None
    area: float  # m², of all electrode pairs together
    nominal_capacity_ah: float  # what 1C refers to
    min_voltage: float
    max_voltage: float
    reference_temperature: float = 298.15
    contact_resistance: float = 0.0  # Ω, of the whole cell, at the reference temperature
    contact_resistance_activation_energy: float = 0.0  # J/mol, of the conductance: a warm cell resists less
    heat_capacity: float | None = None  # J/K
    cooling_area: float | None = None  # m²
    heat_transfer: float | None = None  # W/(m² K)
    # These three only say how a file splits `area` and `heat_capacity` into factors.
    electrode_pairs: int = 1
    volume: float | None = None  # m³
    density: float | None = None  # kg/m³
    # BPX's "User-defined" section, and whatever else of a file no model reads, kept for `save`.
    user_defined: Entries = field(default_factory=Entries, repr=False)
    _unread: Entries = field(default_factory=Entries, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._check(partial(_instance, kind=str), "title", "description", "references")
        self._check(partial(_instance, kind=Electrode), "negative", "positive")
        self._check(optional(partial(_instance, kind=Separator)), "separator")
        self._check(optional(partial(_instance, kind=Electrolyte)), "electrolyte")
        self._check(positive, "area", "nominal_capacity_ah", "max_voltage")
        self._check(_not_negative, "min_voltage", "contact_resistance")
        self._check(partial(within, low=173.15, high=423.15), "reference_temperature")
        self._check(activation_energy, "contact_resistance_activation_energy")
        self._check(optional(positive), "heat_capacity", "cooling_area", "volume", "density")
        self._check(optional(_not_negative), "heat_transfer")
        self._check(partial(whole, low=1, high=10**6), "electrode_pairs")
        self._check(_user_defined, "user_defined")
        self._check_voltages()
        self._check_electrolyte_path()

    def _check_voltages(self) -> None:
        if self.min_voltage >= self.max_voltage:
            raise InputError(
                f"min_voltage must be below the upper cut-off, {self.max_voltage:g}, not {self.min_voltage:g}"
            )
        empty, full = self.ocv(0.0), self.ocv(1.0)
        if full <= max(empty, 0):
            raise InputError(
                f"the electrodes' OCPs give {empty:.4g} V when empty and {full:.4g} V when full, "
                "but the open-circuit voltage must be positive and rise with SOC"
            )

    def _check_electrolyte_path(self) -> None:
        needed = {"electrolyte": self.electrolyte, "separator": self.separator}
        for side in ("negative", "positive"):
            needed |= {f"{side}.{name}": getattr(getattr(self, side), name) for name in POROUS_FIELDS}
        missing = [name for name, value in needed.items() if value is None]
        if self.electrolyte is not None and missing:
            raise InputError(f"{missing[0]} is missing, and a cell with an electrolyte needs it")

    @property
    def capacity_ah(self) -> float:
        """The charge between SOC 0 and 1, which is that of the negative electrode's window."""
        electrode = self.negative
        sites = electrode.max_concentration * electrode.active_fraction * electrode.thickness * self.area
        return sites * (electrode.max_stoichiometry - electrode.min_stoichiometry) * FARADAY / HOUR

    @overload
    def ocv(self, soc: float) -> float: ...
    @overload
    def ocv(self, soc: Array) -> Array: ...
    def ocv(self, soc: Any) -> Any:
        """The open-circuit voltage at the reference temperature, each electrode at `soc` of its window."""
        negative, positive = self.negative, self.positive
        x = negative.min_stoichiometry + soc * (negative.max_stoichiometry - negative.min_stoichiometry)
        y = positive.max_stoichiometry - soc * (positive.max_stoichiometry - positive.min_stoichiometry)
        return positive.ocp(y) - negative.ocp(x)

    def replace(self, **changes: Any) -> Self:
        """A validated copy. A dict changes some fields of a part: `replace(negative={"thickness": 9e-5})`.

        A dict for `user_defined` likewise sets some entries and keeps the rest; None removes an entry.
        """
        self._require_fields(changes)
        return super().replace(**{name: self._merged(name, change) for name, change in changes.items()})

    def _merged(self, name: str, change: Any) -> Any:
        current = getattr(self, name)
        if not isinstance(change, dict):
            return change
        if isinstance(current, Entries):
            return {key: value for key, value in {**current, **change}.items() if value is not None}
        if not isinstance(current, Parameters):
            return change
        try:
            return current.replace(**change)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def save(self, path: PathLike) -> None:
        """Write the cell as a BPX 1.x file."""
        write_bpx(plain(self), path)


def _instance(name: str, value: object, kind: type) -> object:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {reprlib.repr(value)}")
    return value


def _not_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} must be 0 or more, not {number:g}")
    return number


def _user_defined(name: str, value: Any) -> Entries:
    _instance(name, value, Mapping)
    entries = Entries(value)
    for own_field, place in CELL_FIELDS.items():
        if place[:-1] == USER_DEFINED and place[-1] in entries:
            raise InputError(f"{name} cannot hold {place[-1]!r}: set the cell's {own_field} instead")
    _check_storable(name, entries)
    return entries


def _check_storable(place: str, group: Mapping[str, Any]) -> None:
    """BPX admits curves, groups of them, and free text under the name "description"."""
    for name, value in group.items():
        if name == "description" and isinstance(value, str | None):
            continue
        if isinstance(value, dict) and not all(isinstance(item, list) for item in value.values()):
            _check_storable(f"{place} > {name}", value)
            continue
        try:
            # A table here need not be a function of x, so its order is free.
            is_table = isinstance(value, dict) and isinstance(value.get("x"), list)
            Curve({**value, "x": range(len(value["x"]))} if is_table else value)
        except InputError as error:
            raise InputError(f"{place} > {name} cannot be stored in BPX: {error}") from None
