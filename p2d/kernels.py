"""A time step of the Doyle-Fuller-Newman model.

The method is Alexander's two-stage SDIRK: second order, L-stable and one-step, so a jump in current needs no
restart. The temperature stays out of Newton's method: each stage takes it from the heat known so far.
"""

import math
from typing import Any

from iongauge.core.compiled import Struct, implements, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.ageing.steps import cause_of_death, end_stage, load_ageing, rebase_ageing, store_ageing
from iongauge.p2d.mesh import P2DData, ionic_slots, particle_slots, salt_slots, site_of, surface_slots
from iongauge.p2d.mixture.groups import reaction_slot
from iongauge.p2d.mixture.steps import begin_second_stage, hysteresis_bends, load_mixture, store_mixture
from iongauge.p2d.newton import solve_stage
from iongauge.p2d.particles import (
    VOLUME,
    factorise,
    links_vary,
    sweep_inward,
    sweep_outward,
)
from iongauge.p2d.physics import LAST_SALT, place_surfaces, rates_at
from iongauge.simulation import interface
from iongauge.simulation.chemistry.materials import (
    NEGATIVE_MEAN,
    POSITIVE_MEAN,
    is_nearly_saturated,
    is_saturated,
    pass_charge,
    thermoneutral_voltage,
    warmth,
)
from iongauge.simulation.heat import expected_temperature, temperature_after, temperature_error
from iongauge.simulation.interface import (
    AMBIENT,
    BY_CURRENT,
    BY_POWER,
    CURRENT,
    DEPLETED,
    FAILED,
    FINISHED,
    HEAT,
    SATURATED,
    TEMPERATURE,
    VOLTAGE,
    Load,
)
from iongauge.simulation.loop.stepping import current_error_weight

GAMMA = 1 - math.sqrt(0.5)  # the first stage ends at this share of the step
_SECOND_BASE = (1 - GAMMA) / GAMMA  # the second starts from the first one's change times this

# The two stages give the error of a first-order step. That of the second-order step is well below it.
_ERROR_SHARE = 0.1
DRY = 0.01  # of the initial concentration
# Only a current that is forced through a dry cell climbs the wall there by some volts.
_GONE = LAST_SALT / 100
_LONGEST_MOVE = 0.05  # in SOC, so that a step passes over no feature of the potentials
_CURRENT_BEND = 0.005  # how far a controlled current may stray from a straight line, as a share of itself
_TRICKLE = 1e-8  # of the capacity each second; a smaller current, as on float, is lost in the noise of ageing
_ITERATIONS, _JUMP_ITERATIONS = 40, 400
_INSTANT = 1e-5  # s


@implements(interface.attempt, P2DData)
def attempt(model: P2DData, start: Array, end: Array, load: Load, dt: float) -> float:
    cell, work = model.cell, model.work
    temperature = expected_temperature(cell.balance, start, load, GAMMA * dt)
    warm = warmth(cell, expected_temperature(cell.balance, start, load, dt / 2))
    if not _first_stage(model, model.ageing, start, end, load, GAMMA * dt, temperature, warm):
        return math.inf
    first_current = work.current
    pass_charge(cell, start, end, first_current * GAMMA * dt)
    first_heat = _heat(model, end)

    temperature = temperature_after(cell.balance, start[TEMPERATURE], first_heat, load, dt)
    if dt > 0 and not _second_stage(
        model, model.mixture, model.ageing, start, end, load, GAMMA * dt, temperature, warm
    ):
        return math.inf
    charge = dt * (first_current + GAMMA * (work.current - first_current))
    pass_charge(cell, start, end, charge)
    end[CURRENT], end[VOLTAGE], end[AMBIENT], end[HEAT] = (
        work.current,
        work.voltage,
        load.ambient,
        _heat(model, end),
    )
    mean_heat = first_heat + GAMMA * (end[HEAT] - first_heat)
    end[TEMPERATURE] = temperature_after(cell.balance, start[TEMPERATURE], mean_heat, load, dt)
    store_guess(model.mesh, work, model.mixture, end)
    return max(
        _end_ageing(model, model.ageing, start, end, warm),
        _concentration_error(model.mesh, work, model.mixture, start),
        _current_error(cell, load, start[CURRENT], first_current, work.current) * current_error_weight(dt),
        temperature_error(cell.balance, load, start[TEMPERATURE], temperature, end[TEMPERATURE]),
        (charge / (_LONGEST_MOVE * cell.negative.capacity * cell.window)) ** 2,
    )


