"""A mixture as observers need it: as one material in each electrode, and with its lithium moved by hand."""

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.mesh import surface_slots
from iongauge.p2d.mixture.groups import Mixture, hysteresis_slot, sites_of
from iongauge.simulation.chemistry.hysteresis import hysteresis_state
from iongauge.simulation.chemistry.tables import lookup


@inlined
def _group_surface(group: Struct, mesh: Struct, state: Array) -> float:
    total, surfaces = 0.0, state[surface_slots(mesh)]
    for particle in range(np.int64(group.first), np.int64(group.first + group.count)):
        total += surfaces[particle]
    return total / group.count


@kernel
def mean_surface(mixture: Mixture, mesh: Struct, state: Array, side: int) -> float:
    mean = 0.0
    for group in mixture.groups:
        if group.side == side:
            mean += group.share * _group_surface(group, mesh, state)
    return mean


@kernel
def mean_hysteresis(mixture: Mixture, mesh: Struct, state: Array, side: int, current: float) -> float:
    """The moment that this current flows."""
    total = weight = 0.0
    for group in mixture.groups:
        if group.side == side and group.material.has_hysteresis:
            for site in sites_of(group):
                held = state[hysteresis_slot(mesh, site)]
                total += group.share * hysteresis_state(group.material, held, group.sign * current, 0.0)
                weight += group.share
    return total / weight if weight > 0 else 0.0


@kernel
def rested_stoichiometry(mixture: Mixture, index: int, mean: float) -> float:
    """A group's when its electrode rests at `mean`. The first material holds what the others leave."""
    groups, beyond = mixture.groups, mean - min(max(mean, 0.0), 1.0)
    if index >= 2:
        return lookup(groups[index].rested, mean)[0] + beyond
    left = mean
    for other in groups[2:]:
        if other.side == index:
            left -= other.share * (lookup(other.rested, mean)[0] + beyond)
    return left / groups[index].share


@kernel
def shift_electrode(
    mixture: Mixture, mesh: Struct, state: Array, side: int, mean: float, change: float
) -> None:
    """Raise an electrode's mean stoichiometry from `mean` by `change`, each material as it would at rest.

    One that hysteresis or a load has left nearer to its brim than that moves less, so that it stays inside.
    """
    left = change
    for index in range(2, len(mixture.groups)):
        group = mixture.groups[index]
        if group.side == side:
            rested, surface = rested_stoichiometry(mixture, index, mean), _group_surface(group, mesh, state)
            move = rested_stoichiometry(mixture, index, mean + change) - rested
            room, rested_room = (1 - surface, 1 - rested) if move > 0 else (surface, rested)
            if 0 <= room < rested_room:
                move *= room / rested_room
            _shift_group(group, mesh, state, move)
            left -= group.share * move
    _shift_group(mixture.groups[side], mesh, state, left / mixture.groups[side].share)


@inlined
def _shift_group(group: Struct, mesh: Struct, state: Array, move: float) -> None:
    for start in range(np.int64(mesh.first_node + group.first), len(state), np.int64(mesh.particles)):
        for slot in range(start, start + group.count):
            state[slot] += move
