"""The solid electrolyte interphase: a film on the negative electrode that takes lithium as it grows.

With φ the potential against lithium under a film of thickness L, the reaction and the solvent's diffusion
through the film limit the current density in series:

    -1 / j = 1 / (j0 exp(-α F (φ - U) / RT)) + L / (F D c),    d(a L)/dt = -a j V / (z F)

times one Arrhenius factor. Either term may be absent. The film has the resistance ρ L, and stays in the
electrode when its particles' surface a shrinks.
"""

import math

from iongauge.cells.physics.ageing import SEI
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import FARADAY, GAS_CONSTANT
from iongauge.p2d.ageing.data import bounded

SEI_DATA = layout(
    "first_thickness",
    "growth",  # m for each coulomb in a cell
    "resistivity",
    "per_exchange",  # 1 / j0
    "per_supply",  # 1 / (F D c)
    "potential",
    "transfer",
    "activation",
    grows=bool,
)


def sei_data(sei: SEI | None, surface: float) -> Struct:
    if sei is None:
        return struct(SEI_DATA, first_thickness=1.0)  # so that ratios of thicknesses have a value
    solvent = sei.solvent_diffusivity and FARADAY * sei.solvent_diffusivity * (sei.solvent_concentration or 0)
    limits = [limit for limit in (sei.exchange_current_density, solvent) if limit is not None]
    return struct(
        SEI_DATA,
        first_thickness=sei.thickness,
        growth=sei.molar_volume / (sei.lithium_ratio * FARADAY * surface),
        resistivity=sei.resistivity,
        per_exchange=1 / (sei.exchange_current_density or math.inf),
        per_supply=1 / (solvent or math.inf),
        potential=sei.potential,
        transfer=sei.transfer_coefficient,
        activation=sei.activation_energy / GAS_CONSTANT,
        grows=bool(limits) and all(limits),
    )


@inlined
def film_thickness(sei: Struct, held: float, active: float) -> float:
    return (sei.first_thickness + sei.growth * held) / active


@inlined
def film_resistance(sei: Struct, shared: Struct, k: int) -> float:
    return sei.resistivity * shared.thickness[k] / (shared.surface * shared.active[k])


@inlined
def grow_film(sei: Struct, shared: Struct, k: int, potential: float, per_volt: float, speed: float) -> None:
    """`per_volt` is F/RT, and `speed` the Arrhenius factor."""
    reaction = 0.0
    if sei.per_exchange > 0:
        reaction = sei.per_exchange * math.exp(bounded(sei.transfer * per_volt * (potential - sei.potential)))
    density = 1 / (reaction + sei.per_supply * shared.thickness[k])
    taken = speed * shared.surface * shared.active[k] * density
    shared.film.shortfall[k] = -taken - shared.film.current[k]
    shared.film.by_potential[k] = taken * reaction * density * sei.transfer * per_volt
