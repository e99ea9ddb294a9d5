"""The Randles circuit from the rests that follow pulses, as in sections 6.1 and 6.3.2 of the thesis.

From the moment that a current I stops, the voltage of a circuit with two RC pairs is

    V(t) = OCV - R_1 i_1 exp(-t / τ_1) - R_2 i_2 exp(-t / τ_2)

where i is the current through a pair's resistor at that moment. The jump from the last voltage under load to
V(0) is I R_0. Both are taken from the fitted curve, so neither depends on how fast the log was sampled, or on
whether the pulse lasted long enough to charge a pair. Units are SI, and positive current discharges.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iongauge.core.errors import InputError, positive
from iongauge.core.units import Array
from iongauge.records.record import Record

SETTLED_DRIFT = 1e-4 / 60  # of SOC in a second: the thesis's 0.01 % a minute

_AT_REST = 0.01  # of the record's largest current
_WEAKEST_PULSE = 0.04  # of the same
_FEWEST_ROWS = 10
_MOST_ROWS = 2000  # of one rest in a fit
_POOREST_FIT = 0.9  # R²
_SMOOTHING = 0.2  # a drift is the slope over this share of the time rested, on either side


class Randles(NamedTuple):
    """An ohmic resistance and two RC pairs, the faster first, in Ω and s."""

    ohmic: float
    resistances: tuple[float, float]
    time_constants: tuple[float, float]


class Relaxation(NamedTuple):
    """One rest, and the circuit that explains it."""

    pulse_row: int  # the record's last row under load
    last_row: int  # of the rest
    current: float  # at `pulse_row`
    ocv: float  # where the voltage is heading
    circuit: Randles
    r_squared: float


def relaxations(record: Record, *, shortest_rest: float = 300.0) -> list[Relaxation]:
    """Each rest of at least `shortest_rest` seconds that follows a load, and that a circuit explains.

    The list is empty for a record without one.
    """
    rests = _rests(record, positive("shortest_rest", shortest_rest))
    found = [_relaxation(record, pulse_row, last_row) for pulse_row, last_row in rests]
    return [one for one in found if one is not None]


def mean_circuit(found: Sequence[Relaxation]) -> Randles:
    """The thesis's final values: each parameter's mean over the pulses."""
    if not found:
        raise InputError(
            "no pulse is followed by a rest in which the voltage relaxes; extracting a circuit needs pulses "
            "with rests of several minutes, such as 1 minute at 1C and 30 minutes of rest"
        )
    ohmic, resistances, time_constants = (
        np.mean(column, axis=0).tolist() for column in zip(*(one.circuit for one in found), strict=True)
    )
    return Randles(ohmic, tuple(resistances), tuple(time_constants))


def minimum_rest(record: Record, relaxation: Relaxation, ocv_slope: float) -> float:
    """The seconds after which the SOC read from the voltage drifts by no more than 0.01 % a minute.

    `ocv_slope` is in V per unit of SOC. The drift is the measured one, since a real tail outlasts any two
    exponentials. The result is infinite if the rest is too short, or too noisy, to show that it has settled.
    """
    limit = SETTLED_DRIFT * positive("ocv_slope", ocv_slope)
    time, voltage = _rest_curve(record, relaxation.pulse_row, relaxation.last_row)
    settled = math.inf
    for moment in np.geomspace(time[-1] / (1 + _SMOOTHING), time[0], 400):
        first, stop = np.searchsorted(time, [(1 - _SMOOTHING) * moment, (1 + _SMOOTHING) * moment])
        rows = slice(max(first - 1, 0), stop + 1)
        offsets = time[rows] - time[rows].mean()
        if abs(offsets @ voltage[rows]) >= limit * (offsets @ offsets):
            break
        settled = float(moment)
    return settled


def _rests(record: Record, shortest: float) -> Iterator[tuple[int, int]]:
    """The last row under load and the last row at rest, for each rest that is long enough."""
    if record.voltage is None:
        return
    size = np.abs(record.current)
    edges = np.diff((size <= _AT_REST * size.max()).astype(int), append=0)
    ends = np.flatnonzero(edges < 0)
    for pulse_row in np.flatnonzero(edges > 0):
        last_row = ends[np.searchsorted(ends, pulse_row)]
        is_pulse = size[pulse_row] >= _WEAKEST_PULSE * size.max() and not np.isnan(record.voltage[pulse_row])
        if is_pulse and record.time[last_row] - record.time[pulse_row] >= shortest:
            yield int(pulse_row), int(last_row)


def _rest_curve(record: Record, pulse_row: int, last_row: int) -> tuple[Array, Array]:
    """The time since the current stopped, and the voltage, where there is one."""
    assert record.voltage is not None
    rows = slice(pulse_row + 1, last_row + 1)
    time, voltage = record.time[rows] - record.time[pulse_row], record.voltage[rows]
    known = ~np.isnan(voltage) & (np.diff(time, prepend=0) > 0)
    return time[known], voltage[known]


def _relaxation(record: Record, pulse_row: int, last_row: int) -> Relaxation | None:
    assert record.voltage is not None
    time, voltage = _rest_curve(record, pulse_row, last_row)
    if len(time) < _FEWEST_ROWS or np.ptp(voltage) == 0:
        return None
    stride = math.ceil(len(time) / _MOST_ROWS)
    time, voltage = time[::stride], voltage[::stride]
    fast, slow = _time_constants(time, voltage)
    (ocv, *drops), misfit = _amplitudes(time, voltage, np.array([fast, slow]))
    current = record.current.item(pulse_row)
    through = [_resistor_current(record, pulse_row, tau) for tau in (fast, slow)]
    ohmic = (ocv - sum(drops) - record.voltage[pulse_row]) / current
    r_squared = 1 - np.mean(misfit**2) / np.var(voltage)
    if ohmic <= 0 or np.multiply(drops, through).min() <= 0 or r_squared < _POOREST_FIT:
        return None
    circuit = Randles(float(ohmic), tuple(np.divide(drops, through).tolist()), (fast, slow))
    return Relaxation(pulse_row, last_row, current, float(ocv), circuit, float(r_squared))


def _time_constants(time: Array, voltage: Array) -> list[float]:
    """By least squares, from the best pair on a grid. A rest shows none outside its own span of times."""
    from scipy.optimize import least_squares

    def misfit(logarithms: Array) -> Array:
        return _amplitudes(time, voltage, np.exp(logarithms))[1] / np.ptp(voltage)

    bounds = math.log(time[0]), math.log(time[-1])
    pairs = np.array(list(combinations(np.linspace(*bounds, 8)[1:-1], 2)))
    start = min(pairs, key=lambda pair: np.sum(misfit(pair) ** 2))
    return np.sort(np.exp(least_squares(misfit, start, bounds=bounds).x)).tolist()


def _amplitudes(time: Array, voltage: Array, time_constants: Array) -> tuple[Array, Array]:
    """The OCV and each pair's voltage at time 0, which enter linearly; then the misfit of each row."""
    basis = np.column_stack([np.ones(len(time)), -np.exp(-time[:, None] / time_constants)])
    amplitudes = np.linalg.lstsq(basis, voltage)[0]
    return amplitudes, basis @ amplitudes - voltage


def _resistor_current(record: Record, row: int, time_constant: float) -> float:
    """Through a pair's resistor at `row`: the record's current so far, lagged, from rest at row 0."""
    first = max(int(np.searchsorted(record.time, record.time[row] - 30 * time_constant)) - 1, 0)
    remembered = np.exp((record.time[first : row + 1] - record.time[row]) / time_constant)
    return float(np.diff(remembered) @ record.current[first + 1 : row + 1])
