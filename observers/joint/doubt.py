"""When `joint` no longer knows the SOC: at a start, after a gap, and when the voltage has strayed.

Each raises a doubt, which gives the odds, against the SOC being as counted, that the earlier load went on and
that the SOC is somewhere else. The doubt waits for the next voltage. Then pool.py makes candidates of it.
"""

from iongauge.core.compiled import inlined
from iongauge.core.units import Array

# Slots. CARRIED is the change of SOC if the load went on.
IS_RAISED, CARRIED_ODDS, CARRIED, LOST_ODDS, LOST_STD = range(5)
ASTRAY, FAR = 5, 6  # the seconds for which the voltage has been far from the model's; the V that are far
DOUBT_SLOTS = 7

_AS_GIVEN_STD = 0.003  # of a start that is right
_WRONG_ODDS = 1.6  # that it is not
_ANYWHERE = 0.3  # the standard deviation of an SOC that is unknown
_WIDEST_START = 0.07  # that one candidate can hold
_SURELY = 1e6
_GAP_CARRIED, _GAP_LOST = 3.0, 0.15  # odds
_FAR, _FAR_STDS, _PATIENCE = 0.03, 6.0, 60.0  # V, and so many of the model's deviations, for so many s
_ASTRAY_ODDS, _ASTRAY_STD = 0.2, 0.15


@inlined
def doubt_start(doubt: Array, soc_std: float) -> float:
    """A `soc_std` of 0 is one that was not given. Returns the deviation of the candidate at the given SOC."""
    if 0 < soc_std <= _WIDEST_START:
        _raise(doubt, 0.0, 0.0)
        return soc_std
    _raise(doubt, _SURELY if soc_std > 0 else _WRONG_ODDS, soc_std if soc_std > 0 else _ANYWHERE)
    return _AS_GIVEN_STD


@inlined
def doubt_gap(doubt: Array, soc: float, carried: float) -> None:
    """`carried` is the change of SOC if the load before the gap went on through it."""
    _raise(doubt, _GAP_LOST, _ANYWHERE)
    doubt[CARRIED] += carried
    is_possible = abs(doubt[CARRIED]) > _AS_GIVEN_STD and 0 < soc + doubt[CARRIED] < 1
    doubt[CARRIED_ODDS] = _GAP_CARRIED if is_possible else 0.0


@inlined
def doubt_if_astray(doubt: Array, miss: float, error: float, dt: float) -> None:
    """A miss that is too long for a spike and too large for the model means that the SOC may be lost.

    The model's `error` counts as it was before the miss, since the miss itself soon widens it.
    """
    if doubt[ASTRAY] == 0:
        doubt[FAR] = _FAR + _FAR_STDS * error
    is_far = abs(miss) > doubt[FAR]
    doubt[ASTRAY] = doubt[ASTRAY] + min(dt, _PATIENCE / 3) if is_far else 0.0
    if doubt[ASTRAY] >= _PATIENCE:
        _raise(doubt, _ASTRAY_ODDS, _ASTRAY_STD)


@inlined
def _raise(doubt: Array, odds: float, std: float) -> None:
    doubt[IS_RAISED] = 1.0
    doubt[LOST_ODDS], doubt[LOST_STD] = max(doubt[LOST_ODDS], odds), max(doubt[LOST_STD], std)


@inlined
def clear_doubt(doubt: Array) -> None:
    for slot in range(DOUBT_SLOTS):
        doubt[slot] = 0.0


@inlined
def doubt_variance(doubt: Array) -> float:
    """What a waiting doubt adds to the SOC's variance."""
    square = doubt[CARRIED_ODDS] * doubt[CARRIED] ** 2 + doubt[LOST_ODDS] * doubt[LOST_STD] ** 2
    return square / (1 + doubt[CARRIED_ODDS] + doubt[LOST_ODDS])
