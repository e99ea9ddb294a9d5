"""An electrochemical model as a filter sees it, with the size and the span of its cell's hysteresis."""

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.equilibrium import rested_potential
from iongauge.simulation.linear import Linearisation, Memory


class CellLinearisation(Linearisation):
    def __init__(self, cell: Cell) -> None:
        self._cell = cell

    def memory(self) -> Memory:
        """A hysteresis that follows the current's sign keeps nothing of the past, and does not count."""
        sizes, spans = [], []
        for electrode, mean in zip(self._cell._electrodes, self._cell._electrodes.means(0.5), strict=True):
            # h relaxes by e over 2/γ of a material's θ. One that never relaxes is given the widest span.
            own = [
                2
                / max(
                    material.hysteresis_decay * (material.max_stoichiometry - material.min_stoichiometry), 0.2
                )
                for material in electrode.materials
                if material.hysteresis_decay is not None
            ]
            if own:
                branches = [rested_potential(electrode, mean, state) for state in (-1, 1)]
                sizes.append(float(np.ptp(np.array(branches))) / 2)
                spans.append(max(own))
        if not sum(sizes) > 0:
            return super().memory()
        span = float(np.average(spans, weights=sizes))
        return super().memory()._replace(hysteresis=float(sum(sizes)), hysteresis_span=span)
