"""Newton's linear system, which is block tridiagonal with 2×2 blocks (Thomas's algorithm).

Block k's unknowns are cell k's salt and the electrolyte current at its right face. Its equations are the
cell's salt balance, and Ohm's law at that face. The rows are built first, in loops that vectorise.
"""

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.mesh import is_inside_electrode


@inlined
def _salt_fluxes(mesh: Struct, work: Struct, h: float) -> None:
    """Those at the collectors stay zero."""
    flux, salt = work.flux, work.now.salt
    for k in range(mesh.cells - 1):
        face = k + 1
        fall, ionic = salt[k] - salt[face], work.now.ionic[face]
        diffusance, migration = h * work.diffusance[face], h * work.migration[face]
        bend = h * (work.diffusance_slope[face] * fall - work.migration_slope[face] * ionic)
        flux.amount[face], flux.by_ionic[face] = diffusance * fall - migration * ionic, -migration
        flux.by_left[face], flux.by_right[face] = bend + diffusance, bend - diffusance


@inlined
def _ohms_laws(mesh: Struct, work: Struct) -> None:
    """Outside the electrodes the current is given, which is quicker put right afterwards than tested for."""
    ohm, current = work.ohm, work.current
    for k in range(mesh.cells):
        face = k + 1
        ionic, solid, liquid = work.now.ionic[face], work.solid_resistance[face], work.resistance[face]
        left, right, by_salt = (
            work.by_reaction[k],
            work.by_reaction[face],
            ionic * work.resistance_slope[face],
        )
        ohm.residual[k] = (
            work.potential[face] - work.potential[k] + (current - ionic) * solid - ionic * liquid
        )
        ohm.by_left_salt[k], ohm.by_right_salt[k] = -work.by_salt[k] - by_salt, work.by_salt[face] - by_salt
        ohm.by_left[k], ohm.by_own[k], ohm.by_right[k] = left, -left - right - solid - liquid, right
    for k in range(mesh.negative - 1, mesh.first_positive):
        _hold_current(ohm, k)
    _hold_current(ohm, mesh.cells - 1)


@inlined
def _hold_current(ohm: Struct, k: int) -> None:
    ohm.residual[k] = ohm.by_left_salt[k] = ohm.by_right_salt[k] = ohm.by_left[k] = ohm.by_right[k] = 0.0
    ohm.by_own[k] = 1.0


@kernel
def solve_for_change(mesh: Struct, work: Struct, h: float) -> None:
    """Factorise, and put Newton's change at a fixed current in `work.change`."""
    _salt_fluxes(mesh, work, h)
    _ohms_laws(mesh, work)
    flux, ohm = work.flux, work.ohm
    w00 = w01 = w10 = w11 = scale = salt = ionic = 0.0
    for k in range(mesh.cells):
        face, volume = k + 1, mesh.pore_volume[k]
        by_salt, by_ionic, by_left = flux.by_left[k], flux.by_ionic[k], ohm.by_left[k]
        # The diagonal block, less what the last passes on. All but `scale` overlaps the last one's division.
        a = volume + flux.by_left[face] - flux.by_right[k] + scale * (by_salt * w00 + by_ionic * w10)
        b = flux.by_ionic[face] + scale * (by_salt * w01 + by_ionic * w11)
        c = ohm.by_left_salt[k] - scale * (by_left * w10)
        d = ohm.by_own[k] - scale * (by_left * w11)
        scale = 1 / (a * d - b * c)
        onward, by_right_salt, by_right = flux.by_right[face], ohm.by_right_salt[k], ohm.by_right[k]
        w00, w01 = d * onward - b * by_right_salt, -b * by_right
        w10, w11 = a * by_right_salt - c * onward, a * by_right
        row = work.factors[k]
        row.a, row.b, row.c, row.d, row.scale = a, b, c, d, scale
        row.w00, row.w01, row.w10, row.w11 = w00, w01, w10, w11

        surplus = flux.amount[k] - flux.amount[face] - volume * (work.now.salt[k] - work.salt_base[k])
        surplus = surplus + by_salt * salt + by_ionic * ionic
        salt, ionic = _pivot(work, work.change, k, surplus, -ohm.residual[k] - by_left * ionic)
    _substitute_back(mesh, work, work.change)


@kernel
def solve_per_ampere(mesh: Struct, work: Struct) -> None:
    """With the same factors, put in `work.per_ampere` how the unknowns follow the cell's current."""
    salt = ionic = 0.0
    for k in range(mesh.cells):
        face = k + 1
        drive = mesh.even_share[face]
        if is_inside_electrode(mesh, face):
            drive = work.by_current[k] - work.by_current[face] - work.solid_resistance[face]
        surplus = work.flux.by_left[k] * salt + work.flux.by_ionic[k] * ionic
        salt, ionic = _pivot(work, work.per_ampere, k, surplus, drive - work.ohm.by_left[k] * ionic)
    _substitute_back(mesh, work, work.per_ampere)


@inlined
def _pivot(work: Struct, solution: Struct, k: int, first: float, second: float) -> tuple[float, float]:
    row = work.factors[k]
    salt, ionic = row.scale * (row.d * first - row.b * second), row.scale * (row.a * second - row.c * first)
    solution.salt[k], solution.ionic[k + 1] = salt, ionic
    return salt, ionic


@inlined
def _substitute_back(mesh: Struct, work: Struct, solution: Struct) -> None:
    salt = ionic = 0.0
    for from_end in range(mesh.cells):
        k = np.uint32(mesh.cells - 1 - from_end)
        row = work.factors[k]
        salt, ionic = (
            solution.salt[k] - row.scale * row.w00 * salt - row.scale * row.w01 * ionic,
            solution.ionic[k + 1] - row.scale * row.w10 * salt - row.scale * row.w11 * ionic,
        )
        solution.salt[k], solution.ionic[k + 1] = salt, ionic
