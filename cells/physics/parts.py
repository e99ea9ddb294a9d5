"""The layers of a cell and its electrolyte: frozen, validated and in SI units.

Every message here starts with its field's name, which the BPX reader swaps for the file's own label.
"""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from iongauge.cells.checked_fields import Parameters, optional, part
from iongauge.cells.curves import Curve, checked_curve
from iongauge.core.errors import InputError, positive, within


def fraction(name: str, value: object) -> float:
    return within(name, positive(name, value), 0, 1)


def activation_energy(name: str, value: object) -> float:
    """In J/mol. Measured ones stay under 150 kJ/mol; far beyond that the Arrhenius factor overflows."""
    return within(name, value, -3e5, 3e5)


@dataclass(frozen=True, kw_only=True)
class Material(Parameters):
    """An active material's particles. Its curves are functions of the stoichiometry θ.

    Its exchange current density is F K (ce/ce0)^reaction_order exchange_shape(θ), where K is the
    `rate_constant`, and the shape is sqrt(θ (1 - θ)) unless one is given.

    With hysteresis, the potential lies between two branches, which take the place of `ocp`. It moves to the
    current's branch at once, or with a `hysteresis_decay` as lithium passes.
    """

    name: str = ""
    particle_radius: float  # m
    surface_area_density: float  # m² of particle surface in a m³ of electrode
    max_concentration: float  # mol/m³
    min_stoichiometry: float
    max_stoichiometry: float
    diffusivity: Curve  # m²/s
    diffusivity_activation_energy: float = 0.0  # J/mol
    ocp: Curve  # V, at the reference temperature
    entropic_coefficient: Curve = dataclasses.field(default=Curve(0.0))  # V/K
    rate_constant: float  # mol/(m² s)
    rate_constant_activation_energy: float = 0.0  # J/mol
    exchange_shape: Curve | None = None
    reaction_order: float = 0.5
    lithiation_ocp: Curve | None = None  # V
    delithiation_ocp: Curve | None = None  # V
    hysteresis_decay: float | None = None
    delithiation_decay: float | None = None  # where it differs from `hysteresis_decay`
    initial_hysteresis: float = 0.0  # from -1 on the lithiation branch to 1 on the other

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {reprlib.repr(self.name)}")
        self._check(positive, "particle_radius", "surface_area_density", "max_concentration", "rate_constant")
        self._check(partial(within, low=0, high=1), "min_stoichiometry", "max_stoichiometry")
        self._check(activation_energy, "diffusivity_activation_energy", "rate_constant_activation_energy")
        self._check(partial(within, low=0, high=2), "reaction_order")
        low, high = self.min_stoichiometry, self.max_stoichiometry
        if low >= high:
            raise InputError(f"min_stoichiometry must be below the maximum, {high:g}, not {low:g}")
        self._check(partial(checked_curve, low=low, high=high), "ocp", "entropic_coefficient")
        self._check(
            optional(partial(checked_curve, low=low, high=high)), "lithiation_ocp", "delithiation_ocp"
        )
        rate = partial(checked_curve, above_zero=True, with_temperature=True)
        self._check(partial(rate, low=low, high=high), "diffusivity")
        # An exchange current may vanish at the ends.
        margin = (high - low) / 20
        self._check(optional(partial(rate, low=low + margin, high=high - margin)), "exchange_shape")
        self._check_hysteresis()

    def _check_hysteresis(self) -> None:
        self._check(optional(partial(within, low=0, high=1e9)), "hysteresis_decay", "delithiation_decay")
        self._check(partial(within, low=-1, high=1), "initial_hysteresis")
        for name, needed in (
            ("lithiation_ocp", "delithiation_ocp"),
            ("delithiation_ocp", "lithiation_ocp"),
            ("hysteresis_decay", "lithiation_ocp"),
            ("delithiation_decay", "hysteresis_decay"),
        ):
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise InputError(f"{needed} is missing, and the {name.replace('_', ' ')} needs it")

    @property
    def active_fraction(self) -> float:
        """The share of the electrode's volume that this material's spherical particles fill."""
        return self.surface_area_density * self.particle_radius / 3

    def replace(self, **changes: Any) -> Self:
        if self.lithiation_ocp is not None and "ocp" in changes and "lithiation_ocp" not in changes:
            raise InputError(
                "ocp is not used beside a hysteresis; change lithiation_ocp and delithiation_ocp"
            )
        return super().replace(**changes)


