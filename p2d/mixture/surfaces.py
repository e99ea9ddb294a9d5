"""A material's own kinetics and its hysteresis, as amendments to the plain surfaces of physics.py."""

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.mixture.groups import Mixture, sites_of
from iongauge.simulation.chemistry.hysteresis import remembered, switched
from iongauge.simulation.chemistry.materials import exchange_factor
from iongauge.simulation.chemistry.tables import lookup, lookup_sheet


@inlined
def _state_at(group: Struct, own: Struct, site: int, reaction: float, current: float) -> tuple[float, float]:
    """The hysteresis at the stage's end, and its slope in the cell's current or else in the reaction."""
    material = group.material
    if material.switch > 0:
        state, slope = switched(material, group.sign * current)
        return state, group.sign * slope
    per_charge = group.count / material.capacity
    lost = (own.earlier_charge[site] + own.span * reaction) * per_charge
    state, slope = remembered(material, own.start_state[site], lost)
    return state, slope * own.span * per_charge


@kernel
def follow_hysteresis(mixture: Mixture, work: Struct) -> None:
    own = mixture.work
    for group in mixture.groups:
        if group.material.has_hysteresis:
            for site in sites_of(group):
                own.state[site], own.state_slope[site] = _state_at(
                    group, own, site, work.reaction[site], work.current
                )


@kernel
def amend_surfaces(group: Struct, own: Struct, work: Struct, exchange: float, temperature: float) -> None:
    """Before Butler-Volmer, which multiplies the squared exchange current by the salt."""
    material = group.material
    for site in sites_of(group):
        surface, salt = work.surface[site], work.now.salt[site]
        if material.own_kinetics:
            factor, work.occupancy_slope[site] = exchange_factor(material, surface, salt)
            work.exchange_squared[site] = exchange * exchange * factor / salt
        if group.free_exchange:
            factor, slope = lookup_sheet(group.exchange, surface, temperature)
            work.exchange_squared[site] *= factor * factor
            work.occupancy_slope[site] += 2 * slope / factor
        if material.has_hysteresis:
            own.gap[site], slope, curvature = lookup(material.gap, surface)
            work.ocp[site] += own.state[site] * own.gap[site]
            work.ocp_slope[site] += own.state[site] * slope
            work.ocp_curvature[site] += own.state[site] * curvature


@kernel
def amend_slopes(mixture: Mixture, work: Struct) -> None:
    """After Butler-Volmer."""
    own = mixture.work
    for group in mixture.groups:
        material = group.material
        for site in sites_of(group):
            if material.own_kinetics:
                by_log_exchange = -work.kinetic_voltage * work.reaction[site] * work.per_root[site]
                work.by_salt[site] += by_log_exchange * (material.reaction_order - 0.5) * work.per_salt[site]
            if material.switch > 0:
                own.by_current[site] = own.gap[site] * own.state_slope[site]
            elif material.has_hysteresis:
                work.by_reaction[site] += own.gap[site] * own.state_slope[site]


@kernel
def judge_hysteresis(mixture: Mixture, work: Struct, more_current: float) -> tuple[float, float]:
    """As newton.py's `_judge_change`. A current that would leap over a switch stops on it."""
    own, current = mixture.work, work.current + more_current
    stride = remainder = 0.0
    for group in mixture.groups:
        material = group.material
        if not material.has_hysteresis or (material.switch > 0 and more_current == 0):
            continue
        if current * work.current < 0 and abs(work.current) * material.switch > 0.5:
            stride = abs(more_current / work.current)
        for site in sites_of(group):
            change = work.reaction_change[site]
            moved = _state_at(group, own, site, work.reaction[site] + change, current)[0] - own.state[site]
            expected = own.state_slope[site] * (more_current if material.switch > 0 else change)
            remainder += 2 * abs(own.gap[site] * (moved - expected))
    return stride, remainder
