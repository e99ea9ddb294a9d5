"""One sample of `joint`: run the model, step each candidate, and report their weighted mean.

candidate.py   a Kalman filter of the SOC and of the model's errors
voltage.py     what a voltage says to a candidate
trust.py       how large the model's errors are now
faults.py      whether the cell has faded, or the current sensor has an offset; idle.py helps with that
doubt.py       when the SOC is no longer known
pool.py        the candidates that such a doubt gives, and their mean
"""

import math
from typing import Any, NamedTuple

from iongauge.core.compiled import implements, inlined, kernel
from iongauge.core.units import HOUR, Array
from iongauge.observers.interface import (
    DEVIATION,
    ESTIMATE,
    OBSERVER_HEADER,
    PREDICTED,
    Sample,
    altered,
    predict,
    update,
)
from iongauge.observers.joint.candidate import (
    BRIEF,
    BRIEF_LEFTOVER,
    FADE,
    FADE_VARIANCE,
    LAGGED,
    LEVEL,
    LOAD_ERROR,
    LONG,
    LONG_LEFTOVER,
    OFFSET,
    REST_ERROR,
    SERIES,
    Step,
    advance,
    begin_candidate,
    count_variance,
)
from iongauge.observers.joint.doubt import (
    DOUBT_SLOTS,
    IS_RAISED,
    clear_doubt,
    doubt_gap,
    doubt_if_astray,
    doubt_start,
    doubt_variance,
)
from iongauge.observers.joint.faults import RESHAPED, judge
from iongauge.observers.joint.idle import (
    IDLE_SLOTS,
    follow_idle,
    follow_voltage,
    is_noisy_rest,
    offsets_of,
    resting_level,
)
from iongauge.observers.joint.pool import (
    COUNT,
    POOL_SLOTS,
    SPREADS,
    SUMMARY_SLOTS,
    Leftovers,
    place_of,
    size_of,
    split,
    summarise,
    thin_out,
)
from iongauge.observers.joint.trust import (
    FRESH,
    TRUST_SLOTS,
    Errors,
    Sizes,
    ageing,
    begin_trust,
    errors_at,
    follow_drop,
    follow_load,
    follow_misfit,
    forget_past,
    load_growth,
    load_through,
    rest_decay,
    unseen_load,
    unseen_share,
)
from iongauge.observers.joint.voltage import Drops, Foresight, correct, foresee, voltage_at
from iongauge.simulation.interface import SOC, VOLTAGE, shift_soc
from iongauge.simulation.linear import lagged_drop, stored_share

LABELS = ("Capacity / Ah", "Current Offset / A", "R0 / ohm")
CAPACITY, CURRENT_OFFSET, RESISTANCE = range(OBSERVER_HEADER, OBSERVER_HEADER + 3)
# The smoother reads the pool's summary, and the totals of a `Step`'s first three fields.
SUMMARY = RESISTANCE + 1
COUNTED, PER_OFFSET, BLUR = range(SUMMARY + SUMMARY_SLOTS, SUMMARY + SUMMARY_SLOTS + 3)
UNJUDGED = BLUR + 1  # the seconds since the faults were last judged
DOUBT = UNJUDGED + 1
TRUST = DOUBT + DOUBT_SLOTS
IDLE = TRUST + TRUST_SLOTS
POOL = IDLE + IDLE_SLOTS
LEADER = POOL + place_of(0)
SLOTS = POOL + POOL_SLOTS

_VERDICT_EVERY = 9.5  # s; a verdict costs more than a sample, and changes slowly
_SEVERED = 25.0  # times a doubt's variance, so that the smoother carries nothing back across it
_LIGHT_LOAD = 0.2  # C; below this, noise in the current would pass for a cell with no resistance


class JointData(NamedTuple):
    linear: Any  # see simulation/linear.py
    sizes: Sizes
    one_c: float  # A
    capacity: float  # C
    lowest: float  # V; beyond these two, a reading is a dropout
    highest: float
    decays: Array  # scratch space, with an entry for each of a candidate's estimates
    slopes: Array
    cross: Array


@kernel
def begin(state: Array, soc: float, soc_std: float) -> None:
    """Fill in slots that are all zero. A `soc_std` of 0 is one that was not given."""
    state[POOL + COUNT] = 1.0
    begin_candidate(state[LEADER:], soc, doubt_start(state[DOUBT:], soc_std))
    begin_trust(state[TRUST:])


