"""A cell's materials as kernels read them: each function a table, times an Arrhenius factor.

A function that holds the temperature itself gets the nearest such form here, and `remainder` gives the rest.
A blend becomes the one material that has its capacity, its exchange current and its potential at rest.
"""

from functools import lru_cache

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte
from iongauge.cells.physics.equilibrium import rested_potential, split, window
from iongauge.cells.physics.functions import arrhenius_factor, nearest_activation
from iongauge.cells.physics.parts import Material
from iongauge.core.compiled import Struct, layout, struct
from iongauge.core.errors import unknown
from iongauge.core.units import FARADAY, GAS_CONSTANT, Array
from iongauge.simulation.chemistry.hysteresis import SWITCH_WIDTH
from iongauge.simulation.chemistry.materials import SALT_RANGE
from iongauge.simulation.chemistry.tables import (
    GRID,
    SHEET_GRID,
    SHEET_TEMPERATURES,
    TABLE,
    bounded_potential,
    filled,
    integrated,
    tabulate,
)
from iongauge.simulation.heat import BALANCE

_EDGE = 1e-4  # in θ; an exchange current's logarithm is taken no closer to an empty or full surface
_ENTROPIC = (-0.05, 0.05)  # V/K; beyond these a fitted formula has exploded
_MIDDLE = np.linspace(0.1, 0.9, 17)

# An activation is Ea/R, in kelvin. `capacity` is the charge from θ = 0 to 1, and `diffusion` is D/R².
ELECTRODE = layout(
    "capacity",
    "exchange_current",
    "reaction_activation",
    "diffusion_activation",
    "reaction_order",
    "switch",  # these three and `gap` belong to hysteresis.py
    "filling_decay",
    "emptying_decay",
    ocp=TABLE,
    entropic=TABLE,
    diffusion=TABLE,
    diffusion_integral=TABLE,  # over θ, with `diffusion_varies`
    log_exchange=TABLE,  # of the squared shape, with `own_kinetics`
    gap=TABLE,
    has_entropy=bool,
    diffusion_varies=bool,
    own_kinetics=bool,
    has_hysteresis=bool,
)
# At the initial concentration: `cation_lag` is 1 - t+, and `junction` is that times the thermodynamic factor.
ELECTROLYTE = layout(
    "cation_lag",
    "junction",
    "diffusion_activation",
    "conduction_activation",
    diffusivity=TABLE,
    conductivity=TABLE,
)
MATERIALS = layout(
    "area",
    "reference_temperature",
    "empty_stoichiometry",
    "window",
    "contact_resistance",
    "contact_activation",
    negative=ELECTRODE,
    positive=ELECTRODE,
    electrolyte=ELECTROLYTE,
    balance=BALANCE,
    surface_heat=bool,
)


def materials(cell: Cell, balance: Struct, heat: str) -> Struct:
    if heat not in ("bulk", "surface"):
        raise unknown("heat form", heat, ("bulk", "surface"))
    empty, full = window(cell.negative)
    made = struct(
        MATERIALS,
        area=cell.area,
        reference_temperature=cell.reference_temperature,
        empty_stoichiometry=empty,
        window=full - empty,
        contact_resistance=cell.contact_resistance,
        contact_activation=cell.contact_resistance_activation_energy / GAS_CONSTANT,
        balance=balance,
        surface_heat=heat == "surface",
    )
    for side, electrode in cell._electrodes._asdict().items():
        set_material(made[side], cell, electrode, electrode)
        if electrode.blend:
            _merge_blend(made[side], cell, electrode)
    if cell.electrolyte:
        _set_electrolyte(made["electrolyte"], cell.electrolyte, cell.reference_temperature)
    return made


