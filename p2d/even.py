"""The P2D's state under a reaction that is even through each electrode, which needs no Newton's method.

    V = U_p - U_n - (2RT/F) (asinh(I / 2 I0_n) + asinh(I / 2 I0_p) - (1 - t+) Δ ln ce) - I R

at each electrode's mean surface and mean salt, with a blend as one material. Filters take differences of this
voltage from the solved one, and an observer falls back on it where the full equations have no solution.
"""

import math
from typing import Any

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.kernels import DRY, load_guess, store_guess
from iongauge.p2d.mesh import P2DData, ionic_slots, particle_slots, salt_slots, surface_slots
from iongauge.p2d.mixture.averages import mean_hysteresis, mean_surface, rested_stoichiometry
from iongauge.p2d.mixture.groups import reaction_slot, sites_of
from iongauge.p2d.particles import VOLUME, factorise, sweep_inward, sweep_outward
from iongauge.p2d.physics import place_surfaces
from iongauge.simulation.chemistry.materials import (
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    SALT_RANGE,
    arrhenius,
    exchange_factor,
    kinetic_voltage,
    open_circuit,
    pass_charge,
    warmth,
)
from iongauge.simulation.chemistry.tables import lookup
from iongauge.simulation.heat import temperature_after
from iongauge.simulation.interface import AMBIENT, CURRENT, HEAT, TEMPERATURE, VOLTAGE, Load

LONGEST_STEP = 1e6  # s; in a longer one, round-off in the particles' elimination would lose lithium


@inlined
def electrode_means(mesh: Struct, values: Array) -> tuple[float, float]:
    """Of values that start with the negative electrode's cells and end with the positive's."""
    negative = positive = 0.0
    for k in range(mesh.negative):
        negative += values[k]
    for k in range(len(values) - mesh.positive, len(values)):
        positive += values[k]
    return negative / mesh.negative, positive / mesh.positive


@inlined
def mean_surfaces(mesh: Struct, mixture: Any, state: Array) -> tuple[float, float]:
    if mixture is None:
        return electrode_means(mesh, state[surface_slots(mesh)])
    return mean_surface(mixture, mesh, state, 0), mean_surface(mixture, mesh, state, 1)


@inlined
def hysteresis_voltage(
    model: P2DData, mixture: Any, state: Array, current: float, negative: float, positive: float
) -> float:
    """What the hysteresis adds at these two stoichiometries."""
    if mixture is None:
        return 0.0
    anode = (
        mean_hysteresis(mixture, model.mesh, state, 0, current) * lookup(model.cell.negative.gap, negative)[0]
    )
    return (
        mean_hysteresis(mixture, model.mesh, state, 1, current) * lookup(model.cell.positive.gap, positive)[0]
        - anode
    )


@kernel
def electrode_potential(
    cell: Struct, electrode: Struct, surface: float, salt: float, given_off: float, temperature: float
) -> float:
    """Solid less electrolyte, where the whole electrode would give off this current of lithium."""
    surface = min(max(surface, 0.0), 1.0)
    potential = open_circuit(electrode, surface, temperature - cell.reference_temperature)[0]
    if given_off == 0:
        return potential
    exchange = electrode.exchange_current * arrhenius(
        electrode.reaction_activation, warmth(cell, temperature)
    )
    exchange *= math.sqrt(exchange_factor(electrode, surface, salt)[0])
    return potential + kinetic_voltage(temperature) * math.asinh(given_off / (2 * exchange))


@kernel
def reaction_voltage(model: P2DData, state: Array, current: float, change: float) -> float:
    """The potentials and the overpotentials, if the SOC were higher by `change`."""
    cell, mesh, temperature = model.cell, model.mesh, state[TEMPERATURE]
    negative, positive = mean_surfaces(mesh, model.mixture, state)
    negative_salt, positive_salt = electrode_means(mesh, state[salt_slots(mesh)])
    negative += change * cell.window
    positive -= change * cell.window * cell.negative.capacity / cell.positive.capacity
    anode = electrode_potential(cell, cell.negative, negative, negative_salt, current, temperature)
    cathode = electrode_potential(cell, cell.positive, positive, positive_salt, -current, temperature)
    return cathode - anode + hysteresis_voltage(model, model.mixture, state, current, negative, positive)


