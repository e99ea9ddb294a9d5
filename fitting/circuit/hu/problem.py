"""The two circuits of Hu et al. (2012), Table 1, at one temperature, as a least-squares problem in CasADi.

The OCV is a polynomial of degree 6. Without hysteresis the other parameters are c1 exp(-c2 z) + c3, as for
their NMC cell; with it they are cubics, as for their LFP cell. Each is written through values of known size,
so that a box bounds the search and keeps it positive: an exponential by its two ends and its decay, a
polynomial by its Bernstein coefficients. The OCV enters linearly, so it is solved for and not searched.
"""

from collections.abc import Sequence
from math import comb
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.polynomial import Polynomial

from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.lags import lagged, starting_branch
from iongauge.fitting.logs.log import Log

SOC_RANGE = (0.1, 1.0)  # the paper fits from 0.1 too: its formulas cannot follow an emptying cell
OCV_DEGREE = 6
DECAYS = (0.5, 50.0)  # of an exponential
# The bounds of each parameter. Resistances are in V at 1C, and the rate is per unit of SOC.
PLAIN = {"discharge": (1e-3, 2.0), "charge": (1e-3, 2.0), "pair": (1e-3, 2.0), "time_constant": (2.0, 1000.0)}
HYSTERETIC = PLAIN | {"rate": (2.0, 500.0), "falling": (1e-4, 0.1), "rising": (1e-4, 0.1)}


class Rows(NamedTuple):
    """Logs end to end. Currents are in C, and `soc` runs from 0 to 1 over the range that is fitted."""

    soc: Any
    current: Any
    mean_current: Any
    seconds: Any
    carried: Any  # 0 at a log's first row, where the states start afresh
    branch: Any  # of the hysteresis there


