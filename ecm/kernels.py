"""The equivalent circuit, with SOC z, capacity Q, pair voltages u and hysteresis voltage h:

    V = OCV + h - R0 I - Σ u        dz/dt = -η I / Q        heat = I (OCV - V)
    τ du/dt = R I - u               dh/dt = k (H - h)

η is 1 in discharge. k is |rate I| for hysteresis in charge, and |rate| in time. Over a step R I and H move in
a straight line, and τ and k take their means, so a step of any length is exact under constant parameters.
The new u and h are each affine in their own old value, and depend on no other slot but SOC and temperature.
Hysteresis in play is the exception to that law: h crosses between its bounds in proportion to the net charge.
"""

import math
from typing import NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import MAX_PAIRS
from iongauge.core.compiled import Struct, implements, inlined, layout
from iongauge.core.units import Array
from iongauge.ecm.grid import (
    EFFICIENCY,
    FIRST_PAIR,
    GRID,
    HYSTERESIS_BOUND,
    HYSTERESIS_RATE,
    OCV,
    PAIR_COLUMNS,
    PAIR_LAG,
    PAIR_RESISTANCE,
    SERIES_RESISTANCE,
    Place,
    place,
    value_at,
)
from iongauge.simulation import interface
from iongauge.simulation.heat import BALANCE, expected_temperature, relaxed_share, settle_heat
from iongauge.simulation.interface import (
    CHARGE,
    CURRENT,
    FAILED,
    HEADER,
    OUT_OF_RANGE,
    SOC,
    VOLTAGE,
    Load,
    add_up,
)
from iongauge.simulation.loop.explicit import attempt_explicit

# State slots: h, which stays 0 in a cell without hysteresis, then pair k's voltage at PAIRS + k.
HYSTERESIS, PAIRS = HEADER, HEADER + 1

NO_HYSTERESIS, IN_CHARGE, IN_TIME, IN_PLAY = range(4)

_LAG = layout("elapsed", "share")  # the last `relaxed_share`, which even sampling needs again and again
CIRCUIT = layout(
    "per_coulomb",
    "one_c",
    "lowest_soc",
    "highest_soc",
    "fixed_efficiency",  # 0 where it varies, as with the next
    fixed_lag=(float, MAX_PAIRS),
    pairs=np.int64,
    hysteresis=np.int64,
    by_capacitance=(np.uint8, MAX_PAIRS),
    lags=(_LAG, MAX_PAIRS + 1),
    balance=BALANCE,
    grid=GRID,
)

_LONGEST_MOVE = 0.005  # in SOC, so that a step passes over no feature of the tables
_REST_C_RATE = 1e-3  # below this, hysteresis in time slows to a halt, so the voltage is continuous in current
_SHORTEST_LAG = 1e-12  # s


class ECMData(NamedTuple):
    circuit: Struct
    values: Array  # of the grid


@implements(interface.propagate, ECMData)
def propagate(model: ECMData, start: Array, end: Array, load: Load, dt: float) -> float:
    circuit, values, current = model.circuit, model.values, load.value
    temperature = expected_temperature(circuit.balance, start, load, dt)
    before = place(circuit.grid, start[SOC], temperature)
    move = current * dt * circuit.per_coulomb
    if current < 0:
        move *= _efficiency(model, start[SOC], move, before, temperature)
    add_up(start, end, SOC, -move)
    end[CHARGE] = start[CHARGE] + current * dt
    after = place(circuit.grid, end[SOC], temperature)

    end[HYSTERESIS] = _step_hysteresis(model, start[HYSTERESIS], before, after, current, dt)
    drop = current * value_at(values, after, SERIES_RESISTANCE + (current < 0)) - end[HYSTERESIS]
    for pair in range(circuit.pairs):
        voltage = _step_pair(model, pair, start[PAIRS + pair], before, after, current, dt)
        end[PAIRS + pair] = voltage
        drop += voltage

    heat_error = settle_heat(circuit.balance, start, end, load, dt, current * drop, temperature)
    end[CURRENT], end[VOLTAGE] = current, value_at(values, after, OCV) - drop
    return max((move / _LONGEST_MOVE) ** 2, heat_error)


