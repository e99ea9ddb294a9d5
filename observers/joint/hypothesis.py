"""One hypothesis of `joint`: an extended Kalman filter of the SOC, the model's lags and eight unknowns.

    I = I_measured - offset 1C            dSOC/dt = -(1 + fade) I / Q
    V = V_model - series drop_instant - lagged drop_lagged - leftover + slow error + fast error
    slow error = σ_rest e_rest + σ_load e_load + σ_shift e_shift dV/dSOC

Each e is a Gauss-Markov process of unit variance in the SOC travelled. Being states, they keep the model's
error out of the offset, the capacity and the SOC, however long it lasts and however often it is sampled.
The leftover is what the load before the start left in a model whose lags are not filtered; it dies away.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import HOUR, Array
from iongauge.observers.interface import Sample, load_of, predict
from iongauge.observers.kalman.covariance import decay_covariance, joseph_update, project
from iongauge.simulation.interface import BY_CURRENT, SOC, VOLTAGE, Load, shift_soc
from iongauge.simulation.linear import lag_decays, polarisation, shifted_voltage

# A hypothesis's own slots. Then come its covariance (of the SOC, the lags and the unknowns) and its model.
OFFSET, FADE, SERIES, LAGGED, LEFTOVER, REST_ERROR, LOAD_ERROR, SHIFT_ERROR = range(8)
UNKNOWNS = 8
LOG_WEIGHT, ALIVE, EXPECTED, SURPRISE = range(UNKNOWNS, UNKNOWNS + 4)
COVARIANCE = UNKNOWNS + 4

_REACH = math.sqrt(3)  # standard deviations, across which the voltage's line is fitted
_GATE, _LEAST_SPIKE = 4.0, 0.01  # standard deviations, of which this many volts are always part
_LEAST_VARIANCE = 1e-14
_LOWEST_RATIO, _HIGHEST_RATIO = 0.3, 5.0  # of a resistance to the cell's
_LEAST_FADE, _MOST_FADE = -0.2, 1.5  # 125 and 40 % of the cell's capacity
_BEND_LASTS = 3.0  # times as long as the fast error
_LIGHT_LOAD = 0.2  # C; below this, noise in the current would pass for a cell with no resistance
_REST_TRAVEL = 0.02  # the SOC travelled that an hour counts for, as the slow errors relax
_LEFTOVER_LASTS = 400.0  # s

# Standard deviations of the change over a full discharge; that of the offset is in C, over an hour.
_SOC_DRIFT, _FADE_DRIFT, _RESISTANCE_DRIFT, _OFFSET_DRIFT = 0.002, 0.002, 0.2, 0.0003
# A rest error beyond so many deviations is taken for lost charge: this much SOC an hour for each further one.
_PLAUSIBLE, _LOST = 3.0, 0.05


class Errors(NamedTuple):
    """The size of the model's error at this sample, in V."""

    rest: float
    load: float
    shift: float  # in SOC
    fast: float
    repeats: float  # the samples that share one fast error
    soc_span: float


class Filter(NamedTuple):
    """What all hypotheses share. Each vector is scratch space, with an entry for each filtered quantity."""

    linear: Any  # see simulation/linear.py
    first_modelled: int  # among a hypothesis's slots
    first_lag: int  # in the model's state
    lags: int
    one_c: float  # A
    capacity: float  # C
    decays: Array
    slopes: Array
    cross: Array
    gains: Array


@inlined
def index_of(kalman: Filter, unknown: int) -> int:
    return 1 + kalman.lags + unknown


@inlined
def variance_slot(kalman: Filter, unknown: int) -> int:
    return COVARIANCE + index_of(kalman, unknown) * (len(kalman.gains) + 1)


@inlined
def without_offset(kalman: Filter, own: Array, sample: Sample) -> Sample:
    current = sample.current - own[OFFSET] * kalman.one_c
    return Sample(current, sample.voltage, sample.dt, sample.ambient, sample.temperature, sample.measured)


