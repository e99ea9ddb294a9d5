"""A circuit of n RC pairs as a linear regression, which `rls` and `ud-rls` solve as the samples come.

    V(k) = c + b0 I(k) + ... + bn I(k-n) + a1 V(k-1) + ... + an V(k-n)        OCV = c / (1 - Σ a)

That is equation 23 of He et al., Energy 39 (2012) 310, and for n = 2 equation 2 of the U-D paper. It needs
even steps, so k counts periods of one length, over which the samples are averaged. Voltages are counted from
the last OCV that was identified, and currents in C, which keeps the equations well scaled for any cell.
"""

import math
from typing import NamedTuple

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import Array
from iongauge.observers.interface import OBSERVER_HEADER, PREDICTED, Sample
from iongauge.observers.least_squares.rc_pairs import find_circuit, total_of
from iongauge.observers.least_squares.recursion import LeastSquares, add_to_first, learn, variance

OCV, CIRCUIT = OBSERVER_HEADER, OBSERVER_HEADER + 1  # reported; the circuit is R0, then R and τ of each pair
# Private slots, which the coefficients, the regressors and the matrix follow. First come the integrals over
# the period so far: of 1 and I, and where the voltage was measured of 1, I, V and the time into the period.
ELAPSED, CHARGE, SEEN, SEEN_CHARGE, SEEN_VOLTAGE, SEEN_TIME = range(6)
UNKNOWN, BLIND = 6, 7  # how many of the earlier voltages are guesses; periods since one was measured
MISFIT = 8  # V², the recent mean square error of the equation
SPREAD = 9  # the variance of the OCV's equation, over what it would be in a rest
LAST_CURRENT, STEADY = (
    10,
    11,
)  # the current after its last change, and the periods since (below 0: relearning)
DURATION, VALID_DURATION = 12, 13  # s since the start, and those of them that gave a valid OCV
HYSTERESIS, WEIGHT = 14, 15  # of `ud-rls`
SCALARS = 16

GAP = 60  # periods; after so long, what came before says nothing of the next voltage
_CHANGE = 0.05  # C; a smaller change of current shows nothing of the circuit
_RELEARNING = 10.0  # periods after a long steady current, in which the circuit is not yet reported
_MISFIT_RATE = 0.02  # per period
_LEAST_ERROR = 1e-4  # V; no equation is trusted further
_MOST_DEVIATION = 0.02  # V, of a valid OCV
_ROUNDING = 1e-6  # of a period


class Regression(NamedTuple):
    method: LeastSquares
    pairs: int
    private: int  # the first private slot
    period: float
    one_c: float  # A
    lowest: float  # V; a valid OCV lies between this and `highest`
    highest: float
    scratch: Array


@inlined
def _parts(regression: Regression, state: Array) -> tuple[Array, Array, Array, Array]:
    """The private scalars, the coefficients, the regressors and the matrix."""
    own, size = state[regression.private :], 2 * regression.pairs + 2
    regressors, matrix = SCALARS + size, SCALARS + 2 * size
    return own, own[SCALARS:regressors], own[regressors:matrix], own[matrix:]


@kernel
def identify(regression: Regression, state: Array, sample: Sample) -> int:
    """Predict the sample's voltage, then learn from it. Returns how many periods gave a valid OCV."""
    own, coefficients, regressors, _ = _parts(regression, state)
    current, voltage, period = sample.current / regression.one_c, sample.voltage, regression.period
    if not 0 < voltage < 2 * regression.highest:  # an open lead, or a meter's overflow code
        voltage = math.nan
    if sample.is_gap:
        _forget(regression, state)
    left = sample.dt
    if left > GAP * period:
        left = period
        _settle(regression, state, current, voltage)
    else:
        regressors[1] = current
        state[PREDICTED] = state[OCV] + _dot(coefficients, regressors)
    valid = 0
    while left > _ROUNDING * period:
        span = min(left, period - own[ELAPSED])
        left -= span
        _gather(own, span, current, voltage - state[OCV])
        if own[ELAPSED] > (1 - _ROUNDING) * period:
            valid += _close_period(regression, state)
    own[DURATION] += sample.dt
    own[VALID_DURATION] += valid * (sample.dt if sample.dt > GAP * period else period)
    return valid


@inlined
def _gather(own: Array, span: float, current: float, voltage: float) -> None:
    own[ELAPSED] += span
    own[CHARGE] += span * current
    if not math.isnan(voltage):
        own[SEEN] += span
        own[SEEN_CHARGE] += span * current
        own[SEEN_VOLTAGE] += span * voltage
        own[SEEN_TIME] += span * own[ELAPSED]


@kernel
def _settle(regression: Regression, state: Array, current: float, voltage: float) -> None:
    """After a long interval: the current has held for so long that the cell is taken to be steady."""
    own, _, regressors, _ = _parts(regression, state)
    resistance = state[CIRCUIT]
    for pair in range(regression.pairs):
        resistance += state[CIRCUIT + 1 + 2 * pair]
    state[PREDICTED] = state[OCV] - resistance * current * regression.one_c
    _hold(
        regression, regressors, current, (state[PREDICTED] if math.isnan(voltage) else voltage) - state[OCV]
    )
    for slot in range(MISFIT):
        own[slot] = 0.0
    if math.isnan(voltage):
        own[UNKNOWN] = regression.pairs


