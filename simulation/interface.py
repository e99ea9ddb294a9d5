"""What a model's kernels give the driver and the observers.

A model's data is a named tuple, and its state is a vector that starts with the slots below. Each operation
here is a name only: a model fills it in with `@implements(operation, ItsData)`. Units are SI, and positive
current discharges.
"""

from typing import Any, NamedTuple

from iongauge.core.compiled import inlined, operation
from iongauge.core.units import Array

TIME, CURRENT, VOLTAGE, TEMPERATURE, AMBIENT, SOC, HEAT, CHARGE = range(8)  # CHARGE: net, discharged
OUTPUTS = 8  # the slots up to here make a row of a run
NEXT_STEP = 8  # the step size that error control suggests
HEADER = 9  # a model's own slots start here

BY_CURRENT, BY_POWER, BY_VOLTAGE, BY_RESISTANCE = range(4)

REASONS = (
    "step finished",
    "voltage limit",
    "current limit",
    "SOC limit",
    "charge limit",
    "temperature limit",
    "limit not reached",
    "power not deliverable",
    "electrolyte depleted",
    "surface saturated",
    "solver failed",
    "SOC out of range",
    "pores closed",
    "active material lost",
)
FINISHED, VOLTAGE_LIMIT, CURRENT_LIMIT, SOC_LIMIT, CHARGE_LIMIT, TEMPERATURE_LIMIT = range(6)
NOT_REACHED, NO_POWER = 6, 7
DEPLETED, SATURATED, FAILED, OUT_OF_RANGE = 8, 9, 10, 11  # from DEPLETED on, a reason ends the whole run
CLOGGED, CRUMBLED = 12, 13


class Load(NamedTuple):
    """What is imposed on the cell over a step."""

    control: int  # BY_CURRENT, BY_POWER, BY_VOLTAGE or BY_RESISTANCE
    value: float
    ambient: float
    clamped: bool  # the cell is at `ambient` whatever its heat balance says, as when a sensor gives it


@operation
def attempt(model: Any, start: Array, end: Array, load: Load, dt: float) -> float:
    """Write into `end` the state `dt` after `start`, all but TIME and NEXT_STEP.

    Returns the step's error over its tolerance, which should grow as dt², or infinity where there is no
    solution. With `dt = 0` only what follows the load at once is changed.
    """
    raise NotImplementedError


@operation
def diagnose(model: Any, state: Array, load: Load) -> int:
    """Why no step can be taken from `state` under `load`: a reason from DEPLETED on."""
    raise NotImplementedError


# Observers run on a model that gives the next three as well. One that steps in closed form then gets
# `attempt` from loop/explicit.py.


@operation
def propagate(model: Any, start: Array, end: Array, load: Load, dt: float) -> float:
    """`attempt` for a given current. The result is always finite, and `end` may be `start` itself."""
    raise NotImplementedError


@operation
def exhausted(model: Any, state: Array) -> bool:
    """Whether `propagate` has left the range in which the model means anything."""
    raise NotImplementedError


@operation
def shift_soc(model: Any, state: Array, change: float) -> None:
    """Change the SOC in place, conserving lithium. VOLTAGE is stale until the next `propagate`."""
    raise NotImplementedError


@operation
def look_inside(model: Any, state: Array, found: Array) -> None:
    """Write into `found` what the model's `_inner_labels` name. A model without any leaves this out."""
    raise NotImplementedError


@inlined
def copy_state(source: Array, target: Array) -> None:
    for slot in range(len(target)):
        target[slot] = source[slot]


@inlined
def add_up(start: Array, end: Array, slot: int, change: float) -> None:
    """Step a slot that sums many small changes. C in single precision keeps their rounding errors too."""
    end[slot] = start[slot] + change
