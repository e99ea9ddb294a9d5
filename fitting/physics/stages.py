"""The physics fit, in stages. Each starts where the last one ended, and frees more.

1. The electrodes' balance, from the rows at low current.
2. Diffusivities, rate constants and resistances, with their activation energies where temperatures differ,
   and a hysteresis where the logs both charge and discharge.
3. Corrections to the potentials, and diffusivities that vary with stoichiometry.
4. The heat balance, where the cell's temperature was logged.
"""

from collections.abc import Callable, Sequence

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.units import Array
from iongauge.fitting.interface import Fitted, FittedParameter, Progress
from iongauge.fitting.logs.log import Log, seen
from iongauge.fitting.physics.heat import ENTROPY, HeatMisfit, shows_heat
from iongauge.fitting.physics.rows import abridged, by_log, weights
from iongauge.fitting.physics.unknowns import GAP, SIDES, Unknowns
from iongauge.fitting.physics.voltage import VoltageMisfit
from iongauge.fitting.solvers.gauss_newton import Limits, Linearised, Misfit, Spread, mean_square, minimise

SLOW_RATE = 0.1  # C; a row at this current counts half in the first stage
LEAST_TEMPERATURE_SPAN = 10.0  # K, for activation energies
FAITHFUL = 0.005  # V RMS; a model this close to the logs before any correction lacks nothing
STRETCHES = 24  # that the uncertainty leaves out in turn; each log has four at least
VAGUE = 0.6  # of its prior spread: a parameter that stays more uncertain than this is not identified
FAR = 1.5  # prior spreads; one that has moved further stays where it went, however uncertain
HARMLESS = 0.05  # the share by which putting parameters back may raise the RMS error
LEAST_SWING = 0.2  # of SOC, that the logs must charge and discharge to tell a hysteresis from the potential
LEAST_HYSTERESIS = 0.002  # V

Deviations = Callable[[list[str]], dict[str, float]]


def fit_physics(start: Cell, logs: Sequence[Log], progress: Progress) -> Fitted:
    fit, logs = (
        _Fit(Unknowns(start, seeks_hysteresis=_may_show_hysteresis(start, logs))),
        abridged(logs, start.capacity_ah),
    )
    unknowns, voltage = fit.unknowns, VoltageMisfit(fit.unknowns, logs)
    weight = weights(logs, start.capacity_ah)
    rate = np.concatenate([log.current for log in logs]) / start.capacity_ah
    warmed = [shows_heat(log) for log in logs]
    temperatures_differ = np.ptp(seen(logs, "temperature_c")) >= LEAST_TEMPERATURE_SPAN

    names = unknowns.named("balance")
    fit.improve(voltage, weight / (1 + (rate / SLOW_RATE) ** 2), [*names, "contact_resistance"], 5)
    progress(0.1)
    names += unknowns.named("rates", "hysteresis", *["activation"] * int(temperatures_differ))
    fit.improve(voltage, weight, names, 8)
    # Slow transport can mimic what the model lacks, such as hysteresis, and then fails under a harder load.
    if mean_square(voltage, weight, voltage.errors(fit.x)) > FAITHFUL**2:
        fit.confine(unknowns.guarded_bounds(float(np.abs(rate).max())))
    progress(0.35)
    names += [f"{side}.{curve}" for side in SIDES for curve in ("ocp", "waves")]
    names += [ENTROPY] * int(temperatures_differ and not any(warmed))
    fit.improve(voltage, weight, names, 12)
    if GAP in names and unknowns.value(GAP, fit.x) < LEAST_HYSTERESIS:
        names = fit.without(names, unknowns.named("hysteresis"))
    progress(0.7)
    notes = []
    if any(warmed):
        voltages = by_log(voltage.voltage(fit.x), logs)
        chosen = np.flatnonzero(warmed)
        heat = HeatMisfit(unknowns, fit.x, [logs[k] for k in chosen], [voltages[k] for k in chosen])
        fit.improve(heat, heat.weight, heat.names, 15)
        fit.settle(heat, heat.weight, heat.names, _stretches([logs[k] for k in chosen]))
        error = np.sqrt(np.average(heat.errors(fit.x) ** 2, weights=heat.weight))
        notes.append(f"The heat balance follows the logged temperatures to {error:.2f} K RMS, offsets aside.")
        fit.improve(voltage, weight, names, 5)
    progress(0.8)
    fit.settle(voltage, weight, names, _stretches(logs))
    fit.x = fit.x.round(12)  # so that a resistance at its bound is 0, and not 1e-19
    unused = (
        unknowns.named("hysteresis") if GAP in unknowns.quantities and not unknowns.value(GAP, fit.x) else []
    )
    parameters = tuple(parameter for parameter in fit.parameters() if parameter.name not in unused)
    if kept := [parameter.name for parameter in parameters if parameter.deviation is None]:
        notes.append(f"The logs cannot identify these, which keep their starting values: {', '.join(kept)}.")
    return Fitted(unknowns.cell(fit.x), notes, parameters)


