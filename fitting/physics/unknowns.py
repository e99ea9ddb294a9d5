"""What a physics fit may change in its starting cell, and how far each thing is expected to move.

Every unknown is 0 at the start, and is scaled so that a move of 1 is its expected spread. A cell's values are
functions of the unknowns that serve numbers and CasADi's symbols alike.
"""

import math
from functools import partial, reduce
from typing import Any, NamedTuple

import casadi
import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.functions import potential
from iongauge.cells.physics.scaling import scaled_curve
from iongauge.core.units import FARADAY, HOUR, Array
from iongauge.fitting.physics.curves import DIFFUSION_WAVES, Correction, diffusion_shape, thinned_table
from iongauge.simulation.chemistry.structs import transport_values
from iongauge.simulation.chemistry.tables import GRID, bounded_potential

SIDES = ("negative", "positive")
WIDEST_FACTOR = 300.0
HIGHEST_ACTIVATION = 1.2e5  # J/mol
NARROWEST_WINDOW = 0.2
MOST_LEAD = 0.15  # in θ, of a particle's surface over its mean, if the logs' highest current were to last
DEEPEST_DIP = -2.0  # in spreads
GAP, DECAY = "hysteresis_voltage", "positive.hysteresis_decay"  # of a hysteresis that the start lacks


class Quantity(NamedTuple):
    """A field of the cell. It moves by a factor, unless it has `limits`."""

    group: str
    unit: str
    start: float
    spread: float
    limits: tuple[float, float] | None = None

    def value(self, x: Any) -> Any:
        return self.start + self.spread * x if self.limits else self.start * casadi.exp(self.spread * x)

    def deviation(self, x: float, deviation: float) -> float:
        return self.spread * deviation * (1.0 if self.limits else self.value(x))

    @property
    def bounds(self) -> Array:
        if self.limits is None:
            return np.array([-1, 1]) * math.log(WIDEST_FACTOR) / self.spread
        low, high = self.limits
        return np.array([min(low - self.start, 0), max(high - self.start, 0)]) / self.spread


class Unknowns:
    """The quantities first, then the curves' coefficients. `places` finds any of them by name."""

    def __init__(self, start: Cell, *, seeks_hysteresis: bool = False) -> None:
        self.start, self.quantities = start, _quantities(start)
        if seeks_hysteresis:
            # A whole cell's voltage cannot say which electrode has it, so it goes to the positive.
            self.quantities[GAP] = Quantity("hysteresis", "V", 0.0, 0.02, (0, 0.1))
            # A slower one only bends the potential to these logs, and then fails under other loads.
            self.quantities[DECAY] = Quantity("hysteresis", "", 40.0, 40.0, (20, 400))
        self.corrections = {
            "negative.ocp": Correction.of_potential(start.negative, 0.008),
            "positive.ocp": Correction.of_potential(start.positive, 0.025),
            "positive.entropic_coefficient": Correction.of_entropy(start.positive),
        }
        sizes = dict.fromkeys(self.quantities, 1) | {f"{side}.waves": DIFFUSION_WAVES for side in SIDES}
        self.dynamic = sum(sizes.values())  # the unknowns up to here reach the model's state
        sizes |= {name: correction.size for name, correction in self.corrections.items()}
        self.size = sum(sizes.values())
        edges = np.cumsum(list(sizes.values()))[:-1]
        self.places = dict(zip(sizes, np.split(np.arange(self.size), edges), strict=True))
        self.bounds = np.tile([-np.inf, np.inf], (self.size, 1))
        self.bounds[: len(self.quantities)] = [quantity.bounds for quantity in self.quantities.values()]

    def named(self, *groups: str) -> list[str]:
        return [name for name, quantity in self.quantities.items() if quantity.group in groups]

    def indices(self, names: list[str]) -> np.ndarray:
        return np.concatenate([self.places[name] for name in names])

    def value(self, name: str, x: Any) -> Any:
        return self.quantities[name].value(x[self.places[name].item()])

    def factor(self, name: str, x: Any) -> Any:
        return self.value(name, x) / self.quantities[name].start

    def window(self, side: str, x: Any) -> tuple[Any, Any]:
        return self.value(f"{side}.min_stoichiometry", x), self.value(f"{side}.max_stoichiometry", x)

    def diffusion_factor(self, side: str, x: Any, theta: Any) -> Any:
        waves = [x[place] for place in self.places[f"{side}.waves"].tolist()]
        return self.factor(f"{side}.diffusivity", x) * diffusion_shape(
            getattr(self.start, side), waves, theta
        )

    def guarded_bounds(self, peak_rate: float) -> Array:
        """Bounds that keep transport fast enough for loads a little beyond `peak_rate`, in C."""
        bounds = self.bounds.copy()
        for side in SIDES:
            quantity = self.quantities[f"{side}.diffusivity"]
            lead = peak_rate * getattr(self.start, side).particle_radius ** 2 / (15 * quantity.start * HOUR)
            least = np.clip(lead / MOST_LEAD, 1 / WIDEST_FACTOR, 1)
            bounds[self.places[f"{side}.diffusivity"], 0] = math.log(least) / quantity.spread
            bounds[self.places[f"{side}.waves"][-1], 0] = DEEPEST_DIP
        if self.start.electrolyte:
            bounds[self.places["electrolyte.diffusivity"], 0] = 0
        return bounds

    def constraints(self) -> tuple[Array, Array]:
        """A and b of A x ≤ b: each potential keeps falling, and each window stays open."""
        blocks, limits = [], []
        for side in SIDES:
            slopes, room = self.corrections[f"{side}.ocp"].falling()
            block = np.zeros((len(room) + 1, self.size))
            block[:-1, self.places[f"{side}.ocp"]] = slopes
            low, high = (f"{side}.{end}_stoichiometry" for end in ("min", "max"))
            block[-1, self.indices([low, high])] = self.quantities[low].spread, -self.quantities[high].spread
            width = self.quantities[high].start - self.quantities[low].start
            blocks.append(block)
            limits += [*room, max(width - NARROWEST_WINDOW, 0)]
        return np.vstack(blocks), np.array(limits)

    def cell(self, x: Array) -> Cell:
        """The start with all that has moved. Its capacity stays, through the maximum concentrations."""
        changes: dict[str, Any] = {}
        for name, value in self._moved(x).items():
            part, _, field = name.rpartition(".")
            (changes.setdefault(part, {}) if part else changes)[field] = value
        if "heat_transfer" in changes:
            changes["cooling_area"] = cooling_area(self.start)
        return self.start.replace(**changes)

    def _moved(self, x: Array) -> dict[str, Any]:
        moved = [name for name, place in self.places.items() if x[place].any()]
        values: dict[str, Any] = {}
        for name in moved:
            if name in self.corrections:
                values[name] = self.corrections[name].table(x[self.places[name]])
            elif name in self.quantities and name not in (GAP, DECAY):
                start, limits = field_of(self.start, name), self.quantities[name].limits
                if isinstance(start, Curve):
                    values[name] = scaled_curve(start, self.factor(name, x))
                else:
                    values[name] = max(self.value(name, x), min(limits[0], start) if limits else 0)
        for side in SIDES:
            electrode, (low, high) = getattr(self.start, side), self.window(side, x)
            solid = electrode.active_fraction * electrode.thickness * self.start.area
            values[f"{side}.max_concentration"] = (
                HOUR * self.start.capacity_ah / (FARADAY * solid * (high - low))
            )
            if f"{side}.ocp" in moved and electrode.lithiation_ocp:
                values |= self._branches(side, x)
            if f"{side}.waves" in moved:
                factor = self.diffusion_factor(side, x, casadi.DM(GRID)).full().ravel()
                diffusivity = (
                    transport_values(
                        electrode.diffusivity, 1, (low + high) / 2, self.start.reference_temperature
                    )
                    * factor
                )
                values[f"{side}.diffusivity"] = thinned_table(diffusivity, 2e-4 * diffusivity)
        if GAP in moved:
            values |= self._branches("positive", x, self.value(GAP, x)) | {DECAY: self.value(DECAY, x)}
        return values

    def _branches(self, side: str, x: Array, wider: float = 0.0) -> dict[str, Any]:
        """The start's two branches about the corrected potential, each so many volts further out."""
        electrode, name = getattr(self.start, side), f"{side}.ocp"
        ends = electrode.min_stoichiometry, electrode.max_stoichiometry
        filling, emptying = (bounded_potential(potential(electrode, GRID, state), *ends) for state in (-1, 1))
        table = partial(self.corrections[name].table, x[self.places[name]])
        gap = (emptying - filling) / 2 + wider
        return {f"{side}.lithiation_ocp": table(-gap), f"{side}.delithiation_ocp": table(gap)}


