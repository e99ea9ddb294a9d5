"""The current sensor's reading when the cell is idle, which is most likely its offset.

That is the mean of the longest stretch of small, steady readings. A slow test is steady too, so a reading
counts only if it is small beside the heaviest load so far, or if the voltage stands still where such a load
would have moved it. faults.py weighs the result against the rest of the evidence.
"""

import math

from iongauge.core.compiled import inlined
from iongauge.core.units import Array
from iongauge.observers.joint.faults import Offsets, Prior

# Slots, in C and s. The present stretch: its mean, last reading, summed steps, samples and length.
MEAN, LAST, STEPS, SAMPLES, SECONDS = range(5)
READING, READING_VARIANCE, READING_SECONDS, PEAK = range(5, 9)  # the best stretch; the heaviest load
HAS_PARKED = 9  # whether the cell has ever stood for an hour
# The present stretch's first voltage, and the change that its reading would have made if it were a load.
FIRST_VOLTAGE, DUE = 10, 11
STILLNESS = 12  # the log-odds that the best stretch's voltage gives for a rest
COUNTED = 13  # the present stretch's mean as it was counted, which an offset has to cancel
IDLE_SLOTS = 14

_LARGEST, _OF_PEAK = 0.04, 0.1  # of an idle reading: in C, and as a share of the heaviest load
_IDLE_ODDS, _SLOW_ODDS = 20.0, 0.5  # that such a reading is a rest; the same with no heavier load yet
_CONVINCING = 60.0  # s in one stretch; a shorter one may be a vehicle's standby load at a stop
_WANDER, _DUE_SHARE = 0.008, 0.4  # deviations: of a resting voltage in V, and of DUE as a share of it
_STANDBY = 0.015  # C; well below this, a pause more likely shows a standby load than an offset
_DRAIN_ODDS = 0.3  # that a cell which reads as resting is drained a little
_OFFSET_CHANCE = 0.25
_SOUND_OFFSET, _OFFSET_STD, _IDLE_STD = 0.0006, 0.02, 0.0001  # C, the deviations of the three priors
_STEADY, _SCATTER = 0.002, 4.0  # a reading may be so many C from the mean, and so many of the usual steps
_FEWEST, _SHORTEST, _ENOUGH = 5, 8.0, 600.0  # samples and s that make a stretch; s beyond which all are alike


@inlined
def follow_idle(idle: Array, c_rate: float, dt: float, is_parked: bool) -> None:
    idle[PEAK] = max(idle[PEAK], abs(c_rate))
    if is_parked:
        idle[HAS_PARKED] = 1.0
    usual_step = idle[STEPS] / max(idle[SAMPLES], 1.0)
    if abs(c_rate - idle[MEAN]) > _STEADY + _SCATTER * usual_step or abs(c_rate) > _LARGEST:
        idle[MEAN], idle[LAST], idle[STEPS], idle[SAMPLES], idle[SECONDS] = c_rate, c_rate, 0.0, 1.0, 0.0
        idle[COUNTED], idle[FIRST_VOLTAGE], idle[DUE] = c_rate, 0.0, 0.0
        return
    idle[SAMPLES] += 1
    idle[MEAN] += (c_rate - idle[MEAN]) / idle[SAMPLES]
    idle[STEPS] += abs(c_rate - idle[LAST])
    idle[LAST], idle[SECONDS] = c_rate, min(idle[SECONDS] + dt, _ENOUGH)
    counted = resting_level(idle) if is_noisy_rest(idle) else c_rate  # as `_follow_current` passes it on
    idle[COUNTED] += (counted - idle[COUNTED]) / idle[SAMPLES]
    if idle[SAMPLES] >= _FEWEST and _is_better(idle):
        idle[READING], idle[READING_SECONDS] = idle[COUNTED], idle[SECONDS]
        idle[READING_VARIANCE] = usual_step**2 / idle[SAMPLES]


@inlined
def follow_voltage(idle: Array, voltage: float, due: float) -> None:
    """`due` is the change in the OCV that this sample's reading stands for."""
    if idle[FIRST_VOLTAGE] == 0:
        idle[FIRST_VOLTAGE] = voltage
    idle[DUE] += due
    if abs(idle[MEAN] - idle[READING]) <= _STEADY and idle[SECONDS] >= idle[READING_SECONDS]:
        moved, spread = voltage - idle[FIRST_VOLTAGE], _WANDER**2 + (_DUE_SHARE * idle[DUE]) ** 2
        moved = max(moved, 0.0) if idle[DUE] > 0 else min(moved, 0.0)  # the other way, it is relaxing
        as_load = (moved - idle[DUE]) ** 2 / spread + math.log(spread / _WANDER**2)
        idle[STILLNESS] = min((as_load - (moved / _WANDER) ** 2) / 2, math.log(_IDLE_ODDS / _SLOW_ODDS))


@inlined
def _is_better(idle: Array) -> bool:
    """Of two long stretches, the one nearer zero is the idle one."""
    if idle[READING_SECONDS] >= _ENOUGH and abs(idle[MEAN]) > abs(idle[READING]) + _STEADY:
        return False
    return idle[SECONDS] >= max(idle[READING_SECONDS], _SHORTEST)


@inlined
def is_noisy_rest(idle: Array) -> bool:
    """Whether the readings have long been scattered about one level, so that only their mean is news."""
    return idle[SECONDS] >= _ENOUGH and idle[STEPS] > _SOUND_OFFSET * idle[SAMPLES]


@inlined
def resting_level(idle: Array) -> float:
    return 0.0 if _is_zero(idle[MEAN], idle[STEPS] ** 2 / idle[SAMPLES] ** 3) else idle[MEAN]


@inlined
def _is_zero(mean: float, variance: float) -> bool:
    return mean**2 < 9 * variance < _STEADY**2 * 9


@inlined
def offsets_of(idle: Array) -> Offsets:
    """The priors of the offset, given the idle reading. A sensor for light loads has a small one."""
    reading, variance, largest = idle[READING], idle[READING_VARIANCE], max(idle[PEAK], _LARGEST)
    if idle[READING_SECONDS] >= _ENOUGH and _is_zero(reading, variance):
        variance = 0.0
    odds = _IDLE_ODDS if abs(reading) <= _OF_PEAK * largest else _SLOW_ODDS * math.exp(idle[STILLNESS])
    odds *= min(idle[READING_SECONDS] / _CONVINCING, 1.0) ** 3
    # At rest, a sound sensor reads nearly 0. So it does under a tiny drain.
    sound, spread = 1 - _OFFSET_CHANCE, variance + _SOUND_OFFSET**2
    as_sound = odds * sound * _OFFSET_STD / math.sqrt(spread) * math.exp(-(reading**2) / (2 * spread))
    as_fault = odds * _OFFSET_CHANCE * (1.0 if idle[HAS_PARKED] else min((reading / _STANDBY) ** 2, 1.0))
    return Offsets(
        Prior(sound + _DRAIN_ODDS * as_sound, 0.0, _SOUND_OFFSET**2),
        Prior(_OFFSET_CHANCE, 0.0, min(_OFFSET_STD, _OF_PEAK * largest / 2) ** 2),
        Prior(as_sound + as_fault, reading, variance + _IDLE_STD**2),
    )
