"""The ageing that PyBaMM's options ask for, from its parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from iongauge.cells.physics.functions import nearest_activation
from iongauge.cells.pybamm.electrodes import one_number
from iongauge.cells.pybamm.functions import Parameters
from iongauge.core.errors import InputError
from iongauge.core.units import FARADAY

_SPREAD = np.array([0.25, 1.0, 4.0])  # times a typical value, at which a function's form is checked


def ageing(source: Parameters, options: Any) -> dict[str, Any] | None:
    """The fields of `Ageing`, or None if the options name no mechanism."""
    for name in ("SEI", "lithium plating"):
        if options.positive[name] != "none":
            raise InputError(f"PyBaMM's option {name!r} can be carried over for the negative electrode only")
    sides = {side: getattr(options, side.lower()) for side in ("Negative", "Positive")}
    stressed = [
        side
        for side, own in sides.items()
        if own["stress-induced diffusion"] == "true" or own["loss of active material"] != "none"
    ]
    has_film, plates = (options.negative[name] != "none" for name in ("SEI", "lithium plating"))
    if not (has_film or plates or stressed):
        return None
    if any(own["particle phases"] != "1" for own in sides.values()):
        raise InputError("PyBaMM's options for ageing cannot be carried over for a blend of materials")
    return {
        "sei": _sei(source, options) if has_film else None,
        "plating": _plating(source, options.negative["lithium plating"]) if plates else None,
        **{f"{side.lower()}_stress": _stress(source, sides[side], side) for side in stressed},
        # Either option makes PyBaMM count both the film and the metal.
        "fills_pores": "true" in (options["SEI porosity change"], options["lithium plating porosity change"]),
        "pore_exponent": 1.0 if options["transport efficiency"] == "tortuosity factor" else None,
    }


def _sei(source: Parameters, options: Any) -> dict[str, Any]:
    kind, number = options.negative["SEI"], source.number
    resists = options["SEI film resistance"] != "none"
    fields = {
        "thickness": number("Initial SEI thickness [m]"),
        "molar_volume": number("SEI partial molar volume [m3.mol-1]"),
        "lithium_ratio": number("Ratio of lithium moles to SEI moles"),
        "resistivity": number("SEI resistivity [Ohm.m]") if resists else 0.0,
    }
    if kind == "constant":
        return fields
    fields["activation_energy"] = number("SEI growth activation energy [J.mol-1]")
    if kind == "solvent-diffusion limited":
        return fields | {
            "solvent_diffusivity": number("SEI solvent diffusivity [m2.s-1]"),
            "solvent_concentration": number("Bulk solvent concentration [mol.m-3]"),
        }
    if not resists:
        source.notes.append(
            "The film has no resistance at all, while PyBaMM still counts one in the film's own growth."
        )
    fields["potential"] = number("SEI open-circuit potential [V]")
    if kind.endswith("(asymmetric)"):
        fields["transfer_coefficient"] = number("SEI growth transfer coefficient")
    if kind.startswith("reaction limited"):
        return fields | {"exchange_current_density": number("SEI reaction exchange current density [A.m-2]")}
    solvent = number("EC initial concentration in electrolyte [mol.m-3]")
    return fields | {
        "exchange_current_density": FARADAY * solvent * number("SEI kinetic rate constant [m.s-1]"),
        "solvent_diffusivity": number("EC diffusivity [m2.s-1]"),
        "solvent_concentration": solvent,
    }


def _plating(source: Parameters, kind: str) -> dict[str, Any]:
    if source.number(name := "Initial plated lithium concentration [mol.m-3]"):
        raise InputError(f"PyBaMM's {name!r} can be carried over only as 0")
    rate, energy = _rate_constant(source, "plating", lambda own, other: (own, other))
    fields = {
        "rate_constant": rate,
        "activation_energy": energy,
        "stripping_ratio": 0.0,
        "transfer_coefficient": source.number("Lithium plating transfer coefficient"),
        "molar_volume": source.number("Lithium metal partial molar volume [m3.mol-1]"),
    }
    if kind != "irreversible" and rate:
        stripping, own_energy = _rate_constant(source, "stripping", lambda own, other: (other, own))
        if stripping and abs(own_energy - energy) > 1:
            raise InputError("plating and stripping can be carried over only with one activation energy")
        fields["stripping_ratio"] = stripping / rate
    return fields | _dead_lithium(source) if kind == "partially reversible" else fields


def _rate_constant(source: Parameters, way: str, order: Callable[[Any, Any], Any]) -> tuple[float, float]:
    """k and its activation energy, from an exchange current F k c, where c is the salt or the metal."""
    name, typical = f"Exchange-current density for {way} [A.m-2]", 1000.0
    lean, rich = (
        source.numeric(source.function(name, lambda x, kelvin, other=other: (*order(x, other), kelvin)))  # type: ignore[misc]
        for other in map(source.pybamm.Scalar, (typical / 4, typical))
    )
    rates = np.array([at(typical * _SPREAD, source.reference) for at in (lean, rich)]) / (typical * _SPREAD)
    if not np.allclose(rates, rates[0, 0], rtol=1e-4, atol=0):
        raise InputError(f"PyBaMM's {name!r} can be carried over only in the form of O'Kane et al., F k c")
    return float(f"{rates[0, 1] / FARADAY:.9g}"), float(f"{nearest_activation(rich, typical):.10g}")


def _dead_lithium(source: Parameters) -> dict[str, float]:
    name, thickness = "Dead lithium decay rate [s-1]", source.number("Initial SEI thickness [m]")
    thin, rate, thick = source.numeric(source.function(name, lambda x, _: (x,)))(
        thickness * _SPREAD, source.reference
    )
    if not np.isclose(thin * thick, rate**2, rtol=1e-4, atol=0):
        raise InputError(f"PyBaMM's {name!r} can be carried over only as a power of the film's thickness")
    exponent = round(float(np.log(thin / rate) / np.log(_SPREAD[-1])), 10) if rate else 1.0
    return {"dead_lithium_rate": float(f"{rate:.12g}"), "film_exponent": exponent}


def _stress(source: Parameters, options: Any, side: str) -> dict[str, Any]:
    def constant(name: str) -> float:
        function = source.function(name, lambda x, kelvin: (x, kelvin))
        return one_number(source, name, function, may_warm=False)[0]

    own = f"{side} electrode"
    fields = {
        "youngs_modulus": constant(f"{own} Young's modulus [Pa]"),
        "poissons_ratio": source.number(f"{own} Poisson's ratio"),
        "molar_volume": constant(f"{own} partial molar volume [m3.mol-1]"),
        "relaxed_concentration": source.number(
            f"{own} reference concentration for free of deformation [mol.m-3]"
        ),
        "drives_diffusion": options["stress-induced diffusion"] == "true",
    }
    if options["loss of active material"] == "none":
        return fields
    name = f"{own} LAM constant proportional term [s-1]"
    rate, energy = one_number(source, name, source.function(name, lambda _, kelvin: (kelvin,)))
    return fields | {
        "loss_rate": rate,
        "loss_activation_energy": energy,
        "critical_stress": source.number(f"{own} critical stress [Pa]"),
        "loss_exponent": source.number(f"{own} LAM constant exponential term"),
    }
