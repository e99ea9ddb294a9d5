"""Diffusion in the particles, dθ/dt = ∇·(D ∇θ), in flux form with a node on the surface.

An implicit stage is one tridiagonal system for each particle. Eliminating from the centre outward leaves the
surface affine in the reaction current, θ = free - gain × reaction, so Newton's method never sees the rest.
Every array has a value for each particle at each node, particles innermost, so that a sweep is one flat loop.
"""

from typing import Any

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.ageing.stress import speed_up_links
from iongauge.p2d.mesh import P2DData, radial_nodes, site_of, surface_slots
from iongauge.simulation.chemistry.materials import arrhenius
from iongauge.simulation.chemistry.tables import lookup_integral, lookup_sheet

# The rows of `radial`. A node's share of the volume, and its outer face's area over length, are fixed. After
# elimination a node is KEPT × its old value + FROM_INNER × the inner node + FROM_OUTER × the outer one.
VOLUME, OPENING, LINK, KEPT, FROM_INNER, FROM_OUTER, SWEPT = range(7)

_BRIM = 1 - 1e-12  # the last θ at which a table has a slope
_LEVEL = 1e-5  # in θ; across less than this, a difference of the integral is mostly round-off


def radial_arrays(nodes: int, particles: int) -> Array:
    """Faces stand where a profile that is linear in r² is exact, as it is under a steady flux."""
    radius = radial_nodes(nodes)
    rise = np.diff(radius**2)
    enclosed = 2 / 5 * np.diff(radius**5) / rise  # the share of the volume inside each face
    radial = np.zeros((SWEPT + 1, nodes * particles))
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
    cell, mesh, work = model.cell, model.mesh, model.work
    if mixture is None:
        negative = h * arrhenius(cell.negative.diffusion_activation, warm)
        positive = h * arrhenius(cell.positive.diffusion_activation, warm)
        if negative == work.negative_span and positive == work.positive_span and not links_vary(cell, ageing):
            return
        work.negative_span, work.positive_span = negative, positive
        _link_nodes(model, cell.negative, np.uint32(0), mesh.negative, old, new, reach, negative)
        _link_nodes(model, cell.positive, mesh.negative, mesh.positive, old, new, reach, positive)
    else:
        for group in mixture.groups:
            span = h * arrhenius(group.material.diffusion_activation, warm)
            _link_nodes(model, group.material, group.first, group.count, old, new, reach, span)
            if group.free_diffusion:
                _amend_links(model, group, old, new, reach, 1 / (1 / cell.reference_temperature - warm))
    if ageing is not None and ageing.stress.drives_diffusion:
        temperature = 1 / (1 / cell.reference_temperature - warm)
        speed_up_links(ageing.stress, mesh, model.radial[LINK], old, new, reach, temperature)
    _eliminate(model.radial, mesh.particles)
    if mixture is None:
        _set_gains(model, cell.negative, 0, mesh.negative, h)
        _set_gains(model, cell.positive, mesh.negative, mesh.positive, h)
    else:
        for group in mixture.groups:
            _set_gains(model, group.material, group.first, group.count, h)


@inlined
def _set_gains(model: P2DData, material: Struct, first: int, count: int, h: float) -> None:
    kept = model.radial[KEPT][surface_slots(model.mesh)]
    gain = h * count / (material.capacity * model.radial[VOLUME, -1])
    for particle in range(np.int64(first), np.int64(first + count)):
        model.work.surface_gain[site_of(model.mesh, particle)] = gain * kept[particle]


@inlined
def _level(old: Array, new: Array, reach: float, node: Any) -> float:
    return old[node] + reach * (new[node] - old[node])


@kernel
def _amend_links(
    model: P2DData, group: Struct, old: Array, new: Array, reach: float, temperature: float
) -> None:
    """For a diffusivity that holds the temperature itself."""
    link, row = model.radial[LINK], np.int64(model.mesh.particles)
    for begin in range(np.int64(group.first), len(link) - row, row):
        for inner in range(begin, begin + group.count):
            level = (_level(old, new, reach, inner) + _level(old, new, reach, inner + row)) / 2
            link[inner] *= lookup_sheet(group.diffusion, level, temperature)[0]


