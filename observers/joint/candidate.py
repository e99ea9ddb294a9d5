"""One candidate of `joint`: a Kalman filter of the SOC and of six ways in which the model's voltage errs.

    V = V_model(SOC) + σ_rest e_rest + σ_load e_load - series instant_drop - lagged lagged_drop - leftovers

Each e has unit variance and changes slowly. Being states, they keep a lasting error of the model from
counting as news at every sample. The leftovers are what an unseen load left in the cell; they die away.

Two faults spoil the count of charge: dSOC/dt = -(1 + fade) (I - offset 1C) / Q. They stand outside the
filter, after Friedland (IEEE Trans. Autom. Control 14 (1969) 359). It keeps how each estimate would change
with them, and their log-likelihood as a parabola about the present values. faults.py turns that into a
verdict.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array

# A candidate's slots: the estimates, their slopes in each fault, and the lower triangle of their covariance.
LEVEL, REST_ERROR, LOAD_ERROR, SERIES, LAGGED, BRIEF_LEFTOVER, LONG_LEFTOVER = range(7)  # LEVEL is the SOC
SIZE = 7
BY_FADE, BY_OFFSET, COVARIANCE = SIZE, 2 * SIZE, 3 * SIZE
FADE = COVARIANCE + SIZE * (SIZE + 1) // 2
OFFSET, LOG_LIKELIHOOD = FADE + 1, FADE + 2
FADE_PULL, OFFSET_PULL = FADE + 3, FADE + 4  # the log-likelihood's slopes
FADE_INFORMATION, JOINT_INFORMATION, OFFSET_INFORMATION = range(FADE + 5, FADE + 8)  # and its curvature
FADE_VARIANCE, FAULT_COVARIANCE, OFFSET_VARIANCE, LOG_WEIGHT = range(FADE + 8, FADE + 12)  # of the verdict
REMAINDER = LOG_WEIGHT + 1  # of the SOC's changes, too small for its last digit
CANDIDATE_SLOTS = REMAINDER + 1

BRIEF, LONG = 100.0, 800.0  # s for which the two leftovers last

# Standard deviations of the change over a full discharge. That of the offset is in C, over an hour.
_COUNT_DRIFT, FADE_DRIFT, OFFSET_DRIFT, _RATIO_DRIFT = 0.0025, 0.002, 0.00001, 0.04
_SERIES_STD, _LAGGED_STD = 0.2, 0.03  # at the start, as shares of the cell's resistances
_LOWEST_RATIO, _HIGHEST_RATIO = 0.2, 5.0  # of a resistance to the cell's
_OVERSHOOT = 0.1  # how far the SOC may pass empty or full
_LEAST_VARIANCE = 1e-14


class Step(NamedTuple):
    """What one sample's interval does to every candidate."""

    counted: float  # the change of SOC by the reading
    per_offset: float  # its change for each C of offset
    blur: float  # the variance that the SOC gains
    hours: float
    load_growth: float  # and that which the error under load gains


@inlined
def entry(row: int, column: int) -> int:
    """The slot of a covariance. `column` is at most `row`."""
    return COVARIANCE + row * (row + 1) // 2 + column


@inlined
def soc_variance(own: Array) -> float:
    """With what the faults add."""
    return own[COVARIANCE] + own[BY_FADE] * with_fade(own) + own[BY_OFFSET] * with_offset(own)


@inlined
def with_fade(own: Array) -> float:
    """The SOC's covariance with the fade."""
    return own[BY_FADE] * own[FADE_VARIANCE] + own[BY_OFFSET] * own[FAULT_COVARIANCE]


@inlined
def with_offset(own: Array) -> float:
    return own[BY_FADE] * own[FAULT_COVARIANCE] + own[BY_OFFSET] * own[OFFSET_VARIANCE]


@kernel
def restart(own: Array, index: int, mean: float, std: float) -> None:
    """Forget all that was known of one estimate."""
    own[index], own[BY_FADE + index], own[BY_OFFSET + index] = mean, 0.0, 0.0
    for other in range(SIZE):
        own[entry(max(index, other), min(index, other))] = 0.0
    own[entry(index, index)] = std**2


@inlined
def begin_candidate(own: Array, soc: float, std: float) -> None:
    restart(own, LEVEL, soc, std)
    restart(own, REST_ERROR, 0.0, 1.0)
    restart(own, LOAD_ERROR, 0.0, 1.0)
    restart(own, SERIES, 0.0, _SERIES_STD)
    restart(own, LAGGED, 0.0, _LAGGED_STD)


@inlined
def _add(own: Array, row: int, change: float) -> None:
    """The SOC is Kahan's sum, since exported C in single precision would lose its small changes."""
    if row == LEVEL:
        change += own[REMAINDER]
        own[REMAINDER] = change - ((own[LEVEL] + change) - own[LEVEL])
    own[row] += change


