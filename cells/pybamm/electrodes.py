"""An electrode and its materials from PyBaMM's parameters."""

import math
from typing import Any

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.functions import arrhenius_misfit, nearest_activation
from iongauge.cells.physics.parts import Electrode, Material
from iongauge.cells.pybamm.functions import PROBES, Function, Parameters
from iongauge.core.errors import InputError
from iongauge.core.units import FARADAY

# PyBaMM adds to each potential a wall of 1 V at θ = 0 and 1, which has fallen to 1 mV at this distance.
_WALL_DISTANCE = 1e-3
_NEGLIGIBLE = 1e-3  # a share by which a property may be off without a note


def pores(source: Parameters, options: Any, layer: str) -> dict[str, float]:
    porosity = source.number(f"{layer} porosity")
    return {
        "thickness": source.number(f"{layer} thickness [m]"),
        "porosity": porosity,
        "transport_efficiency": _efficiency(source, options, layer, "electrolyte", porosity),
    }


def _efficiency(source: Parameters, options: Any, layer: str, phase: str, share: float) -> float:
    if options["transport efficiency"] == "tortuosity factor":
        return share / source.number(f"{layer} tortuosity factor ({phase})")
    return share ** source.number(f"{layer} Bruggeman coefficient ({phase})")


def phases(options: Any, side: str) -> list[str]:
    """What PyBaMM puts before the names of each material's parameters."""
    return ["Primary: ", "Secondary: "] if getattr(options, side.lower())["particle phases"] == "2" else [""]


def stoichiometry(source: Parameters, values: Any, phase: str, side: str) -> float:
    """At the start that `values` give."""
    initial = values[f"{phase}Initial concentration in {side.lower()} electrode [mol.m-3]"]
    return float(initial) / source.number(
        f"{phase}Maximum concentration in {side.lower()} electrode [mol.m-3]"
    )


def electrode(source: Parameters, options: Any, side: str, ends: list[Any]) -> Electrode:
    """`side` is "Negative" or "Positive". `ends` are the parameter values when empty and when full."""
    first, *others = (_material(source, options, phase, side, ends) for phase in phases(options, side))
    layer = pores(source, options, f"{side} electrode")
    solid = _efficiency(source, options, f"{side} electrode", "electrode", 1 - layer["porosity"])
    name = f"{side} electrode conductivity [S.m-1]"
    conductivity, energy = one_number(source, name, source.function(name, lambda x, kelvin: (x, kelvin)))
    try:
        blend = tuple(Material(**other) for other in others)
        own: dict[str, Any] = first | layer | _double_layer(source, side)
        return Electrode(
            **own, conductivity=solid * conductivity, conductivity_activation_energy=energy, blend=blend
        )
    except InputError as error:
        raise InputError(f"the {side.lower()} electrode's {error}") from None


def _double_layer(source: Parameters, side: str) -> dict[str, float]:
    name = f"{side} electrode double-layer capacity [F.m-2]"
    if name not in source.values:
        return {}
    capacitance = source.function(name, lambda _, kelvin: (kelvin,))
    return {"double_layer_capacitance": one_number(source, name, capacitance, may_warm=False)[0]}


def one_number(
    source: Parameters, name: str, function: Function, *, may_warm: bool = True
) -> tuple[float, float]:
    """The value at half filling, and its activation energy, for what our models cannot vary further."""
    values = source.numeric(function)
    middle, energy = float(values(0.5, source.reference)[0]), nearest_activation(values, PROBES) * may_warm
    spread = np.abs(values(PROBES, source.reference) - middle).max() / (middle or 1)
    if (misfit := max(spread, arrhenius_misfit(values, PROBES, energy, source.reference))) > _NEGLIGIBLE:
        source.notes.append(
            f"PyBaMM's {name!r} is carried over as one number, which is up to {misfit:.1%} off."
        )
    return middle, float(f"{energy:.10g}")


