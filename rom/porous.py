"""The thesis's porous-electrode reduced model, as users meet it."""

import numpy as np

from iongauge.cells.physics.cell import Cell, Electrode, Separator
from iongauge.core.compiled import Struct, struct
from iongauge.core.errors import InputError, whole
from iongauge.core.units import Array
from iongauge.rom.electrolyte import reduced_electrolyte
from iongauge.rom.model import even_order
from iongauge.rom.notes import depletion_notes, kinetics_notes, refuse_blends, temperature_notes
from iongauge.rom.particle import polynomial_particle
from iongauge.rom.porous_electrode import MAX_NODES, NODES
from iongauge.rom.porous_kernels import LEANEST, PARTICLES, RICHEST, SANDWICH, SIDE, PorousData
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.chemistry.model import ElectrochemicalModel, Rest


class PorousROM(ElectrochemicalModel):
    """A polynomial particle at each depth of both electrodes, with linear kinetics and a heat balance.

    The reaction and the conductivity do not depend on the electrolyte's concentration. Linear kinetics hold
    while the current is below about the electrodes' exchange currents, and overstate the losses beyond.

    thermal, heat, heat_transfer, order: as for `ROM`.
    nodes: across each electrode, from 1 to 64.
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
        nodes: int = 5,
    ) -> None:
        self.order, self.nodes = even_order(order), whole("nodes", nodes, 1, MAX_NODES)
        super().__init__(cell, thermal, heat, heat_transfer, (self.order, self.nodes))
        if cell.electrolyte is None:
            raise InputError(
                "PorousROM needs an electrolyte and a separator; this cell is a single-particle set, which "
                "runs on the ROM only (--model rom)"
            )
        refuse_blends("PorousROM", cell)
        if cell.negative.lithiation_ocp or cell.positive.lithiation_ocp:
            raise InputError("the PorousROM has no hysteresis; this cell runs on the ROM and the P2D")
        self._salt = reduced_electrolyte(cell)
        self._electrode_slots = self.nodes * self.order // 2

    def _make_data(self) -> PorousData:
        cell = self.cell
        assert cell.separator is not None
        sandwich = struct(
            SANDWICH,
            separator_resistance=self._ionic_resistance(cell.separator),
            one_c=cell.nominal_capacity_ah,
            negative=self._side(cell.negative, NEGATIVE_MEAN, PARTICLES),
            positive=self._side(cell.positive, POSITIVE_MEAN, PARTICLES + self._electrode_slots),
            salt=self._salt,
        )
        return PorousData(self._materials, sandwich, np.empty(PARTICLES + 2 * self._electrode_slots))

    def _side(self, electrode: Electrode, mean_slot: int, first_slot: int) -> Struct:
        assert electrode.conductivity is not None
        solid_resistance = electrode.thickness / (electrode.conductivity * self.cell.area)
        return struct(
            SIDE,
            ionic_resistance=self._ionic_resistance(electrode) / self.nodes,
            particle=polynomial_particle(self.order),
            nodes=struct(NODES, solid_resistance=solid_resistance / self.nodes, count=self.nodes),
            mean_slot=mean_slot,
            first_slot=first_slot,
        )

    def _ionic_resistance(self, layer: Electrode | Separator) -> float:
        """Through the whole layer, at the initial concentration and the reference temperature."""
        electrolyte = self.cell.electrolyte
        assert electrolyte is not None and layer.transport_efficiency is not None
        conductivity = float(
            electrolyte.conductivity(electrolyte.initial_concentration, self.cell.reference_temperature)
        )
        return layer.thickness / (conductivity * layer.transport_efficiency * self.cell.area)

    def _notes(self, rows: Array, reason: str) -> list[str]:
        return depletion_notes("PorousROM", reason) + kinetics_notes(self.cell, self._materials, rows)

    def _run_notes(self, rows: Array) -> list[str]:
        return super()._run_notes(rows) + temperature_notes("PorousROM", self.cell, rows)

    def _rest(self, soc: float) -> Rest:
        rest = self._rest_header(PARTICLES + 2 * self._electrode_slots, soc)
        values = rest.values
        values[LEANEST], values[RICHEST] = sorted(values[[NEGATIVE_MEAN, POSITIVE_MEAN]])
        return rest