def field_of(cell: Cell, name: str) -> Any:
    return reduce(getattr, name.split("."), cell)


def cooling_area(cell: Cell) -> float:
    """In m². For a cell that gives none, that of a 21700 can scaled to its capacity."""
    return cell.cooling_area or 0.0053 * (cell.capacity_ah / 5) ** (2 / 3)


def _quantities(cell: Cell) -> dict[str, Quantity]:
    found = {}
    for side in SIDES:
        electrode = getattr(cell, side)
        low, high = electrode.min_stoichiometry, electrode.max_stoichiometry
        for end, theta in (("min", low), ("max", high)):
            # A window that ends close to 0 or 1 stands on a steep potential, and moves little.
            spread = min(0.02 + min(theta, 1 - theta), 0.1)
            found[f"{side}.{end}_stoichiometry"] = Quantity("balance", "", theta, spread, (1e-3, 0.995))
        typical = math.exp(np.log(electrode.diffusivity(np.linspace(low, high, 101))).mean())
        found[f"{side}.diffusivity"] = Quantity("rates", "m²/s", typical, 1.5)
        found[f"{side}.rate_constant"] = Quantity("rates", "mol/(m² s)", electrode.rate_constant, 1.5)
    if electrolyte := cell.electrolyte:
        for name, unit in (("diffusivity", "m²/s"), ("conductivity", "S/m")):
            typical = getattr(electrolyte, name)(electrolyte.initial_concentration)
            found[f"electrolyte.{name}"] = Quantity("rates", unit, typical, 0.7)
    ohms = 1 / cell.capacity_ah  # that drop 1 V at 1C
    found["contact_resistance"] = Quantity("rates", "Ω", cell.contact_resistance, 0.05 * ohms, (0, 2 * ohms))
    for name in [f"{name}_activation_energy" for name in found if found[name].group == "rates"]:
        found[name] = Quantity("activation", "J/mol", field_of(cell, name), 2.5e4, (0, HIGHEST_ACTIVATION))
    found["heat_capacity"] = Quantity("heat", "J/K", cell.heat_capacity or 15 * cell.capacity_ah, 0.7)
    found["heat_transfer"] = Quantity("heat", "W/(m² K)", cell.heat_transfer or 10.0, 1.5)
    return found
