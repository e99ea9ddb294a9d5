"""A cell's numbers by dotted name, such as `negative.thickness` or `pairs.0.resistance`."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from iongauge.cells.checked_fields import Parameters
from iongauge.cells.circuit.parameter import Parameter
from iongauge.cells.curves import Curve

# No model reads the first three, which only say how a file splits other numbers into factors.
_NOT_PARAMETERS = ("electrode_pairs", "volume", "density", "soc_range", "temperature_range_c")
_PARTS = ("separator", "electrolyte", "hysteresis")


def parameters(part: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The name and value of all that a number can stand for."""
    for name, value in _members(part).items():
        if name in _NOT_PARAMETERS or (value is None and name in _PARTS):
            continue
        if isinstance(value, Parameters | tuple):
            yield from parameters(value, f"{prefix}{name}.")
        elif isinstance(value, float | Curve | Parameter | None):
            yield prefix + name, value


def is_function(value: Any) -> bool:
    """Whether a number in its place would lose a dependence on SOC, concentration or temperature."""
    if isinstance(value, Parameter):
        return isinstance(value.source, Mapping)
    return isinstance(value, Curve) and value.constant is None


def changed(part: Any, values: Mapping[str, float]) -> Any:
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
