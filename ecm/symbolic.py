"""The circuit's step in CasADi, for generated code.

Each function mirrors the kernel of its name, and the tests of the exported C hold the two together. A state
is a list with the kernels' slots. The caller says how the grid's columns are looked up.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from casadi import fabs, fmax, fmin, if_else, logic_or, sign

from iongauge.core.compiled import Struct
from iongauge.ecm.grid import (
    EFFICIENCY,
    FIRST_PAIR,
    HYSTERESIS_BOUND,
    HYSTERESIS_RATE,
    OCV,
    PAIR_COLUMNS,
    PAIR_LAG,
    PAIR_RESISTANCE,
    SERIES_RESISTANCE,
)
from iongauge.ecm.kernels import (
    _REST_C_RATE,
    _SHORTEST_LAG,
    HYSTERESIS,
    IN_PLAY,
    IN_TIME,
    NO_HYSTERESIS,
    PAIRS,
)
from iongauge.simulation.interface import HEAT, SOC, TEMPERATURE, VOLTAGE
from iongauge.simulation.symbolic import Slots, Value, relaxed_share, warmed

Column = Callable[[Value, Value], Value]  # of SOC and temperature; equal columns are one object
Place = tuple[Value, Value]


class Circuit(NamedTuple):
    circuit: Struct
    columns: Sequence[Column]


class Stepped(NamedTuple):
    end: Slots  # but for the temperature, which follows from the heat
    soc_change: Value
    decays: Slots  # of the hysteresis, if there is any, and of each pair


def step(model: Circuit, start: Slots, current: Value, dt: Value, ambient: Value, clamped: Value) -> Stepped:
    """`propagate`, and the `lag_decays` of that step."""
    circuit, end, lags = model.circuit, list(start), []
    temperature = warmed(circuit.balance, start, start[HEAT], ambient, dt, clamped)
    move = current * dt * circuit.per_coulomb
    if circuit.fixed_efficiency != 1:
        move *= if_else(current < 0, _efficiency(model, start[SOC], move, temperature), 1)
    end[SOC] = start[SOC] - move
    before, after = (start[SOC], temperature), (end[SOC], temperature)

    if circuit.hysteresis != NO_HYSTERESIS:
        lags.append(_step_hysteresis(model, start[HYSTERESIS], before, after, current, dt))
    for pair in range(circuit.pairs):
        lags.append(_step_pair(model, pair, start[PAIRS + pair], before, after, current, dt))
    end[len(end) - len(lags) :] = [voltage for voltage, _ in lags]

    lost = _drop(model, end, after, current) - end[HYSTERESIS]
    end[HEAT], end[VOLTAGE] = current * lost, model.columns[OCV](*after) - lost
    return Stepped(end, -move, [decay for _, decay in lags])


def terminal_voltage(model: Circuit, state: Slots, current: Value) -> Value:
    at = state[SOC], state[TEMPERATURE]
    return model.columns[OCV](*at) + (state[HYSTERESIS] - _drop(model, state, at, current))


def polarisation(model: Circuit, state: Slots, current: Value) -> Value:
    return _drop(model, state, (state[SOC], state[TEMPERATURE]), current)


def exhausted(model: Circuit, state: Slots) -> Value:
    return logic_or(state[SOC] < model.circuit.lowest_soc, state[SOC] > model.circuit.highest_soc)


def _drop(model: Circuit, state: Slots, at: Place, current: Value) -> Value:
    return current * _directed(model, SERIES_RESISTANCE, at, current < 0) + sum(state[PAIRS:])


def _directed(model: Circuit, column: int, at: Place, is_charging: Value) -> Value:
    """The value of a column that has one for each direction."""
    falling, rising = model.columns[column : column + 2]
    return falling(*at) if falling is rising else if_else(is_charging, rising(*at), falling(*at))


def _efficiency(model: Circuit, soc: Value, move: Value, temperature: Value) -> Value:
    efficiency = model.columns[EFFICIENCY]
    return efficiency(soc - move * efficiency(soc, temperature) / 2, temperature)


def _step_pair(
    model: Circuit, pair: int, voltage: Value, before: Place, after: Place, current: Value, dt: Value
) -> tuple[Value, Value]:
    first, is_charging = FIRST_PAIR + PAIR_COLUMNS * pair, if_else(current == 0, voltage < 0, current < 0)
    old, new = (_directed(model, first + PAIR_RESISTANCE, at, is_charging) for at in (before, after))
    lag = (model.columns[first + PAIR_LAG](*before) + model.columns[first + PAIR_LAG](*after)) / 2
    if model.circuit.by_capacitance[pair]:
        lag = fmax(lag * (old + new) / 2, _SHORTEST_LAG)
    return _follow(voltage, old * current, new * current, dt / lag)


def _step_hysteresis(
    model: Circuit, voltage: Value, before: Place, after: Place, current: Value, dt: Value
) -> tuple[Value, Value]:
    circuit, drive = model.circuit, fabs(current)
    if circuit.hysteresis == IN_TIME:
        drive = fmin(drive / (_REST_C_RATE * circuit.one_c), 1)
    rate = fabs(model.columns[HYSTERESIS_RATE](*before) + model.columns[HYSTERESIS_RATE](*after)) / 2
    if circuit.hysteresis == IN_PLAY:
        return _play(model, voltage, before, after, -rate * current * dt)
    old, new = (_directed(model, HYSTERESIS_BOUND, at, current < 0) for at in (before, after))
    return _follow(voltage, old, new, rate * drive * dt)


def _play(model: Circuit, voltage: Value, before: Place, after: Place, travel: Value) -> tuple[Value, Value]:
    middle, half = _bounds(model, before)
    held = fmin(fmax((voltage - middle) / if_else(half == 0, 1, half), -1), 1)
    position = travel + if_else(half == 0, sign(travel), held)
    middle, half = _bounds(model, after)
    moved = middle + half * fmin(fmax(position, -1), 1)
    return if_else(travel == 0, voltage, moved), logic_or(travel == 0, fabs(position) < 1)


def _bounds(model: Circuit, at: Place) -> tuple[Value, Value]:
    falling, rising = (column(*at) for column in model.columns[HYSTERESIS_BOUND : HYSTERESIS_BOUND + 2])
    return (rising + falling) / 2, (rising - falling) / 2


def _follow(value: Value, old: Value, new: Value, elapsed: Value) -> tuple[Value, Value]:
    """The lag's new value, and its decay."""
    share = relaxed_share(elapsed)
    return value + ((old - value) * (elapsed * share) + (new - old) * (1 - share)), 1 - elapsed * share