@dataclass(frozen=True, kw_only=True)
class Electrode(Material):
    """A porous electrode: its first active material, and in `blend` any others.

    A single-particle parameter set has no `porosity`, `transport_efficiency` or `conductivity`.
    """

    thickness: float  # m
    porosity: float | None = None
    transport_efficiency: float | None = None
    conductivity: float | None = None  # S/m, effective
    conductivity_activation_energy: float = 0.0  # J/mol
    double_layer_capacitance: float | None = None  # F for a m² of particle surface; only `impedance` uses it
    blend: tuple[Material, ...] = ()

    def __post_init__(self) -> None:
        self._check(positive, "thickness")
        super().__post_init__()
        self._check(optional(fraction), "porosity", "transport_efficiency")
        self._check(optional(positive), "conductivity")
        self._check(activation_energy, "conductivity_activation_energy")
        self._check(optional(partial(within, low=0, high=1e4)), "double_layer_capacitance")
        self._check(_materials, "blend")
        if self.blend and not self.name:
            object.__setattr__(self, "name", "Primary")
        names = [material.name for material in self.materials]
        if self.blend and (not all(names) or len(set(names)) < len(names)):
            raise InputError(f"blend needs a name of its own for each material, not {reprlib.repr(names)}")
        if self.porosity == 1:
            raise InputError("porosity must be below 1, or the electrode holds no solid")
        if (filled := sum(material.active_fraction for material in self.materials)) > 1:
            raise InputError(
                "surface_area_density times a third of the particle radius is the active share of the "
                f"electrode's volume, and must be at most 1, not {filled:.4g}"
            )

    @property
    def materials(self) -> tuple[Material, ...]:
        return (self, *self.blend)

    def replace(self, **changes: Any) -> Self:
        """A dict for `blend` changes, adds or with None removes materials by name."""
        if isinstance(named := changes.get("blend"), Mapping):
            blend: dict[str, Any] = {material.name: material for material in self.blend}
            for name, change in named.items():
                if not isinstance(change, Mapping):
                    blend[name] = change
                else:
                    blend[name] = blend[name].replace(**change) if name in blend else {"name": name, **change}
            changes["blend"] = [material for material in blend.values() if material is not None]
        return super().replace(**changes)

    def _with_each(self, **values: Iterable[float]) -> Self:
        """A copy in which each material has its own of these values."""
        first, *others = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
        blend = [material.replace(**own) for material, own in zip(self.blend, others, strict=True)]
        return self.replace(**first, blend=blend)


def _materials(name: str, value: Any) -> tuple[Material, ...]:
    if not isinstance(value, list | tuple) or not all(
        isinstance(item, Mapping) or type(item) is Material for item in value
    ):
        raise InputError(f"{name} must be a list of materials, not {reprlib.repr(value)}")
    return tuple(part(name, item, Material) for item in value)


@dataclass(frozen=True, kw_only=True)
class Separator(Parameters):
    thickness: float  # m
    porosity: float
    transport_efficiency: float

    def __post_init__(self) -> None:
        self._check(positive, "thickness")
        self._check(fraction, "porosity", "transport_efficiency")


@dataclass(frozen=True, kw_only=True)
class Electrolyte(Parameters):
    """A binary electrolyte. Its curves are functions of concentration in mol/m³, and may hold `T`."""

    initial_concentration: float  # mol/m³
    transference_number: float | Curve
    conductivity: Curve  # S/m
    diffusivity: Curve  # m²/s
    conductivity_activation_energy: float = 0.0  # J/mol
    diffusivity_activation_energy: float = 0.0  # J/mol
    thermodynamic_factor: float | Curve = 1.0  # 1 + d ln f / d ln c

    def __post_init__(self) -> None:
        self._check(positive, "initial_concentration")
        self._check(activation_energy, "conductivity_activation_energy", "diffusivity_activation_energy")
        initial = self.initial_concentration
        curve = partial(checked_curve, low=0.8 * initial, high=1.2 * initial, with_temperature=True)
        self._check(partial(curve, above_zero=True), "conductivity", "diffusivity", "thermodynamic_factor")
        self._check(curve, "transference_number")
        self._check(_number_if_constant, "transference_number", "thermodynamic_factor")
        within("transference_number", Curve(self.transference_number)(initial), 0, 1)
        if self.thermodynamic_factor == 1:
            # The class holds the default, so that `vars` of an ideal electrolyte stays as programs know it.
            del vars(self)["thermodynamic_factor"]


def _number_if_constant(name: str, curve: Curve) -> float | Curve:
    return curve if curve.constant is None else curve.constant
