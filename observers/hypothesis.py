"""One hypothesis of `joint`: an extended Kalman filter of the SOC, the model's lags and six unknowns.

    I = I_measured - offset 1C            dSOC/dt = -(1 + fade) I / Q
    V = V_model - series drop_instant - lagged drop_lagged + σ_rest rest_error + σ_load load_error + noise

The two errors are Gauss-Markov processes of unit variance in the SOC travelled. Being states, they keep the
model's error out of the offset, the capacity and the SOC, however long it lasts and however often it is sampled.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import inlined, kernel
from iongauge.core.units import HOUR, Array
from iongauge.observers.covariance import decay_covariance, joseph_update, project
from iongauge.observers.interface import Sample, load_of, predict
from iongauge.simulation.interface import BY_CURRENT, SOC, VOLTAGE, Load, shift_soc
from iongauge.simulation.linear import lag_decays, polarisation, shifted_voltage

# A hypothesis's own slots. Its covariance follows, over the SOC, the lags and the unknowns, and then its model.
OFFSET, FADE, SERIES, LAGGED, REST_ERROR, LOAD_ERROR = range(6)
UNKNOWNS = 6
LOG_WEIGHT, ALIVE, EXPECTED, SURPRISE = range(UNKNOWNS, UNKNOWNS + 4)
COVARIANCE = UNKNOWNS + 4

_REACH = math.sqrt(3)  # standard deviations, across which the voltage's line is fitted
_GATE, _LEAST_SPIKE = 4.0, 0.01  # standard deviations, of which this many volts are always part
_LEAST_VARIANCE = 1e-14
_LOWEST_RATIO, _HIGHEST_RATIO = 0.3, 5.0  # of a resistance to the cell's
_LEAST_FADE, _MOST_FADE = -0.2, 1.5  # 125 and 40 % of the cell's capacity


class Drifts(NamedTuple):
    """Standard deviations of the change in an hour at rest, or over a full discharge."""

    soc: float = 0.002  # in a discharge
    offset: float = 0.0003  # C, in an hour
    fade: float = 0.002  # in a discharge
    resistance: float = 0.1  # in a discharge
    rest_span: float = 0.02  # the SOC travelled that an hour of rest counts for, as the errors relax
    implausible: float = 3.0
    lost: float = 0.05
    shift: float = 0.005
    temper: float = 1.0
    det: float = 1.0
    lagdrift: float = 0.1


class Errors(NamedTuple):
    """The size of the model's error at this sample, in V."""

    rest: float
    load: float
    fast: float
    repeats: float  # the samples that share one fast error
    soc_span: float


class Filter(NamedTuple):
    """What all hypotheses share. Each vector is scratch space, with an entry for each filtered quantity."""

    drifts: Drifts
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
    travelled = abs(move) + kalman.drifts.rest_span * sample.dt / HOUR
    decay = math.exp(-travelled / errors.soc_span)
    for error in (REST_ERROR, LOAD_ERROR):
        kalman.decays[index_of(kalman, error)] = decay
        own[error] *= decay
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
    drifts = kalman.drifts
    # An error far beyond its size is a sign of charge that the log left out.
    excess = max(abs(own[REST_ERROR]) - drifts.implausible, 0.0)
    own[COVARIANCE] += drifts.soc**2 * travelled + (drifts.lost * excess) ** 2 * hours + _LEAST_VARIANCE
    own[variance_slot(kalman, OFFSET)] += drifts.offset**2 * hours
    own[variance_slot(kalman, FADE)] += drifts.fade**2 * travelled
    own[variance_slot(kalman, SERIES)] += drifts.resistance**2 * travelled
    own[variance_slot(kalman, LAGGED)] += drifts.lagdrift**2 * travelled
    for error in (REST_ERROR, LOAD_ERROR):
        own[variance_slot(kalman, error)] += 1 - decay**2


@inlined
def unloaded(sample: Sample, current: float) -> Load:
    return Load(BY_CURRENT, current, sample.temperature, sample.measured)


@kernel
def expect(kalman: Filter, model: Any, own: Array, sample: Sample, errors: Errors) -> None:
    """Set the expected voltage, and its slope in each unknown."""
    modelled, slopes = own[kalman.first_modelled :], kalman.slopes[index_of(kalman, 0) :]
    instant = shifted_voltage(kalman.linear, model, modelled, unloaded(sample, 0.0), 0.0) - modelled[VOLTAGE]
    lagged = polarisation(kalman.linear, model, modelled, load_of(sample)) - instant if kalman.lags else 0.0
    slopes[OFFSET], slopes[FADE], slopes[SERIES], slopes[LAGGED] = 0.0, 0.0, -instant, -lagged
    slopes[REST_ERROR], slopes[LOAD_ERROR] = errors.rest, errors.load
    own[EXPECTED] = modelled[VOLTAGE]
    for unknown in range(UNKNOWNS):
        own[EXPECTED] += slopes[unknown] * own[unknown]


@kernel
def correct(kalman: Filter, model: Any, own: Array, sample: Sample, errors: Errors) -> None:
    """Take in the voltage, after `expect`, and weigh the hypothesis by how well it foresaw it."""
    lift, bend = _fit_line(kalman, model, own, sample)
    variance = project(own[COVARIANCE:], kalman.slopes, kalman.cross)
    spread = variance + errors.fast**2 + bend
    limit = _GATE * math.sqrt(spread + _LEAST_SPIKE**2)
    innovation = min(max(sample.voltage - own[EXPECTED] - lift, -limit), limit)
    noise = (errors.fast**2 + bend) * errors.repeats
    own[SURPRISE] = innovation / math.sqrt(spread)
    own[LOG_WEIGHT] -= kalman.drifts.temper * (innovation**2 / (variance + noise) + kalman.drifts.det * math.log1p(variance / noise) + math.log1p(bend / errors.fast**2) / errors.repeats) / 2
    absorb(kalman, model, own, innovation, variance, noise)


@inlined
def _fit_line(kalman: Filter, model: Any, own: Array, sample: Sample) -> tuple[float, float]:
    """Set the voltage's slope across the SOC's uncertainty, as the EKF does.

    Returns how far the line is above the curve at the estimate, and the variance of the curve about it.
    """
    modelled, load = own[kalman.first_modelled :], unloaded(sample, 0.0)
    soc = min(max(modelled[SOC], 0.0), 1.0)
    reach = _REACH * math.sqrt(own[COVARIANCE] + kalman.drifts.shift**2)
    down, up = max(-reach, -soc), min(reach, 1 - soc)
    below = shifted_voltage(kalman.linear, model, modelled, load, down)
    above = shifted_voltage(kalman.linear, model, modelled, load, up)
    middle = modelled[VOLTAGE] - kalman.slopes[index_of(kalman, SERIES)]
    kalman.slopes[0] = (above - below) / (up - down)
    lift = (below - kalman.slopes[0] * down - middle) / _REACH**2
    return lift, 2 * lift**2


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
