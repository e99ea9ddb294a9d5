"""The description of a model's error (cells/model_error.py), learnt from the rows that a fit left out.

Each log's error is split into its means over windows, which are the slow part, and the remainder. The sizes
maximise a Student likelihood of both, with smooth factors in SOC and temperature. That allows for
long tails, so an error without them comes out about 1.4 times its size. They are widened where no log was.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from iongauge.cells.model_error import Factors, ModelError
from iongauge.core.units import Array
from iongauge.fitting.grids import hats
from iongauge.fitting.logs.log import SLOW_WINDOW
from iongauge.fitting.residuals import Residuals

# Rows that were left out still share their day and their load with the rest. On other logs the slow error is
# larger at rest, is under load at least this share of the fast one, and lasts longer.
OTHER_DAY, SLOW_PER_FAST, LONGER_ELSEWHERE = 1.35, 0.55, 3.0
# Another load adds this share of what the fast error has beyond the sensors' noise, and makes it last longer.
OTHER_LOAD, OTHER_PACE = 0.5, 2.5
# V at rest and V at 1C, that no fit is trusted beyond: the cell itself changes that much between tests.
LEAST_SLOW, LEAST_FAST = (0.003, 0.0018), (0.002, 0.0015)

_SOCS = np.array([0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.0])
_TEMPERATURES_C = np.array([-20.0, -5.0, 10.0, 25.0, 45.0])
_STORED_C = np.arange(-30.0, 61.0, 5.0)
_SOC_DOUBLES, _KELVIN_DOUBLES = 0.05, 15.0  # this far from the logs, the error is taken to be twice as large
_WIDEST = 30.0
_FREEDOM = 4.0  # of the Student distribution
_SMOOTHING = 0.004  # the cost of a step by a factor of e from one knot to the next
_SPANS, _DURATIONS = (0.2, 0.9), (5.0, 60.0)
_RESOLUTION = 1e-4  # V


class Windows(NamedTuple):
    """Means over each window. `weight` sums to 1 over a log."""

    soc: Array
    temperature_c: Array
    c_rate: Array
    c_square: Array
    slow: Array
    fast_square: Array
    weight: Array


def learn_model_error(
    logs: Sequence[Residuals], held_out: Sequence[Residuals], nominal_capacity_ah: float
) -> ModelError:
    """The sizes come from `held_out` where there is any, and the errors' durations from the whole `logs`."""
    each, unseen = (
        [_windows(log, nominal_capacity_ah) for log in some if len(log.time)] for some in (logs, held_out)
    )
    windows = _joined(each)
    sizes, by_soc, by_temperature = _sizes(_joined(unseen or each))
    rest, slow_load = np.hypot([OTHER_DAY * sizes[0], max(sizes[1], SLOW_PER_FAST * sizes[3])], LEAST_SLOW)
    margin = OTHER_LOAD * max(sizes[3] - sizes[2], 0)
    fast_rest, fast_load = np.hypot([sizes[2], sizes[3] + margin], LEAST_FAST)
    # Light logs say nothing of 1C, where the error is then that of parameters that were never fitted.
    untried = max(1 - max(np.abs(log.current).max(initial=0) for log in logs) / nominal_capacity_ah, 0)
    slow_load = max(slow_load, untried * ModelError.slow_load)
    fast_load = max(fast_load, untried * ModelError.fast_load)
    duration = np.median([_duration(log) for log in logs if len(log.time)])
    return ModelError(
        slow_rest=_short(rest),
        slow_load=_short(slow_load),
        soc_span=_short(np.clip(LONGER_ELSEWHERE * _soc_span(each), *_SPANS)),
        fast_rest=_short(fast_rest),
        fast_load=_short(fast_load),
        correlation_time=_short(OTHER_PACE * np.clip(duration, *_DURATIONS)),
        by_soc=_widened(_SOCS, by_soc, windows.soc, _SOC_DOUBLES),
        by_temperature=_widened(
            _STORED_C,
            np.interp(_STORED_C, _TEMPERATURES_C, by_temperature),
            windows.temperature_c,
            _KELVIN_DOUBLES,
        ),
    )


