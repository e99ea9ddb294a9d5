"""The candidates of `joint`: a Gaussian sum (Alspach and Sorenson, IEEE Trans. Autom. Control 17 (1972) 439).

Whenever the SOC falls into doubt, the leader is split into a candidate for each range of SOC. They thin out
as they meet or fail, so most of the time there are one or two. The pool is a count and then the candidates,
with the likeliest first.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.joint.candidate import (
    BRIEF_LEFTOVER,
    CANDIDATE_SLOTS,
    COVARIANCE,
    FADE,
    FADE_VARIANCE,
    FAULT_COVARIANCE,
    LEVEL,
    LOAD_ERROR,
    LOG_LIKELIHOOD,
    LOG_WEIGHT,
    LONG_LEFTOVER,
    OFFSET,
    OFFSET_VARIANCE,
    REST_ERROR,
    confine,
    entry,
    restart,
    soc_variance,
    with_fade,
    with_offset,
)
from iongauge.observers.joint.doubt import CARRIED, CARRIED_ODDS, LOST_ODDS, LOST_STD

# Each range's middle and standard deviation. They are narrow where an OCV is steep.
RANGE_SOCS = (0.02, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.91, 0.99)
RANGE_STDS = (0.02, 0.05, 0.07, 0.07, 0.07, 0.07, 0.07, 0.05, 0.015)
COUNT = 0
POOL_SLOTS = 1 + (2 + len(RANGE_SOCS)) * CANDIDATE_SLOTS

# A summary: the mean SOC, fade and offset, and then the lower triangle of their covariance.
SPREADS, SUMMARY_SLOTS = 3, 9

_HOPELESS = 12.0  # in log weight, behind the leader
_SAME_SOC, _SAME_VARIANCE = 0.3, 1.5  # of twins: standard deviations apart, and a ratio
_CARRIED_STD = 0.27  # as a share of the charge that a load would have carried
_EARLIER_LOAD_STD = 0.35  # C
_GAP_LOAD = 0.25  # the share of the load before a gap that is guessed at its end
_EARLIER_CORR = 0.5  # of the two leftovers, since one load left both
# C; a cell that is not where it was thought to be, nor full, was more likely discharged.
_EARLIER_RANGE = 0.4
_NEARLY_FULL = 0.9


class Leftovers(NamedTuple):
    c_rate: float  # of the load before a gap
    brief: float  # V that 1C would have left
    long: float


@inlined
def size_of(pool: Array) -> int:
    return int(pool[COUNT])


@inlined
def place_of(index: int) -> int:
    return 1 + index * CANDIDATE_SLOTS


@inlined
def _copy(source: Array, target: Array) -> None:
    for slot in range(CANDIDATE_SLOTS):
        target[slot] = source[slot]


@kernel
def split(pool: Array, doubt: Array, leftovers: Leftovers, slopes: Array, cross: Array) -> None:
    """Replace the candidates by those that the leader gives under this doubt."""
    _keep_leader(pool, leftovers)
    if doubt[CARRIED_ODDS] > 0:
        own = pool[_added(pool, doubt[CARRIED_ODDS], _CARRIED_STD * doubt[CARRIED]) :]
        own[LEVEL] += doubt[CARRIED]
    for index in range(len(RANGE_SOCS) if doubt[LOST_ODDS] > 0 else 0):
        own = pool[_added(pool, doubt[LOST_ODDS], doubt[LOST_STD]) :]
        confine(own, slopes, cross, RANGE_SOCS[index], RANGE_STDS[index])
        if RANGE_SOCS[index] < _NEARLY_FULL:
            _add_load(own, leftovers, _EARLIER_RANGE)


@inlined
def _add_load(own: Array, leftovers: Leftovers, c_rate: float) -> None:
    own[BRIEF_LEFTOVER] += c_rate * leftovers.brief
    own[LONG_LEFTOVER] += c_rate * leftovers.long


@inlined
def _keep_leader(pool: Array, leftovers: Leftovers) -> None:
    """It is widened to cover the others, and forgets what earlier loads left."""
    leader, total, square = pool[place_of(0) :], 0.0, 0.0
    for index in range(size_of(pool)):
        own = pool[place_of(index) :]
        total += math.exp(own[LOG_WEIGHT])
        square += math.exp(own[LOG_WEIGHT]) * (own[LEVEL] - leader[LEVEL]) ** 2
    pool[COUNT] = 1.0
    leader[COVARIANCE] += square / total
    restart(leader, LOAD_ERROR, 0.0, 1.0)
    brief, long = _EARLIER_LOAD_STD * leftovers.brief, _EARLIER_LOAD_STD * leftovers.long
    restart(leader, BRIEF_LEFTOVER, 0.0, brief)
    restart(leader, LONG_LEFTOVER, 0.0, long)
    _add_load(leader, leftovers, _GAP_LOAD * leftovers.c_rate)
    leader[entry(LONG_LEFTOVER, BRIEF_LEFTOVER)] = _EARLIER_CORR * brief * long


@inlined
def _added(pool: Array, odds: float, std: float) -> int:
    """A copy of the leader at another SOC, where the model's error at rest is another too."""
    own = pool[place_of(size_of(pool)) :]
    pool[COUNT] += 1
    _copy(pool[place_of(0) :], own)
    own[LOG_LIKELIHOOD] += math.log(odds)
    own[COVARIANCE] += std**2
    restart(own, REST_ERROR, 0.0, 1.0)
    return place_of(size_of(pool) - 1)