def _material(source: Parameters, options: Any, phase: str, side: str, ends: list[Any]) -> dict[str, Any]:
    own = phase + side
    low, high = sorted(min(max(stoichiometry(source, end, phase, side), 0), 1) for end in ends)
    radius = source.number(f"{own} particle radius [m]")
    full = source.number(f"{phase}Maximum concentration in {side.lower()} electrode [mol.m-3]")
    name = f"{own} particle diffusivity [m2.s-1]"
    diffusivity, energy = source.with_activation(name, source.function(name, lambda x, kelvin: (x, kelvin)))
    needs_wall = min(low, 1 - high) < 2 * _WALL_DISTANCE
    fields = {
        "name": phase.removesuffix(": "),
        "particle_radius": radius,
        "surface_area_density": 3
        * source.number(f"{own} electrode active material volume fraction")
        / radius,
        "max_concentration": full,
        "min_stoichiometry": low,
        "max_stoichiometry": high,
        "diffusivity": diffusivity,
        "diffusivity_activation_energy": energy,
        "ocp": _potential(source, f"{own} electrode OCP [V]", needs_wall),
        "entropic_coefficient": _potential(source, f"{own} electrode OCP entropic change [V.K-1]", False),
    }
    of_side = getattr(options, side.lower())
    kind = getattr(of_side, "secondary" if phase == "Secondary: " else "primary")["open-circuit potential"]
    return fields | _kinetics(source, own, full) | _hysteresis(source, phase, side, kind, needs_wall)


def _potential(source: Parameters, name: str, needs_wall: bool) -> Curve:
    """Where a window ends on PyBaMM's wall, the potential needs it too."""
    plain, exp, steepness = (
        source.function(name, lambda x, _: (x,)),
        source.pybamm.exp,
        math.log(1e-3) / _WALL_DISTANCE,
    )

    def walled(x: Any, kelvin: Any) -> Any:
        return plain(x, kelvin) + exp(steepness * x) - exp(steepness * (1 - x))

    return source.curve(name, walled if needs_wall else plain)


def _hysteresis(source: Parameters, phase: str, side: str, kind: str, needs_wall: bool) -> dict[str, Any]:
    own, ways = phase + side, ("lithiation", "delithiation")
    if kind == "single":
        if f"{own} electrode lithiation OCP [V]" in source.values:
            source.notes.append(
                f"The branches of {own + ' electrode OCP [V]'!r} are left out, as in PyBaMM, since the "
                "option 'open-circuit potential' does not ask for them."
            )
        return {}
    fields: dict[str, Any] = {
        f"{way}_ocp": _potential(source, f"{own} electrode {way} OCP [V]", needs_wall) for way in ways
    }
    if kind == "one-state hysteresis":
        filling, emptying = (
            one_number(source, name, source.function(name, lambda x, kelvin: (x, kelvin)), may_warm=False)[0]
            for name in (f"{own} particle {way} hysteresis decay rate" for way in ways)
        )
        fields |= {
            "hysteresis_decay": filling,
            "delithiation_decay": None if emptying == filling else emptying,
        }
        if (state := f"{phase}Initial hysteresis state in {side.lower()} electrode") in source.values:
            fields["initial_hysteresis"] = source.number(state)
    return fields


def _kinetics(source: Parameters, own: str, full: float) -> dict[str, Any]:
    """The exchange current as a power of the salt, times a function of stoichiometry and temperature."""
    name, scalar = f"{own} electrode exchange-current density [A.m-2]", source.pybamm.Scalar
    initial = source.number("Initial concentration in electrolyte [mol.m-3]")

    def at(salt: float) -> Function:
        return source.function(
            name, lambda x, kelvin: (scalar(salt * initial), x * full, scalar(full), kelvin)
        )

    lean, usual, rich = (source.numeric(at(salt))(PROBES, source.reference) for salt in (0.5, 1, 2))
    order = round(float(np.median(np.log(rich / lean))) / math.log(4), 10)
    if (misfit := np.abs(np.array([lean * 2**order, rich / 2**order]) / usual - 1).max()) > _NEGLIGIBLE:
        source.notes.append(
            f"PyBaMM's {name!r} is carried over as a power of the electrolyte's concentration, which is "
            f"up to {misfit:.1%} off from half to twice the initial one."
        )
    scale = 2 * float(usual[len(PROBES) // 2])
    shape, energy = source.with_activation(name, lambda x, kelvin: at(1)(x, kelvin) / scale)
    theta = np.r_[0.001, PROBES, 0.999]
    found = source.numeric(at(1))(theta, source.reference) / scale
    is_standard = not shape.uses_temperature and np.allclose(found, np.sqrt(theta * (1 - theta)), rtol=1e-6)
    return {
        "rate_constant": scale / FARADAY,
        "rate_constant_activation_energy": energy,
        "exchange_shape": None if is_standard else shape,
        "reaction_order": order,
    }