@inlined
def _first_stage(
    model: P2DData,
    ageing: Any,
    start: Array,
    end: Array,
    load: Load,
    h: float,
    temperature: float,
    warm: float,
) -> bool:
    mesh, work = model.mesh, model.work
    if ageing is not None:
        if cause_of_death(ageing, mesh, start) != FINISHED:
            return False
        load_ageing(ageing, mesh, start, h)
    current = start[CURRENT]
    if load.control == BY_CURRENT or load.control == BY_POWER:
        current = load.value if load.control == BY_CURRENT else load.value / start[VOLTAGE]
    load_guess(mesh, work, model.mixture, start, current, h)
    old, new = start[particle_slots(mesh)], end[particle_slots(mesh)]
    factorise(model, model.mixture, ageing, old, old, 1.0, h, warm)
    if h > 0 and links_vary(model.cell, ageing):
        # The diffusivity is taken again where the guessed reactions would leave the particles.
        sweep_outward(model, old, old, 0.0)
        place_surfaces(mesh, work, model.mixture, ageing)
        sweep_inward(model, new)
        factorise(model, model.mixture, ageing, old, new, 1.0, h, warm)
    if not _stage(model, old, old, new, load, h, temperature, _iterations(start, load, h)):
        return False
    for k in range(mesh.sites):
        work.first_salt[k], work.first_surface[k] = work.now.salt[k], work.surface[k]
    return True


@inlined
def _second_stage(
    model: P2DData,
    mixture: Any,
    ageing: Any,
    start: Array,
    end: Array,
    load: Load,
    h: float,
    temperature: float,
    warm: float,
) -> bool:
    mesh, work = model.mesh, model.work
    for k in range(mesh.cells):
        salt = work.now.salt[k]
        change = salt - work.salt_base[k]
        work.now.salt[k] = max(salt + _SECOND_BASE * change, salt / 2)
        work.salt_base[k] += _SECOND_BASE * change
    if mixture is not None:
        begin_second_stage(mesh, mixture.work, work, _SECOND_BASE)
    if work.current == start[CURRENT]:  # after a jump, the first stage's change says nothing of the trend
        _extend_reactions(mesh, work, mixture, start)
    old, new = start[particle_slots(mesh)], end[particle_slots(mesh)]
    if ageing is not None:
        end_stage(ageing, mesh, model.radial[VOLUME], new, warm)
        rebase_ageing(ageing, mesh, _SECOND_BASE)
    if links_vary(model.cell, ageing):
        factorise(model, model.mixture, ageing, old, new, 1 / GAMMA, h, warm)
    return _stage(model, old, new, new, load, h, temperature, _iterations(start, load, h))


@inlined
def _extend_reactions(mesh: Struct, work: Struct, mixture: Any, start: Array) -> None:
    """Guess that they go on to the step's end as they went in its first stage."""
    ionic = start[ionic_slots(mesh)]
    for k in range(mesh.cells):
        work.now.ionic[k] += _SECOND_BASE * (work.now.ionic[k] - ionic[k])
    if mixture is not None:
        for site in range(mesh.cells, mesh.sites):
            work.reaction[site] += _SECOND_BASE * (work.reaction[site] - start[reaction_slot(mesh, site)])


@inlined
def _end_ageing(model: P2DData, ageing: Any, start: Array, end: Array, warm: float) -> float:
    """Returns its part of the step's error."""
    if ageing is None:
        return 0.0
    end_stage(ageing, model.mesh, model.radial[VOLUME], end[particle_slots(model.mesh)], warm)
    return store_ageing(ageing, model.cell, model.mesh, start, end)


@inlined
def _iterations(start: Array, load: Load, h: float) -> int:
    """More where the current may jump and the stage is but an instant: a shorter one cannot help then."""
    may_jump = load.control != BY_CURRENT or load.value != start[CURRENT]
    return _JUMP_ITERATIONS if may_jump and h < _INSTANT else _ITERATIONS


