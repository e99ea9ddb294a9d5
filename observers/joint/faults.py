"""Whether the cell has faded and whether the current sensor has an offset, judged on a candidate's evidence.

Most cells are as fitted and most sensors are sound, so each fault has a narrow prior at zero and a wide one.
The offset has a third, at the sensor's idle reading (idle.py). The evidence is a parabola and each
prior a Gaussian, so the six combinations are weighed in closed form. Weak evidence thus moves nothing.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.joint.candidate import (
    FADE,
    FADE_INFORMATION,
    FADE_PULL,
    FADE_VARIANCE,
    FAULT_COVARIANCE,
    JOINT_INFORMATION,
    LOG_LIKELIHOOD,
    LOG_WEIGHT,
    OFFSET,
    OFFSET_INFORMATION,
    OFFSET_PULL,
    OFFSET_VARIANCE,
    move_faults,
)

# A fade is the cell's capacity over the true one, less 1.
_SOUND_FADE = 0.004  # the standard deviation of a cell that is as fitted
_FADED_CHANCE, _FADE_STD = 0.18, 0.13
# Ageing reshapes the OCV as well, and no voltage shows that. The SOC is unsure by this share of the fade.
RESHAPED = 0.1
_LEAST_FADE, _MOST_FADE = -0.2, 1.5


class Prior(NamedTuple):
    chance: float
    mean: float
    variance: float


class Offsets(NamedTuple):
    sound: Prior
    any: Prior
    idle: Prior


class Moments(NamedTuple):
    """Of a change in the two faults. The weight is `weight` times exp(`exponent`)."""

    weight: float
    exponent: float
    fade: float
    offset: float
    fade_variance: float
    covariance: float
    offset_variance: float


@kernel
def judge(own: Array, offsets: Offsets) -> None:
    """Set the faults to their mean over all priors, and the candidate's weight to the sum."""
    sound = _over_offsets(own, Prior(1 - _FADED_CHANCE, 0.0, _SOUND_FADE**2), offsets)
    found = _mixed(sound, _over_offsets(own, Prior(_FADED_CHANCE, 0.0, _FADE_STD**2), offsets))
    own[LOG_WEIGHT] = own[LOG_LIKELIHOOD] + found.exponent + math.log(found.weight)
    own[FADE_VARIANCE], own[FAULT_COVARIANCE] = found.fade_variance, found.covariance
    own[OFFSET_VARIANCE] = found.offset_variance
    move_faults(own, min(max(found.fade, _LEAST_FADE - own[FADE]), _MOST_FADE - own[FADE]), found.offset)


@inlined
def _over_offsets(own: Array, fade: Prior, offsets: Offsets) -> Moments:
    found = _mixed(_posterior(own, fade, offsets.sound), _posterior(own, fade, offsets.any))
    return _mixed(found, _posterior(own, fade, offsets.idle)) if offsets.idle.chance > 0 else found


@inlined
def _posterior(own: Array, fade: Prior, offset: Prior) -> Moments:
    fade_gap, offset_gap = fade.mean - own[FADE], offset.mean - own[OFFSET]
    fade_known = own[FADE_INFORMATION] + 1 / fade.variance
    offset_known, joint = own[OFFSET_INFORMATION] + 1 / offset.variance, own[JOINT_INFORMATION]
    fade_pull = own[FADE_PULL] + fade_gap / fade.variance
    offset_pull = own[OFFSET_PULL] + offset_gap / offset.variance
    inverse = 1 / (fade_known * offset_known - joint**2)
    fade_change = (offset_known * fade_pull - joint * offset_pull) * inverse
    offset_change = (fade_known * offset_pull - joint * fade_pull) * inverse
    gained = fade_change * fade_pull + offset_change * offset_pull
    return Moments(
        fade.chance * offset.chance * math.sqrt(inverse / (fade.variance * offset.variance)),
        (gained - fade_gap**2 / fade.variance - offset_gap**2 / offset.variance) / 2,
        fade_change,
        offset_change,
        offset_known * inverse,
        -joint * inverse,
        fade_known * inverse,
    )


@inlined
def _mixed(one: Moments, other: Moments) -> Moments:
    ratio = math.exp(-abs(one.exponent - other.exponent))
    first = one.weight * (1.0 if one.exponent > other.exponent else ratio)
    second = other.weight * (ratio if one.exponent > other.exponent else 1.0)
    share, fade_gap, offset_gap = second / (first + second), other.fade - one.fade, other.offset - one.offset
    rest = 1 - share
    return Moments(
        first + second,
        max(one.exponent, other.exponent),
        one.fade + share * fade_gap,
        one.offset + share * offset_gap,
        rest * one.fade_variance + share * (other.fade_variance + rest * fade_gap**2),
        rest * one.covariance + share * (other.covariance + rest * fade_gap * offset_gap),
        rest * one.offset_variance + share * (other.offset_variance + rest * offset_gap**2),
    )
