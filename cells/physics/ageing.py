"""How a cell ages: the parameters of each mechanism, in SI units. The equations are in p2d/ageing/."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from iongauge.cells.checked_fields import Parameters, not_negative, optional, part, plain
from iongauge.cells.physics.parts import activation_energy, fraction
from iongauge.core.errors import InputError, finite, positive, within
from iongauge.core.units import GAS_CONSTANT

AGEING_GROUP = "Ageing mechanisms"  # of a BPX file's "User-defined" section


@dataclass(frozen=True, kw_only=True)
class SEI(Parameters):
    """The film on the negative electrode's particles.

    An `exchange_current_density` lets the reaction limit its growth, and a `solvent_diffusivity` the
    solvent's way through it. With both they act in series, as for EC. With neither it does not grow.
    """

    thickness: float  # m, at the start
    molar_volume: float  # m³/mol
    lithium_ratio: float = 1.0  # mol of lithium in a mol of film
    resistivity: float = 0.0  # Ω m
    exchange_current_density: float | None = None  # A/m²
    potential: float = 0.4  # V against lithium
    transfer_coefficient: float = 0.5
    solvent_diffusivity: float | None = None  # m²/s
    solvent_concentration: float | None = None  # mol/m³
    activation_energy: float = 0.0  # J/mol

    def __post_init__(self) -> None:
        self._check(positive, "thickness", "molar_volume", "lithium_ratio")
        self._check(not_negative, "resistivity")
        self._check(
            optional(not_negative), "exchange_current_density", "solvent_diffusivity", "solvent_concentration"
        )
        self._check(partial(within, low=0, high=2), "potential")
        self._check(fraction, "transfer_coefficient")
        self._check(activation_energy, "activation_energy")
        if self.solvent_diffusivity is not None and self.solvent_concentration is None:
            raise InputError("solvent_concentration is missing, and the solvent diffusivity needs it")


@dataclass(frozen=True, kw_only=True)
class Plating(Parameters):
    """Lithium metal on the negative electrode. With a `stripping_ratio` of 0, all of it is dead at once."""

    rate_constant: float  # m/s
    stripping_ratio: float = 1.0  # the rate constant of stripping over that of plating
    transfer_coefficient: float = 0.5  # of plating
    activation_energy: float = 0.0  # J/mol
    dead_lithium_rate: float = 0.0  # 1/s, under the film's first thickness
    film_exponent: float = 1.0  # that rate falls with this power of the film's thickness
    molar_volume: float = 1.3e-5  # m³/mol

    def __post_init__(self) -> None:
        self._check(not_negative, "rate_constant", "stripping_ratio", "dead_lithium_rate", "molar_volume")
        self._check(fraction, "transfer_coefficient")
        self._check(activation_energy, "activation_energy")
        self._check(partial(within, low=0, high=4), "film_exponent")


@dataclass(frozen=True, kw_only=True)
class Stress(Parameters):
    """The stress in one electrode's particles, which speeds up diffusion and breaks material off."""

    youngs_modulus: float  # Pa
    poissons_ratio: float
    molar_volume: float  # m³/mol, of lithium in the material
    relaxed_concentration: float = 0.0  # mol/m³, at which the material is free of strain
    drives_diffusion: bool = True
    loss_rate: float = 0.0  # of the electrode's volume each second, at the critical stress
    critical_stress: float | None = None  # Pa
    loss_exponent: float = 2.0
    loss_activation_energy: float = 0.0  # J/mol

    def __post_init__(self) -> None:
        self._check(positive, "youngs_modulus")
        self._check(partial(within, low=0, high=0.5), "poissons_ratio")
        self._check(finite, "molar_volume")
        self._check(not_negative, "relaxed_concentration", "loss_rate")
        self._check(optional(positive), "critical_stress")
        self._check(partial(within, low=0.1, high=10), "loss_exponent")
        self._check(activation_energy, "loss_activation_energy")
        _check_switch(self, "drives_diffusion")
        if self.loss_rate and self.critical_stress is None:
            raise InputError("critical_stress is missing, and the loss rate needs it")

    @property
    def _per_concentration(self) -> float:
        """The hydrostatic stress at the surface, in Pa for each mol/m³ by which it lies below the mean."""
        return 2 * self.molar_volume * self.youngs_modulus / (9 * (1 - self.poissons_ratio))

    def _diffusion_gain(self, temperature: float) -> float:
        """The share by which each mol/m³ above the relaxed concentration raises the diffusivity."""
        gain = self.molar_volume * self._per_concentration / (GAS_CONSTANT * temperature)
        return gain if self.drives_diffusion else 0.0


_MECHANISMS: dict[str, type[Parameters]] = {
    "sei": SEI,
    "plating": Plating,
    "negative_stress": Stress,
    "positive_stress": Stress,
}


@dataclass(frozen=True, kw_only=True)
class Ageing(Parameters):
    """The mechanisms that act, each given by its fields in a dict.

    If film and metal fill the negative electrode's pores, its transport efficiency falls with a power of the
    porosity: `pore_exponent`, or else the one that the electrode's own two values imply.
    """

    sei: SEI | None = None
    plating: Plating | None = None
    negative_stress: Stress | None = None
    positive_stress: Stress | None = None
    fills_pores: bool = True
    pore_exponent: float | None = None

    def __post_init__(self) -> None:
        for name, kind in _MECHANISMS.items():
            self._check(optional(partial(part, kind=kind)), name)
        self._check(optional(partial(within, low=0, high=10)), "pore_exponent")
        _check_switch(self, "fills_pores")

    def replace(self, **changes: Any) -> Self:
        """A dict changes some fields of a mechanism, and None switches it off."""
        for name, change in changes.items():
            if name in _MECHANISMS and isinstance(change, Mapping) and getattr(self, name):
                changes[name] = plain(getattr(self, name)) | dict(change)
        return super().replace(**changes)

    @property
    def _stresses(self) -> tuple[Stress | None, Stress | None]:
        return self.negative_stress, self.positive_stress


def stored(value: Any) -> Any:
    """The `plain` form of the parameters as BPX admits it, with 1 and 0 for a switch."""
    if isinstance(value, dict):
        return {name: stored(item) for name, item in value.items()}
    return int(value) if isinstance(value, bool) else value


def _check_switch(owner: Parameters, name: str) -> None:
    value = getattr(owner, name)
    if not isinstance(value, int | float) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")
    object.__setattr__(owner, name, bool(value))
