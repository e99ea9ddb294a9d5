"""The reduced-order model, as users meet it."""

from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.functions import resting_state
from iongauge.core.compiled import struct
from iongauge.core.errors import InputError, whole
from iongauge.core.units import Array
from iongauge.rom.electrolyte import reduced_electrolyte
from iongauge.rom.kernels import MODES, NEGATIVE_SURFACE, POSITIVE_SURFACE, REDUCTION, ROMData
from iongauge.rom.notes import depletion_notes, refuse_blends, temperature_notes
from iongauge.rom.particle import MAX_ORDER, polynomial_particle
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.chemistry.model import ElectrochemicalModel, Rest


def even_order(order: int) -> int:
    order = whole("order", order, 2, MAX_ORDER)
    if order % 2:
        raise InputError(f"order must be even, since a particle is symmetric, not {order}")
    return order


class ROM(ElectrochemicalModel):
    """A single-particle model with polynomial profiles, a reduced electrolyte and a heat balance.

    thermal: "lumped", "isothermal" at the ambient temperature, or "measured" to follow a log's.
    heat: "bulk" counts the heat of mixing, and "surface" leaves it out.
    heat_transfer: W/(m² K). Default: the cell's, or 10.
    order: of the polynomial in each particle, even and from 2 to 16. The thesis uses 4.
    """

    _for_observers = True
    _bend_tolerance = 1e-4

    def __init__(
        self,
        cell: Cell,
        *,
        thermal: str = "lumped",
        heat: str = "bulk",
        heat_transfer: float | None = None,
        order: int = 12,
    ) -> None:
        self.order = even_order(order)
        super().__init__(cell, thermal, heat, heat_transfer, (self.order,))
        refuse_blends("ROM", cell)
        self._salt = reduced_electrolyte(cell)

    def _make_data(self) -> ROMData:
        cell, particle = self.cell, polynomial_particle(self.order)
        solids = [
            side.thickness / side.conductivity for side in (cell.negative, cell.positive) if side.conductivity
        ]
        reduced = struct(
            REDUCTION,
            solid_resistance=sum(solids) / (3 * cell.area),
            one_c=cell.nominal_capacity_ah,
            negative=particle,
            positive=particle,
            salt=self._salt,
        )
        return ROMData(self._materials, reduced)

    def _notes(self, rows: Array, reason: str) -> list[str]:
        return depletion_notes("ROM", reason)

    def _run_notes(self, rows: Array) -> list[str]:
        return super()._run_notes(rows) + temperature_notes("ROM", self.cell, rows)

    def _rest(self, soc: float) -> Rest:
        electrodes, first_memory = self.cell._electrodes, MODES + self.order - 2
        memories = list(map(resting_state, electrodes)) * any(side.lithiation_ocp for side in electrodes)
        rest = self._rest_header(first_memory + len(memories), soc)
        values = rest.values
        values[first_memory:] = memories
        values[NEGATIVE_SURFACE], values[POSITIVE_SURFACE] = values[NEGATIVE_MEAN], values[POSITIVE_MEAN]
        return rest
