"""What the mechanisms share: their scratch space, and their slots in a state.

Amounts of lithium are in coulombs, and count from the start of the life. A state has, for each cell of the
negative electrode, a row each of the lithium in the film, the plated and the dead lithium, and the current of
the film and of plating. Then come each particle's lost share, and the lithium that went with lost material.
"""

import math

import numpy as np

from iongauge.core.compiled import Struct, inlined, layout
from iongauge.p2d.mesh import columns

FILM, PLATED, DEAD, FILM_CURRENT, PLATING_CURRENT, LOST = range(6)

_STEEPEST = 60.0  # an exponent; only a wild guess of Newton's method gets there

AMOUNTS = layout(**columns("film", "plated", "dead", "lost"))
# A side reaction's current, negative while it takes lithium. `shortfall` is what its law gives beyond
# that, and the slopes are the law's.
SIDE_REACTION = layout(**columns("current", "shortfall", "by_potential", "by_salt", "change"))
SHARED = layout(
    "span",  # s, of the stage
    "surface",  # m², of the particles in one cell of the new negative electrode
    base=AMOUNTS,  # where the stage starts from
    now=AMOUNTS,
    film=SIDE_REACTION,
    plating=SIDE_REACTION,
    **columns("active"),  # the share of each cell's material that is left
    **columns("thickness", "mean"),  # of each cell's film, and each particle's stoichiometry
    **columns("first_mean", "shift"),  # that at the first stage's end, and what the step's end adds to it
    # The change in the potential under the film is offset + by_reaction dr + by_salt dc, and
    # `coupling` is the share of a change in current that the side reactions take.
    **columns("offset", "by_reaction", "by_salt", "coupling"),
)


def slot_count(negative: int, particles: int) -> int:
    return LOST * negative + particles + 1


@inlined
def row(mesh: Struct, name: int) -> slice:
    start = trapped_slot(mesh) - np.int64(mesh.particles) - (LOST - name) * np.int64(mesh.negative)
    return slice(start, start + np.int64(mesh.particles if name == LOST else mesh.negative))


@inlined
def trapped_slot(mesh: Struct) -> np.int64:
    return np.int64(mesh.first_node) - 1


@inlined
def bounded(exponent: float) -> float:
    return min(max(exponent, -_STEEPEST), _STEEPEST)


@inlined
def power(base: float, exponent: float) -> float:
    """The usual exponents cost far less than the general case."""
    if exponent == 1:
        return base
    if exponent == 2:
        return base * base
    return base * math.sqrt(base) if exponent == 1.5 else base**exponent
