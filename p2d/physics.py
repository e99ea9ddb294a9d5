"""Kinetics, transport and the terminal voltage, with their slopes, at the solver's present guess.

A cell's reaction current is the rise in the electrolyte's current i across it. With the potential

    ψ = U(θ) + (2RT/F) (asinh(reaction / 2 I0) + ∫ (1 - t+) TDF d ln ce)

Ohm's law in both phases becomes ψ_right - ψ_left + (I - i) R_solid - i R_electrolyte = 0 at each face inside
an electrode, and the voltage is ψ_last - ψ_first - Σ i R_electrolyte - I R_series.

Here t+ and the thermodynamic factor TDF are constant, and each cell has one reaction. transport.py frees the
first, and mixture/ and ageing/ the second: they leave in each cell the ψ and slopes of all its reactions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.ageing.coupling import add_side_reactions, leave_to_particles
from iongauge.p2d.logarithm import logarithm
from iongauge.p2d.mesh import P2DData
from iongauge.p2d.mixture.sharing import combine_sites, take_shares
from iongauge.p2d.mixture.surfaces import amend_slopes, amend_surfaces, follow_hysteresis
from iongauge.p2d.transport import amend_transport
from iongauge.simulation.chemistry.materials import (
    SALT_RANGE,
    arrhenius,
    kinetic_voltage,
    occupancy,
    open_circuit,
    warmth,
)
from iongauge.simulation.chemistry.tables import lookup

# Near this share of its salt, a wall in ψ turns the reaction away from a cell. In a far drier one it
# would be less than the round-off of the two currents whose difference it is, and Newton could not settle.
LAST_SALT = 1e-12


class Rates(NamedTuple):
    """All that depends on the temperature alone."""

    temperature: float
    negative_exchange: float  # 2 I0 of one mesh cell, before the concentrations' part
    positive_exchange: float
    diffusion: float
    conduction: float
    series_resistance: float


@kernel
def rates_at(cell: Struct, mesh: Struct, temperature: float) -> Rates:
    warm = warmth(cell, temperature)
    negative, positive = cell.negative, cell.positive
    return Rates(
        temperature,
        2 * negative.exchange_current * arrhenius(negative.reaction_activation, warm) / mesh.negative,
        2 * positive.exchange_current * arrhenius(positive.reaction_activation, warm) / mesh.positive,
        arrhenius(cell.electrolyte.diffusion_activation, warm),
        arrhenius(cell.electrolyte.conduction_activation, warm) * cell.area,
        cell.contact_resistance * arrhenius(-cell.contact_activation, warm) + mesh.collector_resistance,
    )


@inlined
def evaluate(model: P2DData, rates: Rates) -> None:
    _evaluate(model.cell, model.mesh, model.work, model.transport, model.mixture, model.ageing, rates)


@kernel
def _evaluate(
    cell: Struct, mesh: Struct, work: Struct, transport: Any, mixture: Any, ageing: Any, rates: Rates
) -> None:
    work.kinetic_voltage, work.series_resistance = kinetic_voltage(rates.temperature), rates.series_resistance
    warming = rates.temperature - cell.reference_temperature
    place_surfaces(mesh, work, mixture, ageing)
    if mixture is None:
        _surface_properties(cell.negative, work, 0, mesh.negative, rates.negative_exchange, rates, warming)
        first = mesh.first_positive
        _surface_properties(cell.positive, work, first, mesh.cells, rates.positive_exchange, rates, warming)
    else:
        warm = warmth(cell, rates.temperature)
        for group in mixture.groups:
            material, first = group.material, group.first_site
            exchange = (
                2 * material.exchange_current * arrhenius(material.reaction_activation, warm) / group.count
            )
            _surface_properties(material, work, first, first + group.count, exchange, rates, warming)
            amend_surfaces(group, mixture.work, work, exchange, rates.temperature)
    _butler_volmer(mesh, work, cell.electrolyte.junction)
    ohmic_drop = _electrolyte_transport(cell.electrolyte, mesh, work, rates)
    if transport is not None:
        ohmic_drop = amend_transport(transport, cell, mesh, work, rates.temperature)
    if mixture is not None:
        amend_slopes(mixture, work)
        combine_sites(mesh, mixture.work, work)
    if ageing is not None:
        add_side_reactions(ageing, cell, mesh, work, rates.temperature)
    ohmic_drop += work.current * work.series_resistance
    work.voltage = work.potential[mesh.cells - 1] - work.potential[0] - ohmic_drop


@inlined
def place_surfaces(mesh: Struct, work: Struct, mixture: Any, ageing: Any) -> None:
    """Each site's reaction and surface under the present guess."""
    for k in range(mesh.cells):
        work.reaction[k] = work.now.ionic[k + 1] - work.now.ionic[k]
    if ageing is not None:
        leave_to_particles(ageing.shared, mesh, work)
    if mixture is not None:
        take_shares(mesh, mixture.work, work)
        follow_hysteresis(mixture, work)
    for k in range(mesh.sites):
        work.surface[k] = work.free_surface[k] - work.surface_gain[k] * work.reaction[k]


