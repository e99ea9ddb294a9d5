"""Newton's linear system, which is block tridiagonal with 2×2 blocks (Thomas's algorithm).

Block k's unknowns are cell k's salt and the electrolyte current at its right face. Its equations are the
cell's salt balance, and Ohm's law at that face. Each row is built just before it is eliminated.
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.compiled import Struct, inlined, kernel
from iongauge.p2d.mesh import is_inside_electrode


class SaltFlux(NamedTuple):
    """The anions that cross a face to the right during a stage, which is what moves the salt.

    The slopes are in each neighbour's salt, and in the face's current.
    """

    amount: float
    by_left: float
    by_right: float
    by_ionic: float


class OhmsLaw(NamedTuple):
    """A face's residual, and its slopes in the salt on each side and the current at it and beside it."""

    residual: float
    by_left_salt: float
    by_right_salt: float
    by_left: float
    by_own: float
    by_right: float


@inlined
def _salt_flux(work: Struct, face: int, h: float) -> SaltFlux:
    fall = work.now.salt[np.uint32(face - 1)] - work.now.salt[face]
    diffusance, bend = h * work.diffusance[face], h * work.diffusance_slope[face] * fall
    migration, ionic = h * work.migration[face], work.now.ionic[face]
    bend -= h * work.migration_slope[face] * ionic
    return SaltFlux(diffusance * fall - migration * ionic, bend + diffusance, bend - diffusance, -migration)


@inlined
def _ohms_law(mesh: Struct, work: Struct, k: int) -> OhmsLaw:
    face = k + 1
    if not is_inside_electrode(mesh, face):
        return OhmsLaw(0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    ionic, solid, liquid = work.now.ionic[face], work.solid_resistance[face], work.resistance[face]
    left, right, by_salt = work.by_reaction[k], work.by_reaction[face], ionic * work.resistance_slope[face]
    return OhmsLaw(
        work.potential[face] - work.potential[k] + (work.current - ionic) * solid - ionic * liquid,
        -work.by_salt[k] - by_salt,
        work.by_salt[face] - by_salt,
        left,
        -left - right - solid - liquid,
        right,
    )


@kernel
def solve_for_change(mesh: Struct, work: Struct, h: float) -> None:
    """Factorise, and put Newton's change at a fixed current in `work.change`."""
    inflow = SaltFlux(0.0, 0.0, 0.0, 0.0)
    w00 = w01 = w10 = w11 = salt = ionic = 0.0
    for k in range(mesh.cells):
        outflow, ohm = _salt_flux(work, k + 1, h), _ohms_law(mesh, work, k)
        # The diagonal block, less what the block before it passes on.
        a = (
            mesh.pore_volume[k]
            + outflow.by_left
            - inflow.by_right
            + inflow.by_left * w00
            + inflow.by_ionic * w10
        )
        b = outflow.by_ionic + inflow.by_left * w01 + inflow.by_ionic * w11
        c = ohm.by_left_salt - ohm.by_left * w10
        d = ohm.by_own - ohm.by_left * w11
        scale = 1 / (a * d - b * c)
        work.inverse[k, 0], work.inverse[k, 1] = d * scale, -b * scale
        work.inverse[k, 2], work.inverse[k, 3] = -c * scale, a * scale
        w00, w01 = (d * outflow.by_right - b * ohm.by_right_salt) * scale, -b * ohm.by_right * scale
        w10, w11 = (a * ohm.by_right_salt - c * outflow.by_right) * scale, a * ohm.by_right * scale
        work.coupling[k, 0], work.coupling[k, 1], work.coupling[k, 2], work.coupling[k, 3] = (
            w00,
            w01,
            w10,
            w11,
        )

        stored = mesh.pore_volume[k] * (work.now.salt[k] - work.salt_base[k])
        surplus = inflow.amount - outflow.amount - stored
        surplus += inflow.by_left * salt + inflow.by_ionic * ionic
        salt, ionic = _pivot(work, work.change, k, surplus, -ohm.residual - ohm.by_left * ionic)
        inflow = outflow
    _substitute_back(mesh, work, work.change)


@kernel
def solve_per_ampere(mesh: Struct, work: Struct, h: float) -> None:
    """With the same factors, put in `work.per_ampere` how the unknowns follow the cell's current."""
    salt = ionic = by_left = 0.0
    for k in range(mesh.cells):
        face = k + 1
        drive = mesh.even_share[face]
        if is_inside_electrode(mesh, face):
            drive = work.by_current[k] - work.by_current[face] - work.solid_resistance[face]
        surplus = by_left * salt - h * work.migration[k] * ionic
        salt, ionic = _pivot(
            work, work.per_ampere, k, surplus, drive - _ohms_law(mesh, work, k).by_left * ionic
        )
        by_left = _salt_flux(work, face, h).by_left
    _substitute_back(mesh, work, work.per_ampere)


@inlined
def _pivot(work: Struct, solution: Struct, k: int, first: float, second: float) -> tuple[float, float]:
    salt = work.inverse[k, 0] * first + work.inverse[k, 1] * second
    ionic = work.inverse[k, 2] * first + work.inverse[k, 3] * second
    solution.salt[k], solution.ionic[k + 1] = salt, ionic
    return salt, ionic


@inlined
def _substitute_back(mesh: Struct, work: Struct, solution: Struct) -> None:
    salt = ionic = 0.0
    for from_end in range(mesh.cells):
        k = np.uint32(mesh.cells - 1 - from_end)
        salt, ionic = (
            solution.salt[k] - work.coupling[k, 0] * salt - work.coupling[k, 1] * ionic,
            solution.ionic[k + 1] - work.coupling[k, 2] * salt - work.coupling[k, 3] * ionic,
        )
        solution.salt[k], solution.ionic[k + 1] = salt, ionic
