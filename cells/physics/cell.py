"""The parameter set that the electrochemical models share."""

import reprlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, overload

import numpy as np

from iongauge.cells.bpx.fields import (
    CELL_FIELDS,
    DOUBLE_LAYERS,
    POROUS_FIELDS,
    THERMODYNAMIC_FACTOR,
    USER_DEFINED,
)
from iongauge.cells.bpx.writer import write_bpx
from iongauge.cells.checked_fields import Parameters, not_negative, optional, part, plain
from iongauge.cells.curves import Curve
from iongauge.cells.entries import Entries
from iongauge.cells.physics import beyond_bpx
from iongauge.cells.physics.ageing import AGEING_GROUP, Ageing, stored
from iongauge.cells.physics.balance import Electrodes, is_resized, rebalanced
from iongauge.cells.physics.equilibrium import all_sites, window
from iongauge.cells.physics.parts import Electrode, Electrolyte, Separator, activation_energy
from iongauge.core.errors import InputError, positive, whole, within
from iongauge.core.files import PathLike
from iongauge.core.units import FARADAY, HOUR, Array

__all__ = ["Cell", "Electrode", "Electrolyte", "Separator"]

_NOTABLE_MISMATCH = 0.005  # between the charges of the two windows
_NOTABLE_VOLTS = 0.02  # by which a smaller one moves the voltage at SOC 0
_REBALANCED = "The balance of the electrodes was changed"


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
    ageing: Ageing | None = None  # only the P2D follows it
    # These three only say how a file splits `area` and `heat_capacity` into factors.
    electrode_pairs: int = 1
    volume: float | None = None  # m³
    density: float | None = None  # kg/m³
    # BPX's "User-defined" section, and whatever else of a file no model reads, kept for `save`.
    user_defined: Entries = field(default_factory=Entries, repr=False)
    _unread: Entries = field(default_factory=Entries, repr=False, compare=False)
    _remarks: tuple[str, ...] = field(default=(), repr=False, compare=False)  # on how the cell was made

    def __post_init__(self) -> None:
        self._check(partial(_instance, kind=str), "title", "description", "references")
        self._check(partial(_instance, kind=Electrode), "negative", "positive")
        self._check(optional(partial(_instance, kind=Separator)), "separator")
        self._check(optional(partial(_instance, kind=Electrolyte)), "electrolyte")
        self._check(positive, "area", "nominal_capacity_ah", "max_voltage")
        self._check(not_negative, "min_voltage", "contact_resistance")
        self._check(partial(within, low=173.15, high=423.15), "reference_temperature")
        self._check(activation_energy, "contact_resistance_activation_energy")
        self._check(optional(positive), "heat_capacity", "cooling_area", "volume", "density")
        self._check(optional(not_negative), "heat_transfer")
        self._check(partial(whole, low=1, high=10**6), "electrode_pairs")
        self._check(_user_defined, "user_defined")
        self._take_thermodynamic_factor()
        self._take_double_layers()
        self._check_voltages()
        self._check_electrolyte_path()
        self._check_ageing()

    def _take_thermodynamic_factor(self) -> None:
        """BPX has no field for it, so it comes among the user's entries."""
        label = THERMODYNAMIC_FACTOR[-1]
        if self.electrolyte is not None and label in self.user_defined:
            others = dict(self.user_defined)
            try:
                electrolyte = self.electrolyte.replace(thermodynamic_factor=others.pop(label))
            except InputError as error:
                raise InputError(f"user_defined > {label} {str(error).partition(' ')[2]}") from None
            vars(self).update(electrolyte=electrolyte, user_defined=Entries(others))

    def _take_double_layers(self) -> None:
        """Likewise. An entry that is no plain capacitance stays the user's own."""
        for side, (*_, label) in DOUBLE_LAYERS.items():
            if isinstance(self.user_defined.get(label), int | float):
                others = dict(self.user_defined)
                with suppress(InputError):
                    electrode = getattr(self, side).replace(double_layer_capacitance=others.pop(label))
                    vars(self).update({side: electrode}, user_defined=Entries(others))

    def _check_voltages(self) -> None:
        if self.min_voltage >= self.max_voltage:
            raise InputError(
                f"min_voltage must be below the upper cut-off, {self.max_voltage:g}, not {self.min_voltage:g}"
            )
        empty, full = self._electrodes.ends()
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

    def _check_ageing(self) -> None:
        self._check(optional(partial(part, kind=Ageing)), "ageing")
        if self.ageing and (self.negative.blend or self.positive.blend):
            raise InputError("ageing is for electrodes of one material each, and this cell has a blend")

    @property
    def _electrodes(self) -> Electrodes:
        return Electrodes(self.negative, self.positive)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was changed or left out in making the cell, and on windows that disagree."""
        mismatch = self._electrodes.mismatch()
        if (
            abs(mismatch) < _NOTABLE_MISMATCH
            and abs(self.ocv(0.0) - self._electrodes.ends()[0]) < _NOTABLE_VOLTS
        ):
            return self._remarks
        return (
            *self._remarks,
            f"The positive electrode's stoichiometry limits span {abs(mismatch):.2%} "
            f"{'more' if mismatch > 0 else 'less'} charge than the negative's. The cell holds the lithium of "
            f"its full state, so at SOC 0 the positive is at {self._electrodes.means(0.0)[1]:.4f}, "
            f"not {window(self.positive)[1]:.4f}.",
        )

    @property
    def capacity_ah(self) -> float:
        """The charge between SOC 0 and 1, which is that of the negative electrode's window."""
        low, high = window(self.negative)
        return all_sites(self.negative) * self.area * (high - low) * FARADAY / HOUR

    @overload
    def ocv(self, soc: float) -> float: ...
    @overload
    def ocv(self, soc: Array) -> Array: ...
    def ocv(self, soc: Any) -> Any:
        """The open-circuit voltage at the reference temperature, midway in any hysteresis."""
        negative, positive = self._electrodes.means(soc)
        # Only windows that disagree take the positive past its brim.
        voltage = self._electrodes.voltage(negative, np.minimum(positive, 1.0))
        return voltage if np.ndim(voltage) else float(voltage)

    def replace(self, **changes: Any) -> Self:
        """A validated copy. A dict changes some fields of a part: `replace(negative={"thickness": 9e-5})`.

        A dict for `user_defined` likewise sets some entries and keeps the rest; None removes an entry.

        If one electrode gains or loses sites against the other, and no stoichiometry limit is given, the
        full state stays and the limits are solved again for the same open-circuit voltage when empty.
        """
        self._require_fields(changes)
        cell = super().replace(**{name: self._merged(name, change) for name, change in changes.items()})
        if not is_resized(self._electrodes, cell._electrodes):
            return cell
        return cell._with_windows(rebalanced(cell._electrodes, self._electrodes.ends()[0]), _REBALANCED)

    def _with_windows(self, electrodes: Electrodes, cause: str) -> Self:
        cell = Parameters.replace(self, **electrodes._asdict())
        (x0, x1), (y1, y0) = map(window, electrodes)
        remark = (
            f"{cause}, so their windows were solved again: the negative's is {x0:.4f} to {x1:.4f} and the "
            f"positive's {y0:.4f} to {y1:.4f}, for {cell.capacity_ah:.4g} Ah from {cell.ocv(0.0):.3f} V to "
            f"{cell.ocv(1.0):.3f} V. 1C is still the nominal capacity."
        )
        others = (earlier for earlier in self._remarks if not earlier.startswith(cause))
        return Parameters.replace(cell, _remarks=(*others, remark))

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
        standard, exact = beyond_bpx.standard_form(self)
        groups = {beyond_bpx.GROUP: exact, AGEING_GROUP: stored(plain(self.ageing))}
        write_bpx(plain(standard), path, {name: group for name, group in groups.items() if group})


def _instance(name: str, value: object, kind: type) -> object:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {reprlib.repr(value)}")
    return value


def _user_defined(name: str, value: Any) -> Entries:
    _instance(name, value, Mapping)
    entries = Entries(value)
    for own_field, place in CELL_FIELDS.items():
        if place[:-1] == USER_DEFINED and place[-1] in entries:
            raise InputError(f"{name} cannot hold {place[-1]!r}: set the cell's {own_field} instead")
    for group in (beyond_bpx.GROUP, AGEING_GROUP):
        if group in entries:
            raise InputError(f"{name} cannot hold {group!r}, which a file keeps for the cell's own fields")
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
            if Curve({**value, "x": range(len(value["x"]))} if is_table else value).uses_temperature:
                raise InputError("its only variable is x")
        except InputError as error:
            raise InputError(f"{place} > {name} cannot be stored in BPX: {error}") from None