def set_material(made: Struct, cell: Cell, electrode: Electrode, material: Material) -> None:
    """Fill in an ELECTRODE for one of an electrode's materials."""
    low, high, reference = material.min_stoichiometry, material.max_stoichiometry, cell.reference_temperature
    volume = cell.area * electrode.thickness
    made["capacity"] = FARADAY * material.max_concentration * material.active_fraction * volume
    made["exchange_current"] = FARADAY * material.rate_constant * material.surface_area_density * volume
    made["reaction_activation"] = _activation(
        material.rate_constant_activation_energy, material.exchange_shape
    )
    made["diffusion_activation"] = _activation(material.diffusivity_activation_energy, material.diffusivity)
    made["diffusion"] = _transport_table(material.diffusivity, 1, (low + high) / 2, reference)
    made["diffusion"] /= material.particle_radius**2
    if material.diffusivity.constant is None:
        made["diffusion_integral"], made["diffusion_varies"] = integrated(made["diffusion"]), True
    if material.entropic_coefficient.constant != 0:
        made["entropic"], made["has_entropy"] = _entropic_table(material.entropic_coefficient), True
    made["reaction_order"] = material.reaction_order
    if material.exchange_shape is not None or material.reaction_order != 0.5:
        shape = material.exchange_shape or Curve("sqrt(x * (1 - x))")
        made["log_exchange"], made["own_kinetics"] = _exchange_table(shape, reference), True
    if material.lithiation_ocp is None:
        made["ocp"] = _potential_table(material.ocp, low, high)
        return
    filling, emptying = (
        _potential_table(branch, low, high) for branch in (material.lithiation_ocp, material.delithiation_ocp)
    )
    made["ocp"], made["gap"] = (filling + emptying) / 2, (emptying - filling) / 2
    _set_memory(made, material, cell.area)


def _set_memory(made: Struct, material: Material, area: float) -> None:
    made["has_hysteresis"] = True
    if material.hysteresis_decay is None:
        made["switch"] = 1 / (SWITCH_WIDTH * area)
    else:
        own = material.delithiation_decay
        made["filling_decay"] = material.hysteresis_decay
        made["emptying_decay"] = material.hysteresis_decay if own is None else own


def _merge_blend(made: Struct, cell: Cell, electrode: Electrode) -> None:
    each = np.zeros(len(electrode.materials), ELECTRODE)
    for own, material in zip(each, electrode.materials, strict=True):
        set_material(own, cell, electrode, material)
        if own["has_hysteresis"]:
            _set_memory(made, material, cell.area)
    for name in ("capacity", "exchange_current"):
        made[name] = each[name].sum()
    made["diffusion_varies"], made["has_entropy"] = each["diffusion_varies"].any(), each["has_entropy"].any()
    made["ocp"], made["gap"], made["entropic"] = _blend_tables(electrode)


@lru_cache(maxsize=8)
def _blend_tables(electrode: Electrode) -> tuple[Array, Array, Array]:
    """The potential, half its hysteresis, and dU/dT, in which each material counts as it takes up lithium."""
    filling, middle, emptying = (
        tabulate(bounded_potential(np.asarray(rested_potential(electrode, GRID, state)), *window(electrode)))
        for state in (-1.0, 0.0, 1.0)
    )
    entropic = np.zeros_like(GRID)
    uptakes = np.zeros_like(GRID)
    for material, theta in zip(electrode.materials, split(electrode, GRID), strict=True):
        uptake = material.max_concentration * material.active_fraction * np.gradient(theta)
        entropic += uptake * filled(material.entropic_coefficient(theta)).clip(*_ENTROPIC)
        uptakes += uptake
    return middle, (emptying - filling) / 2, tabulate(entropic / uptakes)


def _set_electrolyte(made: Struct, electrolyte: Electrolyte, reference: float) -> None:
    initial = electrolyte.initial_concentration
    made["cation_lag"], made["junction"] = _initial_coefficients(electrolyte, reference)
    for name, activation in (
        ("diffusivity", "diffusion_activation"),
        ("conductivity", "conduction_activation"),
    ):
        curve = getattr(electrolyte, name)
        made[name] = _transport_table(curve, SALT_RANGE * initial, initial, reference)
        made[activation] = _activation(getattr(electrolyte, f"{name}_activation_energy"), curve, initial)


