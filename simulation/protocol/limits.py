"""The limits that end a protocol step, and the search for the moment at which one is met."""

import math
from typing import Any

from iongauge.core.compiled import Struct, inlined, kernel, layout
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    AMBIENT,
    CHARGE,
    CHARGE_LIMIT,
    CURRENT,
    CURRENT_LIMIT,
    SOC,
    SOC_LIMIT,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    VOLTAGE_LIMIT,
    Load,
    attempt,
)

# The side from which a limit is met. The last three are decided as the step starts.
FALLING, RISING, FROM_START, WITH_CURRENT, TOWARD_AMBIENT = range(5)

# `reason` also says which quantity is watched. A `cut_off` is the cell's limit, not the step's own, and
# holds only while the current drives the voltage toward it. A limit on the current is on its size, unless
# its value is 0 or less.
LIMIT = layout("value", reason=int, side=int, cut_off=bool)

_CLOSE = 1e-9  # a limit is met within this share of its value


@inlined
def _watched(limit: Struct, state: Array, start: Array) -> float:
    reason = limit.reason
    if reason == VOLTAGE_LIMIT:
        return state[VOLTAGE]
    if reason == CURRENT_LIMIT:
        return abs(state[CURRENT]) if limit.value > 0 else state[CURRENT]
    if reason == SOC_LIMIT:
        return state[SOC]
    if reason == CHARGE_LIMIT:
        return abs(state[CHARGE] - start[CHARGE])
    return state[TEMPERATURE]


@inlined
def _is_rising(limit: Struct, start: Array) -> bool:
    if limit.side == FROM_START:
        return _watched(limit, start, start) < limit.value
    if limit.side == WITH_CURRENT:
        return start[CURRENT] < 0
    if limit.side == TOWARD_AMBIENT:
        return start[AMBIENT] > limit.value
    return limit.side == RISING


@kernel
def nearest_limit(limits: Struct, state: Array, start: Array) -> tuple[float, int]:
    """The smallest margin to a limit, which is 0 or less once it is met, and that limit's index."""
    least, nearest = math.inf, -1
    for index in range(len(limits)):
        limit = limits[index]
        if limit.cut_off and state[CURRENT] * (1 if limit.side == FALLING else -1) <= 0:
            continue
        gap = (limit.value - _watched(limit, state, start)) / (abs(limit.value) + 1e-3)
        margin = (gap if _is_rising(limit, start) else -gap) - _CLOSE
        if margin < least:
            least, nearest = margin, index
    return least, nearest


@kernel
def step_to_limit(
    model: Any, state: Array, trial: Array, load: Load, dt: float, limits: Struct, start: Array
) -> float:
    """Shorten a step that passed a limit until it ends there (the Illinois method), and return its length.

    `trial` holds the step. Returns -1 if the model fails on the way.
    """
    early, before = 0.0, nearest_limit(limits, state, start)[0] + _CLOSE
    late, after = dt, nearest_limit(limits, trial, start)[0] + _CLOSE
    last_moved = 0
    for _ in range(60):
        dt = early + (late - early) * min(before / (before - after), 1.0)
        if not attempt(model, state, trial, load, dt) < math.inf:
            return -1.0
        margin = nearest_limit(limits, trial, start)[0] + _CLOSE
        if abs(margin) <= _CLOSE or late - early < 1e-9 * late:
            break
        if margin > 0:
            early, before, after = dt, margin, after / 2 if last_moved < 0 else after
        else:
            late, after, before = dt, margin, before / 2 if last_moved > 0 else before
        last_moved = -1 if margin > 0 else 1
    trial[TIME] = state[TIME] + dt
    return dt
