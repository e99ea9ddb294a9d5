"""What goes on inside the cell, through its thickness and over time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOMENTS_DRAWN = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profiles:
    """Arrays indexed by the run's row, then by `x`. What the separator lacks is NaN there.

    Potentials are against the negative terminal.
    """

    time: Array  # s
    x: Array  # m from the negative current collector, at the centre of each mesh cell
    r: Array  # the radial nodes, as a share of the particle's radius
    electrolyte_concentration: Array  # mol/m³
    particle_concentration: Array  # mol/m³; the last index is `r`, so [..., -1] is the surface
    blend_concentration: dict[str, Array]  # the same for each further material of a blend, by name
    electrolyte_potential: Array  # V
    solid_potential: Array  # V
    reaction_current: Array  # A/m² of particle surface, positive where lithium leaves the particle
    plating_margin: Array  # V for each row: the anode's lowest potential against lithium; it plates below 0

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The profiles at a few moments, and the plating margin over time; saved if there is a path."""
        from matplotlib import colormaps

        figure, axes = panels(3, 2, share_x=False)
        fields = {
            "Electrolyte / mol m⁻³": self.electrolyte_concentration,
            "Particle surface / mol m⁻³": self.particle_concentration[..., -1],
            "Electrolyte potential / V": self.electrolyte_potential,
            "Solid potential / V": self.solid_potential,
            "Reaction current / A m⁻²": self.reaction_current,
        }
        rows = np.unique(np.linspace(0, len(self.time) - 1, _MOMENTS_DRAWN).round().astype(int))
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(rows)))
        for panel, (label, values) in zip(axes, fields.items(), strict=False):
            for row, colour in zip(rows, colours, strict=True):
                panel.plot(1e6 * self.x, values[row], color=colour, label=f"{self.time[row]:.0f} s")
            panel.set(xlabel="Distance from the negative collector / µm", ylabel=label)
        figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=len(rows), frameon=False)
        axes[-1].plot(self.time, 1e3 * self.plating_margin)
        axes[-1].axhline(0, color="firebrick", linewidth=0.8)
        axes[-1].set(xlabel="Time / s", ylabel="Plating margin / mV")
        return finish(figure, path)
