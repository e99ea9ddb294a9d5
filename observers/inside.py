"""The observers' loop for a model that shows its inside, such as the P2D's plating margin."""

from typing import Any

from numba.extending import register_jitable

from iongauge.core.units import Array
from iongauge.observers.interface import Bounds, observe
from iongauge.simulation.interface import look_inside

register_jitable(observe)


def observe_inside(
    observer: Any,
    model: Any,
    values: Array,
    own: int,
    bounds: Bounds,
    samples: Array,
    rows: Array,
    inner: Array,
) -> int:
    """`observe`, with a row of `inner` after each sample. Without samples, it shows the state as it is."""
    passed_over = 0
    for row in range(len(inner)):
        passed_over += observe(
            observer, model, values, own, bounds, samples[row : row + 1], rows[row : row + 1]
        )
        look_inside(model, values[own:], inner[row])
    return passed_over
