"""A cell's numbers by dotted name, such as `negative.thickness` or `pairs.0.resistance`."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from iongauge.cells.checked_fields import Parameters
from iongauge.cells.curves import Curve

# No model reads the first three, which only say how a file splits other numbers into factors.
_NOT_PARAMETERS = ("electrode_pairs", "volume", "density", "soc_range", "temperature_range_c")
_PARTS = (
    "separator",
    "electrolyte",
    "hysteresis",
    "ageing",
    "sei",
    "plating",
    "negative_stress",
    "positive_stress",
)
# Without these a material follows another law, so a number alone cannot switch them on.
_OPTIONS = ("exchange_shape", "lithiation_ocp", "delithiation_ocp", "hysteresis_decay", "delithiation_decay")


def parameters(part: Any, prefix: str = "", *, unset: bool = False) -> Iterator[tuple[str, Any]]:
    """The name and value of all that a number can stand for; with `unset`, also of options that are off."""
    for name, value in _members(part).items():
        if name in _NOT_PARAMETERS or (value is None and name in _PARTS + _OPTIONS * (not unset)):
            continue
        if isinstance(value, Parameters | tuple):
            yield from parameters(value, f"{prefix}{name}.", unset=unset)
        elif isinstance(value, float | None) or hasattr(value, "source"):  # a curve, or a circuit's parameter
            yield prefix + name, value


def is_function(value: Any) -> bool:
    """Whether a number in its place would lose a dependence on SOC, concentration or temperature."""
    if isinstance(value, Curve):
        return value.constant is None
    return isinstance(getattr(value, "source", None), Mapping)


def changed(part: Any, values: Mapping[str, Any]) -> Any:
    """A validated copy. The values change together, so only their combination has to be valid."""
    members, changes = _members(part), {}
    for head in dict.fromkeys(name.partition(".")[0] for name in values):
        inner = {name.partition(".")[2]: values[name] for name in values if name.startswith(f"{head}.")}
        changes[head] = changed(members[head], inner) if inner else values[head]
    return tuple((members | changes).values()) if isinstance(part, tuple) else part.replace(**changes)


def _members(part: Any) -> dict[str, Any]:
    if isinstance(part, tuple):
        return {str(position): item for position, item in enumerate(part)}
    return {field.name: getattr(part, field.name) for field in fields(part)}
