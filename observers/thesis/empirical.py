"""The empirical corrector of the thesis's chapter 8.

    dSOC/dt = (the model's own) - r(C-rate, T_ambient)

The error rate r, in SOC per second, comes from one table on discharge and another on charge. It is
quadratic in the ambient temperature and linear between C-rates. Beyond the tables, which the thesis leaves
open, the nearest temperature holds and r is in proportion to the current, so a rest adds no error.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from iongauge.core.compiled import implements, inlined
from iongauge.core.errors import InputError, kelvin, positive
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.observers.interface import ESTIMATE, Sample, predict, update
from iongauge.observers.observer import ModelObserver
from iongauge.observers.segments import segment
from iongauge.observers.thesis.calibration import fit_tables
from iongauge.simulation.interface import SOC, shift_soc
from iongauge.simulation.model import Model

# Tables 8 and 9, for 1, 2 and 5C (rows) at 0, 25 and 40 °C. Their unit, 1e-4 % a second, is 1e-6 of SOC.
_THESIS_DISCHARGE = 1e-6 * np.array([[-9.5, 5.4, 8.8], [-17.8, 11.9, 17.5], [-103.2, 31.4, 45.9]])
_THESIS_CHARGE = 1e-6 * np.array([[5.0, -4.2, -7.7], [7.1, -7.2, -13.0], [79.2, -9.7, -2.3]])


class EmpiricalData(NamedTuple):
    one_c: float
    coldest_c: float
    hottest_c: float
    c_rates: Array
    discharge: Array  # for each C-rate, the coefficients of 1, T and T², with T in °C
    charge: Array


class EmpiricalObserver(ModelObserver):
    """Takes a known rate of error off the model's SOC. It ignores voltage, so it keeps an error of its start.

    discharge, charge: how fast the model's SOC gains on the true one, in SOC per second, with a row for
        each of `c_rates` and a column for each ambient of `temperatures_c`. Without them, the thesis's
        Tables 8 and 9.
    """

    def __init__(
        self,
        model: Model,
        *,
        discharge: ArrayLike | None = None,
        charge: ArrayLike | None = None,
        c_rates: ArrayLike = (1.0, 2.0, 5.0),
        temperatures_c: ArrayLike = (0.0, 25.0, 40.0),
    ) -> None:
        super().__init__(model)
        self.c_rates, self.temperatures_c = _axis("c_rates", c_rates), _axis("temperatures_c", temperatures_c)
        positive("the lowest of c_rates", self.c_rates[0])
        for celsius in self.temperatures_c:
            kelvin("each of temperatures_c", celsius)
        if (discharge is None) != (charge is None):
            raise InputError("give both tables, discharge and charge, or neither for the thesis's")
        self._is_preset = discharge is None
        self.discharge = self._table("discharge", _THESIS_DISCHARGE if discharge is None else discharge)
        self.charge = self._table("charge", _THESIS_CHARGE if charge is None else charge)
        self._data = EmpiricalData(
            float(self.cell.nominal_capacity_ah),
            self.temperatures_c.item(0),
            self.temperatures_c.item(-1),
            self.c_rates,
            self._quadratics(self.discharge),
            self._quadratics(self.charge),
        )

    @classmethod
    def calibrated(cls, model: Model, records: Iterable[Any]) -> Self:
        """The observer whose tables best explain the model's error on runs, or records with the true `soc`.

        The tables' C-rates and temperatures are those of the records.
        """
        return cls(model, **fit_tables(partial(cls, model), records))

    def _table(self, name: str, values: ArrayLike) -> Array:
        table, shape = _numbers(name, values), (len(self.c_rates), len(self.temperatures_c))
        if table.shape != shape:
            raise InputError(
                f"{name} needs a row for each C-rate and a column for each temperature, "
                f"so the shape {shape}, not {table.shape}"
            )
        return table

    def _quadratics(self, table: Array) -> Array:
        """Exact for three temperatures, least squares for more; fewer give a line or a constant."""
        terms = min(3, len(self.temperatures_c))
        coefficients = np.zeros((len(table), 3))
        coefficients[:, :terms] = np.polynomial.polynomial.polyfit(self.temperatures_c, table.T, terms - 1).T
        return coefficients

    def _make_data(self, modelled: int) -> EmpiricalData:
        return self._data

    def _caveats(self, temperature_c: Array) -> list[str]:
        if self._is_preset:
            return ["The error rates are the thesis's, measured on its own cell and model."]
        return []


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        numbers = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold finite numbers, in rows of equal length")
    numbers.flags.writeable = False
    return numbers


def _axis(name: str, values: ArrayLike) -> Array:
    points = _numbers(name, values)
    if points.ndim != 1 or len(points) == 0 or (np.diff(points) <= 0).any():
        raise InputError(f"{name} must be a list of rising numbers")
    return points


@implements(update, EmpiricalData)
def _compensate(observer: EmpiricalData, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    predict(model, state, modelled, sample)
    shift_soc(model, modelled, -_error_rate(observer, sample) * sample.dt)
    state[ESTIMATE] = modelled[SOC]


@inlined
def _error_rate(observer: EmpiricalData, sample: Sample) -> float:
    table = observer.discharge if sample.current > 0 else observer.charge
    celsius = min(max(sample.ambient - ZERO_CELSIUS, observer.coldest_c), observer.hottest_c)
    c_rate = abs(sample.current) / observer.one_c
    below, above, share = segment(observer.c_rates, c_rate)
    if below == above:
        return _quadratic(table[below], celsius) * c_rate / observer.c_rates[below]
    return (1 - share) * _quadratic(table[below], celsius) + share * _quadratic(table[above], celsius)


@inlined
def _quadratic(coefficients: Array, x: float) -> float:
    return coefficients[0] + x * (coefficients[1] + x * coefficients[2])
