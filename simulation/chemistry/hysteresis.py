"""Hysteresis of a material's potential, U = (U_lith + U_delith) / 2 + h gap, with gap half their distance.

The state h runs from -1 on the lithiation branch to 1 on the other. It follows either the sign of the current
density i that the whole electrode gives off (Ai et al., J. Power Sources 527 (2022) 231142), or the lithium q
that the particle has lost, in units of θ (Axén et al., J. Energy Storage 48 (2022) 103985):

    h = tanh(i / SWITCH_WIDTH),    or    dh/dq = γ (1 - h sign(dq)) / 2

The width and the factor of a half are PyBaMM's, so that its decay rates γ, and BPX's, mean the same here.
"""

import math

from iongauge.core.compiled import Struct, inlined

SWITCH_WIDTH = 0.01  # A/m²
_THROWN = 20.0  # from here on, tanh is 1 to the last digit


@inlined
def switched(material: Struct, given_off: float) -> tuple[float, float]:
    """h under the electrode's current, and its slope in that."""
    drive = material.switch * given_off
    state = math.tanh(drive) if abs(drive) < _THROWN else math.copysign(1.0, drive)
    return state, material.switch * (1 - state * state)


@inlined
def remembered(material: Struct, before: float, lost: float) -> tuple[float, float]:
    """h after the particle has steadily lost so much θ, and its slope in that."""
    branch, decay = (1.0, material.emptying_decay) if lost > 0 else (-1.0, material.filling_decay)
    distance = (branch - before) * math.exp(-decay * abs(lost) / 2)
    return branch - distance, decay * abs(distance) / 2


@inlined
def hysteresis_state(material: Struct, before: float, given_off: float, dt: float) -> float:
    """h after an even reaction for `dt`, by either law."""
    if material.switch > 0:
        return switched(material, given_off)[0]
    return remembered(material, before, given_off * dt / material.capacity)[0]
