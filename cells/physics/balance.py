"""How a cell's one amount of lithium lies between its electrodes, and their windows when that changes.

The amount is that at SOC 1, where the negative electrode is at the top of its window and the positive at the
bottom. Amounts are in mol for a m² of electrode.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.physics.equilibrium import all_sites, rested_potential, sites, split, window
from iongauge.cells.physics.parts import Electrode
from iongauge.core.errors import InputError

_BRIM = 1e-3  # a new window ends this far from an empty or full electrode at the latest
_POINTS, _ROUNDS = 257, 4  # of the search for a voltage


class Electrodes(NamedTuple):
    negative: Electrode
    positive: Electrode

    def means(self, soc: Any) -> tuple[Any, Any]:
        """Each electrode's mean stoichiometry."""
        (empty, full), (lowest, _) = window(self.negative), window(self.positive)
        given = (1 - soc) * (full - empty) * float(all_sites(self.negative) / all_sites(self.positive))
        return empty + soc * (full - empty), lowest + given

    def voltage(self, negative: Any, positive: Any) -> Any:
        return rested_potential(self.positive, positive) - rested_potential(self.negative, negative)

    def ends(self) -> tuple[float, float]:
        """The open-circuit voltages at the ends of the windows as they are given: empty, and full."""
        (empty, full), (lowest, highest) = window(self.negative), window(self.positive)
        return self.voltage(empty, highest), self.voltage(full, lowest)

    def lithium(self) -> float:
        return float(np.dot([all_sites(side) for side in self], self.means(1.0)))

    def mismatch(self) -> float:
        """By what share the positive window holds more charge than the negative."""
        negative, positive = (all_sites(side) * np.ptp(window(side)) for side in self)
        return float(positive / negative - 1)


def is_resized(old: Electrodes, new: Electrodes) -> bool:
    """Whether the materials' sites have changed out of proportion, under the same windows."""
    if new.negative is old.negative and new.positive is old.positive:
        return False
    for before, after in zip(old, new, strict=True):
        for one, other in zip(before.materials, after.materials, strict=False):
            limits = [(material.min_stoichiometry, material.max_stoichiometry) for material in (one, other)]
            if limits[0] != limits[1]:
                return False
    before_sites, after_sites = (np.concatenate([sites(side) for side in pair]) for pair in (old, new))
    in_proportion = (
        len(before_sites) == len(after_sites) and np.ptp(np.log(after_sites / before_sites)) < 1e-9
    )
    return not in_proportion and abs(new.mismatch()) > 1e-9


def rebalanced(electrodes: Electrodes, empty_voltage: float) -> Electrodes:
    """With the same state when full, and windows that reach down to this open-circuit voltage."""
    full = window(electrodes.negative)[1]
    return _between(electrodes, electrodes.lithium(), full, (empty_voltage, None))


def degraded(fresh: Electrodes, lithium: float, materials: Sequence[Sequence[float]]) -> Electrodes:
    """Between the same voltages, after losing these shares of the lithium and of each material."""
    worn = Electrodes(
        *(
            side._with_each(
                surface_area_density=[
                    material.surface_area_density * (1 - loss)
                    for material, loss in zip(side.materials, losses, strict=True)
                ]
            )
            for side, losses in zip(fresh, materials, strict=True)
        )
    )
    return _between(worn, (1 - lithium) * fresh.lithium(), None, fresh.ends())


def _between(
    electrodes: Electrodes, lithium: float, full: float | None, voltages: tuple[float, float | None]
) -> Electrodes:
    """Windows between two voltages, or from the first up to the negative's mean `full`."""
    negative, positive = (all_sites(side) for side in electrodes)
    (x_low, x_high), (y_low, y_high) = (reach(side) for side in electrodes)
    lowest = max(x_low, (lithium - positive * y_high) / negative)
    highest = min(x_high, (lithium - positive * y_low) / negative) if full is None else full
    if lowest >= highest:
        raise InputError("the electrodes cannot hold the cell's lithium, so it has no capacity left")

    def crossing(start: float, end: float, target: float) -> float:
        """The first mean on the way to `end` at which the voltage passes `target`; else `end`."""
        for _ in range(_ROUNDS):
            x = np.linspace(start, end, _POINTS)
            beyond = (electrodes.voltage(x, (lithium - negative * x) / positive) - target) * (end - start)
            if (beyond[1:] <= 0).all():
                break
            first = 1 + int(np.argmin(beyond[1:] <= 0))
            start, end = x[first - 1], x[first]
        return float(end)

    middle = (lowest + highest) / 2
    ends = np.array([crossing(middle, lowest, voltages[0]), highest])
    if voltages[1] is not None:
        ends[1] = crossing(middle, highest, voltages[1])
    others = (lithium - negative * ends[::-1]) / positive
    return Electrodes(_with_window(electrodes.negative, *ends), _with_window(electrodes.positive, *others))


def reach(electrode: Electrode) -> tuple[float, float]:
    low, high = window(electrode)
    return min(low, _BRIM), max(high, 1 - _BRIM)


def _with_window(electrode: Electrode, low: float, high: float) -> Electrode:
    lows, highs = split(electrode, np.clip([low, high], 0, 1)).T
    # A material that takes no part between the two still needs a window.
    lows = np.minimum(lows, 1 - 1e-12)
    return electrode._with_each(min_stoichiometry=lows, max_stoichiometry=np.maximum(highs, lows + 1e-12))
