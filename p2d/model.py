"""The pseudo-2D model, as users meet it."""

from collections.abc import Sequence

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.equilibrium import split
from iongauge.cells.physics.functions import resting_state
from iongauge.core.errors import InputError, whole, within
from iongauge.core.units import Array, ComplexArray
from iongauge.p2d import propagation, resolution  # noqa: F401 (the first implements what observers call)
from iongauge.p2d.ageing.data import slot_count
from iongauge.p2d.ageing.steps import ageing_data
from iongauge.p2d.fields import profiles
from iongauge.p2d.impedance import cell_impedance
from iongauge.p2d.linear import EvenLinearisation
from iongauge.p2d.mesh import MAX_CELLS, P2DData, fresh_work, sandwich_mesh
from iongauge.p2d.mixture.groups import fresh_mixture, material_groups, members
from iongauge.p2d.particles import radial_arrays
from iongauge.p2d.transport import free_transport
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER, NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.chemistry.model import (
    ElectrochemicalModel,
    Fields,
    Rest,
    rest_between,
    rest_potential,
)
from iongauge.simulation.profiles import Profiles


class P2D(ElectrochemicalModel):
    """The Doyle-Fuller-Newman model in finite differences, with a heat balance.

    thermal: "lumped", "isothermal" at the ambient temperature, or "measured" to follow a log's.
    heat: "bulk" counts the heat of mixing, and "surface" leaves it out.
    heat_transfer: W/(m² K). Default: the cell's, or 10.
    mesh: the cells across the negative electrode, the separator and the positive electrode.
    radial_nodes: in each particle. Both defaults are raised for a cell with steeper gradients than most.
    tolerance: the error in volts that a time step may make.
    """

    _for_observers = True
    _has_profiles = True
    _ages = True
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
        mesh: Sequence[int] = resolution.MESH,
        radial_nodes: int = resolution.RADIAL_NODES,
        tolerance: float = 5e-4,
    ) -> None:
        self.mesh = _cell_counts(mesh)
        self.radial_nodes = whole("radial_nodes", radial_nodes, 3, 1000)
        self.tolerance = self._bend_tolerance = within("tolerance", tolerance, 1e-9, 0.1)
        if isinstance(cell, Cell) and cell.electrolyte is not None:
            pairs = zip((*mesh, radial_nodes), (*self.mesh, self.radial_nodes), strict=True)
            *counts, nodes = (
                given if type(given) is resolution.AtLeast else checked for given, checked in pairs
            )
            negative, positive, self.radial_nodes = resolution.chosen(cell, tuple(counts), nodes)
            self.mesh = (negative, self.mesh[1], positive)
        super().__init__(cell, thermal, heat, heat_transfer, (*self.mesh, self.radial_nodes))
        if cell.electrolyte is None:
            raise InputError("the P2D needs an electrolyte and a separator; this cell suits the ROM only")
        self._particles = sum(self.mesh[2 * side] for side, _, _ in members(cell))
        if (sites := self._particles + self.mesh[1]) > MAX_CELLS:
            raise InputError(
                f"the mesh may have {MAX_CELLS} cells in all, and a blend's count once for each material; "
                f"this one has {sites}"
            )
        self._transport, self._groups = free_transport(cell), material_groups(cell, self.mesh)
        self._mixture_slots = 0 if self._groups is None else 2 * sites - sum(self.mesh)
        self._ageing_slots = slot_count(self.mesh[0], self._particles) if cell.ageing else 0

    def _make_data(self) -> P2DData:
        tolerance = self.tolerance / resolution.ruggedness(self.cell)
        more_slots = self._mixture_slots + self._ageing_slots
        mesh = sandwich_mesh(self.cell, self.mesh, self.radial_nodes, tolerance, more_slots)
        work, radial = fresh_work(self._materials, mesh), radial_arrays(self.radial_nodes, self._particles)
        mixture = None if self._groups is None else fresh_mixture(self._groups)
        options = self._transport, mixture, ageing_data(self.cell, mesh)
        return P2DData(self._materials, mesh, work, radial, np.zeros(self._slots), *options)

    def _run_notes(self, rows: Array) -> list[str]:
        return super()._run_notes(rows) + resolution.mesh_notes(self.cell, self.mesh, self.radial_nodes, rows)

    def _linearisation(self) -> EvenLinearisation:
        return EvenLinearisation(self.cell)

    def _rest(self, soc: float) -> Rest:
        past_mixture = CHEMISTRY_HEADER + 2 * sum(self.mesh) + self._mixture_slots
        first_node = past_mixture + self._ageing_slots
        rest = self._rest_header(first_node + self.radial_nodes * self._particles, soc)
        values = rest.values
        values[CHEMISTRY_HEADER:][: sum(self.mesh)] = 1
        nodes = values[first_node:].reshape(self.radial_nodes, -1)
        if self._groups is None:
            nodes[:, : self.mesh[0]], nodes[:, self.mesh[0] :] = values[NEGATIVE_MEAN], values[POSITIVE_MEAN]
            return rest
        states, potentials = values[past_mixture - self._particles - self.mesh[1] :], []
        for group, (side, electrode, place) in zip(self._groups, members(self.cell), strict=True):
            theta = split(electrode, values[NEGATIVE_MEAN + side], as_new=True)[place]
            nodes[:, group["first"] :][:, : group["count"]] = theta
            state = states[group["first_site"] :][: group["count"]] = resting_state(
                electrode.materials[place]
            )
            potentials.append(rest_potential(Fields(group["material"]), theta, state))
        return rest_between(values, *potentials[:2])

    def _impedance(self, s: ComplexArray, soc: float, temperature: float) -> tuple[ComplexArray, list[str]]:
        return cell_impedance(self.cell, s, soc, temperature)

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
