"""The voltage of hundreds of aged cells at once, along one discharge.

    Qn x + Qp y = (1 - lost lithium) L        Q = (1 - lost material) Q_new
    V = Up(ys) + ηp - Un(xs) - ηn - I ΔR + remainder
    ∫ D dθ = I r² / (15 Q), between an electrode's surface and its mean

x and y are the electrodes' mean stoichiometries, xs and ys those of their surfaces, and L is the new cell's
lithium. η is Butler and Volmer's overpotential. The last I is smoothed as diffusion smooths it. The
remainder is all else that the full model has, taken at one cell near the answer.
The windows of an aged cell are those of `degraded` in cells/physics/balance.py, of which this is the twin.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from iongauge.cells.physics.balance import Electrodes, degraded
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.equilibrium import rested_potential, sites, window
from iongauge.cells.physics.functions import arrhenius_factor, exchange_current_density, value_at
from iongauge.cells.physics.parts import Electrode
from iongauge.cells.physics.scaling import scaled_curve
from iongauge.core.units import FARADAY, GAS_CONSTANT, HOUR, ZERO_CELSIUS, Array
from iongauge.fitting.health.discharge import Discharge

_THETA = np.linspace(0, 1, 8193)
_SKIP = 128
_COARSE = _THETA[::_SKIP]
_WALL = 50.0  # V for a unit of stoichiometry past empty or full
_BRIM = 1e-3  # a window ends this far from an empty or full electrode at the latest
_HALVINGS = 13


class Health(NamedTuple):
    """The unknowns, each a number or an array over the candidates."""

    lost_lithium: Any
    lam_negative: Any
    lam_positive: Any
    added_resistance: Any  # Ω
    negative_slowing: Any  # the logarithm of the factor by which diffusion has slowed
    positive_slowing: Any
    soc: Any  # of the aged cell, where the discharge starts


def aged_cell(new: Cell, health: Health) -> Cell:
    shares = (health.lam_negative, health.lam_positive)
    losses = [[share] * len(side.materials) for side, share in zip(new._electrodes, shares, strict=True)]
    negative, positive = degraded(new._electrodes, health.lost_lithium, losses)
    electrodes = Electrodes(
        _slowed(negative, health.negative_slowing), _slowed(positive, health.positive_slowing)
    )
    cell = new._with_windows(electrodes, "The electrodes have lost lithium or active material")
    return cell.replace(contact_resistance=max(new.contact_resistance + health.added_resistance, 0.0))


def _slowed(electrode: Electrode, slowing: float) -> Electrode:
    curves: list[Any] = [
        scaled_curve(one.diffusivity, float(np.exp(-slowing))) for one in electrode.materials
    ]
    return electrode._with_each(diffusivity=curves)


class Candidates:
    def __init__(self, new: Cell, discharge: Discharge) -> None:
        log, to_ah = discharge.log, new.area * FARADAY / HOUR
        self._negative, self._positive = (
            _Side(new, new.negative, 1, discharge),
            _Side(new, new.positive, -1, discharge),
        )
        self._lithium_ah, self._ends = to_ah * new._electrodes.lithium(), np.array(new._electrodes.ends())
        self._passed_ah = discharge.means(discharge.passed_ah)
        warmth = arrhenius_factor(
            new.contact_resistance_activation_energy,
            log.temperature_c + ZERO_CELSIUS,
            new.reference_temperature,
        )
        self._drop_per_ohm = discharge.means(log.current / warmth)

    def voltages(self, health: Health) -> tuple[Array, Array]:
        """Without the remainder, a row for each stretch and a column for each cell; and their capacities."""
        lithium = (1 - health.lost_lithium) * self._lithium_ah
        negative = (1 - health.lam_negative) * self._negative.sites_ah
        positive = (1 - health.lam_positive) * self._positive.sites_ah
        empty, full = self._window(lithium, negative, positive)
        held = empty + health.soc * (full - empty) - self._passed_ah[:, None]
        voltage = (
            self._positive.loaded(
                (lithium - held) / positive, 1 - health.lam_positive, health.positive_slowing
            )
            - self._negative.loaded(held / negative, 1 - health.lam_negative, health.negative_slowing)
            - self._drop_per_ohm[:, None] * health.added_resistance
        )
        return voltage, full - empty

    def _window(self, lithium: Array, negative: Array, positive: Array) -> Array:
        """The Ah in the negative electrode at the new cell's voltages when empty and when full."""
        lowest = np.maximum(lithium - (1 - _BRIM) * positive, _BRIM * negative)
        highest = np.minimum(lithium - _BRIM * positive, (1 - _BRIM) * negative)
        held, step = np.tile((lowest + highest) / 2, (2, 1)), (highest - lowest) / 2
        for _ in range(_HALVINGS):
            voltage = self._positive.rested((lithium - held) / positive) - self._negative.rested(
                held / negative
            )
            step = step / 2
            held += np.copysign(step, self._ends[:, None] - voltage)
        return held


