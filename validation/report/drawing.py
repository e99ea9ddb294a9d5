"""What the figures of both reports share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from iongauge.core.units import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def stacked_panels(
    width: float, height: float, shares: Sequence[int], *, top: float
) -> tuple["Figure", list["Axes"]]:
    """Stacked panels with margins in inches. A layout engine would double the time that 40 figures take."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height))
    margins = {
        "left": 0.66 / width,
        "right": 1 - 0.12 / width,
        "bottom": 0.48 / height,
        "top": 1 - top / height,
    }
    grid = {**margins, "hspace": 0.12, "height_ratios": shares}
    axes = list(figure.subplots(len(shares), sharex=True, squeeze=False, gridspec_kw=grid).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
        panel.locator_params(nbins=5)
        panel.ticklabel_format(useOffset=False)
        panel.yaxis.set_label_coords(-0.46 / (width - 0.78), 0.5)
    return figure, axes


def thinned(time: Array, values: Array, bins: int = 250) -> tuple[Array, Array]:
    """The ends, and the lowest and highest row of each bin: a small drawing that hides no peak."""
    if len(time) <= 2 * bins:
        return time, values
    size = -(-len(time) // bins)
    blocks = np.pad(values, (0, -len(time) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(blocks))
    rows = np.unique([0, *(starts + blocks.argmin(1)), *(starts + blocks.argmax(1)), len(time) - 1])
    return time[rows], values[rows]
