"""The negative electrode's pores, which the film and the metal fill.

    ε = ε0 - V_film c_film - V_metal (c_plated + c_dead),    efficiency = efficiency0 (ε / ε0)^b

The salt stays in what is left of them.
"""

from typing import Any

from iongauge.cells.physics.aged import pore_exponent
from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, kernel, layout, struct
from iongauge.core.units import FARADAY, Array
from iongauge.p2d.ageing.data import DEAD, FILM, PLATED, power, row
from iongauge.p2d.mesh import columns

PORES_DATA = layout(
    "by_film",  # these two are the share of a cell's pores that a coulomb fills
    "by_metal",
    "exponent",
    "first_volume",
    "half_path",  # dx / 2 efficiency, of a new cell
    **columns("first_path"),  # 1 / opening at each face
)


def pores_data(cell: Cell, mesh: Struct) -> Struct:
    ageing, negative, count = cell.ageing, cell.negative, int(mesh["negative"])
    assert ageing is not None and negative.transport_efficiency is not None
    per_volume = ageing.fills_pores / (FARADAY * cell.area * mesh["pore_volume"][0])
    made = struct(
        PORES_DATA,
        by_film=per_volume * ageing.sei.molar_volume / ageing.sei.lithium_ratio if ageing.sei else 0,
        by_metal=per_volume * ageing.plating.molar_volume if ageing.plating else 0,
        exponent=pore_exponent(cell),
        first_volume=mesh["pore_volume"][0],
        half_path=negative.thickness / count / negative.transport_efficiency / 2,
    )
    made["first_path"][1 : count + 1] = 1 / mesh["opening"][1 : count + 1]
    return made


@inlined
def open_share(pores: Struct, film: Any, metal: Any) -> Any:
    return 1 - pores.by_film * film - pores.by_metal * metal


@kernel
def narrow_pores(pores: Struct, mesh: Struct, state: Array) -> None:
    """Give the mesh the pores of this state."""
    film, plated, dead = state[row(mesh, FILM)], state[row(mesh, PLATED)], state[row(mesh, DEAD)]
    before = 0.0
    for k in range(mesh.negative):
        share = open_share(pores, film[k], plated[k] + dead[k])
        mesh.pore_volume[k] = pores.first_volume * share
        longer = pores.half_path * (1 / power(share, pores.exponent) - 1)
        if k > 0:
            mesh.opening[k] = 1 / (pores.first_path[k] + before + longer)
        before = longer
    # The last half cell is shorter, as in `sandwich_mesh`.
    last = mesh.negative
    mesh.opening[last] = 1 / (pores.first_path[last] + before * (1 - 1 / (3 * last)))
