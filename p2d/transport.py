"""Transport that varies freely with concentration and temperature, as amendments to physics.py's.

    anion flux = -efficiency D ∇c - (1 - t+) i / F,    diffusion potential = (2RT/F) ∫ (1 - t+) TDF d ln c

A cell whose t+ and thermodynamic factor are constant, and whose other properties follow Arrhenius's law, has
none of this.
"""

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, kernel, layout, struct
from iongauge.core.units import GAS_CONSTANT
from iongauge.p2d.logarithm import logarithm
from iongauge.simulation.chemistry.materials import SALT_RANGE, arrhenius, warmth
from iongauge.simulation.chemistry.structs import junction_excess, remainder, salt_coefficients
from iongauge.simulation.chemistry.tables import SHEET, SHEET_GRID, SHEET_TEMPERATURES, lookup_sheet

# The first two sheets are factors on the tables. `dilute` and `excess` are those of `junction_excess`.
TRANSPORT = layout(
    "negative_activation",  # of the solid's conductivity
    "positive_activation",
    **dict.fromkeys(("diffusivity", "conductivity", "cation_lag", "dilute", "excess"), SHEET),
)


def free_transport(cell: Cell) -> Struct | None:
    salt, reference = cell.electrolyte, cell.reference_temperature
    assert salt is not None
    energies = [electrode.conductivity_activation_energy for electrode in cell._electrodes]
    varies = isinstance(salt.transference_number, Curve) or isinstance(salt.thermodynamic_factor, Curve)
    if not (
        varies or any(energies) or salt.diffusivity.uses_temperature or salt.conductivity.uses_temperature
    ):
        return None
    initial, levels = salt.initial_concentration, SALT_RANGE * SHEET_GRID
    dilute, excess = junction_excess(salt, levels, SHEET_TEMPERATURES)
    return struct(
        TRANSPORT,
        negative_activation=energies[0] / GAS_CONSTANT,
        positive_activation=energies[1] / GAS_CONSTANT,
        diffusivity=remainder(salt.diffusivity, reference, initial),
        conductivity=remainder(salt.conductivity, reference, initial),
        cation_lag=salt_coefficients(salt, initial * np.maximum(levels, 1e-6), SHEET_TEMPERATURES)[0],
        dilute=dilute,
        excess=excess,
    )


@kernel
def amend_transport(transport: Struct, cell: Struct, mesh: Struct, work: Struct, temperature: float) -> float:
    """Returns the electrolyte's ohmic drop."""
    _amend_solid(transport, mesh, work, warmth(cell, temperature))
    _amend_junction(transport, cell.electrolyte.junction, mesh, work, temperature)
    drop, half = 0.0, 0.5 / SALT_RANGE
    for face in range(1, mesh.cells):
        level = (work.now.salt[face - 1] + work.now.salt[face]) * half
        factor, slope = lookup_sheet(transport.diffusivity, level, temperature)
        work.diffusance_slope[face] = (
            work.diffusance_slope[face] * factor + work.diffusance[face] * slope * half
        )
        work.diffusance[face] *= factor
        factor, slope = lookup_sheet(transport.conductivity, level, temperature)
        work.resistance[face] /= factor
        work.resistance_slope[face] = (
            work.resistance_slope[face] - work.resistance[face] * slope * half
        ) / factor
        lag, slope = lookup_sheet(transport.cation_lag, level, temperature)
        work.migration[face], work.migration_slope[face] = (
            lag * mesh.salt_per_charge,
            slope * half * mesh.salt_per_charge,
        )
        drop += work.resistance[face] * work.now.ionic[face]
    return drop


@inlined
def _amend_junction(transport: Struct, tabled: float, mesh: Struct, work: Struct, temperature: float) -> None:
    dilute = lookup_sheet(transport.dilute, 0.0, temperature)[0] - tabled
    thermal, salt, excess = work.kinetic_voltage, work.now.salt, work.junction_excess
    for site in range(mesh.sites):
        excess[site], slope = lookup_sheet(transport.excess, salt[site] / SALT_RANGE, temperature)
        work.by_salt[site] += thermal * (dilute * work.per_salt[site] + slope / SALT_RANGE)
    for site in range(mesh.sites):  # apart from the look-ups, this vectorises
        excess[site] = thermal * (dilute * logarithm(salt[site]) + excess[site])
        work.potential[site] += excess[site]


@inlined
def _amend_solid(transport: Struct, mesh: Struct, work: Struct, warm: float) -> None:
    negative = arrhenius(-transport.negative_activation, warm)
    positive = arrhenius(-transport.positive_activation, warm)
    for face in range(1, mesh.cells):
        work.solid_resistance[face] = mesh.solid_resistance[face] * (
            negative if face < mesh.negative else positive
        )
    # Half a cell lies between each collector and the first centre.
    last = mesh.cells - 1
    work.series_resistance += (
        work.solid_resistance[1] + work.solid_resistance[last]
    ) / 2 - mesh.collector_resistance