@inlined
def advance(own: Array, step: Step, decays: Array) -> None:
    """Count the charge, and let the uncertainty grow. `decays` has the step's decay of each estimate."""
    for row in range(SIZE):
        own[row] *= decays[row]
        own[BY_FADE + row] *= decays[row]
        own[BY_OFFSET + row] *= decays[row]
        for column in range(row + 1):
            own[entry(row, column)] *= decays[row] * decays[column]
    move = step.counted + own[OFFSET] * step.per_offset
    _add(own, LEVEL, (1 + own[FADE]) * move)
    own[BY_FADE] += move
    own[BY_OFFSET] += (1 + own[FADE]) * step.per_offset

    travelled = abs(step.counted)
    own[COVARIANCE] += step.blur
    own[entry(REST_ERROR, REST_ERROR)] += 1 - decays[REST_ERROR] ** 2
    own[entry(LOAD_ERROR, LOAD_ERROR)] += step.load_growth
    own[entry(SERIES, SERIES)] += _RATIO_DRIFT**2 * travelled
    own[entry(LAGGED, LAGGED)] += _RATIO_DRIFT**2 * travelled
    _let_drift(own, FADE_PULL, OFFSET_PULL, FADE_INFORMATION, OFFSET_INFORMATION, FADE_DRIFT**2 * travelled)
    _let_drift(
        own, OFFSET_PULL, FADE_PULL, OFFSET_INFORMATION, FADE_INFORMATION, OFFSET_DRIFT**2 * step.hours
    )


@inlined
def count_variance(counted: float) -> float:
    return _COUNT_DRIFT**2 * abs(counted) + _LEAST_VARIANCE


@inlined
def _let_drift(own: Array, pull: int, other_pull: int, known: int, other_known: int, variance: float) -> None:
    """Flatten the parabola, as one fault may have changed by this variance."""
    share, joint = variance / (1 + variance * own[known]), own[JOINT_INFORMATION]
    own[LOG_LIKELIHOOD] += share * (own[pull] ** 2 - own[known]) / 2
    own[other_pull] -= share * joint * own[pull]
    own[other_known] -= share * joint**2
    kept = 1 - share * own[known]
    own[pull] *= kept
    own[JOINT_INFORMATION] *= kept
    own[known] *= kept


@inlined
def project(own: Array, slopes: Array, cross: Array) -> float:
    """The variance of a measurement with these slopes. Its covariance with each estimate goes to `cross`."""
    variance = 0.0
    for row in range(SIZE):
        total = 0.0
        for column in range(SIZE):
            total += own[entry(max(row, column), min(row, column))] * slopes[column]
        cross[row] = total
        variance += total * slopes[row]
    return variance


@inlined
def absorb(own: Array, slopes: Array, cross: Array, innovation: float, spread: float, trust: float) -> None:
    """The Kalman update, after `project`. `spread` is the innovation's variance.

    `trust` is the share of the evidence on the faults that counts.
    """
    by_fade = by_offset = 0.0
    for row in range(SIZE):
        by_fade += slopes[row] * own[BY_FADE + row]
        by_offset += slopes[row] * own[BY_OFFSET + row]
    for row in range(SIZE):
        gain = cross[row] / spread
        _add(own, row, gain * innovation)
        own[BY_FADE + row] -= gain * by_fade
        own[BY_OFFSET + row] -= gain * by_offset
        for column in range(row + 1):
            own[entry(row, column)] -= gain * cross[column]
    weight = trust / spread
    own[FADE_PULL] += weight * by_fade * innovation
    own[OFFSET_PULL] += weight * by_offset * innovation
    own[FADE_INFORMATION] += weight * by_fade**2
    own[JOINT_INFORMATION] += weight * by_fade * by_offset
    own[OFFSET_INFORMATION] += weight * by_offset**2


@kernel
def confine(own: Array, slopes: Array, cross: Array, soc: float, std: float) -> None:
    """Keep of the candidate the part that lies in a range of SOC."""
    for row in range(SIZE):
        slopes[row] = 1.0 if row == LEVEL else 0.0
    spread = project(own, slopes, cross) + std**2
    own[LOG_LIKELIHOOD] -= (math.log(spread / std**2) + (soc - own[LEVEL]) ** 2 / spread) / 2
    absorb(own, slopes, cross, soc - own[LEVEL], spread, 1.0)


@inlined
def move_faults(own: Array, fade: float, offset: float) -> None:
    """Change the faults by these amounts, and all else as if they had always been so."""
    for row in range(SIZE):
        _add(own, row, own[BY_FADE + row] * fade + own[BY_OFFSET + row] * offset)
    fade_change = own[FADE_INFORMATION] * fade + own[JOINT_INFORMATION] * offset
    offset_change = own[JOINT_INFORMATION] * fade + own[OFFSET_INFORMATION] * offset
    own[LOG_LIKELIHOOD] += fade * (own[FADE_PULL] - fade_change / 2)
    own[LOG_LIKELIHOOD] += offset * (own[OFFSET_PULL] - offset_change / 2)
    own[FADE_PULL] -= fade_change
    own[OFFSET_PULL] -= offset_change
    own[FADE] += fade
    own[OFFSET] += offset
    own[LEVEL] = min(max(own[LEVEL], -_OVERSHOOT), 1 + _OVERSHOOT)
    own[SERIES] = min(max(own[SERIES], _LOWEST_RATIO - 1), _HIGHEST_RATIO - 1)
    own[LAGGED] = min(max(own[LAGGED], _LOWEST_RATIO - 1), _HIGHEST_RATIO - 1)
