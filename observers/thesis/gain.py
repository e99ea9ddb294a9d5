"""Pole placement for an observer whose one corrected state is the SOC.

Near the estimate, an SOC error e shows as a voltage error C e, with the slope C in volts per unit of SOC. A
correction of L times the voltage error after each interval dt leaves (1 - L C) e. For the error to decay as
exp(p t), with the pole p in 1/s,

    L = (1 - exp(p dt)) / C

which is stable for any dt and tends to the continuous design, -p dt / C, for a short one. Where the
voltage is flat that gain would turn any model error into a large one of SOC. So below a least slope the
continuous gain grows no further, which slows the pole in proportion to the slope.
"""

from iongauge.core.compiled import inlined
from iongauge.simulation.heat import relaxed_share


@inlined
def placed_gain(pole: float, slope: float, dt: float, min_slope: float) -> float:
    """L, in SOC per volt. It is at most -pole dt / min_slope, which a flat or falling voltage gets."""
    continuous = -pole * dt / max(slope, min_slope)
    return continuous * relaxed_share(continuous * max(slope, 0.0))
