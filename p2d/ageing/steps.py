"""Ageing's part in a time step: from the state, between the stages, and back into the state.

The amounts of lithium go through the same two stages as the particles. The pores and the active material hold
still during a step and follow at its end, and error control keeps those changes small.
"""

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, kernel, layout, struct
from iongauge.core.units import Array
from iongauge.p2d.ageing.data import (
    DEAD,
    FILM,
    FILM_CURRENT,
    LOST,
    PLATED,
    PLATING_CURRENT,
    SHARED,
    row,
    trapped_slot,
)
from iongauge.p2d.ageing.plating import PLATING_DATA, plating_data, set_decay, settle_metal
from iongauge.p2d.ageing.pores import PORES_DATA, narrow_pores, open_share, pores_data
from iongauge.p2d.ageing.sei import SEI_DATA, film_thickness, sei_data
from iongauge.p2d.ageing.stress import STRESS_DATA, break_material, stress_data
from iongauge.p2d.mesh import particle_slots, salt_slots, site_of
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.interface import CLOGGED, CRUMBLED, FINISHED, SOC

AGEING = layout(shared=SHARED, sei=SEI_DATA, metal=PLATING_DATA, stress=STRESS_DATA, pores=PORES_DATA)

SPENT = 0.01  # the share of a cell's pores or material at which the whole cell is dead
_LONGEST_CHANGE = 0.02  # in a step, as a share of the film, the pores or the material that there is


def ageing_data(cell: Cell, mesh: Struct) -> Struct | None:
    if cell.ageing is None:
        return None
    assert cell.electrolyte is not None
    density, count = cell.negative.surface_area_density, int(mesh["negative"])
    surface = density * cell.area * cell.negative.thickness / count
    return struct(
        AGEING,
        shared=struct(SHARED, surface=surface, active=1.0),
        sei=sei_data(cell.ageing.sei, surface),
        metal=plating_data(cell.ageing.plating, surface, density, cell.electrolyte.initial_concentration),
        stress=stress_data(cell, count, int(mesh["particles"])),
        pores=pores_data(cell, mesh),
    )


@kernel
def cause_of_death(ageing: Struct, mesh: Struct, state: Array) -> int:
    """FINISHED for a cell that lives."""
    film, plated, dead = state[row(mesh, FILM)], state[row(mesh, PLATED)], state[row(mesh, DEAD)]
    for k in range(mesh.negative):
        if not open_share(ageing.pores, film[k], plated[k] + dead[k]) > SPENT:
            return CLOGGED
    for lost in state[row(mesh, LOST)]:
        if not 1 - lost > SPENT:
            return CRUMBLED
    return FINISHED


@kernel
def load_ageing(ageing: Struct, mesh: Struct, state: Array, h: float) -> None:
    shared, base = ageing.shared, ageing.shared.base
    shared.span = h
    film, plated, dead = state[row(mesh, FILM)], state[row(mesh, PLATED)], state[row(mesh, DEAD)]
    film_current, plating_current = state[row(mesh, FILM_CURRENT)], state[row(mesh, PLATING_CURRENT)]
    for k in range(mesh.negative):
        base.film[k], base.plated[k], base.dead[k] = film[k], plated[k], dead[k]
        shared.film.current[k], shared.plating.current[k] = film_current[k], plating_current[k]
    for particle, lost in enumerate(state[row(mesh, LOST)]):
        base.lost[particle] = shared.now.lost[particle] = lost
        shared.active[site_of(mesh, particle)] = 1 - lost
    narrow_pores(ageing.pores, mesh, state)
    _foresee_film(ageing, mesh)


@inlined
def _foresee_film(ageing: Struct, mesh: Struct) -> None:
    """Its thickness at the stage's end, if it grows on as it does."""
    shared = ageing.shared
    for k in range(mesh.negative):
        held = max(shared.base.film[k] - shared.span * shared.film.current[k], 0.0)
        shared.thickness[k] = film_thickness(ageing.sei, held, shared.active[k])
    if ageing.metal.first_decay > 0:
        for k in range(mesh.negative):
            set_decay(ageing.metal, k, ageing.sei.first_thickness / shared.thickness[k])


