"""Stress in the particles, which speeds up diffusion and, in tension, breaks active material off.

For an elastic sphere (Zhang, Shyy and Sastry 2007), with the hydrostatic stress σ at its surface:

    σ = 2 Ω E (c_mean - c_surface) / 9 (1 - ν),    D_stressed = D (1 + 2 Ω² E (c - c0) / 9 (1 - ν) RT)
    dε/dt = -β (σ / σ_critical)^m    while σ > 0

where ε is the active material's share of the electrode's volume. What breaks off takes its lithium along.
"""

import numpy as np

from iongauge.cells.physics.aged import LEAST_SPEED
from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, kernel, layout, struct
from iongauge.core.units import GAS_CONSTANT, Array
from iongauge.p2d.ageing.data import power
from iongauge.p2d.mesh import columns, surface_slots
from iongauge.simulation.chemistry.materials import arrhenius

# `tension` is σ / σ_critical for a lead of 1 in θ, and `rate` is β as a share of the new material.
_LOSS = layout("tension", "rate", "exponent", "activation")
STRESS_DATA = layout(
    negative=_LOSS,
    positive=_LOSS,
    **columns("gain", "relaxed"),  # of each particle: D rises by gain (θ - relaxed) / T
    drives_diffusion=bool,
    breaks=bool,
)


def stress_data(cell: Cell, negative: int, particles: int) -> Struct:
    assert cell.ageing is not None
    made, places = struct(STRESS_DATA), {"negative": slice(negative), "positive": slice(negative, particles)}
    for (side, own), stress in zip(places.items(), cell.ageing._stresses, strict=True):
        if stress is None:
            continue
        electrode = getattr(cell, side)
        full = electrode.max_concentration
        made["gain"][own] = stress._diffusion_gain(1.0) * full
        made["relaxed"][own] = stress.relaxed_concentration / full
        if stress.loss_rate and stress.critical_stress:
            made["breaks"] = True
            made[side] = (
                stress._per_concentration * full / stress.critical_stress,
                stress.loss_rate / electrode.active_fraction,
                stress.loss_exponent,
                stress.loss_activation_energy / GAS_CONSTANT,
            )
    made["drives_diffusion"] = made["gain"].any()
    return made


@kernel
def speed_up_links(stress: Struct, mesh: Struct, link: Array, level: Array, temperature: float) -> None:
    """Raise the particles' conductances, for the stoichiometry `level` at each node."""
    particles = np.int64(mesh.particles)
    for begin in range(0, len(link) - particles, particles):
        for particle in range(np.uint32(particles)):
            inner, outer = np.uint32(begin + particle), np.uint32(begin + particle + particles)
            between = (level[inner] + level[outer]) / 2
            speed = 1 + stress.gain[particle] * (between - stress.relaxed[particle]) / temperature
            link[inner] *= max(speed, LEAST_SPEED)


@kernel
def break_material(stress: Struct, shared: Struct, mesh: Struct, nodes: Array, warm: float) -> None:
    """Each particle's lost share at a stage's end."""
    surfaces = nodes[surface_slots(mesh)]
    _break(stress.negative, shared, surfaces, 0, mesh.negative, warm)
    _break(stress.positive, shared, surfaces, mesh.negative, mesh.particles, warm)


@inlined
def _break(loss: Struct, shared: Struct, surfaces: Array, first: int, last: int, warm: float) -> None:
    pace = shared.span * loss.rate * arrhenius(loss.activation, warm)
    for particle in range(np.int64(first), np.int64(last)):
        tension = loss.tension * (shared.mean[particle] - surfaces[particle])
        broken = pace * power(tension, loss.exponent) if tension > 0 else 0.0
        shared.now.lost[particle] = shared.base.lost[particle] + broken
