"""Several reactions in one cell, side by side under one potential.

Each has its own ψ_m(r_m, c), with the slope 1/g_m in its current. Linearised, they act as one reaction with

    ψ = Σ g_m ψ_m / Σ g_m,    dψ/dr = 1 / Σ g_m

so Newton's linear system keeps its size, and its answer is shared out afterwards. The first material takes
what the others leave of the cell's current, so lithium is conserved at every iteration.
"""

from iongauge.core.compiled import Struct, inlined, kernel

_LEAST_SLOPE = 0.1  # of the kinetics' own, where a potential that rises with θ would cancel that


@inlined
def take_shares(mesh: Struct, own: Struct, work: Struct) -> None:
    """Take the further sites' reactions off their cells', and give those sites their cells' salt."""
    for site in range(mesh.cells, mesh.sites):
        work.reaction[own.home[site]] -= work.reaction[site]
        work.now.salt[site] = work.now.salt[own.home[site]]


@kernel
def combine_sites(mesh: Struct, own: Struct, work: Struct) -> None:
    """Keep each site's ψ and slopes in `own`, and put those of each whole cell in `work`."""
    for site in range(mesh.sites):
        slope = max(work.by_reaction[site], _LEAST_SLOPE * work.kinetic_voltage * work.per_root[site])
        own.conductance[site], own.slope_error[site] = 1 / slope, slope - work.by_reaction[site]
        own.potential[site], own.by_salt[site] = work.potential[site], work.by_salt[site]
        work.by_reaction[site], work.by_current[site] = slope, own.by_current[site]
    for site in range(mesh.cells, mesh.sites):
        k, parallel = own.home[site], own.conductance[site] * work.by_reaction[own.home[site]]
        weight = parallel / (1 + parallel)
        work.by_reaction[k] /= 1 + parallel
        work.potential[k] += weight * (own.potential[site] - work.potential[k])
        work.by_salt[k] += weight * (own.by_salt[site] - work.by_salt[k])
        work.by_current[k] += weight * (own.by_current[site] - work.by_current[k])


@kernel
def share_change(mesh: Struct, own: Struct, work: Struct, more_current: float) -> float:
    """Split each cell's change of reaction among its sites. Returns the volts lost to `_LEAST_SLOPE`."""
    for site in range(mesh.cells, mesh.sites):
        k = own.home[site]
        work.change.salt[site] = work.change.salt[k]
        lag = work.potential[k] - own.potential[site]
        lag += work.by_reaction[k] * (work.change.ionic[k + 1] - work.change.ionic[k])
        lag += (work.by_salt[k] - own.by_salt[site]) * work.change.salt[k]
        lag += (work.by_current[k] - own.by_current[site]) * more_current
        work.reaction_change[site] = own.conductance[site] * lag
        work.reaction_change[k] -= work.reaction_change[site]
    unsolved = 0.0
    for site in range(mesh.sites):
        unsolved += 2 * abs(own.slope_error[site] * work.reaction_change[site])
    return unsolved
