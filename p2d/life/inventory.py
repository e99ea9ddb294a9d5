"""Where the lithium, the salt and the material are in the state of a P2D that ages."""

from typing import Any, NamedTuple

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.p2d.ageing.data import DEAD, FILM, LOST, PLATED, row, trapped_slot
from iongauge.p2d.ageing.pores import open_share
from iongauge.p2d.ageing.sei import film_thickness
from iongauge.p2d.mesh import particle_slots, salt_slots
from iongauge.p2d.model import P2D
from iongauge.p2d.particles import VOLUME
from iongauge.simulation.chemistry.model import Fields
from iongauge.simulation.interface import TIME


class Losses(NamedTuple):
    time: float
    lost_to_sei_ah: float
    lost_to_plating_ah: float
    dead_lithium_ah: float
    lost_with_material_ah: float
    lam_negative: float
    lam_positive: float
    sei_thickness: float
    porosity: float

    @property
    def lithium_ah(self) -> float:
        """Gone for good: plated lithium that can still be stripped does not count."""
        return self.lost_to_sei_ah + self.dead_lithium_ah + self.lost_with_material_ah


class Inventory:
    def __init__(self, model: P2D) -> None:
        data, self._cell = model._make_data(), model.cell
        mesh: Any = Fields(data.mesh)
        self.mesh = mesh
        self._pores, self._sei = Fields(data.ageing["pores"]), Fields(data.ageing["sei"])
        self._strips = data.ageing["metal"]["stripping"] > 0
        self._film, self._plated, self._dead, self._lost = (
            row(mesh, one) for one in (FILM, PLATED, DEAD, LOST)
        )
        self.totals = np.r_[
            TIME, self._film, self._dead, self._lost, trapped_slot(mesh)
        ]  # slots that only grow
        self._volume = data.radial[VOLUME, :: mesh.particles]
        self.sides = slice(mesh.negative), slice(mesh.negative, None)
        self._capacity = np.repeat(  # C, of each new particle
            [data.cell[side]["capacity"] / data.mesh[side] for side in ("negative", "positive")],
            [mesh.negative, mesh.positive],
        )

    def nodes(self, state: Array) -> Array:
        """A view with a column for each particle."""
        return state[particle_slots(self.mesh)].reshape(len(self._volume), -1)

    def open_shares(self, state: Array, plated_share: float = 1.0) -> Array:
        metal = plated_share * state[self._plated] + state[self._dead]
        return open_share(self._pores, state[self._film], metal)

    def pore_volumes(self, state: Array) -> Array:
        volumes = self.mesh.pore_volume[: self.mesh.cells].copy()
        volumes[self.sides[0]] *= self.open_shares(state)
        return volumes

    def metal(self, state: Array) -> Array:
        """The plated and the dead lithium, in coulombs."""
        return np.array([state[self._plated].sum(), state[self._dead].sum()])

    def salt(self, state: Array) -> float:
        return float(self.pore_volumes(state) @ state[salt_slots(self.mesh)])

    def lithium(self, state: Array) -> float:
        """All of it but the electrolyte's, in coulombs."""
        in_particles = self._volume @ self.nodes(state) @ self._sites(state)
        beside = state[self._film] + state[self._plated] + state[self._dead]
        return float(in_particles + beside.sum() + state[trapped_slot(self.mesh)])

    def _sites(self, state: Array) -> Array:
        return self._capacity * (1 - state[self._lost])

    def charge(self, state: Array, coulombs: float) -> None:
        """Move lithium from the positive electrode's particles to the negative's."""
        for side, sign in zip(self.sides, (1, -1), strict=True):
            self.nodes(state)[:, side] += sign * coulombs / self._sites(state)[side].sum()

    def restore(self, state: Array, lithium: float, salt: float) -> None:
        """Give an extrapolated state these amounts. The electrode that is nearer half full takes the rest."""
        state[salt_slots(self.mesh)] *= salt / self.salt(state)
        nodes = self.nodes(state)
        side = min(self.sides, key=lambda side: abs(nodes[-1, side].mean() - 0.5))
        nodes[:, side] += (lithium - self.lithium(state)) / self._sites(state)[side].sum()

    def losses(self, state: Array) -> Losses:
        film, lost, count = state[self._film], state[self._lost], len(self._capacity[self.sides[0]])
        plated, dead = self.metal(state) / HOUR
        negative, positive = (lost[side].sum() / len(lost[side]) for side in self.sides)
        has_film = self._cell.ageing and self._cell.ageing.sei
        return Losses(
            time=state[TIME],
            lost_to_sei_ah=film.sum() / HOUR,
            lost_to_plating_ah=plated + dead,
            dead_lithium_ah=dead if self._strips else plated + dead,
            lost_with_material_ah=state[trapped_slot(self.mesh)] / HOUR,
            lam_negative=negative,
            lam_positive=positive,
            sei_thickness=film_thickness(self._sei, film.sum() / count, 1 - negative) if has_film else 0.0,
            porosity=self._cell.negative.porosity * self.open_shares(state).sum() / count,
        )
