"""The potentials and concentrations through the cell, from the P2D's states."""

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import compiled, implements
from iongauge.core.units import Array
from iongauge.p2d.even import electrode_means, electrode_potential
from iongauge.p2d.kernels import load_electrolyte
from iongauge.p2d.mesh import (
    P2DData,
    cell_of,
    cell_widths,
    ionic_slots,
    layer_values,
    radial_nodes,
    salt_slots,
    surface_slots,
)
from iongauge.p2d.physics import evaluate, rates_at
from iongauge.simulation import interface
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER, kinetic_voltage
from iongauge.simulation.interface import CURRENT, TEMPERATURE, TIME
from iongauge.simulation.profiles import Profiles


def profiles(cell: Cell, counts: tuple[int, ...], model: P2DData, states: Array) -> Profiles:
    assert cell.electrolyte is not None and cell.negative.conductivity is not None
    width = cell_widths(cell, counts)
    maximum = layer_values(cell, counts, "max_concentration")
    in_electrode = np.isfinite(maximum)
    salt, ionic, nodes = np.split(states[:, CHEMISTRY_HEADER:], [len(width), 2 * len(width)], axis=1)
    particles = np.full((*salt.shape, model.mesh["nodes"]), np.nan)
    particles[:, in_electrode] = nodes.reshape(len(states), -1, in_electrode.sum()).transpose(0, 2, 1)

    potential, resistance = np.empty_like(salt, order="C"), np.empty_like(salt, order="C")
    compiled(recover_potentials)(model, states, potential, resistance)
    lag = 1 - cell.electrolyte.transference_number
    diffusion = lag * kinetic_voltage(1.0) * states[:, [TEMPERATURE]] * np.log(salt)
    solid_over_liquid = np.where(in_electrode, potential - diffusion, np.nan)
    first_solid = -states[:, [CURRENT]] * width[0] / (2 * cell.area * cell.negative.conductivity)
    liquid = first_solid - potential[:, :1] + diffusion - np.cumsum(ionic * resistance, axis=1)

    surface_area = layer_values(cell, counts, "surface_area_density") * width * cell.area
    return Profiles(
        time=states[:, TIME],
        x=np.cumsum(width) - width / 2,
        r=radial_nodes(particles.shape[-1]),
        electrolyte_concentration=salt * cell.electrolyte.initial_concentration,
        particle_concentration=particles * maximum[:, None],
        electrolyte_potential=liquid,
        solid_potential=liquid + solid_over_liquid,
        reaction_current=np.diff(ionic, append=0, axis=1) / surface_area,
        plating_margin=_plating_margin(solid_over_liquid[:, : counts[0]]),
    )


def _plating_margin(anode: Array) -> Array:
    """The lowest of the cells' values and that at the separator, where a charge plates first."""
    return np.minimum(anode.min(axis=1), 1.5 * anode[:, -1] - 0.5 * anode[:, -2])


def recover_potentials(model: P2DData, states: Array, potential: Array, resistance: Array) -> None:
    """For each state, ψ in each cell and the electrolyte's resistance at its left face."""
    mesh, work = model.mesh, model.work
    work.negative_span = np.nan  # the surface gains that go with the particles' factors are lost
    for row, state in enumerate(states):
        load_electrolyte(mesh, work, state, state[CURRENT])
        for particle, surface in enumerate(state[surface_slots(mesh)]):
            home = cell_of(mesh, particle)
            work.free_surface[home], work.surface_gain[home] = surface, 0.0
        evaluate(model, rates_at(model.cell, mesh, state[TEMPERATURE]))
        for k in range(mesh.cells):
            potential[row, k], resistance[row, k] = work.potential[k], work.resistance[k]


@implements(interface.look_inside, P2DData)
def look_inside(model: P2DData, state: Array, found: Array) -> None:
    """Each electrode's mean surface, and the margin of `_plating_margin`."""
    cell, mesh, temperature = model.cell, model.mesh, state[TEMPERATURE]
    surfaces, salt, ionic = state[surface_slots(mesh)], state[salt_slots(mesh)], state[ionic_slots(mesh)]
    found[0], found[1] = electrode_means(mesh, surfaces)
    lowest = last = before = np.inf
    for k in range(mesh.negative):
        given_off = (ionic[k + 1] - ionic[k]) * mesh.negative
        before, last = (
            last,
            electrode_potential(cell, cell.negative, surfaces[k], salt[k], given_off, temperature),
        )
        lowest = min(lowest, last)
    found[2] = min(lowest, 1.5 * last - 0.5 * before)
