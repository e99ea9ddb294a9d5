"""A fitted circuit's resistances at temperatures where no log was.

A table is linear between its temperatures and level beyond them, while a real resistance follows
ln R = a + b / T. So rows that follow this law are put into each wide gap, and beyond both ends.
"""

from collections.abc import Sequence

import numpy as np

from iongauge.core.units import GAS_CONSTANT, ZERO_CELSIUS, Array
from iongauge.fitting.grids import hats
from iongauge.fitting.logs.log import Log, joined

_STEP, _REACH = 5.0, 20.0  # K between the added rows, and beyond the logs
_VISITED = 0.005  # of the logs' time, spent within half a step of a temperature
_MOST_ENERGY = 6e4  # J/mol
_LEAST = 1e-9


def filled_in(knots_c: Array, tables: Array, logs: Sequence[Log]) -> tuple[Array, Array]:
    """More temperatures, and `tables` (by resistance, temperature and SOC) at each of them.

    The law is applied to the sum of the resistances, since one pair alone may well be zero at a knot.
    """
    if len(knots_c) < 2:
        return knots_c, tables
    seen, seconds = joined(logs, "temperature_c"), joined(logs, "weight")
    candidates = np.arange(knots_c[0] - _REACH, knots_c[-1] + _REACH + _STEP / 2, _STEP).round(1)
    is_new = np.abs(candidates[:, None] - knots_c).min(axis=1) > _STEP / 2
    visits = np.array([seconds[np.abs(seen - celsius) < _STEP / 2].sum() for celsius in candidates])
    celsius = np.union1d(knots_c, candidates[is_new])
    is_unseen = np.isin(celsius, candidates[is_new & (visits < _VISITED * seconds.sum())])

    linear = hats(knots_c, celsius) @ tables
    logarithm = np.log(_total(tables))
    at, knots = _coldness(celsius), _coldness(knots_c)
    slope = np.clip(np.median(np.polyfit(knots, logarithm, 1)[0]), 0, _MOST_ENERGY / GAS_CONSTANT)
    beyond = slope * (at - at.clip(knots[-1], knots[0]))
    total = np.exp(hats(-knots, -at) @ logarithm + beyond[:, None])
    return celsius, linear * np.where(is_unseen[:, None], total / _total(linear), 1.0)


def _total(tables: Array) -> Array:
    """The first two are the series resistances of discharge and charge, of which only one acts at a time."""
    return tables[:2].mean(axis=0) + tables[2:].sum(axis=0) + _LEAST


def _coldness(celsius: Array) -> Array:
    return 1 / (celsius + ZERO_CELSIUS)
