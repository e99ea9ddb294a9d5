"""Which of PyBaMM's model options a cell can stand for."""

from collections.abc import Mapping
from typing import Any

from iongauge.core.errors import InputError

_ANY = None
# The values that are carried over, beside each option's default. The last few only shape PyBaMM's solution.
_CARRIED: dict[str, tuple[str, ...] | None] = {
    "particle phases": ("2",),
    "open-circuit potential": ("current sigmoid", "one-state hysteresis"),
    "contact resistance": ("true",),
    "transport efficiency": ("tortuosity factor",),
    "SEI": (
        "constant",
        "solvent-diffusion limited",
        *(f"{kind} limited{form}" for kind in ("reaction", "ec reaction") for form in ("", " (asymmetric)")),
    ),
    "SEI film resistance": ("distributed",),
    "SEI porosity change": _ANY,
    "lithium plating": ("reversible", "partially reversible", "irreversible"),
    "lithium plating porosity change": _ANY,
    "particle mechanics": ("swelling only",),
    "stress-induced diffusion": _ANY,
    "loss of active material": ("stress-driven",),
    "thermal": ("lumped",),
    "surface form": ("algebraic",),
    "cell geometry": _ANY,
    "use lumped thermal capacity": _ANY,
    "heat of mixing": _ANY,
    "calculate discharge energy": _ANY,
    "calculate heat source for isothermal models": _ANY,
    "total interfacial current density as a state": _ANY,
    "voltage as a state": _ANY,
}
# These choose a model of the same cell, so the cell is made, with a note of what stands in.
_REPLACED = {
    "SEI film resistance": "the film's resistance is resolved through the electrode",
    "x-average side reactions": "side reactions are resolved through the electrode",
    "thermal": "our models have one temperature for the whole cell",
    "particle": "the P2D resolves each particle, and the ROM has its own polynomial",
    "surface form": "the double layer acts only in an impedance spectrum",
    "operating mode": "each step of a protocol says what it holds",
    "electrolyte conductivity": "each of our models has its own form",
}


def checked_options(pybamm: Any, values: Any, given: Mapping[str, Any] | None) -> tuple[Any, list[str]]:
    """PyBaMM's full options, and notes on those not followed. One that changes the cell is refused."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"options must be a dict of PyBaMM's model options, not a {type(given).__name__}")
    chosen = _called_for(values) if given is None else {name: _tuples(one) for name, one in given.items()}
    try:
        options = pybamm.BatteryModelOptions(chosen)
    except pybamm.OptionError as error:
        raise InputError(f"PyBaMM refuses these options: {error}") from None
    notes, refused, defaults = [], [], pybamm.BatteryModelOptions({})
    for name, value in options.items():
        carried = _CARRIED.get(name, ())
        if carried is _ANY or _choices(value) <= {defaults[name], *carried}:
            continue
        if name in _REPLACED:
            notes.append(f"PyBaMM's option {name!r}: {value!r} is not followed: {_REPLACED[name]}.")
        else:
            refused.append(name)
    if refused:
        named = ", ".join(
            f"{name!r}: {options[name]!r}" for name in [n for n in refused if n in chosen] or refused
        )
        raise InputError(f"these options of PyBaMM cannot be carried over: {named}")
    return options, notes


def _called_for(values: Any) -> dict[str, Any]:
    """PyBaMM's defaults. A blend cannot run on those, and gets all that its parameters describe."""
    phases, potentials = [], []
    for side in ("Negative", "Positive"):
        is_blend = f"Secondary: {side} electrode OCP [V]" in values
        kinds = tuple(_potential(values, phase + side) for phase in ("Primary: ", "Secondary: "))
        phases.append("2" if is_blend else "1")
        potentials.append(kinds if is_blend else _potential(values, side))
    if "2" not in phases:
        return {}
    contact = "true" if values.get("Contact resistance [Ohm]") else "false"
    return {
        "particle phases": tuple(phases),
        "open-circuit potential": tuple(potentials),
        "contact resistance": contact,
    }


def _potential(values: Any, material: str) -> str:
    if f"{material} electrode lithiation OCP [V]" not in values:
        return "single"
    has_decay = f"{material} particle lithiation hysteresis decay rate" in values
    return "one-state hysteresis" if has_decay else "current sigmoid"


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _choices(value: Any) -> set[Any]:
    """An option may differ between the electrodes, and between an electrode's materials."""
    return set().union(*map(_choices, value)) if isinstance(value, tuple) else {value}
