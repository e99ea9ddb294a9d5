"""A model as a filter sees it: its SOC, a few lags, and how the voltage follows each.

    x = (SOC, lag_1 ... lag_n),    lag_i <- decay_i lag_i + (what the current adds)

The lags are neighbouring slots of the model's state, in volts, and each adds to the voltage or takes from it.
A model may fill in the operations below for a named tuple of its own, as the ECM and the P2D do, and
returns that choice from `_linearisation`. Any other gets `Probed`, which filters the SOC alone and finds its
voltages through `propagate` and `rested_voltage`.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import implements, operation
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    TEMPERATURE,
    VOLTAGE,
    Load,
    copy_state,
    propagate,
    shift_soc,
)


@operation
def lag_decays(filtered: Any, model: Any, state: Array, load: Load, dt: float, decays: Array) -> None:
    """Write each lag's decay over the step that `propagate` has just taken into `decays`, from index 1 on."""
    raise NotImplementedError


@operation
def shifted_voltage(filtered: Any, model: Any, state: Array, load: Load, change: float) -> float:
    """The voltage if the SOC were higher by `change`, and all else the same."""
    raise NotImplementedError


@operation
def polarisation(filtered: Any, model: Any, state: Array, load: Load) -> float:
    """How far the load has pulled the voltage down, in V."""
    raise NotImplementedError


@operation
def lagged_drop(filtered: Any, model: Any, state: Array) -> float:
    """How far the voltage with the load just taken off lies below the rested one at the same SOC, in V.

    That is the RC pairs of a circuit, without its hysteresis, or diffusion in particles and electrolyte.
    """
    raise NotImplementedError


@operation
def stored_share(filtered: Any, model: Any, state: Array, soc: float) -> float:
    """The share of a charging current that adds to the SOC, at this SOC and the state's temperature."""
    raise NotImplementedError


@operation
def rested_voltage(model: Any, state: Array) -> float:
    """The voltage after a long rest at the state's SOC and temperature. Only `Probed` asks for it."""
    raise NotImplementedError


class Probed(NamedTuple):
    probe: Array


class Memory(NamedTuple):
    """What a cell at half charge keeps of its past."""

    time_constants: Array  # s, of its lags
    ratios: Array  # of each lag's resistance to the instant one
    hysteresis: float = 0.0  # V, half the gap between charge and discharge
    hysteresis_span: float = 1.0  # the SOC travelled over which that is forgotten


class Linearisation:
    """Which slots of a model's state are filtered. This one has no lags, and serves any model.

    first: the slot of the first lag.
    signs: the voltage's sensitivity to each lag.
    """

    first = 0
    signs: tuple[float, ...] = ()

    def data(self, slots: int) -> Any:
        """The first argument of the operations, with fresh scratch space for a state of this size."""
        return Probed(np.zeros(slots))

    def memory(self) -> Memory:
        """Roughly that of diffusion in the electrolyte and in the particles."""
        return Memory(np.array([60.0, 600.0]), np.array([0.8, 0.2]))

    def spreads(self, soc: float, ambient_c: float) -> Array:
        """The standard deviation of each lag, in V, for a cell whose recent load is unknown."""
        return np.empty(0)


@implements(lag_decays, Probed)
def _no_lags(filtered: Probed, model: Any, state: Array, load: Load, dt: float, decays: Array) -> None:
    pass


@implements(shifted_voltage, Probed)
def _probe_shifted(filtered: Probed, model: Any, state: Array, load: Load, change: float) -> float:
    copy_state(state, filtered.probe)
    shift_soc(model, filtered.probe, change)
    propagate(model, filtered.probe, filtered.probe, load, 0.0)
    return filtered.probe[VOLTAGE]


@implements(polarisation, Probed)
def _probe_unloaded(filtered: Probed, model: Any, state: Array, load: Load) -> float:
    copy_state(state, filtered.probe)
    propagate(model, filtered.probe, filtered.probe, Load(BY_CURRENT, 0.0, load.ambient, load.clamped), 0.0)
    return filtered.probe[VOLTAGE] - state[VOLTAGE]


@implements(lagged_drop, Probed)
def _probe_lagging(filtered: Probed, model: Any, state: Array) -> float:
    copy_state(state, filtered.probe)
    propagate(model, filtered.probe, filtered.probe, Load(BY_CURRENT, 0.0, state[TEMPERATURE], True), 0.0)
    return rested_voltage(model, state) - filtered.probe[VOLTAGE]


@implements(stored_share, Probed)
def _all_of_it(filtered: Probed, model: Any, state: Array, soc: float) -> float:
    return 1.0
