"""The side reactions and the lost material inside Newton's method.

A cell's current is r = u r_i + s: the share u of its particles that is left, with the reaction r_i of a new
electrode, and the side reactions s(φ, c), which see the potential φ(r_i, c) under the film. Linearised, s is
eliminated cell by cell, so the linear system keeps its size. The film adds its drop R r to ψ.

The particles get what s leaves of r, so lithium is conserved at every iteration.
"""

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.ageing.plating import plate
from iongauge.p2d.ageing.sei import film_resistance, grow_film
from iongauge.p2d.logarithm import logarithm
from iongauge.simulation.chemistry.materials import arrhenius, warmth


@inlined
def leave_to_particles(shared: Struct, mesh: Struct, work: Struct) -> None:
    """Turn each cell's r into its r_i."""
    for k in range(mesh.cells):
        side = shared.film.current[k] + shared.plating.current[k]
        work.reaction[k] = (work.reaction[k] - side) / shared.active[k]


@kernel
def add_side_reactions(ageing: Struct, cell: Struct, mesh: Struct, work: Struct, temperature: float) -> None:
    """Turn each cell's ψ and its slopes into those of all its reactions together."""
    shared, warm, per_volt = ageing.shared, warmth(cell, temperature), 2 / work.kinetic_voltage
    film_speed, metal_speed = arrhenius(ageing.sei.activation, warm), arrhenius(ageing.metal.activation, warm)
    junction = work.kinetic_voltage * cell.electrolyte.junction
    for k in range(mesh.cells):
        work.by_reaction[k] /= shared.active[k]
        work.thermoneutral[k] *= shared.active[k]
    for k in range(mesh.negative):
        potential = work.potential[k] - junction * logarithm(work.now.salt[k]) - work.junction_excess[k]
        if ageing.sei.grows:
            grow_film(ageing.sei, shared, k, potential, per_volt, film_speed)
        if ageing.metal.plating > 0:
            plate(ageing.metal, shared, k, potential, work.now.salt[k], per_volt, metal_speed)
    for k in range(mesh.negative):
        _eliminate(shared, work, k, junction * work.per_salt[k], film_resistance(ageing.sei, shared, k))


@inlined
def _eliminate(shared: Struct, work: Struct, k: int, junction_slope: float, resistance: float) -> None:
    film, plating, slope = shared.film, shared.plating, work.by_reaction[k]
    damping = 1 / (1 + max(slope, 0.0) * (film.by_potential[k] + plating.by_potential[k]))
    shared.coupling[k] = 1 - damping
    shared.offset[k] = -damping * slope * (film.shortfall[k] + plating.shortfall[k])
    shared.by_reaction[k] = damping * slope
    shared.by_salt[k] = damping * (work.by_salt[k] - junction_slope - slope * plating.by_salt[k])
    work.potential[k] += shared.offset[k] + resistance * (work.now.ionic[k + 1] - work.now.ionic[k])
    work.by_reaction[k] = shared.by_reaction[k] + resistance
    work.by_salt[k] = shared.by_salt[k] + junction_slope
    if work.by_current[k] != 0:  # nothing else may rewrite it, so a NaN would stay for good
        work.by_current[k] *= damping


@kernel
def share_side_change(shared: Struct, mesh: Struct, work: Struct, more_current: float) -> float:
    """Turn each cell's change of r into those of s and r_i. Returns the volts that the bend of s leaves."""
    film, plating, unsolved = shared.film, shared.plating, 0.0
    for k in range(mesh.negative):
        salt = work.change.salt[k]
        rise = shared.offset[k] + shared.by_reaction[k] * work.reaction_change[k]
        rise += shared.by_salt[k] * salt + work.by_current[k] * more_current
        film.change[k] = film.shortfall[k] + film.by_potential[k] * rise
        plating.change[k] = plating.shortfall[k] + plating.by_potential[k] * rise + plating.by_salt[k] * salt
        work.reaction_change[k] -= film.change[k] + plating.change[k]
        unsolved += shared.coupling[k] * rise * rise
    for k in range(mesh.cells):
        work.reaction_change[k] /= shared.active[k]
    return 2 * unsolved / work.kinetic_voltage


@inlined
def apply_side_change(shared: Struct, mesh: Struct, share: float) -> None:
    for k in range(mesh.negative):
        shared.film.current[k] += share * shared.film.change[k]
        shared.plating.current[k] += share * shared.plating.change[k]
