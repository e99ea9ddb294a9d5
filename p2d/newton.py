"""One implicit stage, by a damped Newton's method.

What a full change leaves unsolved is its second-order term, which is known without evaluating anything again.
So a good guess costs a single iteration. Salt, lithium and charge are conserved by every full change.
"""

import math
from typing import Any

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.ageing.coupling import apply_side_change, share_side_change
from iongauge.p2d.blocks import solve_for_change, solve_per_ampere
from iongauge.p2d.mesh import P2DData
from iongauge.p2d.mixture.sharing import share_change
from iongauge.p2d.mixture.surfaces import judge_hysteresis
from iongauge.p2d.physics import Rates, evaluate, place_surfaces, voltage_change
from iongauge.simulation.interface import BY_CURRENT, BY_POWER, BY_RESISTANCE, BY_VOLTAGE, Load

_REMAINDER = 0.05  # of the tolerance
_HIDDEN_CURVATURE = 20.0  # V; a potential that is straight here may bend a little further on

# The most that one iteration may move these. Overpotentials move by at most 2RT/F.
_SURFACE_MOVE = 0.05
_RELATIVE_MOVE = 0.9  # of a cell's salt, or of a surface's free or taken sites


@kernel
def solve_stage(model: P2DData, rates: Rates, load: Load, h: float, iterations: int) -> bool:
    """Improve the guess in `work.now` and `work.current` until it solves the stage, if it can."""
    mesh, work = model.mesh, model.work
    for _ in range(iterations):
        evaluate(model, rates)
        solve_for_change(mesh, work, h)
        rise, more_current = voltage_change(mesh, work, work.change, 0.0), 0.0
        if load.control != BY_CURRENT:
            rise, more_current = _meet_target(mesh, work, load, rise)
        stride, remainder = _judge_change(mesh, work, model.mixture, model.ageing, more_current)
        if more_current != 0 and load.control == BY_POWER:
            remainder += 100 * abs(more_current * rise / (work.current + more_current))
        if not remainder < math.inf:
            return False
        _apply_change(mesh, work, model.ageing, more_current, 1 / max(stride, 1.0))
        if stride <= 1 and remainder < _REMAINDER * mesh.tolerance:
            work.voltage += rise
            place_surfaces(mesh, work, model.mixture, model.ageing)
            return True
    return False


@kernel
def _meet_target(mesh: Struct, work: Struct, load: Load, rise: float) -> tuple[float, float]:
    """Add the change of current that meets the target. Returns the changes of voltage and current."""
    solve_per_ampere(mesh, work)
    slope = voltage_change(mesh, work, work.per_ampere, 1.0)
    if load.control == BY_VOLTAGE:
        more_current = (load.value - work.voltage - rise) / slope
    elif load.control == BY_RESISTANCE:
        more_current = (load.value * work.current - work.voltage - rise) / (slope - load.value)
    else:
        power_slope = work.voltage + work.current * slope
        shortfall = load.value - work.current * (work.voltage + rise)
        # A guess past the peak power backs off. If the peak itself is too low, the stage never converges.
        more_current = shortfall / power_slope if power_slope > 0 else -work.current / 2
    # The first face stays out: nothing rewrites it, so a NaN there would spoil every later step.
    for k in range(mesh.cells):
        work.change.salt[k] += more_current * work.per_ampere.salt[k]
        work.change.ionic[k + 1] += more_current * work.per_ampere.ionic[k + 1]
    return rise + more_current * slope, more_current


@inlined
def _judge_change(
    mesh: Struct, work: Struct, mixture: Any, ageing: Any, more_current: float
) -> tuple[float, float]:
    """The change's length over the longest allowed, and the volts that it would leave unsolved."""
    stride, remainder, thermal = 0.0, 0.0, work.kinetic_voltage
    for k in range(mesh.cells):
        work.reaction_change[k] = work.change.ionic[k + 1] - work.change.ionic[k]
    if ageing is not None:
        remainder = share_side_change(ageing.shared, mesh, work, more_current)
    if mixture is not None:
        remainder += share_change(mesh, mixture.work, work, more_current)
        stride, unsolved = judge_hysteresis(mixture, work, more_current)
        remainder += unsolved
    for k in range(mesh.sites):
        reaction = work.reaction_change[k]
        overpotential = abs(reaction * work.per_root[k])
        surface = abs(reaction * work.surface_gain[k])
        sites, salt = abs(surface * work.occupancy_slope[k]), work.change.salt[k] * work.per_salt[k]
        work.stride[k] = max(max(overpotential, surface / _SURFACE_MOVE), max(sites, -salt) / _RELATIVE_MOVE)
        bend = min(abs(work.reaction[k] * work.per_root[k]) + overpotential, 1.0)
        kinetic = thermal * (bend * overpotential**2 + sites**2 + salt**2)
        work.remainder[k] = kinetic + (abs(work.ocp_curvature[k]) + _HIDDEN_CURVATURE) * surface**2
    for k in range(mesh.sites):  # apart from these two, the loop above vectorises
        stride, remainder = max(stride, work.stride[k]), remainder + work.remainder[k]
    # Half the square is each term's size, and the voltage feels the mean over each of two electrodes.
    return stride, remainder / (mesh.negative + mesh.positive)


@inlined
def _apply_change(mesh: Struct, work: Struct, ageing: Any, more_current: float, share: float) -> None:
    if ageing is not None:
        apply_side_change(ageing.shared, mesh, share)
    work.current += share * more_current
    for k in range(mesh.cells):
        work.now.salt[k] += share * work.change.salt[k]
        work.now.ionic[k] += share * work.change.ionic[k]
    for site in range(mesh.cells, mesh.sites):
        work.reaction[site] += share * work.reaction_change[site]
