"""What the C's public functions call, beside the kernels that Python runs. These too are translated.

Python starts an observer outside its kernels. The C takes the vectors that Python makes, and fits them to the
SOC and the ambient that it is given.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.ecm.grid import FIRST_PAIR, HYSTERESIS_BOUND, PAIR_COLUMNS, PAIR_RESISTANCE, place, value_at
from iongauge.ecm.kernels import ECMData
from iongauge.ecm.linear import USUAL_C_RATE
from iongauge.observers.interface import ESTIMATE, PREDICTED, SURROUNDINGS
from iongauge.observers.kalman.filter import LEAST_LAG_VARIANCE, Filter
from iongauge.observers.power_search import Allowed, find_limits
from iongauge.simulation.interface import AMBIENT, BY_CURRENT, SOC, TEMPERATURE, VOLTAGE, Load, propagate

_HALVINGS = 30


class Rested(NamedTuple):
    """A model's state at rest, which is linear in the SOC but for its voltage."""

    empty: Array
    full: Array


def start(model: Any, rested: Rested, state: Array, modelled: Array, soc: float, ambient: float) -> None:
    """What the start of every observer has."""
    _rest(model, rested, modelled, soc, Load(BY_CURRENT, 0.0, ambient, False))
    state[ESTIMATE], state[SURROUNDINGS], state[PREDICTED] = soc, ambient, modelled[VOLTAGE]


def _rest(model: Any, rested: Rested, modelled: Array, soc: float, load: Load) -> None:
    """A rested cell, just as the load comes on."""
    for slot in range(len(modelled)):
        modelled[slot] = rested.empty[slot] + soc * (rested.full[slot] - rested.empty[slot])
    modelled[TEMPERATURE] = modelled[AMBIENT] = load.ambient
    propagate(model, modelled, modelled, load, 0.0)


def spread_lags(kalman: Filter, model: ECMData, state: Array, modelled: Array) -> None:
    """The variances that `KalmanObserver._start` gives a circuit's lags."""
    at = place(model.circuit.grid, modelled[SOC], modelled[TEMPERATURE])
    for row in range(1, len(kalman.gains)):
        pair = row - kalman.linear.first_pair
        if pair < 0:
            spread = value_at(model.values, at, HYSTERESIS_BOUND)
        else:
            resistance = value_at(model.values, at, FIRST_PAIR + PAIR_COLUMNS * pair + PAIR_RESISTANCE)
            spread = USUAL_C_RATE * model.circuit.one_c * resistance
        variance = spread**2 + kalman.noise.lag_std**2 + LEAST_LAG_VARIANCE
        state[kalman.first_covariance + row * (len(kalman.gains) + 1)] = variance


def soc_at(model: Any, rested: Rested, voltage: float, current: float, ambient: float) -> float:
    """By bisection, which ends at 0 or 1 for a voltage beyond the cell's range."""
    modelled = np.empty(len(rested.empty))
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        _rest(model, rested, modelled, middle, Load(BY_CURRENT, current, ambient, False))
        if modelled[VOLTAGE] < voltage:
            low = middle
        else:
            high = middle
    return low if low == 0 else high


def search_limits(
    model: Any,
    modelled: Array,
    r0: float,
    found: Array,
    seconds: float,
    one_c: float,
    lowest: float,
    highest: float,
    discharge: float,
    charge: float,
    hottest: float,
) -> None:
    allowed = Allowed(seconds, one_c, lowest, highest, discharge, charge, hottest, -np.inf)
    find_limits(model, modelled, np.empty(len(modelled)), allowed, r0, found)
