"""The largest steady current that a model carries for some seconds within limits, by bisection.

A trial checks the limits as the current comes on, and then at times that lie closest together at the start,
where the fast lags move. The current found has passed its trial, so the search errs on the safe side.
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import implements, inlined, kernel, operation
from iongauge.core.units import Array
from iongauge.ecm.kernels import ECMData
from iongauge.p2d.mesh import P2DData
from iongauge.rom.kernels import ROMData
from iongauge.rom.porous_kernels import PorousData
from iongauge.simulation.interface import (
    AMBIENT,
    BY_CURRENT,
    FINISHED,
    NEXT_STEP,
    TEMPERATURE,
    VOLTAGE,
    Load,
    copy_state,
    exhausted,
    look_inside,
    propagate,
)
from iongauge.simulation.loop.stepping import FIRST_STEP, hold_current

_TRIALS = 40  # which end a search for a current that is as good as 0
_PRECISION = 1e-5  # of the current
_FEWEST_CHECKS = 8
_BROKEN, _GAVE_OUT = 0.0, -1.0  # in place of a trial's voltage
_CLEARANCE = 0.99  # of a current at which the model gives out, since that brink moves with the size of a step

kernel(hold_current)


class Allowed(NamedTuple):
    """What must hold over the interval. An infinity stands for no limit."""

    seconds: float
    one_c: float  # A
    min_voltage: float
    max_voltage: float
    discharge_current: float
    charge_current: float  # positive
    temperature: float  # K
    plating_margin: float  # V


@operation
def carries(model: Any, state: Array, load: Load, dt: float) -> bool:
    """Step `state` in place, and say whether the model held the load throughout."""
    raise NotImplementedError


@implements(carries, ECMData)
@implements(carries, ROMData)
@implements(carries, PorousData)
def _in_closed_form(model: Any, state: Array, load: Load, dt: float) -> bool:
    propagate(model, state, state, load, dt)
    return not exhausted(model, state)


@implements(carries, P2DData)
def _as_a_simulation(model: P2DData, state: Array, load: Load, dt: float) -> bool:
    """Its `propagate` would step over a dry electrolyte, and might have recovered by the next check."""
    if exhausted(model, state):
        state[NEXT_STEP] = FIRST_STEP
    return hold_current(model, state, model.trial, load.value, dt, load.ambient) == FINISHED


@operation
def plating_margin(model: Any, state: Array) -> float:
    """The anode's lowest potential against lithium, or infinity where the model cannot tell."""
    raise NotImplementedError


@implements(plating_margin, P2DData)
def _lowest_in_anode(model: P2DData, state: Array) -> float:
    look_inside(model, state, model.trial)
    return model.trial[2]


@implements(plating_margin, ECMData)
@implements(plating_margin, ROMData)
@implements(plating_margin, PorousData)
def _unresolved(model: Any, state: Array) -> float:
    return math.inf


def find_limits(model: Any, state: Array, trial: Array, allowed: Allowed, r0: float, found: Array) -> None:
    """Write into `found` the discharge current, the charge current, and their powers, all positive.

    `trial` is scratch of the state's size. `r0` is the series resistance that an observer has learnt, or 0.
    """
    added = r0 - _series_resistance(model, state, trial, allowed.one_c) if r0 > 0 else 0.0
    for side in range(2):
        sign = -1.0 if side else 1.0
        ceiling = allowed.charge_current if side else allowed.discharge_current
        low, high, power, failure = 0.0, math.inf, 0.0, _BROKEN
        current = min(4 * allowed.one_c, ceiling)
        for _ in range(_TRIALS):
            voltage = _worst_voltage(model, state, trial, allowed, sign * current, added)
            if voltage > 0:
                low, power = current, current * voltage
            else:
                high, failure = current, voltage
            if low >= ceiling or low >= (1 - _PRECISION) * high:
                break
            current = min((low + high) / 2, 4 * current, ceiling)
        if failure == _GAVE_OUT and low > 0:
            low *= _CLEARANCE
            power = low * max(_worst_voltage(model, state, trial, allowed, sign * low, added), 0.0)
        found[side], found[2 + side] = low, power


@kernel
def _worst_voltage(
    model: Any, state: Array, trial: Array, allowed: Allowed, current: float, added: float
) -> float:
    """The lowest voltage of a discharge or the highest of a charge, or else why the current is too large."""
    load = Load(BY_CURRENT, current, state[AMBIENT], False)
    checks = _FEWEST_CHECKS + int(2 * math.sqrt(allowed.seconds))
    lowest, highest = math.inf, 0.0
    copy_state(state, trial)
    for check in range(checks + 1):
        if not carries(model, trial, load, allowed.seconds * max(2 * check - 1, 0) / (checks * checks)):
            return _GAVE_OUT
        voltage = trial[VOLTAGE] - added * current
        if not _is_within(model, trial, allowed, current, voltage):
            return _BROKEN
        lowest, highest = min(lowest, voltage), max(highest, voltage)
    return lowest if current > 0 else highest


@inlined
def _is_within(model: Any, state: Array, allowed: Allowed, current: float, voltage: float) -> bool:
    """A cell beyond the limit of one direction may still be driven in the other."""
    if state[TEMPERATURE] > allowed.temperature:
        return False
    if current > 0:
        return voltage >= allowed.min_voltage
    if allowed.plating_margin > -math.inf and plating_margin(model, state) < allowed.plating_margin:
        return False
    return voltage <= allowed.max_voltage


@kernel
def _series_resistance(model: Any, state: Array, trial: Array, one_c: float) -> float:
    """From the step in voltage that a discharge at 1C makes at once, as an observer reports it."""
    propagate(model, state, trial, Load(BY_CURRENT, 0.0, state[AMBIENT], False), 0.0)
    unloaded = trial[VOLTAGE]
    propagate(model, state, trial, Load(BY_CURRENT, one_c, state[AMBIENT], False), 0.0)
    return (unloaded - trial[VOLTAGE]) / one_c