@kernel
def thin_out(pool: Array) -> None:
    """Put the likeliest first with a weight of 1, drop the hopeless, and merge twins."""
    leader = pool[place_of(0) :]
    for index in range(1, size_of(pool)):
        if pool[place_of(index) :][LOG_WEIGHT] > leader[LOG_WEIGHT]:
            _swap(leader, pool[place_of(index) :])
    highest = leader[LOG_WEIGHT]
    for index in range(size_of(pool)):
        _reweigh(pool[place_of(index) :], -highest)
    for index in range(size_of(pool) - 1, 0, -1):
        own = pool[place_of(index) :]
        if own[LOG_WEIGHT] < -_HOPELESS or _joins_a_twin(pool, index):
            pool[COUNT] -= 1
            _copy(pool[place_of(size_of(pool)) :], own)


@inlined
def _swap(one: Array, other: Array) -> None:
    for slot in range(CANDIDATE_SLOTS):
        held = one[slot]
        one[slot] = other[slot]
        other[slot] = held


@inlined
def _reweigh(own: Array, change: float) -> None:
    own[LOG_WEIGHT] += change
    own[LOG_LIKELIHOOD] += change


@inlined
def _joins_a_twin(pool: Array, index: int) -> bool:
    """If an earlier candidate is much the same, the likelier of the two takes its place and both weights."""
    own = pool[place_of(index) :]
    for earlier in range(index):
        other = pool[place_of(earlier) :]
        narrow, wide = min(own[COVARIANCE], other[COVARIANCE]), max(own[COVARIANCE], other[COVARIANCE])
        gap = own[LEVEL] - other[LEVEL]
        if wide < _SAME_VARIANCE * narrow and gap**2 < _SAME_SOC**2 * narrow:
            if own[LOG_WEIGHT] > other[LOG_WEIGHT]:
                _swap(own, other)
            _reweigh(other, math.log1p(math.exp(own[LOG_WEIGHT] - other[LOG_WEIGHT])))
            return True
    return False


@kernel
def summarise(pool: Array, summary: Array) -> None:
    """The sums are taken about the leader, which keeps their digits in single precision."""
    leader, total = pool[place_of(0) :], 0.0
    for slot in range(SUMMARY_SLOTS):
        summary[slot] = 0.0
    for index in range(size_of(pool)):
        total += _add_moments(pool[place_of(index) :], leader, summary)
    for slot in range(SUMMARY_SLOTS):
        summary[slot] /= total
    for row in range(SPREADS):
        for column in range(row + 1):
            summary[SPREADS + row * (row + 1) // 2 + column] -= summary[row] * summary[column]
    summary[0] += leader[LEVEL]
    summary[1] += leader[FADE]
    summary[2] += leader[OFFSET]


@inlined
def _add_moments(own: Array, leader: Array, sums: Array) -> float:
    """Returns the candidate's weight."""
    weight = math.exp(own[LOG_WEIGHT])
    soc, fade, offset = own[LEVEL] - leader[LEVEL], own[FADE] - leader[FADE], own[OFFSET] - leader[OFFSET]
    sums[0] += weight * soc
    sums[1] += weight * fade
    sums[2] += weight * offset
    sums[SPREADS] += weight * (soc_variance(own) + soc * soc)
    sums[SPREADS + 1] += weight * (with_fade(own) + soc * fade)
    sums[SPREADS + 2] += weight * (own[FADE_VARIANCE] + fade * fade)
    sums[SPREADS + 3] += weight * (with_offset(own) + soc * offset)
    sums[SPREADS + 4] += weight * (own[FAULT_COVARIANCE] + fade * offset)
    sums[SPREADS + 5] += weight * (own[OFFSET_VARIANCE] + offset * offset)
    return weight
