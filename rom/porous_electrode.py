"""How a porous electrode's current spreads over its nodes, under the thesis's three assumptions.

Node 0 is at the collector. Node k gives off the current J_k, so the electrolyte carries i_f = J_0 + ... +
J_(f-1) across face f, and the solid carries the rest of the electrode's I. With φ = φs - φe:

    φ_k = U(θ_k) + (RT/F) J_k / I0_k              linear kinetics, with I0 at the initial salt concentration
    φ_f - φ_(f-1) = R_e i_f - R_s (I - i_f)       constant conductivities, and no diffusion potential

Over a step each surface is affine in its own current, θ_k = free_k - gain_k J_k. Solving for the currents at
the step's end makes it stable at any length, and with the faces as unknowns they always add up to I.
"""

import math

from iongauge.core.compiled import Struct, inlined, kernel, layout
from iongauge.simulation.chemistry.materials import exchange_factor, open_circuit

MAX_NODES = 64

_COLUMN = (float, MAX_NODES + 1)
NODES = layout(
    "solid_resistance",  # R_s, from one node to the next
    "ionic_resistance",  # R_e
    "transfer_resistance",  # RT / (F I0) of one node, times sqrt(θ (1 - θ))
    "warming",  # K above the reference temperature
    free=_COLUMN,
    gain=_COLUMN,
    surface=_COLUMN,
    potential=_COLUMN,
    stiffness=_COLUMN,  # dφ/dJ
    ionic=_COLUMN,  # i; this and the following belong to the faces
    imbalance=_COLUMN,
    change=_COLUMN,
    coupling=_COLUMN,
    count=int,
)

_BALANCED = 1e-11  # V
_MAX_ITERATIONS = 40
_MAX_HALVINGS = 30


@kernel
def spread_current(electrode: Struct, nodes: Struct, current: float) -> None:
    """Find `ionic`, and the surfaces and potentials under it, by Newton's method from a uniform reaction."""
    for face in range(nodes.count + 1):
        nodes.ionic[face] = current * (face / nodes.count)
    worst = _balance(electrode, nodes)
    for _ in range(_MAX_ITERATIONS):
        if not worst > _BALANCED:
            return
        _newton_change(nodes)
        descent, share = -_slope_along_change(nodes), 1.0
        _move(nodes, share)
        # The imbalances are the gradient of a convex function. A step from a plateau of the potential can
        # land far up its other side, and is then drawn back.
        for _ in range(_MAX_HALVINGS):
            worst = _balance(electrode, nodes)
            if worst <= _BALANCED or _slope_along_change(nodes) <= descent / 2:
                break
            share /= 2
            _move(nodes, -share)


@inlined
def reaction(nodes: Struct, node: int) -> float:
    """J, in amperes, positive where lithium leaves the particle."""
    return nodes.ionic[node + 1] - nodes.ionic[node]


@inlined
def electrode_potential(nodes: Struct) -> float:
    """Of the collector against the electrolyte at the separator, averaged over the nodes' paths."""
    count, current = nodes.count, nodes.ionic[nodes.count]
    total = nodes.potential[0]
    for face in range(1, count):
        total += nodes.potential[face] + face * nodes.ionic_resistance * nodes.ionic[face]
        total += (count - face) * nodes.solid_resistance * (current - nodes.ionic[face])
    # The two outer half cells, weighted so that a uniform reaction is exact on any mesh.
    ends = (1 / 2 - 1 / (6 * count)) * (nodes.ionic_resistance + nodes.solid_resistance)
    return total / count + ends * current


@kernel
def _balance(electrode: Struct, nodes: Struct) -> float:
    """Set each node's potential and each face's imbalance of voltage, and return the largest imbalance."""
    for node in range(nodes.count):
        _react(electrode, nodes, node)
    worst = 0.0
    for face in range(1, nodes.count):
        ionic, solid = nodes.ionic[face], nodes.ionic[nodes.count] - nodes.ionic[face]
        drop = nodes.ionic_resistance * ionic - nodes.solid_resistance * solid
        nodes.imbalance[face] = nodes.potential[face - 1] - nodes.potential[face] + drop
        worst = max(worst, abs(nodes.imbalance[face]))
    return worst


@inlined
def _react(electrode: Struct, nodes: Struct, node: int) -> None:
    current = reaction(nodes, node)
    surface = nodes.free[node] - nodes.gain[node] * current
    potential, slope, _, _ = open_circuit(electrode, surface, nodes.warming)
    occupied, log_slope = exchange_factor(electrode, surface, 1.0)
    resistance = nodes.transfer_resistance / math.sqrt(occupied)
    nodes.surface[node], nodes.potential[node] = surface, potential + resistance * current
    stiffness = resistance + nodes.gain[node] * (resistance * current * log_slope / 2 - slope)
    # Kept positive where a potential rises with θ, so that each change still leads downhill.
    nodes.stiffness[node] = max(stiffness, resistance / 10)


@inlined
def _newton_change(nodes: Struct) -> None:
    """Thomas's algorithm. The currents at the two outer faces are given."""
    series = nodes.ionic_resistance + nodes.solid_resistance
    nodes.coupling[0] = nodes.change[0] = nodes.change[nodes.count] = 0.0
    for face in range(1, nodes.count):
        before, after = nodes.stiffness[face - 1], nodes.stiffness[face]
        per_pivot = 1 / (series + after + before * (1 - nodes.coupling[face - 1]))
        nodes.coupling[face] = after * per_pivot
        nodes.change[face] = (before * nodes.change[face - 1] - nodes.imbalance[face]) * per_pivot
    for face in range(nodes.count - 1, 0, -1):
        nodes.change[face] += nodes.coupling[face] * nodes.change[face + 1]


@inlined
def _slope_along_change(nodes: Struct) -> float:
    slope = 0.0
    for face in range(1, nodes.count):
        slope += nodes.imbalance[face] * nodes.change[face]
    return slope


@inlined
def _move(nodes: Struct, share: float) -> None:
    for face in range(1, nodes.count):
        nodes.ionic[face] += share * nodes.change[face]
