"""One sample of `joint`: size the model's error, step each hypothesis, and report their weighted mean."""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.interface import DEVIATION, ESTIMATE, OBSERVER_HEADER, PREDICTED, Sample, update
from iongauge.observers.joint.bank import Bank, count, likeliest, slots_of, thin_out
from iongauge.observers.joint.hypothesis import (
    ALIVE,
    COVARIANCE,
    EXPECTED,
    FADE,
    LOG_WEIGHT,
    OFFSET,
    SERIES,
    SURPRISE,
    Errors,
    Filter,
    advance,
    correct,
    expect,
    voltage_at,
    without_offset,
)
from iongauge.observers.joint.idle import IDLE_SLOTS, LEVEL, is_new_level, take_level
from iongauge.simulation.interface import SOC, copy_state

LABELS = ("Capacity / Ah", "Current Offset / A", "R0 / ohm")
CAPACITY, CURRENT_OFFSET, RESISTANCE = range(OBSERVER_HEADER, OBSERVER_HEADER + 3)
# Whether a voltage has been seen; the recent C-rate and innovation; its variance over the foreseen one.
INFORMED, RECENT_LOAD, RECENT_SURPRISE, MISFIT = range(RESISTANCE + 1, RESISTANCE + 5)
ASTRAY, IDLE = MISFIT + 1, MISFIT + 2  # the seconds for which the voltage has been far from the expected one
FIRST_HYPOTHESIS = IDLE + IDLE_SLOTS

_LOAD_MEMORY, _MISFIT_MEMORY = 200.0, 600.0  # s
_WORST_MISFIT = 400.0
_FAR, _PATIENCE, _LOST_STD = 0.05, 30.0, 0.2  # V beyond the model's error; s; SOC
_CAUTION = 2.5  # the fast error is taken to last this much longer, since real residuals have long tails
# The curves of one cell lie this far apart in SOC from test to test, and the more the further from full.
_SHIFT, _BEYOND_FULL = 0.006, 1.2


class Sizes(NamedTuple):
    """A `ModelError`, with its tables as arrays."""

    slow_rest: float
    slow_load: float
    soc_span: float
    fast_rest: float
    fast_load: float
    correlation_time: float
    socs: Array
    by_soc: Array
    temperatures_c: Array
    by_temperature: Array


class JointData(NamedTuple):
    kalman: Filter
    bank: Bank
    sizes: Sizes
    lowest: float  # V; beyond these two, a reading is a dropout
    highest: float


