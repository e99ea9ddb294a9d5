"""The layers of a cell and its electrolyte: frozen, validated and in SI units.

Every message here starts with its field's name, which the BPX reader swaps for the file's own label.
"""

import dataclasses
from dataclasses import dataclass
from functools import partial

from iongauge.cells.checked_fields import Parameters, optional
from iongauge.cells.curves import Curve, checked_curve
from iongauge.core.errors import InputError, positive, within


def fraction(name: str, value: object) -> float:
    return within(name, positive(name, value), 0, 1)


def activation_energy(name: str, value: object) -> float:
    """In J/mol. Measured ones stay under 150 kJ/mol; far beyond that the Arrhenius factor overflows."""
    return within(name, value, -3e5, 3e5)


@dataclass(frozen=True, kw_only=True)
class Electrode(Parameters):
    """A porous electrode of one active material. Its curves are functions of stoichiometry.

    A single-particle parameter set has no `porosity`, `transport_efficiency` or `conductivity`.
    """

    thickness: float  # m
    particle_radius: float  # m
    surface_area_density: float  # m² of particle surface in a m³ of electrode
    max_concentration: float  # mol/m³
    min_stoichiometry: float
    max_stoichiometry: float
    diffusivity: Curve  # m²/s
    diffusivity_activation_energy: float = 0.0  # J/mol
    ocp: Curve  # V, at the reference temperature
    entropic_coefficient: Curve = dataclasses.field(default=Curve(0.0))  # V/K
    rate_constant: float  # mol/(m² s), the K of j0 = F K sqrt((ce/ce0) θ (1 - θ))
    rate_constant_activation_energy: float = 0.0  # J/mol
    porosity: float | None = None
    transport_efficiency: float | None = None
    conductivity: float | None = None  # S/m, effective

    def __post_init__(self) -> None:
        self._check(positive, "thickness", "particle_radius", "surface_area_density")
        self._check(positive, "max_concentration", "rate_constant")
        self._check(partial(within, low=0, high=1), "min_stoichiometry", "max_stoichiometry")
        self._check(activation_energy, "diffusivity_activation_energy", "rate_constant_activation_energy")
        self._check(optional(fraction), "porosity", "transport_efficiency")
        self._check(optional(positive), "conductivity")
        low, high = self.min_stoichiometry, self.max_stoichiometry
        if low >= high:
            raise InputError(f"min_stoichiometry must be below the maximum, {high:g}, not {low:g}")
        self._check(partial(checked_curve, low=low, high=high), "ocp", "entropic_coefficient")
        self._check(partial(checked_curve, low=low, high=high, above_zero=True), "diffusivity")
        if self.porosity == 1:
            raise InputError("porosity must be below 1, or the electrode holds no solid")
        if self.active_fraction > 1:
            raise InputError(
                "surface_area_density times a third of the particle radius is the active share of the "
                f"electrode's volume, and must be at most 1, not {self.active_fraction:.4g}"
            )

    @property
    def active_fraction(self) -> float:
        """The share of the electrode's volume that its spherical particles fill."""
        return self.surface_area_density * self.particle_radius / 3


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
    """A binary electrolyte. Its curves are functions of concentration in mol/m³."""

    initial_concentration: float  # mol/m³
    transference_number: float
    conductivity: Curve  # S/m
    diffusivity: Curve  # m²/s
    conductivity_activation_energy: float = 0.0  # J/mol
    diffusivity_activation_energy: float = 0.0  # J/mol

    def __post_init__(self) -> None:
        self._check(positive, "initial_concentration")
        self._check(partial(within, low=0, high=1), "transference_number")
        self._check(activation_energy, "conductivity_activation_energy", "diffusivity_activation_energy")
        low, high = 0.8 * self.initial_concentration, 1.2 * self.initial_concentration
        self._check(
            partial(checked_curve, low=low, high=high, above_zero=True), "conductivity", "diffusivity"
        )