@implements(update, JointData)
def _take_sample(joint: JointData, model: Any, state: Array, modelled: Array, reading: Sample) -> None:
    is_news = reading.dt > 0 and joint.lowest < reading.voltage < joint.highest
    if is_news and state[DOUBT + IS_RAISED]:
        _settle_doubt(joint, model, state, modelled, reading)
    doubted = doubt_variance(state[DOUBT:])
    sample = _follow_current(joint, state, reading)
    efficiency = _run_model(joint, model, state, modelled, sample)

    unloaded = voltage_at(joint.linear, model, modelled, sample, 0.0, modelled[SOC])
    ohms = (
        unloaded - voltage_at(joint.linear, model, modelled, sample, joint.one_c, modelled[SOC])
    ) / joint.one_c
    errors = errors_at(joint.sizes, state[TRUST:], modelled[SOC], sample, joint.one_c, ohms)
    is_due = _is_verdict_due(state, sample.dt)
    _advance_all(joint, state, sample, errors, efficiency)
    _compare_all(joint, model, state, modelled, sample, errors, unloaded, is_news)
    if is_due:
        _judge_all(state)

    state[BLUR] += _SEVERED * (doubt_variance(state[DOUBT:]) - doubted)
    state[RESISTANCE] = (1 + state[LEADER + SERIES]) * ohms
    _report(joint, state)


