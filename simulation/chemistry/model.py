"""The Python side of what the electrochemical models have in common."""

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.simulation.chemistry.materials import (
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    materials,
    open_circuit,
    rest_stoichiometries,
)
from iongauge.simulation.heat import heat_balance
from iongauge.simulation.interface import VOLTAGE
from iongauge.simulation.model import Model


class ElectrochemicalModel(Model):
    cell: Cell

    def __init__(
        self, cell: Cell, thermal: str, heat: str, heat_transfer: float | None, sizes: tuple[int, ...]
    ) -> None:
        if not isinstance(cell, Cell):
            raise InputError(
                f"{type(self).__name__} needs an electrochemical cell (a BPX file or a built-in one, from "
                f"load_cell), not a {type(cell).__name__}"
            )
        super().__init__(cell, thermal, sizes)
        self._materials = materials(cell, heat_balance(cell, thermal, heat_transfer), heat)
        self._electrodes = [_Fields(self._materials[side]) for side in ("negative", "positive")]

    def _rest_header(self, size: int, soc: float, temperature: float) -> Array:
        """A state vector of `size` slots, with the means and the open-circuit voltage set."""
        values = np.zeros(size)
        negative, positive = values[NEGATIVE_MEAN], values[POSITIVE_MEAN] = rest_stoichiometries(
            self.cell, soc
        )
        warming = temperature - self.cell.reference_temperature
        values[VOLTAGE] = (
            open_circuit(self._electrodes[1], positive, warming)[0]
            - open_circuit(self._electrodes[0], negative, warming)[0]
        )
        return values


class _Fields:
    """A struct's fields as attributes, so that Python can call a kernel with it."""

    def __init__(self, struct: np.void) -> None:
        vars(self).update({name: struct[name] for name in struct.dtype.names or ()})
