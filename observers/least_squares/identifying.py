"""What `rls` and `ud-rls` share: their settings, their start, and the count of charge between OCVs."""

import math
from typing import Any

import numpy as np

from iongauge.core.compiled import inlined
from iongauge.core.errors import InputError, whole, within
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.observers.interface import ESTIMATE, PREDICTED, Sample
from iongauge.observers.least_squares.ocv_curve import OCVCurve, ocv_curve, value_at
from iongauge.observers.least_squares.rc_pairs import coefficients_of
from iongauge.observers.least_squares.recursion import least_squares
from iongauge.observers.least_squares.regression import (
    CIRCUIT,
    DURATION,
    GAP,
    MISFIT,
    OCV,
    SCALARS,
    STEADY,
    UNKNOWN,
    VALID_DURATION,
    Regression,
)
from iongauge.observers.observer import Observer

_MOST_PAIRS = 5
_GUESS = 0.03  # V at 1C, across R0 and again across all the pairs, until the data say otherwise
_MARGIN = 0.1  # V; a valid OCV is no further than this from the cell's own range
_CEILING = 1e6  # of P's diagonal, and its start: an error of 1 mV leaves a coefficient uncertain by 1
_FIRST_ERROR = 0.003  # V; the equation's, until some have been seen
_SELDOM = 0.05  # of the time


class IdentifyingObserver(Observer):
    """An observer that identifies a circuit as it goes, and so needs only the cell's OCV and capacity."""

    _has_voltage = True
    _needs_voltage = True
    _ignores_parked = True
    _factorised: bool

    def __init__(self, cell: Any, pairs: int, forgetting: float, period: float, moving_ocv: bool) -> None:
        if not hasattr(cell, "ocv"):
            name, given = type(self).__name__, type(cell).__name__
            raise InputError(f"{name} needs a cell, from load_cell, not a {given}")
        super().__init__(cell)
        self.pairs = whole("pairs", pairs, 0, _MOST_PAIRS)
        self.forgetting = within("forgetting", forgetting, 0.5, 1)
        self.period = within("period", period, 1e-3, 3600)
        self.moving_ocv = bool(moving_ocv)
        self._curve = ocv_curve(cell)
        self._range = (self._curve.voltages.min() - _MARGIN, self._curve.voltages.max() + _MARGIN)
        self._ceilings = np.full(2 * self.pairs + 2, _CEILING)
        of_pairs = [label for n in range(1, self.pairs + 1) for label in (f"R{n} / ohm", f"Tau{n} / s")]
        self._extra_labels = ("OCV / V", "R0 / ohm", *of_pairs)
        size = len(self._ceilings)
        self._private_slots = SCALARS + 2 * size + size**2

    @property
    def _settings(self) -> dict[str, Any]:
        return {"pairs": self.pairs, "period": self.period}

    def _regression(self) -> Regression:
        method = least_squares(self._factorised, self.forgetting, self._ceilings)
        one_c, scratch = float(self.cell.nominal_capacity_ah), np.empty(len(self._ceilings))
        private = self._own_slots - self._private_slots
        return Regression(method, self.pairs, private, self.period, one_c, *self._range, scratch)

    def _start(self, soc: float, ambient_c: float) -> Array:
        values, curve = super()._start(soc, ambient_c), self._curve
        values[OCV] = values[PREDICTED] = value_at(curve, curve.voltages, soc, ambient_c + ZERO_CELSIUS)
        drops = np.full(self.pairs, _GUESS / max(self.pairs, 1))
        periods = 3.0 ** np.arange(1, self.pairs + 1)
        own = values[-self._private_slots :]
        circuit = values[CIRCUIT : -self._private_slots]
        one_c = self.cell.nominal_capacity_ah
        circuit[0], circuit[1::2] = _GUESS / one_c, drops / one_c
        circuit[2::2] = self.period * periods
        coefficients = np.r_[0.0, *coefficients_of(_GUESS, drops, np.exp(-1 / periods))]
        regressors = np.eye(len(coefficients))[0]
        own[SCALARS:] = np.r_[coefficients, regressors, np.diag(self._ceilings).ravel()]
        own[UNKNOWN], own[STEADY], own[MISFIT] = self.pairs, GAP + 1, _FIRST_ERROR**2
        return values

    def _findings(self, first: Array, last: Array) -> list[str]:
        gained = (last - first)[-self._private_slots :]
        if gained[VALID_DURATION] < _SELDOM * gained[DURATION]:
            return [
                f"An OCV was identified for only {gained[VALID_DURATION]:.0f} of {gained[DURATION]:.0f} s, "
                "so the SOC is mostly counted charge: this observer needs rests or a changing current."
            ]
        return []


@inlined
def count_charge(curve: OCVCurve, state: Array, sample: Sample) -> float:
    """Move the SOC by the sample's charge. Returns the change of OCV that goes with it."""
    before = value_at(curve, curve.voltages, state[ESTIMATE], sample.temperature)
    state[ESTIMATE] -= sample.current * sample.dt / curve.capacity
    if math.isfinite(state[ESTIMATE]):  # an overflow is left for the loop to see
        state[ESTIMATE] = min(max(state[ESTIMATE], 0.0), 1.0)
    return value_at(curve, curve.voltages, state[ESTIMATE], sample.temperature) - before