@kernel
def _stage(
    model: P2DData, old: Array, first: Array, new: Array, load: Load, h: float, temperature: float, most: int
) -> bool:
    sweep_outward(model, old, first, _SECOND_BASE)
    if not solve_stage(model, rates_at(model.cell, model.mesh, temperature), load, h, most):
        return False
    sweep_inward(model, new)
    return True


@inlined
def load_guess(mesh: Struct, work: Struct, mixture: Any, state: Array, current: float, h: float) -> None:
    """Take `state` as the guess for a stage of length `h`, with any further current spread evenly."""
    salt, ionic = state[salt_slots(mesh)], state[ionic_slots(mesh)]
    work.current = current
    for k in range(mesh.cells):
        work.now.salt[k] = work.salt_base[k] = salt[k]
        work.now.ionic[k] = ionic[k] + (current - state[CURRENT]) * mesh.even_share[k]
    for face in range(mesh.negative, mesh.first_positive + 1):
        work.now.ionic[face] = current  # exactly, so that round-off cannot add up
    if mixture is not None:
        load_mixture(mesh, mixture.work, work, state, h)


@inlined
def store_guess(mesh: Struct, work: Struct, mixture: Any, state: Array) -> None:
    salt, ionic = state[salt_slots(mesh)], state[ionic_slots(mesh)]
    for k in range(mesh.cells):
        salt[k], ionic[k] = work.now.salt[k], work.now.ionic[k]
    if mixture is not None:
        store_mixture(mesh, mixture.work, work, state)


@kernel
def _heat(model: P2DData, state: Array) -> float:
    """The power that the reactions give up, less that which leaves at the terminals."""
    cell, work = model.cell, model.work
    if not cell.surface_heat:
        released = work.current * thermoneutral_voltage(cell, state[NEGATIVE_MEAN], state[POSITIVE_MEAN])
    else:
        released = 0.0
        for k in range(model.mesh.sites):
            released -= work.reaction[k] * work.thermoneutral[k]
    return released - work.current * work.voltage


@inlined
def _off_line(start: float, first: float, end: float) -> float:
    """How far a step's end lies from the straight line through its start and its first stage."""
    return end - start - (first - start) * (1 / GAMMA)


@kernel
def _concentration_error(mesh: Struct, work: Struct, mixture: Any, start: Array) -> float:
    """The step's error as a voltage, over the tolerance. Infinite once a surface or the salt gives out."""
    squares = 0.0
    salt, surfaces = start[salt_slots(mesh)], start[surface_slots(mesh)]
    for particle in range(len(surfaces)):
        k = site_of(mesh, particle)
        if is_saturated(work.surface[k]) or work.now.salt[k] < _GONE:
            return math.inf
        slope = abs(work.ocp_slope[k]) + work.kinetic_voltage * min(abs(work.occupancy_slope[k]), 100.0) / 2
        squares += (slope * _off_line(surfaces[particle], work.first_surface[k], work.surface[k])) ** 2
        if k < mesh.cells:
            slope = work.kinetic_voltage * min(work.per_salt[k], 1 / DRY)
            squares += (slope * _off_line(salt[k], work.first_salt[k], work.now.salt[k])) ** 2
    if mixture is not None:
        squares += hysteresis_bends(mixture, GAMMA)
    return _ERROR_SHARE * math.sqrt(2 * squares / (mesh.negative + mesh.positive)) / mesh.tolerance


@inlined
def _current_error(cell: Struct, load: Load, start: float, first: float, end: float) -> float:
    if load.control == BY_CURRENT or first == end:
        return 0.0
    size = abs(end) + _TRICKLE * cell.negative.capacity
    return _ERROR_SHARE * abs(_off_line(start, first, end)) / (_CURRENT_BEND * size)


@implements(interface.diagnose, P2DData)
def diagnose(model: P2DData, state: Array, load: Load) -> int:
    return _diagnose(model.mesh, model.ageing, state)


@inlined
def _diagnose(mesh: Struct, ageing: Any, state: Array) -> int:
    if ageing is not None:
        cause = cause_of_death(ageing, mesh, state)
        if cause != FINISHED:
            return cause
    for salt in state[salt_slots(mesh)]:
        if salt < DRY:
            return DEPLETED
    for surface in state[surface_slots(mesh)]:
        if is_nearly_saturated(surface):
            return SATURATED
    return FAILED
