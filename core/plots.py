"""Figures that need no screen and touch no global matplotlib state."""

from pathlib import Path
from typing import TYPE_CHECKING

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, whole_file
from iongauge.core.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ENDINGS = (".png", ".svg", ".pdf")


def panels(
    rows: int, columns: int = 1, *, title: str = "", share_x: bool = True
) -> tuple["Figure", list["Axes"]]:
    """A figure and its axes, row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8 if columns == 1 else 4.6 * columns, 0.8 + 2.1 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.ticklabel_format(useOffset=False)
    # A title is the user's text: a dollar sign in it starts no formula.
    figure.suptitle(printable(title), parse_math=False, fontsize="medium")
    return figure, axes


def check_plot_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in ENDINGS:
        raise InputError(f"cannot draw to {path}: the name must end in one of {', '.join(ENDINGS)}")


def finish(figure: "Figure", path: PathLike | None) -> "Figure":
    """Return the figure, after saving it if there is a path."""
    if path is not None:
        check_plot_path(path)
        with whole_file(path) as scratch:
            figure.savefig(scratch, dpi=130)
    return figure