@kernel
def _forget(regression: Regression, state: Array) -> None:
    """After a gap the OCV may be anywhere, so the coefficients are as uncertain as at a start."""
    matrix, ceilings = _parts(regression, state)[3], regression.method.ceilings
    matrix[:] = 0.0
    for slot in range(len(ceilings)):
        matrix[slot * (len(ceilings) + 1)] = ceilings[slot]


@inlined
def _hold(regression: Regression, regressors: Array, current: float, voltage: float) -> None:
    for lag in range(regression.pairs):
        regressors[2 + lag], regressors[2 + regression.pairs + lag] = current, voltage


@kernel
def _close_period(regression: Regression, state: Array) -> bool:
    """Learn from the period's means, and make them the newest of the earlier ones."""
    own, coefficients, regressors, matrix = _parts(regression, state)
    current = regressors[1] = own[CHARGE] / own[ELAPSED]
    expected, seen, ocv, valid = _dot(coefficients, regressors), own[SEEN], state[OCV], False
    if seen > _ROUNDING * regression.period:
        voltage = own[SEEN_VOLTAGE] / seen + coefficients[1] * (current - own[SEEN_CHARGE] / seen)
        if own[UNKNOWN] > 0:
            if own[UNKNOWN] == regression.pairs:
                _hold(regression, regressors, current, voltage)
            own[UNKNOWN] -= 1
        else:
            learn(regression.method, coefficients, matrix, regressors, voltage - expected)
            own[MISFIT] += _MISFIT_RATE * ((voltage - expected) ** 2 - own[MISFIT])
            valid = _accept_ocv(regression, state)
        _report_circuit(regression, state, valid)
        own[BLIND] = 0.0
    else:
        # The prediction stands in, within bounds, since the coefficients may be unstable for a while.
        voltage = min(max(expected, regression.lowest - ocv), regression.highest - ocv)
        own[BLIND] += 1
        if own[BLIND] > GAP:
            own[UNKNOWN] = regression.pairs
    _push(regressors[2 : 2 + regression.pairs], current)
    _push(regressors[2 + regression.pairs :], voltage - (state[OCV] - ocv))
    for slot in range(UNKNOWN):
        own[slot] = 0.0
    return valid


@kernel
def _accept_ocv(regression: Regression, state: Array) -> bool:
    """Move to the OCV that the coefficients give, if it is one that the cell can have and the data pin it."""
    own, coefficients, regressors, matrix = _parts(regression, state)
    first_voltage, method = 2 + regression.pairs, regression.method
    settling = 1 - total_of(coefficients[first_voltage:])
    change = coefficients[0] / settling
    at_rest = regression.scratch  # the regressors of a cell that rests at that OCV
    for slot in range(len(at_rest)):
        at_rest[slot] = 1.0 if slot == 0 else change if slot >= first_voltage else 0.0
    spread = variance(method, matrix, at_rest)
    deviation = math.sqrt(spread * (own[MISFIT] + _LEAST_ERROR**2)) / settling
    is_possible = regression.lowest < state[OCV] + change < regression.highest
    if not (is_possible and 0 < deviation < _MOST_DEVIATION):
        return False
    own[SPREAD] = spread / max(1 - method.forgetting, 1e-4)
    state[OCV] += change
    coefficients[0] = 0.0
    for slot in range(first_voltage, len(regressors)):
        regressors[slot] -= change
        add_to_first(method, matrix, slot, change)
    return True


@inlined
def _report_circuit(regression: Regression, state: Array, valid: bool) -> None:
    """Only soon after a change of current: under a steady one, the coefficients come to fit the noise."""
    own, coefficients, regressors, _ = _parts(regression, state)
    own[STEADY] += 1
    if abs(regressors[1] - own[LAST_CURRENT]) > _CHANGE:
        own[LAST_CURRENT] = regressors[1]
        own[STEADY] = -_RELEARNING if own[STEADY] > GAP else min(own[STEADY], 0.0)
    if not (valid and 0 <= own[STEADY] <= GAP):
        return
    circuit, split = regression.scratch[1:], 2 + regression.pairs
    phase = own[SEEN_TIME] / (own[SEEN] * regression.period)
    if find_circuit(coefficients[1:split], coefficients[split:], regression.period, phase, circuit):
        for slot in range(len(circuit)):
            is_time = slot > 0 and slot % 2 == 0
            state[CIRCUIT + slot] = circuit[slot] if is_time else circuit[slot] / regression.one_c


@inlined
def _push(earlier: Array, newest: float) -> None:
    for lag in range(len(earlier) - 1, -1, -1):
        earlier[lag] = earlier[lag - 1] if lag else newest


@inlined
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for slot in range(len(first)):
        total += first[slot] * second[slot]
    return total
