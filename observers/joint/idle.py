"""What a small, steady current says of the sensor's offset.

Such a reading is most often a cell at rest, and then it is the offset itself. It may be a small load too. So
the hypotheses with a sound sensor go on counting it, those with an offset take it for their zero, and each is
weighed by how likely it finds the reading. The voltage settles the matter in time.
"""

import math
from typing import Any

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.joint.hypothesis import (
    COVARIANCE,
    LOG_WEIGHT,
    OFFSET,
    Filter,
    absorb,
    index_of,
    variance_slot,
)

# Slots: the mean, recent mean and length of the steady stretch so far; the mean and length of the longest.
MEAN, RECENT, SECONDS, LEVEL, LEVEL_SECONDS = range(5)
IDLE_SLOTS = 5
NO_LEVEL = 1.0

_LARGEST = 0.04  # C
_STEADY, _JUMP = 0.002, 0.015  # C from the mean: of the recent mean, and of one sample
_SHORTEST, _LONGEST = 8.0, 600.0  # s that a stretch has to last, and that outdo any earlier one
_RECENTLY = 4.0  # s; also the most that one sample can vouch for
_READING_STD = 0.0005  # C
_LOAD_CHANCE = 0.05


@inlined
def is_new_level(idle: Array, c_rate: float, dt: float) -> bool:
    """Follow the reading. True as a stretch at another small level becomes the longest, and sets LEVEL."""
    if abs(c_rate - idle[MEAN]) > _JUMP or abs(idle[RECENT] - idle[MEAN]) > _STEADY:
        idle[MEAN], idle[RECENT], idle[SECONDS] = c_rate, c_rate, 0.0
    step = min(dt, _RECENTLY)
    idle[SECONDS] += step
    if step > 0:
        idle[MEAN] += (c_rate - idle[MEAN]) * step / idle[SECONDS]
        idle[RECENT] += (c_rate - idle[RECENT]) * step / min(idle[SECONDS], _RECENTLY)
    if abs(idle[MEAN]) > _LARGEST or idle[SECONDS] < max(idle[LEVEL_SECONDS], _SHORTEST):
        return False
    idle[LEVEL_SECONDS] = min(idle[SECONDS], _LONGEST)
    if abs(idle[MEAN] - idle[LEVEL]) < _STEADY:
        return False
    idle[LEVEL] = idle[MEAN]
    return True


@kernel
def take_level(kalman: Filter, model: Any, own: Array, level: float, has_offset: bool) -> None:
    gap, slot = level - own[OFFSET], variance_slot(kalman, OFFSET)
    spread = own[slot] + _READING_STD**2
    as_rest = (1 - _LOAD_CHANCE) * math.exp(-(gap**2) / (2 * spread)) / math.sqrt(2 * math.pi * spread)
    as_load = _LOAD_CHANCE / (2 * _LARGEST)
    own[LOG_WEIGHT] += math.log(as_rest + as_load)
    if as_rest < as_load:
        if not has_offset:
            return
        own[slot] += (10 * gap) ** 2  # the earlier level was a load, or the offset has jumped
    size, covariance = len(kalman.cross), own[COVARIANCE:]
    for row in range(size):
        kalman.cross[row] = covariance[row * size + index_of(kalman, OFFSET)]
    absorb(kalman, model, own, gap, own[slot], _READING_STD**2)
