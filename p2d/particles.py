"""Diffusion in the particles, dθ/dt = ∇·(D ∇θ), in flux form with a node on the surface.

An implicit stage is one tridiagonal system for each particle. Eliminating from the centre outward leaves the
surface affine in the reaction current, θ = free - gain × reaction, so Newton's method never sees the rest.
Every array has a value for each particle at each node, particles innermost, so that a sweep is one flat loop.
"""

from typing import Any

import numpy as np

from iongauge.core.compiled import Struct, aligned_zeros, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.ageing.stress import speed_up_links
from iongauge.p2d.mesh import P2DData, radial_nodes, site_of, surface_slots
from iongauge.simulation.chemistry.materials import arrhenius
from iongauge.simulation.chemistry.tables import lookup_integral, lookup_sheet

# The rows of `radial`. A node's share of the volume, and its outer face's area over length, are fixed.
# LINK is that face's conductance, which elimination multiplies by the node's reciprocal PIVOT. A node is then
# PIVOT × SWEPT + LINK × the outer node, where SWEPT is its old lithium + the inner node's LINK × SWEPT.
# Until the elimination, the last three are scratch.
VOLUME, OPENING, LINK, PIVOT, RATE, SWEPT = range(6)

_BRIM = 1 - 1e-12  # the last θ at which a table has a slope
_LEVEL = 1e-5  # in θ; across less than this, a difference of the integral is mostly round-off


def radial_arrays(nodes: int, particles: int) -> Array:
    """Faces stand where a profile that is linear in r² is exact, as it is under a steady flux."""
    radius = radial_nodes(nodes)
    rise = np.diff(radius**2)
    enclosed = 2 / 5 * np.diff(radius**5) / rise  # the share of the volume inside each face
    radial = aligned_zeros((SWEPT + 1) * nodes * particles).reshape(SWEPT + 1, -1)
    radial[VOLUME] = np.repeat(np.diff(np.r_[0, enclosed, 1]), particles)
    radial[OPENING] = np.repeat(np.r_[6 * enclosed / rise, 0], particles)
    return radial


@inlined
def links_vary(cell: Struct, ageing: Any) -> bool:
    """Whether any diffusivity changes with θ."""
    if ageing is not None and ageing.stress.drives_diffusion:
        return True
    return cell.negative.diffusion_varies or cell.positive.diffusion_varies


@kernel
def factorise(
    model: P2DData, mixture: Any, ageing: Any, old: Array, new: Array, reach: float, h: float, warm: float
) -> None:
    """Prepare stages of length `h`, with the diffusivity taken at old + reach × (new - old)."""
    cell, mesh, work, level = model.cell, model.mesh, model.work, model.radial[SWEPT]
    if links_vary(cell, ageing):
        for node in range(len(level)):
            level[node] = min(max(_level(old, new, reach, node), 0.0), _BRIM)
    if mixture is None:
        negative = h * arrhenius(cell.negative.diffusion_activation, warm)
        positive = h * arrhenius(cell.positive.diffusion_activation, warm)
        if negative == work.negative_span and positive == work.positive_span and not links_vary(cell, ageing):
            return
        work.negative_span, work.positive_span = negative, positive
        _link_nodes(model, cell.negative, np.uint32(0), mesh.negative, level, negative)
        _link_nodes(model, cell.positive, mesh.negative, mesh.positive, level, positive)
    else:
        for group in mixture.groups:
            span = h * arrhenius(group.material.diffusion_activation, warm)
            _link_nodes(model, group.material, group.first, group.count, level, span)
            if group.free_diffusion:
                _amend_links(model, group, level, 1 / (1 / cell.reference_temperature - warm))
    if ageing is not None and ageing.stress.drives_diffusion:
        temperature = 1 / (1 / cell.reference_temperature - warm)
        speed_up_links(ageing.stress, mesh, model.radial[LINK], level, temperature)
    _eliminate(model.radial, mesh.particles)
    if mixture is None:
        _set_gains(model, cell.negative, 0, mesh.negative, h)
        _set_gains(model, cell.positive, mesh.negative, mesh.positive, h)
    else:
        for group in mixture.groups:
            _set_gains(model, group.material, group.first, group.count, h)


@inlined
def _set_gains(model: P2DData, material: Struct, first: int, count: int, h: float) -> None:
    pivots, gain = model.radial[PIVOT][surface_slots(model.mesh)], h * count / material.capacity
    for particle in range(np.int64(first), np.int64(first + count)):
        model.work.surface_gain[site_of(model.mesh, particle)] = gain * pivots[particle]


