"""Pole placement for an observer whose one corrected state is the SOC.

Near the estimate, an SOC error e shows as a voltage error C e, with the slope C in volts per unit of SOC. A
correction of L times the voltage error after each interval dt leaves (1 - L C) e. For the error to decay as
exp(p t), with the pole p in 1/s,

    L = (1 - exp(p dt)) / C

which is stable for any dt and tends to the continuous design, -p dt / C, for a short one.
"""

import math

from iongauge.core.compiled import inlined


@inlined
def placed_gain(pole: float, slope: float, dt: float, min_slope: float) -> float:
    """L, in SOC per volt. Below `min_slope` it grows no further, and the error decays more slowly instead."""
    return -math.expm1(pole * dt) / max(slope, min_slope)
