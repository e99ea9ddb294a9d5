"""The P2D beside a cell: it takes any current for any time, and never stops.

A sample's interval is covered in steps that meet the tolerance. Where there is none, the state goes on under
an even reaction (even.py) and counts as exhausted, until the full equations have a solution again.
"""

from typing import Any

from iongauge.core.compiled import Struct, implements, inlined, kernel
from iongauge.core.units import Array
from iongauge.p2d.even import LONGEST_STEP, reaction_voltage, step_evenly
from iongauge.p2d.mesh import P2DData, particle_slots, surface_slots
from iongauge.p2d.mixture.averages import shift_electrode
from iongauge.simulation import interface
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN, is_saturated, move_lithium
from iongauge.simulation.interface import CURRENT, NEXT_STEP, TIME, VOLTAGE, Load, copy_state
from iongauge.simulation.loop.stepping import FIRST_STEP, jump_alone, take_step

_NO_STEP = 0.0  # as a state's NEXT_STEP: the full equations did not reach it
_MOST_STEPS = 10_000  # for one sample; a whole discharge takes a few hundred
_HIGHEST_VOLTAGE = 10.0  # a solution above this or below 0 V forces the current through what cannot carry it


@implements(interface.propagate, P2DData)
def propagate(model: P2DData, start: Array, end: Array, load: Load, dt: float) -> float:
    time, remaining, pause = start[TIME], dt, FIRST_STEP
    copy_state(start, end)
    for _ in range(_MOST_STEPS):
        taken = _solve_step(model, end, load, min(remaining, LONGEST_STEP))
        if taken < 0:
            taken, pause = min(pause, remaining), 2 * pause
            _fall_back(model, end, load, taken)
        remaining -= taken
        if not remaining > 0:
            break
    else:
        _fall_back(model, end, load, remaining)
    end[TIME] = time
    return 0.0


@kernel
def _solve_step(model: P2DData, state: Array, load: Load, longest: float) -> float:
    """Take one step of the full equations in place. Returns its length, or -1 if there is none."""
    for surface in state[surface_slots(model.mesh)]:
        if is_saturated(surface):
            return -1.0
    if state[NEXT_STEP] == _NO_STEP:
        state[NEXT_STEP] = FIRST_STEP
    taken = take_step(model, state, model.trial, load, longest)
    if taken < 0 < longest and jump_alone(model, state, model.trial, load):
        return 0.0
    if taken < 0 or not 0 < model.trial[VOLTAGE] < _HIGHEST_VOLTAGE:
        return -1.0
    copy_state(model.trial, state)
    return taken


@inlined
def _fall_back(model: P2DData, state: Array, load: Load, dt: float) -> None:
    step_evenly(model, state, load, dt)
    state[NEXT_STEP] = _NO_STEP


@implements(interface.exhausted, P2DData)
def exhausted(model: P2DData, state: Array) -> bool:
    return state[NEXT_STEP] == _NO_STEP


@implements(interface.shift_soc, P2DData)
def shift_soc(model: P2DData, state: Array, change: float) -> None:
    """Every node of a material moves alike. The voltage follows, since linear.py builds on it."""
    if change == 0:
        return
    cell, current = model.cell, state[CURRENT]
    state[VOLTAGE] += reaction_voltage(model, state, current, change) - reaction_voltage(
        model, state, current, 0.0
    )
    charge = change * cell.window * cell.negative.capacity
    _shift_nodes(
        model.mesh, model.mixture, state, charge / cell.negative.capacity, -charge / cell.positive.capacity
    )
    move_lithium(cell, state, state, -charge)


@inlined
def _shift_nodes(mesh: Struct, mixture: Any, state: Array, negative: float, positive: float) -> None:
    if mixture is None:
        nodes = state[particle_slots(mesh)]
        for first in range(0, len(nodes), mesh.particles):
            for particle in range(mesh.particles):
                nodes[first + particle] += negative if particle < mesh.negative else positive
    else:
        shift_electrode(mixture, mesh, state, 0, state[NEGATIVE_MEAN], negative)
        shift_electrode(mixture, mesh, state, 1, state[POSITIVE_MEAN], positive)
