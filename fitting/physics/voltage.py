"""The ROM's voltage error along logs, at their own SOC and temperature, and its slopes in the unknowns."""

from collections.abc import Sequence

import casadi
import numpy as np

from iongauge.core.units import GAS_CONSTANT, HOUR, ZERO_CELSIUS, Array
from iongauge.fitting.logs.log import Log
from iongauge.fitting.physics.unknowns import DECAY, GAP, SIDES, Unknowns
from iongauge.fitting.solvers.sensitivities import Recursion
from iongauge.rom.electrolyte import SaltProfile
from iongauge.rom.kernels import NEGATIVE_SURFACE, POSITIVE_SURFACE, SALT_GAP, ROMData
from iongauge.rom.model import ROM
from iongauge.rom.symbolic import Value, step, symbolic_parameters
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.interface import VOLTAGE

# Kinetics slow down as the positive surface fills, and a fit would use that up to the very brim, where any
# harder pulse saturates it. So this share of the room above the start's window is kept clear.
BRIM_ROOM, BRIM_PENALTY = 0.4, 50.0  # the penalty is in V for a unit of θ


class VoltageMisfit:
    """The corrections to the potentials do not reach the state, so they are added outside the recursion."""

    outlier, floor = 0.1, 1e-4  # V

    def __init__(self, unknowns: Unknowns, logs: Sequence[Log]) -> None:
        self._unknowns, self._last = unknowns, (np.empty(0), np.empty(0))
        self._measured = np.nan_to_num(np.concatenate([log.voltage for log in logs]))
        rows = np.vstack([_rows(log) for log in logs])
        self._warming = rows[:, -1] - unknowns.start.reference_temperature
        self._brim = 1 - BRIM_ROOM * (1 - unknowns.start.positive.max_stoichiometry)
        self._recursion = _recursion(unknowns, rows)

    def voltage(self, x: Array) -> Array:
        outputs = self._outputs(x)
        return outputs[:, 0] + sum(
            gain
            * (self._unknowns.corrections[name].basis(outputs[:, column]) @ x[self._unknowns.places[name]])
            for name, column, gain in self._corrections()
            if x[self._unknowns.places[name]].any()
        )

    def errors(self, x: Array) -> Array:
        return self.voltage(x) - self._measured - BRIM_PENALTY * (self._outputs(x)[:, 2] - self._brim).clip(0)

    def slopes(self, x: Array) -> Array:
        dynamic, outputs = self._unknowns.dynamic, self._outputs(x)
        inner, slopes = self._recursion.slopes(x[:dynamic]), np.empty((len(outputs), len(x)))
        slopes[:, :dynamic] = inner[:, 0] - BRIM_PENALTY * (outputs[:, 2:] > self._brim) * inner[:, 2]
        for name, column, gain in self._corrections():
            correction, place = self._unknowns.corrections[name], self._unknowns.places[name]
            slopes[:, place] = gain[:, None] * correction.basis(outputs[:, column])
            slopes[:, :dynamic] += (gain * correction.slope(x[place], outputs[:, column]))[:, None] * inner[
                :, column
            ]
        return slopes

    def _corrections(self) -> list[tuple[str, int, Array]]:
        """Each one's name, the output that holds its surface, and what it is multiplied by in the voltage."""
        one = np.ones(len(self._warming))
        return [
            ("negative.ocp", 1, -one),
            ("positive.ocp", 2, one),
            ("positive.entropic_coefficient", 2, self._warming),
        ]

    def _outputs(self, x: Array) -> Array:
        x = x[: self._unknowns.dynamic]
        if not np.array_equal(x, self._last[0]):
            self._last = x.copy(), self._recursion.outputs(x)
        return self._last[1]


def _rows(log: Log) -> Array:
    carried = np.arange(len(log.time)) > 0  # each log starts at rest
    temperature = log.temperature_c + ZERO_CELSIUS
    return np.column_stack([carried, log.soc, log.mean_current, log.current, log.seconds, temperature])


def _recursion(unknowns: Unknowns, rows: Array) -> Recursion:
    """Its outputs are the voltage and the two surfaces."""
    x, row = casadi.SX.sym("x", unknowns.dynamic), casadi.SX.sym("row", rows.shape[1])
    carried, soc, mean_current, current, seconds, temperature = casadi.vertsplit(row)
    model = _model(unknowns, x)
    has_hysteresis = bool(model.cell.negative.has_hysteresis or model.cell.positive.has_hysteresis)
    state = casadi.SX.sym(
        "state", 1 + model.reduced.negative.modes + model.reduced.positive.modes + 2 * has_hysteresis
    )
    start = casadi.vertcat(casadi.SX.zeros(SALT_GAP), carried * state)
    before = soc + mean_current * seconds / (HOUR * unknowns.start.capacity_ah)
    start[NEGATIVE_MEAN], start[POSITIVE_MEAN] = mean_stoichiometries(unknowns, x, before)
    moved = step(model, start, mean_current, seconds, temperature, True)
    end = step(model, moved, current, 0.0, temperature, True)
    outputs = end[[VOLTAGE, NEGATIVE_SURFACE, POSITIVE_SURFACE]]
    return Recursion(state, row, x, moved[SALT_GAP:], outputs, rows)


def mean_stoichiometries(unknowns: Unknowns, x: Value, soc: Value) -> tuple[Value, Value]:
    (empty, full), (low, high) = (unknowns.window(side, x) for side in SIDES)
    return empty + soc * (full - empty), high - soc * (high - low)


def _model(unknowns: Unknowns, x: casadi.SX) -> ROMData:
    """The start's ROM, with the unknowns in its parameters."""
    model = symbolic_parameters(ROM(unknowns.start, thermal="isothermal"))
    cell, salt = model.cell, model.reduced.salt

    def activation(name: str) -> Value:
        return unknowns.value(f"{name}_activation_energy", x) / GAS_CONSTANT

    for side in SIDES:
        electrode, (low, high) = getattr(cell, side), unknowns.window(side, x)
        electrode.capacity = HOUR * unknowns.start.capacity_ah / (high - low)
        electrode.exchange_current *= unknowns.factor(f"{side}.rate_constant", x)
        electrode.reaction_activation = activation(f"{side}.rate_constant")
        electrode.diffusion_activation = activation(f"{side}.diffusivity")
        electrode.diffusion = lambda theta, side=side, start=electrode.diffusion: (
            start(theta) * unknowns.diffusion_factor(side, x, theta)
        )
    if GAP in unknowns.quantities:
        cell.positive.has_hysteresis, cell.positive.gap = True, lambda theta: unknowns.value(GAP, x)
        cell.positive.filling_decay = cell.positive.emptying_decay = unknowns.value(DECAY, x)
    cell.contact_resistance = unknowns.value("contact_resistance", x)
    cell.contact_activation = activation("contact_resistance")
    if unknowns.start.electrolyte:
        cell.electrolyte.diffusion_activation = activation("electrolyte.diffusivity")
        cell.electrolyte.conduction_activation = activation("electrolyte.conductivity")
        mobility, conduction = (
            unknowns.factor(f"electrolyte.{name}", x) for name in ("diffusivity", "conductivity")
        )

        def profile(gap: Value, of_start: Value = salt.profile) -> SaltProfile:
            start = of_start(gap)
            return start._replace(
                current=start.current * mobility,
                current_slope=start.current_slope * mobility,
                resistance=start.resistance / conduction,
            )

        salt.profile = profile
    return model