@kernel
def _link_nodes(
    model: P2DData, electrode: Struct, first: Any, count: int, old: Array, new: Array, reach: float, h: float
) -> None:
    """Each face's conductance over a stage, for the `count` particles from `first` on.

    A diffusivity that varies is its mean over the two nodes' range of θ. That is exact for a steady flux,
    also across a dip which is narrower than the range.
    """
    link, opening, row = model.radial[LINK], model.radial[OPENING], np.int64(model.mesh.particles)
    if not electrode.diffusion_varies:
        for begin in range(np.int64(first), len(link) - row, row):
            for inner in range(np.uint32(begin), np.uint32(begin + count)):
                link[inner] = h * opening[begin] * electrode.diffusion[0, 0]
        return
    # The elimination rewrites these three rows next, so they serve as scratch.
    level, integral, own_rate = model.radial[SWEPT], model.radial[KEPT], model.radial[FROM_OUTER]
    for begin in range(np.int64(first), len(link), row):
        for node in range(np.uint64(begin), np.uint64(begin + count)):
            level[node] = theta = min(max(_level(old, new, reach, node), 0.0), _BRIM)
            integral[node], own_rate[node] = lookup_integral(electrode.diffusion_integral, theta)
    for begin in range(np.int64(first), len(link) - row, row):
        scale = h * opening[begin]
        for inner in range(np.uint64(begin), np.uint64(begin + count)):
            outer = inner + np.uint64(row)
            rise = level[outer] - level[inner]
            mean = (integral[outer] - integral[inner]) / rise
            link[inner] = scale * (mean if abs(rise) > _LEVEL else own_rate[outer])


@inlined
def _eliminate(radial: Array, row: int) -> None:
    volume, link, kept = radial[VOLUME], radial[LINK], radial[KEPT]
    from_inner, from_outer = radial[FROM_INNER], radial[FROM_OUTER]
    # `kept` holds the reciprocal pivots at first.
    for node in range(row):
        kept[node] = 1 / (volume[node] + link[node])
    pivots, outer_volume, outer_link = kept[row:], volume[row:], link[row:]
    for node in range(len(pivots)):
        pivots[node] = 1 / (
            outer_volume[node] + outer_link[node] + link[node] * (1 - link[node] * kept[node])
        )
    for node in range(len(pivots)):
        from_inner[node] = link[node] * pivots[node]
    for node in range(len(kept)):
        from_outer[node] = link[node] * kept[node]
        kept[node] *= volume[node]


@kernel
def sweep_outward(model: P2DData, old: Array, new: Array, reach: float) -> None:
    """Start a stage from old + reach × (new - old), and find where each surface goes with no reaction."""
    mesh = model.mesh
    swept, kept, from_inner = model.radial[SWEPT], model.radial[KEPT], model.radial[FROM_INNER]
    row = mesh.particles
    for node in range(row):
        swept[node] = kept[node] * _level(old, new, reach, node)
    # The compiler vectorises this only while `outer` is written and never read.
    outer, kept, old, new = swept[row:], kept[row:], old[row:], new[row:]
    for node in range(len(outer)):
        outer[node] = kept[node] * _level(old, new, reach, node) + from_inner[node] * swept[node]
    surfaces = swept[surface_slots(mesh)]
    for particle in range(len(surfaces)):
        model.work.free_surface[site_of(mesh, particle)] = surfaces[particle]


@kernel
def sweep_inward(model: P2DData, new: Array) -> None:
    """Finish a stage: write each particle's profile under the surface that Newton's method found."""
    mesh, swept, from_outer = model.mesh, model.radial[SWEPT], model.radial[FROM_OUTER]
    surfaces = new[surface_slots(mesh)]
    for particle in range(len(surfaces)):
        surfaces[particle] = model.work.surface[site_of(mesh, particle)]
    outer = new[mesh.particles :]
    for from_end in range(len(outer)):
        node = np.uint64(len(outer) - 1 - from_end)
        new[node] = swept[node] + from_outer[node] * outer[node]