def _joined(logs: Sequence[Windows]) -> Windows:
    return Windows(*map(np.concatenate, zip(*logs, strict=True)))


def _widened(knots: Array, factors: Array, seen: Array, doubles: float) -> Factors:
    """The further a knot is from all that the logs saw, the larger its factor."""
    distances = np.array([np.abs(seen - knot).min() for knot in knots])
    return Factors(tuple(knots), tuple(map(_short, np.minimum(factors * (1 + distances / doubles), _WIDEST))))


def _window_means(log: Residuals, *columns: Array) -> tuple[np.ndarray, list[Array]]:
    """Each row's window, and each column's mean in each window."""
    window = np.unique((log.time - log.time[0]) // SLOW_WINDOW, return_inverse=True)[1]
    seconds = np.bincount(window, log.weight)
    return window, [np.bincount(window, log.weight * column) / seconds for column in columns]


def _windows(log: Residuals, one_c: float) -> Windows:
    load = np.abs(log.current) / one_c
    columns = log.soc, log.temperature_c, load, load**2, log.error, log.error**2
    window, (soc, temperature_c, c_rate, c_square, slow, square) = _window_means(log, *columns)
    # By the root of the load, or else long rests and slow tests would outweigh the drive cycles.
    weight = np.bincount(window, log.weight) * np.sqrt(c_rate + 0.01)
    fast_square = (square - slow**2).clip(min=0)
    return Windows(soc, temperature_c, c_rate, c_square, slow, fast_square, weight / weight.sum())


def _sizes(windows: Windows) -> tuple[Array, Array, Array]:
    """The slow and the fast size at rest and at 1C, and the factors. Each factor is about 1 on average."""
    weight = windows.weight / windows.weight.sum()
    shares = np.hstack([hats(_SOCS, windows.soc), hats(_TEMPERATURES_C, windows.temperature_c)])
    squares = np.array([windows.slow**2, windows.fast_square]) + _RESOLUTION**2
    # The fast error follows each pulse, so a pulse test's mean load would overstate it.
    loads = np.array([windows.c_rate**2, windows.c_square])
    parts = [4, 4 + len(_SOCS)]

    def cost(logarithms: Array) -> float:
        sizes, by_soc, by_temperature = np.split(logarithms, parts)
        rest, load = np.exp(2 * sizes).reshape(2, 2, 1).transpose(1, 0, 2)
        variance = (rest + load * loads) * np.exp(2 * shares @ logarithms[4:])
        misfit = np.log(variance) + (_FREEDOM + 1) * np.log1p(squares / variance / (_FREEDOM - 2))
        roughness = np.sum(np.diff(by_soc) ** 2) + np.sum(np.diff(by_temperature) ** 2)
        levels = (weight @ shares) * logarithms[4:]
        off_centre = levels[: len(_SOCS)].sum() ** 2 + levels[len(_SOCS) :].sum() ** 2
        return float(misfit.mean(axis=0) @ weight + _SMOOTHING * roughness + off_centre)

    start = np.r_[np.full(4, np.log(0.003)), np.zeros(shares.shape[1])]
    bounds = [(np.log(_RESOLUTION), 0.0)] * 4 + [(np.log(0.7), np.log(_WIDEST))] * shares.shape[1]
    sizes, by_soc, by_temperature = np.split(np.exp(minimize(cost, start, bounds=bounds).x), parts)
    return sizes, by_soc, by_temperature


def _soc_span(logs: Sequence[Windows]) -> float:
    """The SOC travelled between changes of the slow error's sign."""
    travelled = sum(np.abs(np.diff(log.soc)).sum() for log in logs)
    return travelled / (1 + sum(np.count_nonzero(np.diff(np.sign(log.slow))) for log in logs))


def _duration(log: Residuals) -> float:
    """Of the fast error: a Gauss-Markov process changes by a variance of 2 σ² dt / τ in a short step."""
    window, (slow,) = _window_means(log, log.error)
    variance = np.sum(log.weight * (log.error - slow[window]) ** 2)
    return 2 * variance / (np.sum(np.diff(log.error) ** 2) + _RESOLUTION**2)


def _short(value: float) -> float:
    return float(f"{value:.3g}")
