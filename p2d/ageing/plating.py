"""Lithium metal on the negative electrode: plating, stripping, and its decay into dead lithium.

With φ the potential against lithium under the film, and c the plated lithium in a m³ of electrode:

    j = F k (s c exp((1 - α) F φ / RT) - ce exp(-α F φ / RT))
    dc/dt = -a j / F - γ c,    dc_dead/dt = γ c,    γ = γ0 (L0 / L)^n

Stripping can be far faster than a time step. It is linear in c, so each stage solves for c in closed form.
"""

import math

from iongauge.cells.physics.ageing import Plating
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import FARADAY, GAS_CONSTANT
from iongauge.p2d.ageing.data import bounded, power
from iongauge.p2d.mesh import columns

PLATING_DATA = layout(
    "plating",  # A in a cell, and
    "stripping",  # 1/s, both at φ = 0
    "transfer",
    "activation",
    "first_decay",
    "film_exponent",
    **columns("decay"),  # γ in each cell
)


def plating_data(plating: Plating | None, surface: float, density: float, salt: float) -> Struct:
    if plating is None:
        return struct(PLATING_DATA)
    return struct(
        PLATING_DATA,
        plating=FARADAY * plating.rate_constant * salt * surface,
        stripping=plating.stripping_ratio * plating.rate_constant * density,
        transfer=plating.transfer_coefficient,
        activation=plating.activation_energy / GAS_CONSTANT,
        first_decay=plating.dead_lithium_rate,
        film_exponent=plating.film_exponent,
    )


@inlined
def set_decay(metal: Struct, k: int, thinness: float) -> None:
    metal.decay[k] = metal.first_decay * power(thinness, metal.film_exponent)


@inlined
def plate(
    metal: Struct, shared: Struct, k: int, potential: float, salt: float, per_volt: float, speed: float
) -> None:
    """`per_volt` is F/RT, and `speed` the Arrhenius factor."""
    h, exponent = shared.span, bounded(per_volt * potential)
    cathodic = speed * shared.active[k] * math.exp(-metal.transfer * exponent)
    plating, stripping = metal.plating * cathodic * salt, metal.stripping * cathodic * math.exp(exponent)
    kept = 1 / (1 + h * (stripping + metal.decay[k]))
    stripped = stripping * kept * (shared.base.plated[k] + h * plating)
    lasting = kept * (1 + h * metal.decay[k])  # the share of a change that stripping does not undo at once
    shared.plating.shortfall[k] = stripped - plating - shared.plating.current[k]
    shared.plating.by_potential[k] = (
        lasting * per_volt * ((1 - metal.transfer) * max(stripped, 0.0) + metal.transfer * plating)
    )
    shared.plating.by_salt[k] = -lasting * metal.plating * cathodic


@inlined
def settle_metal(metal: Struct, shared: Struct, k: int) -> None:
    """The amounts at a stage's end, from the very current that the particles went without."""
    decayed = shared.span * metal.decay[k]
    plated = (shared.base.plated[k] - shared.span * shared.plating.current[k]) / (1 + decayed)
    shared.now.plated[k], shared.now.dead[k] = plated, shared.base.dead[k] + decayed * plated
