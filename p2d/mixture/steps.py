"""A mixture's part in a time step: from the state, between the stages, and back into the state."""

from iongauge.core.compiled import Struct, inlined
from iongauge.core.units import Array
from iongauge.p2d.mixture.groups import Mixture, hysteresis_slot, reaction_slot, sites_of


@inlined
def load_mixture(mesh: Struct, own: Struct, work: Struct, state: Array, h: float) -> None:
    own.span = h
    for site in range(mesh.cells, mesh.sites):
        work.reaction[site] = state[reaction_slot(mesh, site)]
    for site in range(mesh.sites):
        own.start_state[site] = own.state[site] = own.first_state[site] = state[hysteresis_slot(mesh, site)]
        own.earlier_charge[site] = 0.0


@inlined
def begin_second_stage(mesh: Struct, own: Struct, work: Struct, reach: float) -> None:
    """It starts from `reach` times the first stage's change."""
    for site in range(mesh.sites):
        own.earlier_charge[site], own.first_state[site] = (
            reach * own.span * work.reaction[site],
            own.state[site],
        )


@inlined
def store_mixture(mesh: Struct, own: Struct, work: Struct, state: Array) -> None:
    for site in range(mesh.cells, mesh.sites):
        state[reaction_slot(mesh, site)] = work.reaction[site]
    for site in range(mesh.sites):
        state[hysteresis_slot(mesh, site)] = own.state[site]


@inlined
def hysteresis_bends(mixture: Mixture, first_share: float) -> float:
    """The summed squares of the volts by which the step's hysteresis strays from its first stage's line."""
    own, squares = mixture.work, 0.0
    for group in mixture.groups:
        if group.material.has_hysteresis and group.material.switch == 0:
            for site in sites_of(group):
                line = (own.first_state[site] - own.start_state[site]) / first_share
                squares += (own.gap[site] * (own.state[site] - own.start_state[site] - line)) ** 2
    return squares
