"""The mesh, the state's layout and the solver's scratch space.

Across the sandwich there are finite volumes, numbered from the negative collector. Face k lies between cells
k - 1 and k. Each electrode cell holds one particle, whose radial nodes run from the centre to the surface.
A blend's further materials add particles. Each particle's surface is a site: the first material's sites are
the cells themselves, and the others' are numbered on from the last cell.
Concentrations are shares: of the initial one in the electrolyte, and of the maximum in a particle.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import FARADAY, Array
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER

MAX_CELLS = 512
_STRETCH = 4.0  # radial spacing grows by exp(_STRETCH) from the surface to the centre

# Arrays inside one struct are known not to overlap, which lets the compiler vectorise the loops over them.
# The spare entries keep them from sharing cache sets.
_COLUMN = (float, MAX_CELLS + 8)


def columns(*names: str) -> dict[str, tuple[type, int]]:
    return dict.fromkeys(names, _COLUMN)


MESH = layout(
    "salt_per_charge",  # 1 / (F A c0), in m/C
    "collector_resistance",  # Ω, of the solid between each collector and the centre of its cell
    "tolerance",
    **dict.fromkeys(
        ("negative", "positive", "first_positive", "cells", "sites", "particles", "nodes", "first_node"),
        np.uint32,
    ),
    **columns("pore_volume"),  # ε dx of each cell, in m
    # At each face: efficiency / dx, the solid's resistance (0 outside the electrodes), and the share of
    # the current that is in the electrolyte under a uniform reaction.
    **columns("opening", "solid_resistance", "even_share"),
)
PAIR = layout(**columns("salt", "ionic"))  # each cell's concentration, and each face's electrolyte current
# The anions that cross each face to the right during a stage, which is what moves the salt. The slopes are in
# each neighbour's salt, and in the face's current.
_FLUX = layout(**columns("amount", "by_left", "by_right", "by_ionic"))
# Ohm's law at each cell's right face, with slopes in the salt on each side and the current at and beside it.
_OHM = layout(**columns("residual", "by_left_salt", "by_right_salt", "by_left", "by_own", "by_right"))
# An eliminated row: its diagonal block, 1 / that one's determinant, and its adjugate times the next block.
_FACTORS = layout("a", "b", "c", "d", "scale", "w00", "w01", "w10", "w11")
WORK = layout(
    now=PAIR,
    change=PAIR,
    per_ampere=PAIR,
    flux=_FLUX,
    ohm=_OHM,
    **columns("salt_base", "first_salt", "first_surface"),
    **columns("free_surface", "surface_gain", "surface", "reaction", "reaction_change"),
    **columns("ocp", "ocp_slope", "ocp_curvature", "thermoneutral", "exchange_squared", "occupancy_slope"),
    **columns("potential", "by_reaction", "by_salt", "by_current", "per_root", "per_salt"),
    **columns("junction_excess"),  # V, what `potential` holds beyond a constant's diffusion potential
    **columns("migration", "migration_slope", "solid_resistance"),  # the first is (1 - t+) / (F A c0)
    **columns("diffusance", "diffusance_slope", "resistance", "resistance_slope"),
    **columns("stride", "remainder"),  # each site's part in newton.py's judgement
    factors=(_FACTORS, MAX_CELLS),
    # Single numbers come last, so that each column starts on a cache line.
    **dict.fromkeys(("current", "voltage", "series_resistance", "kinetic_voltage"), float),
    negative_span=float,  # the two D h / R² for which the particles' factors hold
    positive_span=float,
)


class P2DData(NamedTuple):
    """A part that the cell has no use for is None. Numba then drops each `if part is not None` unread, as
    long as the part reaches that function as an argument of its own."""

    cell: Struct
    mesh: Struct
    work: Struct
    radial: Array  # see particles.py
    trial: Array  # scratch of a state's size, for propagation.py
    transport: Any  # see transport.py
    mixture: Any  # see mixture/
    ageing: Any  # see ageing/


def layer_values(cell: Cell, counts: tuple[int, ...], name: str) -> Array:
    """A field of the three layers for each cell, NaN where a layer lacks it."""
    layers = (cell.negative, cell.separator, cell.positive)
    return np.repeat([getattr(layer, name, np.nan) for layer in layers], counts)


def cell_widths(cell: Cell, counts: tuple[int, ...]) -> Array:
    return layer_values(cell, counts, "thickness") / np.repeat(counts, counts)


def radial_nodes(count: int) -> Array:
    return 1 - np.expm1(_STRETCH * np.linspace(1, 0, count)) / np.expm1(_STRETCH)


def sandwich_mesh(
    cell: Cell, counts: tuple[int, ...], nodes: int, tolerance: float, more_slots: int
) -> Struct:
    assert cell.electrolyte is not None
    negative, separator, positive = counts
    width = cell_widths(cell, counts)
    half_path = width / layer_values(cell, counts, "transport_efficiency") / 2
    # The flux fades across an electrode's cell at the separator. This makes a uniform reaction exact there.
    left_path, right_path = half_path[:-1].copy(), half_path[1:].copy()
    left_path[negative - 1] *= 1 - 1 / (3 * negative)
    right_path[negative + separator - 1] *= 1 - 1 / (3 * positive)
    solid = width / layer_values(cell, counts, "conductivity") / cell.area
    blended = negative * len(cell.negative.blend) + positive * len(cell.positive.blend)
    salt_charge = FARADAY * cell.area * cell.electrolyte.initial_concentration
    mesh = struct(
        MESH,
        salt_per_charge=1 / salt_charge,
        collector_resistance=(solid[0] + solid[-1]) / 2,
        tolerance=tolerance,
        negative=negative,
        positive=positive,
        first_positive=negative + separator,
        cells=len(width),
        sites=len(width) + blended,
        particles=negative + positive + blended,
        first_node=CHEMISTRY_HEADER + 2 * len(width) + more_slots,
        nodes=nodes,
    )
    inner_faces = slice(1, len(width))
    mesh["pore_volume"][: len(width)] = width * layer_values(cell, counts, "porosity")
    mesh["opening"][inner_faces] = 1 / (left_path + right_path)
    mesh["solid_resistance"][inner_faces] = np.nan_to_num((solid[:-1] + solid[1:]) / 2)
    mesh["even_share"][: len(width)] = np.r_[
        np.arange(negative) / negative, np.ones(separator), np.arange(positive, 0, -1) / positive
    ]
    return mesh


def fresh_work(materials: Struct, mesh: Struct) -> Struct:
    work = struct(WORK, negative_span=np.nan, exchange_squared=1.0, solid_resistance=mesh["solid_resistance"])
    work["migration"][1 : mesh["cells"]] = materials["electrolyte"]["cation_lag"] * mesh["salt_per_charge"]
    return work


# After its header, a state holds each cell's salt, the electrolyte current at each cell's left face, any
# slots of a mixture and of ageing, and then the particles: all their centres first and their surfaces last.


@inlined
def salt_slots(mesh: Struct) -> slice:
    return slice(CHEMISTRY_HEADER, CHEMISTRY_HEADER + mesh.cells)


@inlined
def ionic_slots(mesh: Struct) -> slice:
    return slice(CHEMISTRY_HEADER + mesh.cells, CHEMISTRY_HEADER + 2 * mesh.cells)


@inlined
def particle_slots(mesh: Struct) -> slice:
    return slice(np.int64(mesh.first_node), None)


@inlined
def surface_slots(mesh: Struct) -> slice:
    """The last radial row of a state, or of any array that has a value for each particle's nodes."""
    return slice(-np.int64(mesh.particles), None)


@inlined
def site_of(mesh: Struct, particle: int) -> np.uint32:
    return np.uint32(particle if particle < mesh.negative else particle - mesh.negative + mesh.first_positive)


@inlined
def is_inside_electrode(mesh: Struct, face: int) -> bool:
    """Whether the face's electrolyte current is an unknown. Elsewhere it is all of the current, or none."""
    return face < mesh.negative or mesh.first_positive < face < mesh.cells
