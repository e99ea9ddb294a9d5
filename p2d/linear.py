"""The P2D as a filter sees it: the solved voltage, moved as an even reaction would move it (even.py)."""

from typing import NamedTuple

from iongauge.core.compiled import implements, kernel
from iongauge.core.units import Array
from iongauge.p2d.even import electrode_potential, hysteresis_voltage, reaction_voltage, resistance
from iongauge.p2d.mesh import P2DData
from iongauge.simulation import linear
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.chemistry.memory import CellLinearisation
from iongauge.simulation.interface import CURRENT, TEMPERATURE, VOLTAGE, Load


class EvenReaction(NamedTuple):
    unused: bool = False  # numba tells no empty tuple from another


class EvenLinearisation(CellLinearisation):
    def data(self, slots: int) -> EvenReaction:
        return EvenReaction()


@implements(linear.lag_decays, EvenReaction)
def lag_decays(
    filtered: EvenReaction, model: P2DData, state: Array, load: Load, dt: float, decays: Array
) -> None:
    pass


@implements(linear.shifted_voltage, EvenReaction)
def shifted_voltage(filtered: EvenReaction, model: P2DData, state: Array, load: Load, change: float) -> float:
    return _voltage(model, state, load.value, change)


@implements(linear.polarisation, EvenReaction)
def polarisation(filtered: EvenReaction, model: P2DData, state: Array, load: Load) -> float:
    return _voltage(model, state, 0.0, 0.0) - state[VOLTAGE]


@implements(linear.lagged_drop, EvenReaction)
def lagged_drop(filtered: EvenReaction, model: P2DData, state: Array) -> float:
    cell, temperature = model.cell, state[TEMPERATURE]
    rested = electrode_potential(cell, cell.positive, state[POSITIVE_MEAN], 1.0, 0.0, temperature)
    rested -= electrode_potential(cell, cell.negative, state[NEGATIVE_MEAN], 1.0, 0.0, temperature)
    rested += hysteresis_voltage(model, model.mixture, state, 0.0, state[NEGATIVE_MEAN], state[POSITIVE_MEAN])
    return rested - _voltage(model, state, 0.0, 0.0)


@implements(linear.stored_share, EvenReaction)
def stored_share(filtered: EvenReaction, model: P2DData, state: Array, soc: float) -> float:
    return 1.0


@kernel
def _voltage(model: P2DData, state: Array, current: float, change: float) -> float:
    solved = state[CURRENT]
    rise = reaction_voltage(model, state, current, change) - reaction_voltage(model, state, solved, 0.0)
    if current != solved:
        rise -= (current - solved) * resistance(model, state)
    return state[VOLTAGE] + rise
