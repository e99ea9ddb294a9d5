"""The potentials and concentrations through the cell, from the P2D's states."""

import math
from typing import Any

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import compiled, implements, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.ageing.steps import load_ageing
from iongauge.p2d.even import electrode_potential, mean_surfaces
from iongauge.p2d.kernels import load_guess
from iongauge.p2d.mesh import (
    P2DData,
    cell_widths,
    ionic_slots,
    radial_nodes,
    salt_slots,
    site_of,
    surface_slots,
)
from iongauge.p2d.mixture.groups import members
from iongauge.p2d.physics import evaluate, rates_at
from iongauge.simulation import interface
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER
from iongauge.simulation.interface import CURRENT, TEMPERATURE, TIME
from iongauge.simulation.profiles import Profiles


def profiles(cell: Cell, counts: tuple[int, ...], model: P2DData, states: Array) -> Profiles:
    assert cell.electrolyte is not None and cell.negative.conductivity is not None
    width = cell_widths(cell, counts)
    densities = [sum(one.surface_area_density for one in side.materials) for side in cell._electrodes]
    surface_area = np.repeat([densities[0], np.nan, densities[1]], counts) * width * cell.area
    salt, ionic, _ = np.split(states[:, CHEMISTRY_HEADER:], [len(width), 2 * len(width)], axis=1)
    particles = _particles(
        cell, counts, states[:, model.mesh["first_node"] :].reshape(len(states), model.mesh["nodes"], -1)
    )

    potential, diffusion, resistance = np.empty((3, *salt.shape))
    compiled(recover_potentials)(model, states, potential, diffusion, resistance)
    solid_over_liquid = np.where(np.isfinite(surface_area), potential - diffusion, np.nan)
    first_solid = -states[:, [CURRENT]] * width[0] / (2 * cell.area * cell.negative.conductivity)
    liquid = first_solid - potential[:, :1] + diffusion - np.cumsum(ionic * resistance, axis=1)

    return Profiles(
        time=states[:, TIME],
        x=np.cumsum(width) - width / 2,
        r=radial_nodes(model.mesh["nodes"]),
        electrolyte_concentration=salt * cell.electrolyte.initial_concentration,
        particle_concentration=particles.pop(""),
        blend_concentration=particles,
        electrolyte_potential=liquid,
        solid_potential=liquid + solid_over_liquid,
        reaction_current=np.diff(ionic, append=0, axis=1) / surface_area,
        plating_margin=_plating_margin(solid_over_liquid[:, : counts[0]]),
    )


def _particles(cell: Cell, counts: tuple[int, ...], nodes: Array) -> dict[str, Array]:
    """The concentrations of a blend's further materials by name, and under "" those of the first ones."""
    found: dict[str, Array] = {}
    for side, electrode, place in members(cell):
        material, count = electrode.materials[place], counts[2 * side]
        own, nodes = np.split(nodes, [count], axis=2)
        empty = np.full((len(nodes), sum(counts), nodes.shape[1]), np.nan)
        cells = slice(-count, None) if side else slice(count)
        found.setdefault(material.name if place else "", empty)[:, cells] = (
            material.max_concentration * own.transpose(0, 2, 1)
        )
    return found


def _plating_margin(anode: Array) -> Array:
    """The lowest of the cells' values and that at the separator, where a charge plates first."""
    return np.minimum(anode.min(axis=1), 1.5 * anode[:, -1] - 0.5 * anode[:, -2])


def recover_potentials(
    model: P2DData, states: Array, potential: Array, diffusion: Array, resistance: Array
) -> None:
    """For each state: ψ in each cell, its diffusion potential, and the resistance at its left face."""
    work = model.work
    for row, state in enumerate(states):
        evaluate_state(model, state)
        for k in range(model.mesh.cells):
            potential[row, k], resistance[row, k] = work.potential[k], work.resistance[k]
            diffusion[row, k] = _diffusion_potential(model, k)


@kernel
def evaluate_state(model: P2DData, state: Array) -> None:
    """Fill the scratch space as it was at the end of the step that made `state`."""
    mesh, work = model.mesh, model.work
    work.negative_span = np.nan  # the surface gains that go with the particles' factors are lost
    load_guess(mesh, work, model.mixture, state, state[CURRENT], 0.0)
    _load_ageing(model, model.ageing, state)
    for particle, surface in enumerate(state[surface_slots(mesh)]):
        site = site_of(mesh, particle)
        work.free_surface[site], work.surface_gain[site] = surface, 0.0
    evaluate(model, rates_at(model.cell, mesh, state[TEMPERATURE]))


@inlined
def _load_ageing(model: P2DData, ageing: Any, state: Array) -> None:
    if ageing is not None:
        load_ageing(ageing, model.mesh, state, 0.0)


@inlined
def _diffusion_potential(model: P2DData, k: int) -> float:
    work = model.work
    return (
        work.kinetic_voltage * model.cell.electrolyte.junction * math.log(work.now.salt[k])
        + work.junction_excess[k]
    )


@implements(interface.look_inside, P2DData)
def look_inside(model: P2DData, state: Array, found: Array) -> None:
    """Each electrode's mean surface, and the margin of `_plating_margin`."""
    found[0], found[1] = mean_surfaces(model.mesh, model.mixture, state)
    lowest = last = before = np.inf
    for k in range(model.mesh.negative):
        before, last = last, _anode_potential(model, model.mixture, state, k)
        lowest = min(lowest, last)
    found[2] = min(lowest, 1.5 * last - 0.5 * before)


@inlined
def _anode_potential(model: P2DData, mixture: Any, state: Array, k: int) -> float:
    """Against lithium. Ask for the cells in order."""
    cell, mesh = model.cell, model.mesh
    if mixture is None:
        surfaces, salt, ionic = state[surface_slots(mesh)], state[salt_slots(mesh)], state[ionic_slots(mesh)]
        given_off = (ionic[k + 1] - ionic[k]) * mesh.negative
        return electrode_potential(cell, cell.negative, surfaces[k], salt[k], given_off, state[TEMPERATURE])
    if k == 0:
        evaluate_state(model, state)
    return model.work.potential[k] - _diffusion_potential(model, k)