class _Side:
    """An electrode's curves as tables. `branch` is the side of any hysteresis that a discharge takes."""

    def __init__(self, cell: Cell, electrode: Electrode, branch: int, discharge: Discharge) -> None:
        log, theta = discharge.log, _THETA.clip(1e-5, 1 - 1e-5)
        kelvin = np.average(log.temperature_c, weights=log.weight) + ZERO_CELSIUS
        self.sites_ah = float(sites(electrode).sum()) * cell.area * FARADAY / HOUR
        with np.errstate(all="ignore"):
            self._rested, self._loaded = (_table(rested_potential(electrode, theta, h)) for h in (0, branch))
        reference, within = cell.reference_temperature, theta.clip(*window(electrode))
        diffusivity = np.abs(_table(value_at(electrode, "diffusivity", within, kelvin, reference)))
        per_hour = 15 * HOUR * diffusivity / electrode.particle_radius**2
        self._kirchhoff = cumulative_trapezoid(per_hour, _THETA, initial=0)[::_SKIP]
        # The first Padé approximant of a sphere's surface settles in r² / (35 D).
        settling = 15 / 35 * HOUR / float(np.median(per_hour))
        self._smoothed = discharge.means(_smoothed(log.mean_current, log.seconds / settling))[:, None]
        self._current = discharge.means(log.current)[:, None]
        surface = electrode.surface_area_density * electrode.thickness * cell.area
        self._exchange = surface * _table(
            exchange_current_density(electrode, theta, 1.0, kelvin, reference)
        ).clip(1e-9)
        self._branch, self._thermal_voltage = branch, GAS_CONSTANT * kelvin / FARADAY

    def rested(self, theta: Array) -> Array:
        return _nearest(self._rested, theta)

    def loaded(self, theta: Array, left: Array, slowing: Array) -> Array:
        """The potential under load, with this share of the material left."""
        lag = self._branch * self._smoothed * np.exp(slowing) / (left * self.sites_ah)
        surface = np.interp(np.interp(theta, _COARSE, self._kirchhoff) - lag, self._kirchhoff, _COARSE)
        push = self._branch * self._current / (2 * left * _nearest(self._exchange, surface))
        wall = _WALL * (theta - theta.clip(0, 1))
        return _nearest(self._loaded, surface) + 2 * self._thermal_voltage * np.arcsinh(push) - wall


def _table(values: Any) -> Array:
    values = np.broadcast_to(values, _THETA.shape)
    good = np.isfinite(values)
    return np.interp(_THETA, _THETA[good], values[good])


def _nearest(table: Array, theta: Array) -> Array:
    return table.take((theta * (len(table) - 1) + 0.5).astype(np.intp), mode="clip")


def _smoothed(current: Array, spans: Array) -> Array:
    """Through a first-order lag from rest. `spans` are the rows' lengths in time constants."""
    values, value = [], 0.0
    for target, decay in zip(current.tolist(), np.exp(-spans).tolist(), strict=True):
        value = target + decay * (value - target)
        values.append(value)
    return np.array(values)
