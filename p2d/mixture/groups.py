"""A mixture's data. A group is one material's particles, one in each cell of its electrode.

The first two groups are the negative and the positive electrode's first materials. In a state, a mixture has
a slot for the reaction at each site beyond the cells, and then one for the hysteresis at every site.
"""

from typing import NamedTuple

import numpy as np

from iongauge.cells.physics.cell import Cell, Electrode
from iongauge.cells.physics.equilibrium import sites, split
from iongauge.cells.physics.parts import Material
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import Array
from iongauge.p2d.mesh import MAX_CELLS, columns
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER
from iongauge.simulation.chemistry.structs import ELECTRODE, remainder, set_material
from iongauge.simulation.chemistry.tables import GRID, SHEET, TABLE, tabulate

GROUP = layout(
    "share",  # of its electrode's capacity
    "sign",  # of the current that its electrode gives off in a discharge
    material=ELECTRODE,
    rested=TABLE,  # its stoichiometry at rest, by its electrode's mean
    diffusion=SHEET,  # these two are factors on the tables, if the flags below say so
    exchange=SHEET,
    **dict.fromkeys(("side", "first", "first_site", "count"), np.uint32),  # `first` counts particles
    free_diffusion=bool,
    free_exchange=bool,
)
SITES = layout(
    "span",  # s, of the stage
    **columns("earlier_charge"),  # C, that a site has given off in the step before this stage's own part
    **columns("start_state", "first_state", "state", "state_slope", "gap"),  # of the hysteresis
    **columns("potential", "conductance", "by_salt", "by_current", "slope_error"),  # each site's own
    home=(np.uint32, MAX_CELLS),  # the cell in which a site lies
)


class Mixture(NamedTuple):
    groups: Array
    work: Struct


def members(cell: Cell) -> list[tuple[int, Electrode, int]]:
    """For each group: 0 or 1 for its side, its electrode, and its place among that one's materials."""
    each = [
        (side, electrode, place)
        for side, electrode in enumerate(cell._electrodes)
        for place in range(len(electrode.materials))
    ]
    return sorted(each, key=lambda member: member[2] > 0)


def material_groups(cell: Cell, counts: tuple[int, ...]) -> Array | None:
    """None for a cell of two plain materials."""
    if len(members(cell)) == 2 and all(map(_is_plain, cell._electrodes)):
        return None
    groups, first = np.zeros(len(members(cell)), GROUP), 0
    for group, (side, electrode, place) in zip(groups, members(cell), strict=True):
        material, held = electrode.materials[place], sites(electrode)
        set_material(group["material"], cell, electrode, material)
        group["share"], group["rested"] = held[place] / held.sum(), tabulate(split(electrode, GRID)[place])
        group["side"], group["sign"], group["count"] = side, 1 - 2 * side, counts[2 * side]
        group["first"], group["first_site"] = first, first and first + counts[1]
        first += counts[2 * side]
        for name, curve in (("diffusion", material.diffusivity), ("exchange", material.exchange_shape)):
            if curve and curve.uses_temperature:
                group[name], group[f"free_{name}"] = remainder(curve, cell.reference_temperature), True
    return groups


def _is_plain(material: Material) -> bool:
    is_standard = material.exchange_shape is None and material.reaction_order == 0.5
    return is_standard and material.lithiation_ocp is None and not material.diffusivity.uses_temperature


def fresh_mixture(groups: Array) -> Mixture:
    work = struct(SITES, home=np.arange(MAX_CELLS))
    for group in groups[2:]:
        cells = groups[group["side"]]["first_site"] + np.arange(group["count"])
        work["home"][group["first_site"] :][: len(cells)] = cells
    return Mixture(groups, work)


@inlined
def sites_of(group: Struct) -> range:
    return range(np.int64(group.first_site), np.int64(group.first_site + group.count))


@inlined
def reaction_slot(mesh: Struct, site: int) -> np.int64:
    """For a site beyond the cells."""
    return CHEMISTRY_HEADER + np.int64(mesh.cells) + np.int64(site)


@inlined
def hysteresis_slot(mesh: Struct, site: int) -> np.int64:
    return CHEMISTRY_HEADER + np.int64(mesh.cells + mesh.sites) + np.int64(site)