@kernel
def advance(kalman: Filter, model: Any, state: Array, own: Array, sample: Sample, errors: Errors) -> None:
    """Run the model over the sample, whose current is the true one, and let the uncertainty grow."""
    modelled, covariance = own[kalman.first_modelled :], own[COVARIANCE:]
    move = -sample.current * sample.dt / kalman.capacity
    # The shift comes first, so that the step ends within empty and full, with its voltage up to date.
    reached = min(max(modelled[SOC] + (1 + own[FADE]) * move, 0.0), 1.0)
    shift_soc(model, modelled, reached - move - modelled[SOC])
    predict(model, state, modelled, sample)

    lag_decays(kalman.linear, model, modelled, load_of(sample), sample.dt, kalman.decays)
    travelled = abs(move) + _REST_TRAVEL * sample.dt / HOUR
    decay = math.exp(-travelled / errors.soc_span)
    for error in (REST_ERROR, LOAD_ERROR, SHIFT_ERROR):
        kalman.decays[index_of(kalman, error)] = decay
        own[error] *= decay
    remaining = math.exp(-sample.dt / _LEFTOVER_LASTS)
    kalman.decays[index_of(kalman, LEFTOVER)] = remaining
    own[LEFTOVER] *= remaining
    decay_covariance(covariance, kalman.decays)
    _couple(kalman, covariance, FADE, move)
    _couple(kalman, covariance, OFFSET, (1 + own[FADE]) * kalman.one_c * sample.dt / kalman.capacity)
    _add_drifts(kalman, own, abs(move), sample.dt / HOUR, decay)


@inlined
def _couple(kalman: Filter, covariance: Array, unknown: int, slope: float) -> None:
    """P <- F P F', where F adds `slope` times the unknown to the SOC."""
    size, source = np.uint64(len(kalman.gains)), np.uint64(index_of(kalman, unknown))
    for column in range(size):
        covariance[column] += slope * covariance[source * size + column]
    for row in range(size):
        covariance[row * size] += slope * covariance[row * size + source]


@inlined
def _add_drifts(kalman: Filter, own: Array, travelled: float, hours: float, decay: float) -> None:
    lost = _LOST * max(abs(own[REST_ERROR]) - _PLAUSIBLE, 0.0)
    own[COVARIANCE] += _SOC_DRIFT**2 * travelled + lost**2 * hours + _LEAST_VARIANCE
    own[variance_slot(kalman, OFFSET)] += _OFFSET_DRIFT**2 * hours
    own[variance_slot(kalman, FADE)] += _FADE_DRIFT**2 * travelled
    for resistance in (SERIES, LAGGED):
        own[variance_slot(kalman, resistance)] += _RESISTANCE_DRIFT**2 * travelled
    for error in (REST_ERROR, LOAD_ERROR, SHIFT_ERROR):
        own[variance_slot(kalman, error)] += 1 - decay**2


@inlined
def voltage_at(
    kalman: Filter, model: Any, own: Array, sample: Sample, current: float, change: float
) -> float:
    """The model's voltage if the current stepped to `current` now, and the SOC were higher by `change`."""
    load = Load(BY_CURRENT, current, sample.temperature, sample.measured)
    return shifted_voltage(kalman.linear, model, own[kalman.first_modelled :], load, change)


@kernel
def expect(kalman: Filter, model: Any, own: Array, sample: Sample, errors: Errors) -> float:
    """Set the expected voltage, and its slope in each filtered quantity. Returns `_fit_line`'s lift."""
    modelled, slopes = own[kalman.first_modelled :], kalman.slopes[index_of(kalman, 0) :]
    unloaded = voltage_at(kalman, model, own, sample, 0.0, 0.0)
    instant = unloaded - modelled[VOLTAGE]
    lagged = polarisation(kalman.linear, model, modelled, load_of(sample)) - instant if kalman.lags else 0.0
    lift = _fit_line(kalman, model, own, sample, own[COVARIANCE] + errors.shift**2, unloaded)
    slopes[SERIES], slopes[LAGGED], slopes[LEFTOVER] = -instant, -lagged, -1.0
    slopes[REST_ERROR], slopes[LOAD_ERROR] = errors.rest, errors.load
    slopes[SHIFT_ERROR] = errors.shift * kalman.slopes[0]
    own[EXPECTED] = modelled[VOLTAGE]
    for unknown in range(UNKNOWNS):
        own[EXPECTED] += slopes[unknown] * own[unknown]
    if abs(sample.current) < _LIGHT_LOAD * kalman.one_c:
        slopes[SERIES] = 0.0
    return lift