@inlined
def _efficiency(model: ECMData, soc: float, move: float, before: Place, temperature: float) -> float:
    """Halfway through a charge that would change the SOC by -`move`."""
    if model.circuit.fixed_efficiency:
        return model.circuit.fixed_efficiency
    halfway = soc - move * value_at(model.values, before, EFFICIENCY) / 2
    return value_at(model.values, place(model.circuit.grid, halfway, temperature), EFFICIENCY)


@inlined
def _step_pair(
    model: ECMData, pair: int, voltage: float, before: Place, after: Place, current: float, dt: float
) -> float:
    values, first = model.values, FIRST_PAIR + PAIR_COLUMNS * pair
    # At rest a pair drains through the resistance of the direction that filled it.
    column = first + PAIR_RESISTANCE + (current < 0 or (current == 0 and voltage < 0))
    old, new = value_at(values, before, column), value_at(values, after, column)
    lag = model.circuit.fixed_lag[pair]
    if not lag:
        lag = (value_at(values, before, first + PAIR_LAG) + value_at(values, after, first + PAIR_LAG)) / 2
    if model.circuit.by_capacitance[pair]:
        lag = max(lag * (old + new) / 2, _SHORTEST_LAG)
    return _follow(model.circuit.lags[pair], voltage, old * current, new * current, dt / lag)


@inlined
def _step_hysteresis(
    model: ECMData, voltage: float, before: Place, after: Place, current: float, dt: float
) -> float:
    circuit, values = model.circuit, model.values
    if circuit.hysteresis == NO_HYSTERESIS:
        return voltage
    drive = abs(current)
    if circuit.hysteresis == IN_TIME:
        drive = min(drive / (_REST_C_RATE * circuit.one_c), 1.0)
    rate = abs(value_at(values, before, HYSTERESIS_RATE) + value_at(values, after, HYSTERESIS_RATE)) / 2
    if circuit.hysteresis == IN_PLAY:
        return _play(model, voltage, before, after, -rate * current * dt)
    column = HYSTERESIS_BOUND + (current < 0)
    old, new = value_at(values, before, column), value_at(values, after, column)
    return _follow(circuit.lags[MAX_PAIRS], voltage, old, new, rate * drive * dt)


@inlined
def _play(model: ECMData, voltage: float, before: Place, after: Place, travel: float) -> float:
    """`travel` is in half gaps between the bounds. As the bounds move, h keeps its place between them."""
    if travel == 0:
        return voltage
    middle, half = _bounds(model.values, before)
    position = travel + (min(max((voltage - middle) / half, -1.0), 1.0) if half else math.copysign(1, travel))
    last = model.circuit.lags[MAX_PAIRS]
    last.elapsed, last.share = 1.0, abs(position) >= 1  # for a filter: at a bound, the past is forgotten
    middle, half = _bounds(model.values, after)
    return middle + half * min(max(position, -1.0), 1.0)


@inlined
def _bounds(values: Array, at: Place) -> tuple[float, float]:
    """The middle of the hysteresis, and half its gap."""
    falling, rising = value_at(values, at, HYSTERESIS_BOUND), value_at(values, at, HYSTERESIS_BOUND + 1)
    return (rising + falling) / 2, (rising - falling) / 2


@inlined
def _follow(last: Struct, value: float, old: float, new: float, elapsed: float) -> float:
    """A first-order lag, `elapsed` time constants on, behind a target that went from `old` to `new`."""
    if elapsed == 0:
        return value
    if elapsed != last.elapsed:
        last.elapsed, last.share = elapsed, relaxed_share(elapsed)
    return value + (old - value) * elapsed * last.share + (new - old) * (1 - last.share)


@implements(interface.exhausted, ECMData)
def exhausted(model: ECMData, state: Array) -> bool:
    return not model.circuit.lowest_soc <= state[SOC] <= model.circuit.highest_soc


@implements(interface.attempt, ECMData)
def attempt(model: ECMData, start: Array, end: Array, load: Load, dt: float) -> float:
    return attempt_explicit(model, start, end, load, dt, model.circuit.one_c)


@implements(interface.diagnose, ECMData)
def diagnose(model: ECMData, state: Array, load: Load) -> int:
    is_inside = model.circuit.lowest_soc + 1e-6 < state[SOC] < model.circuit.highest_soc - 1e-6
    return FAILED if is_inside else OUT_OF_RANGE


@implements(interface.shift_soc, ECMData)
def shift_soc(model: ECMData, state: Array, change: float) -> None:
    add_up(state, state, SOC, change)
