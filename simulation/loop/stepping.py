"""Step-size control, for every model."""

import math
from typing import Any

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    BY_POWER,
    CURRENT,
    FAILED,
    FINISHED,
    NEXT_STEP,
    NO_POWER,
    TIME,
    Load,
    attempt,
    copy_state,
    diagnose,
)

FIRST_STEP = 1.0  # s
_SHORTEST_STEP = 1e-7  # s; a model that needs a shorter one cannot go on
BRIEF_STEP = 1e-3  # s; in a shorter one, an error in the current moves next to no charge
_GROWTH = 4.0
_SAFETY = 0.9


@inlined
def take_step(model: Any, state: Array, trial: Array, load: Load, longest: float) -> float:
    """Write into `trial` one step that meets the tolerance. Returns its length, or -1 if there is none."""
    suggested = state[NEXT_STEP]
    while suggested >= _SHORTEST_STEP:
        dt = _even_share(longest, suggested)
        error = attempt(model, state, trial, load, dt)
        if dt == 0:
            trial[TIME], trial[NEXT_STEP] = state[TIME], suggested
            return 0.0 if error < math.inf else -1.0
        if error <= 1:
            trial[TIME] = state[TIME] + dt
            trial[NEXT_STEP] = min(_SAFETY * dt / math.sqrt(error + 1e-300), max(_GROWTH * dt, suggested))
            return dt
        suggested = dt * (max(0.8 * _SAFETY / math.sqrt(error), 0.1) if error < math.inf else 0.25)
    return -1.0


@inlined
def _even_share(span: float, suggested: float) -> float:
    """A step near `suggested` that leaves no sliver of `span`."""
    if span * _SAFETY <= suggested:
        return span
    return span / 2 if span < 2 * suggested else suggested


@inlined
def current_error_weight(dt: float) -> float:
    """The factor on a controlled current's relative error, which makes it vanish with the step.

    Near zero current, that error alone would reject every step: the last state meets its target only within
    the tolerance, and a current that passes through zero changes by more than itself.
    """
    return min(dt / BRIEF_STEP, 1.0) ** 2


@kernel
def jump_alone(model: Any, state: Array, trial: Array, load: Load) -> bool:
    """Put a new current on, in no time. Beside a dry electrolyte, a jump and a step together may fail."""
    if state[CURRENT] == load.value or take_step(model, state, trial, load, 0.0) < 0:
        return False
    copy_state(trial, state)
    return True


@kernel
def failure(model: Any, state: Array, load: Load) -> int:
    reason = diagnose(model, state, load)
    return NO_POWER if reason == FAILED and load.control == BY_POWER else reason


def hold_current(model: Any, state: Array, trial: Array, current: float, dt: float, ambient: float) -> int:
    """Advance `state` in place by `dt`, and return why it stopped."""
    load = Load(BY_CURRENT, current, ambient, False)
    elapsed = 0.0
    while True:
        remaining = dt - elapsed
        taken = take_step(model, state, trial, load, remaining)
        if taken < 0:
            if jump_alone(model, state, trial, load):
                continue
            return failure(model, state, load)
        copy_state(trial, state)
        if taken == remaining:
            return FINISHED
        elapsed += taken