@kernel
def resistance(model: P2DData, state: Array) -> float:
    """Of electrolyte, solid and contacts. A dry stretch is passed by, since the reaction leaves it."""
    cell, mesh, salt = model.cell, model.mesh, state[salt_slots(model.mesh)]
    ionic = solid = 0.0
    for face in range(1, mesh.cells):
        level, share = (salt[face - 1] + salt[face]) / 2, mesh.even_share[face]
        if level > DRY:
            ionic += share**2 / (
                mesh.opening[face] * lookup(cell.electrolyte.conductivity, level / SALT_RANGE)[0]
            )
        solid += (1 - share) ** 2 * mesh.solid_resistance[face]
    warm = warmth(cell, state[TEMPERATURE])
    ionic *= arrhenius(-cell.electrolyte.conduction_activation, warm) / cell.area
    contact = cell.contact_resistance * arrhenius(-cell.contact_activation, warm)
    return ionic + solid + contact + mesh.collector_resistance


@kernel
def step_evenly(model: P2DData, state: Array, load: Load, dt: float) -> None:
    """A step in place that any load can take. It conserves charge, lithium and salt, and makes no heat.

    Each electrode's particles become one, whose surface may leave 0 to 1, and the salt relaxes. So once the
    load eases, the state is one that the full equations can go on from.
    """
    cell, mesh, current = model.cell, model.mesh, load.value
    state[TEMPERATURE] = temperature_after(cell.balance, state[TEMPERATURE], 0.0, load, dt)
    state[CURRENT], state[AMBIENT], state[HEAT] = current, load.ambient, 0.0
    pass_charge(cell, state, state, current * dt)
    warm, ionic = warmth(cell, state[TEMPERATURE]), state[ionic_slots(mesh)]
    for face in range(mesh.cells):
        ionic[face] = current * mesh.even_share[face]
    _diffuse(model, model.mixture, state, min(dt, LONGEST_STEP), warm)
    _relax_salt(cell.electrolyte, mesh, state[salt_slots(mesh)], dt, warm)
    negative, positive = electrode_means(mesh, state[salt_slots(mesh)])
    junction = kinetic_voltage(state[TEMPERATURE]) * cell.electrolyte.junction * math.log(positive / negative)
    state[VOLTAGE] = (
        reaction_voltage(model, state, current, 0.0) + junction - current * resistance(model, state)
    )


@inlined
def _diffuse(model: P2DData, mixture: Any, state: Array, dt: float, warm: float) -> None:
    """Backward Euler in the particles, which are then merged. A blend shares the current by capacity."""
    mesh, nodes = model.mesh, state[particle_slots(model.mesh)]
    if mixture is not None:
        for group in mixture.groups[2:]:
            for site in sites_of(group):
                state[reaction_slot(mesh, site)] = group.sign * state[CURRENT] * group.share / group.count
    load_guess(mesh, model.work, mixture, state, state[CURRENT], dt)
    factorise(model, mixture, model.ageing, nodes, nodes, 1.0, dt, warm)
    sweep_outward(model, nodes, nodes, 0.0)
    place_surfaces(mesh, model.work, mixture, None)
    sweep_inward(model, nodes)
    if mixture is None:
        _merge_particles(model, nodes, 0, mesh.negative, state[NEGATIVE_MEAN])
        _merge_particles(model, nodes, mesh.negative, mesh.positive, state[POSITIVE_MEAN])
    else:
        store_guess(mesh, model.work, mixture, state)
        for index, group in enumerate(mixture.groups):
            rested = rested_stoichiometry(mixture, index, state[NEGATIVE_MEAN + group.side])
            _merge_particles(model, nodes, group.first, group.count, rested)


@kernel
def _merge_particles(model: P2DData, nodes: Array, first: int, count: int, mean: float) -> None:
    """Give `count` particles from `first` on their average profile, moved to hold exactly `mean`."""
    starts, held = range(np.int64(first), len(nodes), np.int64(model.mesh.particles)), 0.0
    for start in starts:
        average = 0.0
        for node in range(start, start + count):
            average += nodes[node] / count
        nodes[start] = average
        held += average * model.radial[VOLUME, start]
    for start in starts:
        nodes[start : start + count] = nodes[start] + mean - held


@inlined
def _relax_salt(electrolyte: Struct, mesh: Struct, salt: Array, dt: float, warm: float) -> None:
    """Towards the initial concentration at the rate of the slowest mode, and so that no cell stays dry."""
    volume, path = mesh.pore_volume[0], 0.0
    for k in range(1, mesh.cells):
        volume, path = volume + mesh.pore_volume[k], path + 1 / mesh.opening[k]
    diffusivity = lookup(electrolyte.diffusivity, 1 / SALT_RANGE)[0]
    rate = math.pi**2 * diffusivity * arrhenius(electrolyte.diffusion_activation, warm) / (volume * path)
    share = max(1 - math.exp(-rate * dt), DRY)
    for k in range(mesh.cells):
        salt[k] += share * (1 - salt[k])
