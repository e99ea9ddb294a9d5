"""How likely each aged cell is, given the discharge.

A model's error lasts over much of a discharge, and so can pass for a loss. It is therefore taken as a random
curve in the charge, with three parts: one in the voltage at rest, one that grows with the current, and one
along the charge's axis, which counts where the voltage is steep. The sensor's noise comes on top.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from iongauge.cells.physics.cell import Cell
from iongauge.core.units import Array
from iongauge.fitting.health.candidates import Candidates, Health
from iongauge.fitting.health.discharge import Discharge

# The least error that a model is taken to have.
REST_ERROR = 0.001  # V
LOAD_ERROR = 0.015  # V at 1C
CHARGE_ERROR = 0.001  # of the capacity
ERROR_SPAN = 0.2  # of the capacity, over which an error keeps its sign
UNSEEN = 2.5  # a fit absorbs part of an error, so the whole is taken as this many times what it leaves

# What is expected before the log is seen. A loss below 0 allows for a cell that began better than its model.
LEAST_LOSS, MOST_LOSS = -0.1, 0.7
RESISTANCE_SPREAD = 0.1  # V at 1C
SLOWING_SPREAD = 0.5
SOC_SPREAD = 0.01  # of an SOC that the user gives
_SOCS = (0.2, 1.05)  # a charger may stop a little above the cell's SOC 1
_REACH = 4.0  # spreads


class Posterior:
    """soc: at the record's first row, if it is known."""

    def __init__(self, new: Cell, discharge: Discharge, soc: float | None) -> None:
        self._new, self._discharge, self._soc = new, discharge, soc
        self._candidates = Candidates(new, discharge)
        self._ohms = RESISTANCE_SPREAD / new.capacity_ah
        self._measured = discharge.means(discharge.log.voltage)
        self._least_error = _least_error(discharge, new.capacity_ah)
        self._ruler = _ruler(self._measured, np.sqrt(self._least_error.diagonal()))
        self._noise = np.diag(discharge.scatter() ** 2)
        self._remainder = np.zeros_like(self._measured)
        self._widen(5.0)  # until there is a remainder

    @property
    def bounds(self) -> Array:
        filled = [sum(one.active_fraction for one in side.materials) for side in self._new._electrodes]
        return np.array(
            Health(
                (LEAST_LOSS, MOST_LOSS),
                (max(LEAST_LOSS, 1 - 1 / filled[0]), MOST_LOSS),
                (max(LEAST_LOSS, 1 - 1 / filled[1]), MOST_LOSS),
                (-min(self._new.contact_resistance, _REACH * self._ohms), _REACH * self._ohms),
                (-_REACH * SLOWING_SPREAD, _REACH * SLOWING_SPREAD),
                (-_REACH * SLOWING_SPREAD, _REACH * SLOWING_SPREAD),
                _SOCS,
            )
        )

    def log_density(self, draws: Array) -> Array:
        health = Health(*draws.T)
        voltages, capacities = self._candidates.voltages(health)
        return self._log_density(health, voltages + self._remainder[:, None], capacities)

    def full_log_density(self, draw: Array, voltage: Array) -> float:
        """The same for one draw, from the full model's voltage at each row."""
        means = self._discharge.means(voltage)[:, None]
        return self._log_density(Health(*draw), means, self.capacities_ah(draw[None])).item()

    def _log_density(self, health: Health, voltages: Array, capacities: Array) -> Array:
        errors = self._whitening @ self._errors(voltages)
        squares = (errors**2).sum(axis=0) + (health.added_resistance / self._ohms) ** 2
        squares += (health.negative_slowing**2 + health.positive_slowing**2) / SLOWING_SPREAD**2
        if self._soc is not None:
            given = self._soc - self._discharge.earlier_ah / capacities.clip(min=1e-9)
            squares += ((health.soc - given) / SOC_SPREAD) ** 2
        return -squares / 2

    def capacities_ah(self, draws: Array) -> Array:
        return self._candidates.voltages(Health(*draws.T))[1]

    def align(self, draw: Array, voltage: Array) -> None:
        """Take the remainder from the full model's voltage at a draw."""
        full = self._discharge.means(voltage)
        quick = self._candidates.voltages(Health(*draw[:, None]))[0][:, 0]
        self._remainder = full - quick

    def weigh(self, draws: Array) -> None:
        """Set the size of the model's error from what the closest of these draws leaves unexplained."""
        errors = self._errors(self._candidates.voltages(Health(*draws.T))[0] + self._remainder[:, None]).T
        excess = ((errors**2 - self._noise.diagonal()) / self._least_error.diagonal()).mean(axis=1).min()
        self._widen(max(1.0, UNSEEN * np.sqrt(max(excess, 0.0))))

    def _errors(self, voltages: Array) -> Array:
        """In V where small. Large ones count each volt by the error allowed at that voltage, or else the
        allowance of a steep knee would cover a cell that has no knee at all.
        """
        model, measured = (np.interp(one, *self._ruler) for one in (voltages, self._measured[:, None]))
        return np.sqrt(self._least_error.diagonal())[:, None] * (model - measured)

    def _widen(self, factor: float) -> None:
        self._whitening = np.linalg.inv(np.linalg.cholesky(factor**2 * self._least_error + self._noise))


def _ruler(voltages: Array, allowed: Array) -> tuple[Array, Array]:
    """Rising voltages that reach far past the log's, and how many allowed errors each is above the first."""
    order = np.argsort(voltages)
    levels = np.concatenate([[voltages.min() - 100], voltages[order], [voltages.max() + 100]])
    return levels, cumulative_trapezoid(1 / np.pad(allowed[order], 1, mode="edge"), levels, initial=0)


def _least_error(discharge: Discharge, capacity_ah: float) -> Array:
    """The covariance between the stretches, in V²."""
    log = discharge.log
    depth, rate = (discharge.means(column) / capacity_ah for column in (discharge.passed_ah, log.current))
    is_loaded = rate * capacity_ah > discharge.least_load
    places, first = np.unique(depth[is_loaded], return_index=True)
    slope = np.interp(depth, places, np.gradient(discharge.means(log.voltage)[is_loaded][first], places))
    parts = np.array([np.full_like(depth, REST_ERROR), LOAD_ERROR * rate, CHARGE_ERROR * slope])
    lasting = parts.T @ parts * np.exp(-np.abs(depth[:, None] - depth) / ERROR_SPAN)
    # A share of each is a stretch's own, as a knee that is sharper than the model's.
    return lasting + np.diag(0.1 * lasting.diagonal())