@kernel
def end_stage(ageing: Struct, mesh: Struct, volume: Array, nodes: Array, warm: float) -> None:
    """`volume` is each node's share of its particle."""
    shared, particles = ageing.shared, np.int64(mesh.particles)
    for k in range(mesh.negative):
        shared.now.film[k] = shared.base.film[k] - shared.span * shared.film.current[k]
        settle_metal(ageing.metal, shared, k)
    for particle in range(particles):
        shared.mean[particle] = 0.0
    for begin in range(0, len(nodes), particles):
        share, shell = volume[begin], nodes[begin : begin + particles]
        for particle in range(len(shell)):
            shared.mean[particle] += share * shell[particle]
    if ageing.stress.breaks:
        break_material(ageing.stress, shared, mesh, nodes, warm)


@kernel
def rebase_ageing(ageing: Struct, mesh: Struct, reach: float) -> None:
    """The second stage starts from `reach` times the first one's change."""
    base, now = ageing.shared.base, ageing.shared.now
    for k in range(mesh.negative):
        base.film[k] += reach * (now.film[k] - base.film[k])
        base.plated[k] += reach * (now.plated[k] - base.plated[k])
        base.dead[k] += reach * (now.dead[k] - base.dead[k])
    for particle in range(mesh.particles):
        base.lost[particle] += reach * (now.lost[particle] - base.lost[particle])
        ageing.shared.first_mean[particle] = ageing.shared.mean[particle]
    _foresee_film(ageing, mesh)


@kernel
def store_ageing(ageing: Struct, cell: Struct, mesh: Struct, start: Array, end: Array) -> float:
    """After the salt is stored. Returns the step's error over its tolerance."""
    shared, now, salt = ageing.shared, ageing.shared.now, end[salt_slots(mesh)]
    film, plated, dead = end[row(mesh, FILM)], end[row(mesh, PLATED)], end[row(mesh, DEAD)]
    film_current, plating_current = end[row(mesh, FILM_CURRENT)], end[row(mesh, PLATING_CURRENT)]
    old_film, change = start[row(mesh, FILM)], _store_material(shared, cell, mesh, start, end)
    if ageing.stress.breaks:
        _shift_particles(shared, mesh, end[particle_slots(mesh)])
    for k in range(mesh.negative):
        film[k], plated[k], dead[k] = now.film[k], now.plated[k], now.dead[k]
        film_current[k], plating_current[k] = shared.film.current[k], shared.plating.current[k]
        pores = ageing.pores.first_volume * open_share(ageing.pores, film[k], plated[k] + dead[k])
        salt[k] *= mesh.pore_volume[k] / pores
        grown = film_thickness(ageing.sei, film[k], 1.0) / film_thickness(ageing.sei, old_film[k], 1.0)
        change = max(change, max(abs(grown - 1), abs(pores / mesh.pore_volume[k] - 1)))
    return (change / _LONGEST_CHANGE) ** 2


@inlined
def _store_material(shared: Struct, cell: Struct, mesh: Struct, start: Array, end: Array) -> float:
    """Also sets the electrodes' means, over the material that is left. Returns the largest relative loss."""
    before, after, trapped, change = start[row(mesh, LOST)], end[row(mesh, LOST)], 0.0, 0.0
    for side in range(2):
        first, count = (np.int64(mesh.negative), mesh.positive) if side else (0, mesh.negative)
        capacity = (cell.positive.capacity if side else cell.negative.capacity) / count
        held = left = 0.0
        for particle in range(first, first + count):
            after[particle] = shared.now.lost[particle]
            broken, active = after[particle] - before[particle], 1 - after[particle]
            # What broke in the first stage left with the lithium of that time, and the rest makes up for it.
            early, mean = shared.base.lost[particle] - before[particle], shared.mean[particle]
            more = early * (shared.first_mean[particle] - mean) if early > 0 else 0.0
            shared.shift[particle] = -more / active
            trapped += (broken * mean + more) * capacity
            held, left = held + active * mean - more, left + active
            change = max(change, broken / (1 - before[particle]))
        end[POSITIVE_MEAN if side else NEGATIVE_MEAN] = held / left
    end[trapped_slot(mesh)] = start[trapped_slot(mesh)] + trapped
    end[SOC] = (end[NEGATIVE_MEAN] - cell.empty_stoichiometry) / cell.window
    return change


@inlined
def _shift_particles(shared: Struct, mesh: Struct, nodes: Array) -> None:
    particles = np.int64(mesh.particles)
    for begin in range(0, len(nodes), particles):
        shell = nodes[begin : begin + particles]
        for particle in range(len(shell)):
            shell[particle] += shared.shift[particle]
