"""The pseudo-2D model, as users meet it."""

import math
from collections.abc import Sequence

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import struct
from iongauge.core.errors import InputError, whole, within
from iongauge.core.units import Array
from iongauge.p2d import propagation  # noqa: F401 (it implements what observers call)
from iongauge.p2d.fields import profiles
from iongauge.p2d.linear import EvenLinearisation
from iongauge.p2d.mesh import MAX_CELLS, WORK, P2DData, sandwich_mesh
from iongauge.p2d.particles import radial_arrays
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER, NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.chemistry.model import ElectrochemicalModel
from iongauge.simulation.profiles import Profiles


class P2D(ElectrochemicalModel):
    """The Doyle-Fuller-Newman model in finite differences, with a heat balance.

    thermal: "lumped", "isothermal" at the ambient temperature, or "measured" to follow a log's.
    heat: "bulk" counts the heat of mixing, and "surface" leaves it out.
    heat_transfer: W/(m² K). Default: the cell's, or 10.
    mesh: the cells across the negative electrode, the separator and the positive electrode.
    radial_nodes: in each particle.
    tolerance: the error in volts that a time step may make.
    """

    _for_observers = True
    _has_profiles = True
    _inner_labels = (
        "Negative Surface Stoichiometry / 1",
        "Positive Surface Stoichiometry / 1",
        "Plating Margin / V",
    )

    def __init__(
        self,
        cell: Cell,
        *,
        thermal: str = "lumped",
        heat: str = "bulk",
        heat_transfer: float | None = None,
        mesh: Sequence[int] = (16, 4, 8),
        radial_nodes: int = 16,
        tolerance: float = 5e-4,
    ) -> None:
        self.mesh = _cell_counts(mesh)
        self.radial_nodes = whole("radial_nodes", radial_nodes, 3, 1000)
        self.tolerance = self._bend_tolerance = within("tolerance", tolerance, 1e-9, 0.1)
        super().__init__(cell, thermal, heat, heat_transfer, (*self.mesh, self.radial_nodes))
        if cell.electrolyte is None:
            raise InputError("the P2D needs an electrolyte and a separator; this cell suits the ROM only")

    def _make_data(self) -> P2DData:
        mesh = sandwich_mesh(self.cell, self.mesh, self.radial_nodes, self.tolerance)
        work = struct(WORK, negative_span=math.nan, exchange_squared=1.0)
        radial = radial_arrays(self.radial_nodes, mesh["particles"])
        return P2DData(self._materials, mesh, work, radial, np.zeros(self._slots))

    def _linearisation(self) -> EvenLinearisation:
        return EvenLinearisation()

    def _rest_state(self, soc: float, temperature: float) -> Array:
        cells, (negative, _, positive) = sum(self.mesh), self.mesh
        first_node = CHEMISTRY_HEADER + 2 * cells
        values = self._rest_header(first_node + self.radial_nodes * (negative + positive), soc, temperature)
        values[CHEMISTRY_HEADER : CHEMISTRY_HEADER + cells] = 1
        nodes = values[first_node:].reshape(self.radial_nodes, -1)
        nodes[:, :negative], nodes[:, negative:] = values[NEGATIVE_MEAN], values[POSITIVE_MEAN]
        return values

    def _profiles(self, states: Array) -> Profiles:
        return profiles(self.cell, self.mesh, self._data, states)


def _cell_counts(mesh: Sequence[int]) -> tuple[int, ...]:
    if np.shape(np.asarray(mesh, dtype=object)) != (3,):
        raise InputError(f"mesh must be three numbers of cells, such as (16, 4, 8), not {mesh!r}")
    layers = {"negative electrode": 2, "separator": 1, "positive electrode": 2}
    counts = tuple(
        whole(f"the {layer}'s mesh", count, fewest, MAX_CELLS)
        for (layer, fewest), count in zip(layers.items(), mesh, strict=True)
    )
    if sum(counts) > MAX_CELLS:
        raise InputError(f"the mesh may have {MAX_CELLS} cells in all, not {sum(counts)}")
    return counts