@implements(update, JointData)
def _take_sample(joint: JointData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman, bank = joint.kalman, joint.bank
    is_news = sample.dt > 0 and joint.lowest < sample.voltage < joint.highest
    leader = state[slots_of(bank, _leader(bank, state))]
    _follow(state, RECENT_LOAD, abs(sample.current) / kalman.one_c, sample.dt / _LOAD_MEMORY)
    errors = _errors(joint, state, sample)
    _step_hypotheses(joint, model, state, sample, errors, is_news)
    if is_news:
        state[INFORMED] = True
        _follow_misfit(state, leader[SURPRISE], sample.dt, joint.sizes.correlation_time)
        _doubt_if_astray(bank, state, sample.voltage - leader[EXPECTED], sample.dt, errors)
        thin_out(bank, kalman, state)
    copy_state(leader[kalman.first_modelled :], modelled)
    state[PREDICTED], state[RESISTANCE] = leader[EXPECTED], _series_resistance(kalman, model, leader, sample)
    _report(bank, kalman, state)


@inlined
def _step_hypotheses(
    joint: JointData, model: Any, state: Array, sample: Sample, errors: Errors, is_news: bool
) -> None:
    kalman, bank = joint.kalman, joint.bank
    is_idle = is_new_level(state[IDLE:], sample.current / kalman.one_c, sample.dt)
    for index in range(count(bank)):
        own = state[slots_of(bank, index)]
        if not own[ALIVE]:
            continue
        if is_idle:
            take_level(kalman, model, own, state[IDLE + LEVEL], index >= bank.first_with_offset)
        true_sample = without_offset(kalman, own, sample)
        advance(kalman, model, state, own, true_sample, errors)
        if is_news:
            correct(kalman, model, own, true_sample, errors)
        else:
            expect(kalman, model, own, true_sample, errors)


@inlined
def _leader(bank: Bank, state: Array) -> int:
    """Until there is a voltage, that is the first hypothesis: the start as given, and no fault."""
    return likeliest(bank, state, 0, count(bank) if state[INFORMED] else 1)


@inlined
def _follow(state: Array, slot: int, target: float, elapsed: float) -> None:
    state[slot] += (target - state[slot]) * elapsed / (1 + elapsed)


@inlined
def _follow_misfit(state: Array, surprise: float, dt: float, duration: float) -> None:
    """Smoothing takes out the sensors' noise, and halves the variance of an error that lasts `duration`."""
    _follow(state, RECENT_SURPRISE, surprise, dt / duration)
    seen = 2 * state[MISFIT] * state[RECENT_SURPRISE] ** 2
    _follow(state, MISFIT, seen, min(dt, duration) / _MISFIT_MEMORY)
    state[MISFIT] = min(max(state[MISFIT], 1.0), _WORST_MISFIT)


@inlined
def _doubt_if_astray(bank: Bank, state: Array, miss: float, dt: float, errors: Errors) -> None:
    """A miss that is too long for a spike and too large for the model means that the SOC has been lost."""
    is_far = abs(miss) > _FAR + 3 * (errors.rest + errors.load)
    state[ASTRAY] = state[ASTRAY] + min(dt, _PATIENCE / 3) if is_far else 0.0
    if state[ASTRAY] >= _PATIENCE:
        state[ASTRAY], state[RECENT_SURPRISE], state[MISFIT] = 0.0, 0.0, 1.0
        for index in range(count(bank)):
            own = state[slots_of(bank, index)]
            own[COVARIANCE] = max(own[COVARIANCE], _LOST_STD**2)


@inlined
def _errors(joint: JointData, state: Array, sample: Sample) -> Errors:
    """Where the innovations are larger than the description foresees, so is the error under load."""
    sizes, misfit = joint.sizes, math.sqrt(state[MISFIT])
    scale = _factor(sizes.socs, sizes.by_soc, state[ESTIMATE])
    scale *= _factor(sizes.temperatures_c, sizes.by_temperature, sample.temperature - ZERO_CELSIUS)
    c_rate = max(abs(sample.current) / joint.kalman.one_c, state[RECENT_LOAD])
    # The first voltage shares its error with no earlier one. But one far from the start may be a spike.
    is_first = not state[INFORMED] and abs(sample.voltage - state[PREDICTED]) < 2 * _FAR
    return Errors(
        scale * sizes.slow_rest,
        scale * misfit * sizes.slow_load * state[RECENT_LOAD],
        _SHIFT * math.sqrt(_BEYOND_FULL - state[ESTIMATE]),
        scale * misfit * math.sqrt(sizes.fast_rest**2 + (sizes.fast_load * c_rate) ** 2),
        1.0 if is_first else math.sqrt(1 + (2 * _CAUTION * sizes.correlation_time / sample.dt) ** 2),
        sizes.soc_span,
    )


@inlined
def _factor(nodes: Array, factors: Array, at: float) -> float:
    for node in range(1, len(nodes)):
        if at < nodes[node]:
            share = max(at - nodes[node - 1], 0.0) / (nodes[node] - nodes[node - 1])
            return factors[node - 1] + share * (factors[node] - factors[node - 1])
    return factors[-1]


@inlined
def _series_resistance(kalman: Filter, model: Any, own: Array, sample: Sample) -> float:
    """From the step in voltage that a discharge at 1C would make at once."""
    unloaded = voltage_at(kalman, model, own, sample, 0.0, 0.0)
    drop = unloaded - voltage_at(kalman, model, own, sample, kalman.one_c, 0.0)
    return (1 + own[SERIES]) * drop / kalman.one_c


@kernel
def _report(bank: Bank, kalman: Filter, state: Array) -> None:
    centre = state[slots_of(bank, _leader(bank, state))][kalman.first_modelled + SOC]
    total = shift = square = fade = offset = 0.0
    for index in range(count(bank)):
        own = state[slots_of(bank, index)]
        if own[ALIVE]:
            weight, gap = math.exp(own[LOG_WEIGHT]), own[kalman.first_modelled + SOC] - centre
            total += weight
            shift += weight * gap
            square += weight * (own[COVARIANCE] + gap**2)
            fade += weight * own[FADE]
            offset += weight * own[OFFSET]
    share = state[INFORMED] / total
    shift *= share
    state[ESTIMATE] = min(max(centre + shift, 0.0), 1.0)
    state[DEVIATION] = math.sqrt(square / total - shift**2)
    state[CAPACITY] = kalman.capacity / HOUR / (1 + share * fade)
    state[CURRENT_OFFSET] = kalman.one_c * share * offset