@inlined
def _fit_line(
    kalman: Filter, model: Any, own: Array, sample: Sample, variance: float, middle: float
) -> float:
    """Set the voltage's slope across an SOC of this variance. Returns the line's lift above the curve.

    The curve is that with no current, so that a changed resistance does not pass for a change of SOC.
    """
    soc, reach = min(max(own[kalman.first_modelled + SOC], 0.0), 1.0), _REACH * math.sqrt(variance)
    down, up = max(-reach, -soc), min(reach, 1 - soc)
    below = voltage_at(kalman, model, own, sample, 0.0, down)
    kalman.slopes[0] = (voltage_at(kalman, model, own, sample, 0.0, up) - below) / (up - down)
    return (below - kalman.slopes[0] * down - middle) / _REACH**2


@kernel
def correct(kalman: Filter, model: Any, own: Array, sample: Sample, errors: Errors) -> None:
    """Take in the voltage, and weigh the hypothesis by how well it foresaw it."""
    lift = expect(kalman, model, own, sample, errors)
    fast, bend = errors.fast**2, 2 * lift**2  # the second is the curve's variance about the line
    variance = project(own[COVARIANCE:], kalman.slopes, kalman.cross)
    spread = variance + fast + bend
    limit = _GATE * math.sqrt(spread + _LEAST_SPIKE**2)
    innovation = min(max(sample.voltage - own[EXPECTED] - lift, -limit), limit)
    own[SURPRISE] = innovation / math.sqrt(spread)

    noise = fast * errors.repeats + bend * (1 + _BEND_LASTS * (errors.repeats - 1))
    # The samples that share one error of the bend share its cost too.
    vagueness = math.log1p(variance / noise) + math.log1p(bend / fast) / errors.repeats
    own[LOG_WEIGHT] -= (innovation**2 / (variance + noise) + vagueness) / 2
    absorb(kalman, model, own, innovation, variance, noise)


@kernel
def absorb(kalman: Filter, model: Any, own: Array, innovation: float, variance: float, noise: float) -> None:
    """The Kalman update for a measurement whose covariance with the state is `kalman.cross`."""
    covariance, modelled = own[COVARIANCE:], own[kalman.first_modelled :]
    for row in range(len(kalman.gains)):
        kalman.gains[row] = kalman.cross[row] / (variance + noise)
    joseph_update(covariance, kalman.gains, kalman.cross, variance, noise)
    _move(kalman, model, own, kalman.gains, innovation)
    # Past empty or full, all goes back to the likeliest state at that end.
    overshoot = modelled[SOC] - min(max(modelled[SOC], 0.0), 1.0)
    if overshoot != 0:
        _move(kalman, model, own, covariance, -overshoot / covariance[0])
    own[FADE] = min(max(own[FADE], _LEAST_FADE), _MOST_FADE)
    for ratio in (SERIES, LAGGED):
        own[ratio] = min(max(own[ratio], _LOWEST_RATIO - 1), _HIGHEST_RATIO - 1)


@inlined
def _move(kalman: Filter, model: Any, own: Array, direction: Array, distance: float) -> None:
    modelled = own[kalman.first_modelled :]
    shift_soc(model, modelled, distance * direction[0])
    for lag in range(kalman.lags):
        modelled[kalman.first_lag + lag] += distance * direction[1 + lag]
    for unknown in range(UNKNOWNS):
        own[unknown] += distance * direction[index_of(kalman, unknown)]
