"""Linear interpolation in the short, uneven tables that observers hold."""

from iongauge.core.compiled import inlined
from iongauge.core.units import Array


@inlined
def segment(points: Array, x: float) -> tuple[int, int, float]:
    """The rising points on either side of `x`, and the weight of the upper one. The ends hold beyond them."""
    if x <= points[0]:
        return 0, 0, 0.0
    for above in range(1, len(points)):
        if x <= points[above]:
            return above - 1, above, (x - points[above - 1]) / (points[above] - points[above - 1])
    return len(points) - 1, len(points) - 1, 0.0
