"""The true reason where a model could take no step.

A model's `diagnose` sees only the last good state, which may be innocent: a load can be too much from its
first instant. So the runner tries lighter loads from that state, and looks at what stops those.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from iongauge.simulation.interface import BY_CURRENT, BY_POWER, BY_RESISTANCE, FINISHED, NO_POWER, NOT_REACHED

_BISECTIONS = 40
_MOMENT = 1e-3  # s; far longer than the solver's shortest step


class Ending(NamedTuple):
    reason: int
    at_cut_off: bool


Trial = Callable[[int, float, float], Ending]  # how a control, value and duration end, from the last state


def true_ending(failed: Ending, control: int, value: float, flowing: float, trial: Trial) -> Ending:
    """How a load ended that `failed` while the current was `flowing`."""
    if control == BY_POWER and value > 0:
        # If the cell can go on at the same current, all that it lacks is the power.
        if failed.reason == NO_POWER or trial(BY_CURRENT, flowing, _MOMENT).reason == FINISHED:
            return Ending(NO_POWER, False)
    elif control in (BY_POWER, BY_RESISTANCE) or (control == BY_CURRENT and value != flowing):
        return _limit_on_the_way(control, value, trial) or failed
    return failed


def _limit_on_the_way(control: int, value: float, trial: Trial) -> Ending | None:
    """The limit that the load meets as it rises from zero, if it meets one before the model gives out."""
    carried, too_much = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (carried + too_much) / 2
        ending = trial(control, _lighter(control, value, middle), 0.0)
        if ending.reason == FINISHED:
            carried = middle
        elif ending.reason < NOT_REACHED:
            return ending
        else:
            too_much = middle
    return None


def _lighter(control: int, value: float, share: float) -> float:
    """A load that is none at a share of 0, and `value` at 1."""
    return value + math.copysign(1 / share - 1, value) if control == BY_RESISTANCE else share * value