@kernel
def _settle_doubt(joint: JointData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    """What an unseen load left is sized at half charge, since the SOC is in doubt."""
    drop = voltage_at(joint.linear, model, modelled, sample, 0.0, 0.5)
    drop -= voltage_at(joint.linear, model, modelled, sample, joint.one_c, 0.5)
    c_rate = sample.usual_current / joint.one_c if sample.follows_gap else 0.0
    leftovers = Leftovers(c_rate, joint.sizes.brief_ratio * drop, joint.sizes.long_ratio * drop)
    split(state[POOL:], state[DOUBT:], leftovers, joint.slopes, joint.cross)
    clear_doubt(state[DOUBT:])
    forget_past(state[TRUST:])


@inlined
def _follow_current(joint: JointData, state: Array, sample: Sample) -> Sample:
    """Take note of a gap or of a reading. Returns the sample without an idle sensor's noise."""
    if sample.is_gap:
        current = joint.one_c * load_through(state[TRUST:], sample.usual_current / joint.one_c, sample.dt)
        doubt_gap(state[DOUBT:], state[ESTIMATE], -current * sample.dt / joint.capacity)
    if sample.is_gap or sample.dt == 0:
        return sample
    follow_idle(state[IDLE:], sample.current / joint.one_c, sample.dt, sample.is_parked)
    current, unseen = sample.current, sample.charge_std / sample.dt
    if is_noisy_rest(state[IDLE:]):
        current, unseen = resting_level(state[IDLE:]) * joint.one_c, 0.0
    follow_load(state[TRUST:], current / joint.one_c, unseen / joint.one_c, sample.dt)
    return altered(sample, current, sample.dt)


@inlined
def _run_model(joint: JointData, model: Any, state: Array, modelled: Array, sample: Sample) -> float:
    """Step the model to the leader's SOC. Returns the share of the charge that it stored."""
    leader = state[LEADER:]
    current = 0.0 if sample.is_gap else sample.current - leader[OFFSET] * joint.one_c
    # Between sparse readings, the load was more likely the usual one.
    share = 0.0 if sample.is_gap else unseen_share(state[TRUST:], sample.dt)
    flowed = current + share * (sample.usual_current - sample.current)
    move = -flowed * sample.dt / joint.capacity
    # The shift comes first, so that the step ends within empty and full, with its voltage up to date.
    before = min(max(leader[LEVEL] + (1 + leader[FADE]) * move, 0.0), 1.0) - move
    shift_soc(model, modelled, before - modelled[SOC])
    for part in range(2 if share > 0 else 1):  # one call, so that it is compiled once
        step = altered(sample, current, 0.0) if part else altered(sample, flowed, sample.dt)
        predict(model, state, modelled, step)
    return stored_share(joint.linear, model, modelled, before + move / 2) if move > 0 else 1.0


@inlined
def _is_verdict_due(state: Array, dt: float) -> bool:
    is_first = state[LEADER + FADE_VARIANCE] == 0
    is_due = is_first or (dt > 0 and (state[TRUST + FRESH] > 0 or state[UNJUDGED] + dt > _VERDICT_EVERY))
    state[UNJUDGED] = 0.0 if is_due else state[UNJUDGED] + dt
    return is_due


@kernel
def _advance_all(joint: JointData, state: Array, sample: Sample, errors: Errors, efficiency: float) -> None:
    trust, decays, hours = state[TRUST:], joint.decays, sample.dt / HOUR
    per_offset = 0.0 if sample.is_gap else efficiency * joint.one_c * sample.dt / joint.capacity
    counted = -per_offset * sample.current / joint.one_c
    decays[LEVEL] = decays[SERIES] = decays[LAGGED] = 1.0
    decays[REST_ERROR] = rest_decay(joint.sizes, trust, errors, abs(counted), hours)
    decays[LOAD_ERROR] = math.exp(-ageing(joint.sizes, trust, abs(counted), hours))
    decays[BRIEF_LEFTOVER], decays[LONG_LEFTOVER] = math.exp(-sample.dt / BRIEF), math.exp(-sample.dt / LONG)
    blur = count_variance(counted) + (unseen_load(trust) * per_offset) ** 2
    step = Step(counted, per_offset, blur, hours, load_growth(trust, decays[LOAD_ERROR]))
    for index in range(size_of(state[POOL:])):
        advance(state[POOL + place_of(index) :], step, decays)
    state[COUNTED] += counted
    state[PER_OFFSET] += per_offset
    state[BLUR] += blur


@kernel
def _compare_all(
    joint: JointData,
    model: Any,
    state: Array,
    modelled: Array,
    sample: Sample,
    errors: Errors,
    unloaded: float,
    is_news: bool,
) -> None:
    """Have each candidate foresee the voltage and take it in."""
    instant, lagged = unloaded - modelled[VOLTAGE], lagged_drop(joint.linear, model, modelled)
    follow_drop(state[TRUST:], lagged, sample.dt)
    series = instant if abs(sample.current) > _LIGHT_LOAD * joint.one_c else 0.0
    drops = Drops(instant, series, lagged)
    for index in range(size_of(state[POOL:]) if is_news else 1):
        own = state[POOL + place_of(index) :]
        foreseen = foresee(joint.linear, model, modelled, sample, own, drops, errors, joint.slopes)
        if index == 0:
            state[PREDICTED] = foreseen.voltage
        if not is_news:
            return
        surprise = correct(own, sample.voltage, foreseen, errors, joint.slopes, joint.cross)
        if index == 0:
            _watch(joint, state, sample, errors, foreseen, surprise)


@inlined
def _watch(
    joint: JointData, state: Array, sample: Sample, errors: Errors, foreseen: Foresight, surprise: float
) -> None:
    """What the leader's miss says of the model, of the current sensor and of the SOC."""
    follow_misfit(joint.sizes, state[TRUST:], surprise, sample.dt)
    due = -joint.slopes[LEVEL] * sample.current * sample.dt / joint.capacity
    follow_voltage(state[IDLE:], sample.voltage, due)
    miss = sample.voltage - foreseen.voltage + foreseen.slow_error
    doubt_if_astray(state[DOUBT:], miss, joint.slopes[REST_ERROR] + errors.load + errors.fast, sample.dt)


@kernel
def _judge_all(state: Array) -> None:
    offsets = offsets_of(state[IDLE:])
    for index in range(size_of(state[POOL:])):
        judge(state[POOL + place_of(index) :], offsets)
    thin_out(state[POOL:])


@inlined
def _report(joint: JointData, state: Array) -> None:
    summary = state[SUMMARY:]
    summarise(state[POOL:], summary)
    summary[SPREADS] += doubt_variance(state[DOUBT:])
    state[ESTIMATE] = min(max(summary[0], 0.0), 1.0)
    state[DEVIATION] = math.sqrt(summary[SPREADS] + (RESHAPED * summary[1]) ** 2)
    state[CAPACITY], state[CURRENT_OFFSET] = (
        joint.capacity / HOUR / (1 + summary[1]),
        joint.one_c * summary[2],
    )