@inlined
def _surface_properties(
    electrode: Struct, work: Struct, first: int, last: int, exchange: float, rates: Rates, warming: float
) -> None:
    for k in range(np.uint32(first), np.uint32(last)):
        potential, work.ocp_slope[k], work.ocp_curvature[k], entropic = open_circuit(
            electrode, work.surface[k], warming
        )
        work.ocp[k], work.thermoneutral[k] = potential, potential - rates.temperature * entropic
    for k in range(np.uint32(first), np.uint32(last)):  # apart from the look-ups, this vectorises
        sites, work.occupancy_slope[k] = occupancy(work.surface[k])
        work.exchange_squared[k] = exchange * exchange * sites


@inlined
def _butler_volmer(mesh: Struct, work: Struct, junction: float) -> None:
    """ψ and its slopes. The separator's cells come along, unread, to keep this one vectorised loop."""
    thermal = work.kinetic_voltage
    for k in range(mesh.sites):
        reaction, salt = work.reaction[k], work.now.salt[k]
        exchange_squared = work.exchange_squared[k] * salt
        root = math.sqrt(reaction * reaction + exchange_squared)
        work.potential[k] = (abs(reaction) + root) ** 2 / exchange_squared
        per_root, per_salt = 1 / root, 1 / salt
        by_log_exchange = -reaction * per_root / 2
        by_surface = work.ocp_slope[k] + thermal * by_log_exchange * work.occupancy_slope[k]
        work.by_reaction[k] = thermal * per_root - by_surface * work.surface_gain[k]
        work.by_salt[k] = thermal * (junction + by_log_exchange + LAST_SALT * per_salt) * per_salt
        work.per_root[k], work.per_salt[k] = per_root, per_salt
    for k in range(mesh.sites):  # as one loop, the chain of divisions is too long for the rounds to overlap
        overpotential = math.copysign(logarithm(work.potential[k]) / 2, work.reaction[k])
        of_salt = junction * logarithm(work.now.salt[k]) - LAST_SALT * work.per_salt[k]
        work.potential[k] = work.ocp[k] + thermal * (overpotential + of_salt)


@inlined
def _electrolyte_transport(electrolyte: Struct, mesh: Struct, work: Struct, rates: Rates) -> float:
    """Each face's conductance for salt and resistance to current, and the whole ohmic drop.

    The slopes are in the concentration of either neighbour.
    """
    drop, half = 0.0, 0.5 / SALT_RANGE
    for k in range(mesh.cells - 1):
        face = k + 1
        level = (work.now.salt[k] + work.now.salt[face]) * half
        work.diffusance[face], work.diffusance_slope[face], _ = lookup(electrolyte.diffusivity, level)
        work.resistance[face], work.resistance_slope[face], _ = lookup(electrolyte.conductivity, level)
    for k in range(mesh.cells - 1):  # apart from the look-ups, this vectorises
        face = k + 1
        scale = mesh.opening[face] * rates.diffusion
        work.diffusance[face] *= scale
        work.diffusance_slope[face] *= scale * half
        scale = mesh.opening[face] * rates.conduction
        resistance = work.resistance[face] = 1 / (scale * work.resistance[face])
        work.resistance_slope[face] *= -resistance * resistance * scale * half
    for k in range(mesh.cells - 1):
        drop += work.resistance[k + 1] * work.now.ionic[k + 1]
    return drop


@kernel
def voltage_change(mesh: Struct, work: Struct, change: Struct, current_change: float) -> float:
    """The voltage's first-order answer to a change in the unknowns."""
    last = mesh.cells - 1
    rise = -work.by_reaction[last] * change.ionic[last] + work.by_salt[last] * change.salt[last]
    rise -= work.by_reaction[0] * change.ionic[1] + work.by_salt[0] * change.salt[0]
    for k in range(last):
        face = k + 1
        resistance_change = work.resistance_slope[face] * (change.salt[k] + change.salt[face])
        rise -= work.resistance[face] * change.ionic[face] + resistance_change * work.now.ionic[face]
    return rise + current_change * (work.by_current[last] - work.by_current[0] - work.series_resistance)