@inlined
def _level(old: Array, new: Array, reach: float, node: Any) -> float:
    return old[node] + reach * (new[node] - old[node])


@kernel
def _amend_links(model: P2DData, group: Struct, level: Array, temperature: float) -> None:
    """For a diffusivity that holds the temperature itself."""
    link, row = model.radial[LINK], np.int64(model.mesh.particles)
    for begin in range(np.int64(group.first), len(link) - row, row):
        for inner in range(begin, begin + group.count):
            link[inner] *= lookup_sheet(
                group.diffusion, (level[inner] + level[inner + row]) / 2, temperature
            )[0]


@kernel
def _link_nodes(model: P2DData, electrode: Struct, first: Any, count: int, level: Array, h: float) -> None:
    """Each face's conductance over a stage, for the `count` particles from `first` on.

    A diffusivity that varies is its mean over the two nodes' range of θ. That is exact for a steady flux,
    also across a dip which is narrower than the range.
    """
    link, opening, row = model.radial[LINK], model.radial[OPENING], np.int64(model.mesh.particles)
    if not electrode.diffusion_varies:
        for begin in range(np.int64(first), len(link) - row, row):
            conductance = h * opening[begin] * electrode.diffusion[0, 0]
            for inner in range(np.uint64(begin), np.uint64(begin + count)):
                link[inner] = conductance
        return
    integral, own_rate = model.radial[PIVOT], model.radial[RATE]
    for begin in range(np.int64(first), len(link), row):
        for node in range(np.uint64(begin), np.uint64(begin + count)):
            integral[node], own_rate[node] = lookup_integral(electrode.diffusion_integral, level[node])
    for begin in range(np.int64(first), len(link) - row, row):
        scale = h * opening[begin]
        for inner in range(np.uint64(begin), np.uint64(begin + count)):
            outer = inner + np.uint64(row)
            rise = level[outer] - level[inner]
            mean = (integral[outer] - integral[inner]) / rise
            link[inner] = scale * (mean if abs(rise) > _LEVEL else own_rate[outer])


@inlined
def _eliminate(radial: Array, row: int) -> None:
    volume, link, pivot = radial[VOLUME], radial[LINK], radial[PIVOT]
    for node in range(row):
        pivot[node] = 1 / (volume[node] + link[node])
    outer, outer_volume, outer_link = pivot[row:], volume[row:], link[row:]
    for node in range(len(outer)):
        outer[node] = 1 / (
            outer_volume[node] + outer_link[node] + link[node] * (1 - link[node] * pivot[node])
        )
    for node in range(len(link)):
        link[node] *= pivot[node]


@kernel
def sweep_outward(model: P2DData, old: Array, new: Array, reach: float) -> None:
    """Start a stage from old + reach × (new - old), and find where each surface goes with no reaction."""
    mesh = model.mesh
    swept, volume, link = model.radial[SWEPT], model.radial[VOLUME], model.radial[LINK]
    row = mesh.particles
    for node in range(row):
        swept[node] = volume[node] * _level(old, new, reach, node)
    # The compiler vectorises this only while `outer` is written and never read.
    outer, volume, old, new = swept[row:], volume[row:], old[row:], new[row:]
    for node in range(len(outer)):
        outer[node] = volume[node] * _level(old, new, reach, node) + link[node] * swept[node]
    surfaces, pivots = swept[surface_slots(mesh)], model.radial[PIVOT][surface_slots(mesh)]
    for particle in range(len(surfaces)):
        model.work.free_surface[site_of(mesh, particle)] = pivots[particle] * surfaces[particle]


@kernel
def sweep_inward(model: P2DData, new: Array) -> None:
    """Finish a stage: write each particle's profile under the surface that Newton's method found."""
    mesh, swept, link, pivot = model.mesh, model.radial[SWEPT], model.radial[LINK], model.radial[PIVOT]
    surfaces = new[surface_slots(mesh)]
    for particle in range(len(surfaces)):
        surfaces[particle] = model.work.surface[site_of(mesh, particle)]
    outer = new[mesh.particles :]
    for from_end in range(len(outer)):
        node = np.uint64(len(outer) - 1 - from_end)
        new[node] = pivot[node] * swept[node] + link[node] * outer[node]