def _may_show_hysteresis(start: Cell, logs: Sequence[Log]) -> bool:
    rise = max((log.soc - np.minimum.accumulate(log.soc)).max() for log in logs)
    fall = max((np.maximum.accumulate(log.soc) - log.soc).max() for log in logs)
    return min(rise, fall) >= LEAST_SWING and not (
        start.negative.lithiation_ocp or start.positive.lithiation_ocp
    )


class _Fit:
    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self.x = np.zeros(self.unknowns.size)
        self._limits = Limits(self.unknowns.bounds, *self.unknowns.constraints())
        self._deviations: dict[str, float] = {}

    def improve(self, misfit: Misfit, weight: Array, names: list[str], steps: int) -> None:
        self.x = minimise(misfit, weight, self.x, self.unknowns.indices(names), self._limits, steps)

    def without(self, names: list[str], dropped: list[str]) -> list[str]:
        """Put some of `names` back, and return the others."""
        self.x = self._put_back(dropped)
        return [name for name in names if name not in dropped]

    def confine(self, bounds: Array) -> None:
        self._limits, self.x = self._limits._replace(bounds=bounds), self.x.clip(*bounds.T)

    def settle(self, misfit: Misfit, weight: Array, names: list[str], stretch: np.ndarray) -> None:
        """Put back what the logs cannot identify, fit the rest again, and find its uncertainty.

        The vaguest goes first, and alone: of two that can stand in for each other, one is then identified.
        """
        deviations, fitted = self._spread(misfit, weight, names, stretch), self.x
        tolerated = (1 + HARMLESS) ** 2 * mean_square(misfit, weight, misfit.errors(fitted))

        def is_harmless(x: Array) -> bool:
            return mean_square(misfit, weight, misfit.errors(x)) <= tolerated

        if vague := self._vague(names, deviations):
            self.x = self._put_back(vague)
            self.improve(misfit, weight, [name for name in names if name not in vague], 4)
            if not is_harmless(self.x):
                # The deviations are linear estimates, and misled here. So try each of them by itself.
                self.x, tried, vague = fitted, vague, []
                for name in tried:
                    if is_harmless(self._put_back([name])):
                        self.x, vague = self._put_back([name]), [*vague, name]
                self.improve(misfit, weight, [name for name in names if name not in vague], 2)
            names = [name for name in names if name not in vague]
            deviations = self._spread(misfit, weight, names, stretch)
        self._deviations |= deviations(names)

    def parameters(self) -> tuple[FittedParameter, ...]:
        found = []
        for x, (name, quantity) in zip(self.x.tolist(), self.unknowns.quantities.items(), strict=False):
            deviation = quantity.deviation(x, self._deviations[name]) if name in self._deviations else None
            found.append(FittedParameter(name, quantity.unit, quantity.start, quantity.value(x), deviation))
        return tuple(found)

    def _vague(self, names: list[str], deviations: Deviations) -> list[str]:
        found: list[str] = []
        while candidates := {
            name: deviation
            for name, deviation in deviations([name for name in names if name not in found]).items()
            if deviation > VAGUE and abs(self.x[self.unknowns.places[name].item()]) < FAR
        }:
            found.append(max(candidates, key=candidates.__getitem__))
        return found

    def _put_back(self, names: list[str]) -> Array:
        return np.where(np.isin(np.arange(len(self.x)), self.unknowns.indices(names)), 0.0, self.x)

    def _spread(self, misfit: Misfit, weight: Array, names: list[str], stretch: np.ndarray) -> Deviations:
        """The deviation of each quantity, as a function of which of `names` are free."""
        free = self.unknowns.indices(names)
        spread = Spread(Linearised.at(misfit, weight, self.x, free), stretch, self.x[free])

        def deviations(among: list[str]) -> dict[str, float]:
            chosen = np.flatnonzero(np.isin(free, self.unknowns.indices(among)))
            by_place = dict(zip(free[chosen].tolist(), spread.deviations(chosen).tolist(), strict=True))
            return {name: by_place[k] for k, name in enumerate(self.unknowns.quantities) if name in among}

        return deviations


def _stretches(logs: Sequence[Log]) -> np.ndarray:
    """A label for each row, which cuts each log into stretches of equal weight."""
    each = max(STRETCHES // len(logs), 4)
    shares = [np.cumsum(log.weight) / log.weight.sum() for log in logs]
    return np.concatenate(
        [k * each + (each * share).astype(int).clip(0, each - 1) for k, share in enumerate(shares)]
    )
