"""The Python side of what the electrochemical models have in common."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.physics.aged import without_ageing
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.functions import resting_state
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.simulation.chemistry.materials import (
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    open_circuit,
    rest_stoichiometries,
)
from iongauge.simulation.chemistry.memory import CellLinearisation
from iongauge.simulation.chemistry.notes import start_notes
from iongauge.simulation.chemistry.structs import materials
from iongauge.simulation.chemistry.tables import lookup
from iongauge.simulation.heat import heat_balance
from iongauge.simulation.interface import VOLTAGE
from iongauge.simulation.model import Model


class Rest(NamedTuple):
    values: Array  # a state's vector, but for its voltage
    voltage: float  # at the reference temperature
    entropic: float  # V/K


class ElectrochemicalModel(Model):
    cell: Cell
    _ages = False

    def __init__(
        self, cell: Cell, thermal: str, heat: str, heat_transfer: float | None, sizes: tuple[int, ...]
    ) -> None:
        if not isinstance(cell, Cell):
            raise InputError(
                f"{type(self).__name__} needs an electrochemical cell (a BPX file or a built-in one, from "
                f"load_cell), not a {type(cell).__name__}"
            )
        if not self._ages:
            remark = f"The {type(self).__name__} cannot age a cell, so this one stays as it is. The P2D can."
            cell = without_ageing(cell, remark)
        super().__init__(cell, thermal, sizes)
        self._materials = materials(cell, heat_balance(cell, thermal, heat_transfer), heat)
        self._electrodes = [Fields(self._materials[side]) for side in ("negative", "positive")]

    def _linearisation(self) -> CellLinearisation:
        return CellLinearisation(self.cell)

    def _run_notes(self, rows: Array) -> list[str]:
        return [*self.cell.notes, *start_notes(self.cell, rows[0])]

    @abstractmethod
    def _rest(self, soc: float) -> Rest:
        """The equilibrium, in which the temperature changes nothing but the voltage."""

    def _rest_state(self, soc: float, temperature: float) -> Array:
        rest = self._kept(self._rest, soc)
        values = rest.values.copy()
        values[VOLTAGE] = rest.voltage + (temperature - self.cell.reference_temperature) * rest.entropic
        return values

    def _rest_header(self, size: int, soc: float) -> Rest:
        """With a state vector of `size` slots, in which the means are set."""
        values = np.zeros(size)
        means = values[NEGATIVE_MEAN], values[POSITIVE_MEAN] = rest_stoichiometries(self.cell, soc)
        potentials = map(rest_potential, self._electrodes, means, map(resting_state, self.cell._electrodes))
        return rest_between(values, *potentials)


def rest_potential(material: Any, theta: float, hysteresis: float) -> tuple[float, float]:
    """At the reference temperature, and its slope in the temperature."""
    theta = np.float64(theta)  # a plain float is ten times as slow beside the look-up's numpy integer
    potential, _, _, entropic = open_circuit(material, theta, 0.0)
    return potential + hysteresis * lookup(material.gap, theta)[0] if hysteresis else potential, entropic


def rest_between(values: Array, anode: tuple[float, float], cathode: tuple[float, float]) -> Rest:
    return Rest(values, cathode[0] - anode[0], cathode[1] - anode[1])


class Fields:
    """A struct's fields as attributes, so that Python can call a kernel with it."""

    def __init__(self, struct: np.void) -> None:
        vars(self).update({name: struct[name] for name in struct.dtype.names or ()})
