"""How far `joint` trusts the model's voltage at this sample, and for how long an error lasts.

The cell's `ModelError` gives the sizes. To them comes what no fit can have seen: the hysteresis that an
unknown past left, the load between sparse readings, and any misfit that the recent voltage shows.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.observers.interface import Sample
from iongauge.observers.segments import segment

# Slots. Running means: of the C-rate's size over minutes and over an hour, of the variance of the C-rate that
# the readings missed, of the model's lagged drop in V, and of the innovation in standard deviations.
RECENT_LOAD, LONG_LOAD, UNSEEN_LOAD, RECENT_DROP, RECENT_SURPRISE = range(5)
MISFIT, LAST_MISFIT = 5, 6  # the innovations' variance over the foreseen one, now and a sample ago
UNSETTLED = 7  # the share of the hysteresis that is still unknown
FRESH = 8  # how many samples are still to share the first fast error, which is wholly new
LONG_CURRENT = 9  # the mean C-rate over an hour, with its sign
TRUST_SLOTS = 10

_FIRST_SAMPLES = 5
_EARLIER_LOAD = 0.25  # C, taken for the recent load at a start
# The memories of the running means, in s; that of the unseen load is in samples.
_LOAD_MEMORY, _LONG_MEMORY, _DROP_MEMORY, _MISFIT_MEMORY, _UNSEEN_MEMORY = 300.0, 3600.0, 400.0, 400.0, 5.0
_RESTING_MEMORY = 0.6  # of the unseen load, once the readings show a rest
_WORST_MISFIT = 400.0
_CAUTION = 2.3  # the fast error is taken to last this much longer, since real residuals have long tails
# Of the slow error: the share under load that the ratios on the resistances do not mend, and the share of its
# span after which it counts as news again.
_UNMENDED, _RENEWED = 0.55, 0.55
_DROP_SHARE = 0.13  # of the lagged drop, which no model gets right
_LONG_SHARE = 0.015  # V for each C of the last hour: diffusion that is slower than the model's
_MINOR_LOOPS = 0.3  # of the hysteresis, which no model follows under a changing load
_RELAXING = 0.18  # for each hour at rest, a slow error ages as over this share of the last hour's charge
_REST_TRAVEL = 1.5e-05  # and by this much SOC besides
_LOAD_HOLDS, _LIVELY = 5.0, 0.1  # s for which a changing load stays alike; C that make it a changing one
# Beyond so many seconds apart, readings may be in step with the load, and miss up to so many times more.
_IN_STEP, _MOST_IN_STEP = 21.0, 3.0


class Sizes(NamedTuple):
    """A `ModelError` with its tables as arrays, and the model's own `Memory`."""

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
    hysteresis: float
    hysteresis_span: float
    brief_ratio: float
    long_ratio: float


class Errors(NamedTuple):
    """Standard deviations in V."""

    rest: float
    load: float
    fast: float
    news: float  # the share of the fast error that the last sample did not have


@inlined
def begin_trust(trust: Array) -> None:
    trust[RECENT_LOAD], trust[MISFIT], trust[LAST_MISFIT] = _EARLIER_LOAD, 1.0, 1.0


@inlined
def forget_past(trust: Array) -> None:
    trust[UNSETTLED], trust[FRESH], trust[RECENT_SURPRISE], trust[MISFIT] = 1.0, _FIRST_SAMPLES, 0.0, 1.0


@inlined
def _follow(trust: Array, slot: int, target: float, elapsed: float) -> None:
    """A running mean, `elapsed` of its memory on."""
    trust[slot] += (target - trust[slot]) * elapsed / (1 + elapsed)


@inlined
def follow_load(trust: Array, c_rate: float, unseen: float, dt: float) -> None:
    _follow(trust, RECENT_LOAD, abs(c_rate), dt / _LOAD_MEMORY)
    _follow(trust, LONG_CURRENT, c_rate, dt / _LONG_MEMORY)
    _follow(trust, LONG_LOAD, abs(c_rate), dt / _LONG_MEMORY)
    is_resting = abs(c_rate) + unseen < _LIVELY / 10
    unseen *= min(max(dt / _IN_STEP, 1.0), _MOST_IN_STEP)
    _follow(trust, UNSEEN_LOAD, unseen**2, 1 / (_RESTING_MEMORY if is_resting else _UNSEEN_MEMORY))


