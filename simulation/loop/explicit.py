"""Power, voltage and resistance control for models that step in closed form under a given current.

The current is found that meets the target halfway through the step, which is the implicit midpoint rule.
"""

import math
from typing import Any

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    BY_RESISTANCE,
    BY_VOLTAGE,
    CURRENT,
    VOLTAGE,
    Load,
    exhausted,
    propagate,
)
from iongauge.simulation.loop.stepping import current_error_weight

_CURRENT_DRIFT = 0.005  # how far the current may move over half a step, as a share of itself
_MAX_ITERATIONS = 80


@inlined
def attempt_explicit(model: Any, start: Array, end: Array, load: Load, dt: float, one_c: float) -> float:
    """The body of `attempt` for a model with `propagate`. `one_c`, in amperes, scales the tolerances."""
    if load.control == BY_CURRENT:
        error = propagate(model, start, end, load, dt)
    else:
        error = _controlled_step(model, start, end, load, dt, one_c)
    return math.inf if exhausted(model, end) else error


@kernel
def _controlled_step(model: Any, start: Array, end: Array, load: Load, dt: float, one_c: float) -> float:
    midway = _current_for(model, start, end, load, dt / 2, one_c)
    if math.isnan(midway):
        return math.inf
    error = propagate(model, start, end, Load(BY_CURRENT, midway, load.ambient, load.clamped), dt)
    if dt == 0:
        return error
    final = _current_for(model, end, end, load, 0.0, one_c)
    if math.isnan(final):
        return math.inf
    drift = (final - midway) / (_CURRENT_DRIFT * (abs(final) + 1e-3 * one_c))
    return max(error, drift**2 * current_error_weight(dt))


@kernel
def _current_for(model: Any, start: Array, end: Array, load: Load, dt: float, one_c: float) -> float:
    """The current that meets the target after `dt`, with `end` under it, or NaN if there is none.

    A secant search, kept inside a bracket once it has one. Until then it climbs from zero, so that of the
    two currents that give a power it finds the smaller.
    """
    current = start[CURRENT] if dt > 0 or start[CURRENT] * load.value > 0 else 0.0
    low, high = -math.inf, math.inf
    previous = previous_miss = math.nan
    for _ in range(_MAX_ITERATIONS):
        propagate(model, start, end, Load(BY_CURRENT, current, load.ambient, load.clamped), dt)
        miss = _shortfall(load, current, end[VOLTAGE])
        if abs(miss) < 1e-10:
            return current
        if miss > 0:
            low = current
        else:
            high = current
        slope = (miss - previous_miss) / (current - previous)
        previous, previous_miss = current, miss
        reach = one_c + abs(current)
        if slope < 0:
            current -= min(max(miss / slope, -reach), reach)
        else:
            current += math.copysign(reach * (1e-4 if math.isnan(slope) else 0.1), miss)
        if not low < current < high:
            current = (low + high) / 2
    return math.nan


@inlined
def _shortfall(load: Load, current: float, voltage: float) -> float:
    """The relative miss of the target: positive where more discharge current is needed."""
    if load.control == BY_VOLTAGE:
        return voltage / load.value - 1
    if load.control == BY_RESISTANCE:
        return (voltage - load.value * current) * math.copysign(1, load.value)  # of one volt
    return (load.value - current * voltage) / abs(load.value)
