"""One sample of `joint`: size the model's error, step each hypothesis, and report their weighted mean."""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.observers.bank import Bank, count, likeliest, slots_of, thin_out
from iongauge.observers.hypothesis import (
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
    unloaded,
    without_offset,
)
from iongauge.observers.idle import IDLE_SLOTS, LEVEL, is_new_level, take_level
from iongauge.observers.interface import DEVIATION, ESTIMATE, OBSERVER_HEADER, PREDICTED, Sample, update
from iongauge.simulation.interface import SOC, copy_state
from iongauge.simulation.linear import shifted_voltage

LABELS = ("Capacity / Ah", "Current Offset / A", "R0 / ohm")
CAPACITY, CURRENT_OFFSET, RESISTANCE = range(OBSERVER_HEADER, OBSERVER_HEADER + 3)
# Whether a voltage has been seen; the recent C-rate; the recent innovation, and its variance over the foreseen.
INFORMED, RECENT_LOAD, RECENT_SURPRISE, MISFIT, IDLE = range(RESISTANCE + 1, RESISTANCE + 6)
FIRST_HYPOTHESIS = IDLE + IDLE_SLOTS


class Sizes(NamedTuple):
    """A `ModelError`, with its tables as arrays."""

    rest: float
    slow_load: float
    soc_span: float
    fast_rest: float
    fast_load: float
    duration: float
    socs: Array
    by_soc: Array
    temperatures_c: Array
    by_temperature: Array


class Adapt(NamedTuple):
    load_memory: float = 200.0
    misfit_memory: float = 600.0
    rest_power: float = 0.25
    load_power: float = 0.5
    least: float = 1.0
    repeats: float = 1.0


class JointData(NamedTuple):
    kalman: Filter
    bank: Bank
    sizes: Sizes
    adapt: Adapt


@implements(update, JointData)
def _take_sample(joint: JointData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    kalman, bank, c_rate = joint.kalman, joint.bank, sample.current / joint.kalman.one_c
    _follow(state, RECENT_LOAD, abs(c_rate), sample.dt / joint.adapt.load_memory)
    errors = _errors(joint, state, sample)
    is_news = sample.dt > 0 and not math.isnan(sample.voltage)
    is_idle = is_new_level(state[IDLE:], c_rate, sample.dt)
    leader = state[slots_of(bank, _leader(bank, state))]
    for index in range(count(bank)):
        own = state[slots_of(bank, index)]
        if own[ALIVE]:
            if is_idle:
                take_level(kalman, model, own, state[IDLE + LEVEL], index >= count(bank) // 2)
            true_sample = without_offset(kalman, own, sample)
            advance(kalman, model, state, own, true_sample, errors)
            expect(kalman, model, own, true_sample, errors)
            if is_news:
                correct(kalman, model, own, true_sample, errors)
    if is_news:
        state[INFORMED] = True
        _follow(state, RECENT_SURPRISE, leader[SURPRISE], sample.dt / joint.sizes.duration)
        seen = 2 * state[MISFIT] * state[RECENT_SURPRISE] ** 2
        _follow(state, MISFIT, seen, min(sample.dt, joint.sizes.duration) / joint.adapt.misfit_memory)
        state[MISFIT] = min(max(state[MISFIT], joint.adapt.least), 400.0)
        thin_out(bank, kalman, state)
    state[PREDICTED] = leader[EXPECTED]
    copy_state(leader[kalman.first_modelled :], modelled)
    state[RESISTANCE] = (1 + leader[SERIES]) * _series_resistance(kalman, model, modelled, sample)
    _report(bank, kalman, state)


@inlined
def _leader(bank: Bank, state: Array) -> int:
    """Until there is a voltage, that is the first hypothesis: the start as given, and no fault."""
    return likeliest(bank, state, 0, count(bank) if state[INFORMED] else 1)


@inlined
def _follow(state: Array, slot: int, target: float, elapsed: float) -> None:
    state[slot] += (target - state[slot]) * elapsed / (1 + elapsed)


@inlined
def _errors(joint: JointData, state: Array, sample: Sample) -> Errors:
    """Where the innovations are larger than the description foresees, all errors are taken to be."""
    sizes, misfit = joint.sizes, state[MISFIT]
    scale = _factor(sizes.socs, sizes.by_soc, state[ESTIMATE])
    scale *= _factor(sizes.temperatures_c, sizes.by_temperature, sample.temperature - ZERO_CELSIUS)
    c_rate = max(abs(sample.current) / joint.kalman.one_c, state[RECENT_LOAD])
    return Errors(
        scale * sizes.rest * misfit**joint.adapt.rest_power,
        scale * sizes.slow_load * state[RECENT_LOAD] * misfit**joint.adapt.load_power,
        scale * math.sqrt((sizes.fast_rest**2 + (sizes.fast_load * c_rate) ** 2) * misfit),
        math.sqrt(1 + (2 * joint.adapt.repeats * sizes.duration / sample.dt) ** 2) if state[INFORMED] else 1.0,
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
def _series_resistance(kalman: Filter, model: Any, modelled: Array, sample: Sample) -> float:
    """The model's, from the step in voltage that a discharge at 1C would make at once."""
    idle = shifted_voltage(kalman.linear, model, modelled, unloaded(sample, 0.0), 0.0)
    loaded = shifted_voltage(kalman.linear, model, modelled, unloaded(sample, kalman.one_c), 0.0)
    return (idle - loaded) / kalman.one_c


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
    shift = shift / total if state[INFORMED] else 0.0
    state[ESTIMATE] = min(max(centre + shift, 0.0), 1.0)
    state[DEVIATION] = math.sqrt(square / total - shift**2)
    state[CAPACITY] = kalman.capacity / HOUR / (1 + fade / total)
    state[CURRENT_OFFSET] = kalman.one_c * offset / total
