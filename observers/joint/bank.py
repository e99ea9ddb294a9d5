"""The hypotheses of `joint`: a Gaussian sum (Alspach and Sorenson, IEEE Trans. Autom. Control 17 (1972) 439).

There is a family of hypotheses for each combination of a sound or offset current sensor with a rated or
changed capacity. A family starts with a member for each range of SOC, and thins out as they meet or fail.
Its best member is never dropped, so a fault that shows late is still found.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.joint.hypothesis import ALIVE, COVARIANCE, LOG_WEIGHT, Filter
from iongauge.simulation.interface import SOC

_HOPELESS = 14.0  # in log weight, behind the best of its family
_LEAST_LOG_WEIGHT = -14.0  # of a family, behind the best
_SAME_SOC, _SAME_VARIANCE = 0.2, 1.2  # standard deviations, and a ratio


class Bank(NamedTuple):
    first: int  # slot of the first hypothesis
    stride: int
    families: int
    members: int  # of each
    first_with_offset: int  # the hypotheses before it have a sound current sensor


@inlined
def count(bank: Bank) -> int:
    return bank.families * bank.members


@inlined
def slots_of(bank: Bank, index: int) -> slice:
    start = bank.first + index * bank.stride
    return slice(start, start + bank.stride)


@inlined
def likeliest(bank: Bank, state: Array, start: int, stop: int) -> int:
    best, highest = start, -math.inf
    for index in range(start, stop):
        own = state[slots_of(bank, index)]
        if own[ALIVE] and own[LOG_WEIGHT] > highest:
            best, highest = index, own[LOG_WEIGHT]
    return best


@kernel
def thin_out(bank: Bank, kalman: Filter, state: Array) -> None:
    """Drop the hopeless, merge twins, and rescale the weights so that the highest is about 1."""
    highest = state[slots_of(bank, likeliest(bank, state, 0, count(bank)))][LOG_WEIGHT]
    for start in range(0, count(bank), bank.members):
        stop = start + bank.members
        best = state[slots_of(bank, likeliest(bank, state, start, stop))]
        level = best[LOG_WEIGHT]
        change = max(level - highest, _LEAST_LOG_WEIGHT) - level
        for index in range(start, stop):
            own = state[slots_of(bank, index)]
            if own[ALIVE]:
                own[ALIVE] = own[LOG_WEIGHT] >= level - _HOPELESS
                own[LOG_WEIGHT] += change
        for index in range(start, stop):
            own = state[slots_of(bank, index)]
            if own[ALIVE] and own[LOG_WEIGHT] < best[LOG_WEIGHT] and _are_twins(kalman, own, best):
                best[LOG_WEIGHT] += math.log1p(math.exp(own[LOG_WEIGHT] - best[LOG_WEIGHT]))
                own[ALIVE] = False


@inlined
def _are_twins(kalman: Filter, one: Array, other: Array) -> bool:
    gap = one[kalman.first_modelled + SOC] - other[kalman.first_modelled + SOC]
    narrow, wide = min(one[COVARIANCE], other[COVARIANCE]), max(one[COVARIANCE], other[COVARIANCE])
    return gap**2 < _SAME_SOC**2 * narrow and wide < _SAME_VARIANCE * narrow