@inlined
def follow_misfit(sizes: Sizes, trust: Array, surprise: float, dt: float) -> None:
    """Smoothing takes out the sensors' noise, and halves the variance of the fast error."""
    _follow(trust, RECENT_SURPRISE, surprise, dt / sizes.correlation_time)
    seen = 2 * trust[MISFIT] * trust[RECENT_SURPRISE] ** 2
    _follow(trust, MISFIT, seen, min(dt, sizes.correlation_time) / _MISFIT_MEMORY)
    trust[MISFIT] = min(max(trust[MISFIT], 1.0), _WORST_MISFIT)
    trust[FRESH] = max(trust[FRESH] - 1, 0.0)


@inlined
def unseen_load(trust: Array) -> float:
    """The standard deviation of an interval's mean C-rate about its reading."""
    return math.sqrt(trust[UNSEEN_LOAD])


@inlined
def load_through(trust: Array, usual: float, dt: float) -> float:
    """The C-rate that would have gone on for `dt`: the usual one, or over hours that of the last hour."""
    return usual + (trust[LONG_CURRENT] - usual) * dt / (dt + _LONG_MEMORY)


@inlined
def unseen_share(trust: Array, dt: float) -> float:
    """How little a reading says of the load over its interval."""
    return dt / (dt + _LOAD_HOLDS) * trust[UNSEEN_LOAD] / (trust[UNSEEN_LOAD] + _LIVELY**2)


@inlined
def follow_drop(trust: Array, drop: float, dt: float) -> None:
    _follow(trust, RECENT_DROP, drop, dt / _DROP_MEMORY)


@kernel
def errors_at(sizes: Sizes, trust: Array, soc: float, sample: Sample, one_c: float, ohms: float) -> Errors:
    scale = _factor(sizes.socs, sizes.by_soc, soc)
    cold = _factor(sizes.temperatures_c, sizes.by_temperature, sample.temperature - ZERO_CELSIUS)
    at_rest = scale * cold ** (1 / 3)  # temperature spoils the resistances more than the OCV
    scale *= cold
    c_rate = max(abs(sample.current) / one_c, trust[RECENT_LOAD])
    unseen_drop = unseen_load(trust) / 2 * sizes.brief_ratio * ohms * one_c

    rest = (at_rest * sizes.slow_rest) ** 2 + sizes.hysteresis**2 * (trust[UNSETTLED] ** 2 + _MINOR_LOOPS**2)
    load = (_UNMENDED * scale * sizes.slow_load * trust[RECENT_LOAD]) ** 2
    load += (_DROP_SHARE * trust[RECENT_DROP]) ** 2 + (_LONG_SHARE * trust[LONG_LOAD]) ** 2
    fast = trust[MISFIT] * scale**2 * (sizes.fast_rest**2 + (sizes.fast_load * c_rate) ** 2)
    fast += unseen_drop**2

    news = sample.dt / math.sqrt(sample.dt**2 + (2 * _CAUTION * sizes.correlation_time) ** 2)
    if trust[FRESH] > 0:
        news += (1 - news) / _FIRST_SAMPLES
    return Errors(math.sqrt(rest), math.sqrt(load), math.sqrt(fast), news)


@inlined
def _factor(nodes: Array, factors: Array, at: float) -> float:
    below, above, share = segment(nodes, at)
    return factors[below] + share * (factors[above] - factors[below])


@inlined
def rest_decay(sizes: Sizes, trust: Array, errors: Errors, travelled: float, hours: float) -> float:
    """The same SOC gives the same error, so it changes with the SOC travelled, and hardly at rest.

    The part that is unknown hysteresis is forgotten far sooner.
    """
    settling = travelled / sizes.hysteresis_span
    share = (trust[UNSETTLED] * sizes.hysteresis / errors.rest) ** 2
    trust[UNSETTLED] /= 1 + settling
    return math.exp(-ageing(sizes, trust, travelled, hours) - share * settling)


@inlined
def load_growth(trust: Array, decay: float) -> float:
    """The variance that the error under load gains. It settles at the misfit, and rises with it at once."""
    risen = max(trust[MISFIT] - trust[LAST_MISFIT], 0.0)
    trust[LAST_MISFIT] = trust[MISFIT]
    return (1 - decay**2) * trust[MISFIT] + risen


@inlined
def ageing(sizes: Sizes, trust: Array, travelled: float, hours: float) -> float:
    return (travelled + (_REST_TRAVEL + _RELAXING * trust[LONG_LOAD]) * hours) / (_RENEWED * sizes.soc_span)