class Problem:
    """The unknowns are logarithms, three or four for each parameter."""

    def __init__(self, logs: Sequence[Log], weights: Sequence[Array], capacity_ah: float, hysteresis: bool):
        self.capacity_ah, self.hysteresis = capacity_ah, hysteresis
        self.bounds = HYSTERETIC if hysteresis else PLAIN
        boxes = [[box] * 4 if hysteresis else [box, box, DECAYS] for box in self.bounds.values()]
        self.low, self.high = np.log(boxes).reshape(-1, 2).T

        soc = np.concatenate([log.soc for log in logs])
        weight = np.concatenate(weights) * (soc >= SOC_RANGE[0])
        self.soc_range = float(soc[weight > 0].min()), min(float(soc[weight > 0].max()), SOC_RANGE[1])
        self.rows = Rows(
            ((soc - self.soc_range[0]) / np.ptp(self.soc_range)).clip(0, 1),
            np.concatenate([log.current for log in logs]) / capacity_ah,
            np.concatenate([log.mean_current for log in logs]) / capacity_ah,
            np.concatenate([log.seconds for log in logs]),
            np.concatenate([np.arange(len(log.time)) > 0 for log in logs]).astype(float),
            np.concatenate([np.full(len(log.time), starting_branch(log)) for log in logs]),
        )
        self.scale = np.sqrt(weight / weight.sum())
        self.voltage = np.nan_to_num(np.concatenate([log.voltage for log in logs]))
        self._cubics = np.array(_bernstein(self.rows.soc, 3))
        self._ocv_basis = np.column_stack(_bernstein(self.rows.soc, OCV_DEGREE)) * self.scale[:, None]
        self.ocv_span = np.linalg.qr(self._ocv_basis)[0]

    def cost(self, unknowns: Array) -> float:
        """The mean square error in V², under the best OCV."""
        implied = self._implied_ocv(unknowns)
        misfit = implied - self.ocv_span @ (self.ocv_span.T @ implied)
        return float(misfit @ misfit)

    def symbolic_cost(self) -> tuple[casadi.MX, casadi.MX]:
        """The unknowns, and `cost` as an expression of them."""
        count = len(self.low)
        unknowns, states, row = casadi.SX.sym("x", count), casadi.SX.sym("u", 2), casadi.SX.sym("row", 6)
        rows = Rows(*casadi.vertsplit(row))
        series, lags = self._equations(
            casadi, casadi.vertsplit(casadi.exp(unknowns)), rows, _bernstein(rows.soc, 3)
        )
        after = casadi.SX.zeros(2)
        for index, (decay, target) in enumerate(lags):
            after[index] = decay * states[index] + (1 - decay) * target
        step = casadi.Function("step", [states, row, unknowns], [after, series + casadi.sum1(after)])
        x = casadi.MX.sym("x", count)
        drop = step.mapaccum(len(self.voltage))(np.zeros(2), np.array(self.rows), x)[1]
        implied, span = (drop.T + casadi.DM(self.voltage)) * casadi.DM(self.scale), casadi.DM(self.ocv_span)
        return x, casadi.sumsqr(implied - span @ (span.T @ implied))

    def formulas(self, unknowns: Array) -> dict[str, Array]:
        """The coefficients of each parameter and of the OCV, in the paper's forms and in SI units."""
        ohms, per_coulomb = 1 / self.capacity_ah, 1 / (HOUR * self.capacity_ah)
        units = {"discharge": ohms, "charge": ohms, "pair": ohms, "rate": per_coulomb}
        convert = self._power_series if self.hysteresis else self._exponential
        values = np.exp(unknowns).reshape(len(self.bounds), -1)
        ocv = np.linalg.lstsq(self._ocv_basis, self._implied_ocv(unknowns))[0]
        return {"ocv": self._power_series(ocv, 1.0)} | {
            name: convert(own, units.get(name, 1.0)) for name, own in zip(self.bounds, values, strict=True)
        }

    def _implied_ocv(self, unknowns: Array) -> Array:
        series, lags = self._equations(np, np.exp(unknowns), self.rows, self._cubics)
        return (self.voltage + series + sum(lagged(*lag) for lag in lags)) * self.scale

    def _equations(
        self, maths: Any, values: Any, rows: Rows, cubics: Any
    ) -> tuple[Any, list[tuple[Any, Any]]]:
        """The series drop, and the decay and target of each lagged drop, by numpy or by casadi."""
        size = len(values) // len(self.bounds)
        at = {}
        for index, name in enumerate(self.bounds):
            own = values[size * index : size * (index + 1)]
            if self.hysteresis:
                at[name] = sum(value * cubic for value, cubic in zip(own, cubics, strict=True))
            else:
                at[name] = own[1] + (own[0] - own[1]) * maths.exp(-own[2] * rows.soc)
        series = at["discharge"] * maths.fmax(rows.current, 0) + at["charge"] * maths.fmin(rows.current, 0)
        decay = rows.carried * maths.exp(-rows.seconds / at["time_constant"])
        lags = [(decay, rows.carried * at["pair"] * rows.mean_current)]
        if self.hysteresis:
            decay = rows.carried * maths.exp(
                -at["rate"] * maths.fabs(rows.mean_current) * rows.seconds / HOUR
            )
            side = rows.carried * maths.sign(rows.mean_current) - (1 - rows.carried) * rows.branch
            lags.append((decay, at["falling"] * maths.fmax(side, 0) + at["rising"] * maths.fmin(side, 0)))
        return series, lags

    def _power_series(self, bernstein: Array, unit: float) -> Array:
        share = Polynomial([-self.soc_range[0], 1]) / np.ptp(self.soc_range)
        terms = zip(bernstein, _bernstein(share, len(bernstein) - 1), strict=True)
        rising = sum((unit * value * term for value, term in terms), Polynomial([0])).coef
        return np.pad(rising, (0, len(bernstein) - len(rising)))[::-1]

    def _exponential(self, values: Array, unit: float) -> Array:
        start, end, decay = values[0], values[1], values[2] / np.ptp(self.soc_range)
        return np.array([unit * (start - end) * np.exp(decay * self.soc_range[0]), decay, unit * end])


def _bernstein(x: Any, degree: int) -> list[Any]:
    return [comb(degree, k) * x**k * (1 - x) ** (degree - k) for k in range(degree + 1)]