@lru_cache(maxsize=32)
def _initial_coefficients(electrolyte: Electrolyte, reference: float) -> Array:
    return salt_coefficients(electrolyte, electrolyte.initial_concentration, reference)


def salt_coefficients(
    electrolyte: Electrolyte, concentration: Array | float, temperature: Array | float
) -> Array:
    """1 - t+, and that times the thermodynamic factor. A formula far from its data is kept in reason."""
    lag, factor = (
        Curve(one)(np.asarray(concentration), temperature)
        for one in (electrolyte.transference_number, electrolyte.thermodynamic_factor)
    )
    lag = np.clip(np.nan_to_num(1 - lag), 0, 5)
    return np.array([lag, lag * np.clip(np.nan_to_num(factor), 0, 100)])


def junction_excess(
    electrolyte: Electrolyte, levels: Array, temperature: Array | float
) -> tuple[Array, Array]:
    """The diffusion potential is 2RT/F (a ln c + b(c)), with c over its initial value. Returns a and b.

    `levels` are the values of c, evenly spaced from 0.
    """
    middles = (levels[1:] + levels[:-1]) / 2
    at = electrolyte.initial_concentration * np.r_[1e-6, middles]
    dilute, others = np.split(salt_coefficients(electrolyte, at, temperature)[1], [1], axis=-1)
    steps = (others - dilute) / middles * levels[1]
    excess = np.concatenate([np.zeros_like(dilute), np.cumsum(steps, axis=-1)], axis=-1)
    return dilute, excess - excess[..., [np.abs(levels - 1).argmin()]]


def _activation(energy: float, curve: Curve | None, typical: Array | float = _MIDDLE) -> float:
    if curve is not None and curve.uses_temperature:
        energy += nearest_activation(curve, typical)
    return energy / GAS_CONSTANT


@lru_cache(maxsize=8)
def remainder(curve: Curve, reference: float, concentration: float | None = None) -> Array:
    """A sheet of the factors by which a material's curve, or the electrolyte's, differs from its table."""
    x = SHEET_GRID * SALT_RANGE * concentration if concentration else SHEET_GRID
    energy = GAS_CONSTANT * _activation(0.0, curve, concentration or _MIDDLE)
    with np.errstate(all="ignore"):
        tabled = curve(x, reference) * arrhenius_factor(energy, SHEET_TEMPERATURES, reference)
        factors = curve(x, SHEET_TEMPERATURES) / tabled
    return np.array([filled(row) if np.isfinite(row).any() else np.ones_like(x) for row in factors]).clip(
        1e-6, 1e3
    )


def transport_values(curve: Curve, scale: float, typical: float, temperature: float) -> Array:
    """A diffusivity or conductivity on `scale` times the grid, kept above zero where its formula is not."""
    values = filled(curve(scale * GRID, temperature))
    return np.maximum(values, 1e-6 * float(curve(typical, temperature)))


# Tables are most of the cost of a model, and the cells of a sweep share nearly all of theirs.
@lru_cache(maxsize=32)
def _potential_table(curve: Curve, low: float, high: float) -> Array:
    return tabulate(bounded_potential(curve(GRID), low, high))


@lru_cache(maxsize=32)
def _entropic_table(curve: Curve) -> Array:
    return tabulate(np.clip(filled(curve(GRID)), *_ENTROPIC))


@lru_cache(maxsize=32)
def _transport_table(curve: Curve, scale: float, typical: float, temperature: float) -> Array:
    return tabulate(transport_values(curve, scale, typical, temperature))


@lru_cache(maxsize=32)
def _exchange_table(shape: Curve, temperature: float) -> Array:
    values = filled(shape(GRID.clip(_EDGE, 1 - _EDGE), temperature))
    return tabulate(2 * np.log(np.maximum(values, 1e-6 * values.max())))
