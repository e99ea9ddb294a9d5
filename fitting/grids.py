"""Tables in SOC and temperature, linear between their knots, and measures of how rough one is."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.fitting.logs.log import Log

NEAREST_KNOTS = 6.0  # K


class Grid(NamedTuple):
    """A table's values run through the SOC knots, for one temperature after another."""

    soc: Array
    temperature_c: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.temperature_c), len(self.soc)

    @property
    def size(self) -> int:
        return len(self.temperature_c) * len(self.soc)

    def basis(self, soc: Array, temperature_c: Array) -> Array:
        """For each row, the share that each of the table's values has in it."""
        shares = hats(self.temperature_c, temperature_c)[:, :, None] * hats(self.soc, soc)[:, None, :]
        return shares.reshape(len(soc), self.size)

    def table(self, values: Array) -> dict[str, Any]:
        """As a circuit cell takes it, to seven digits."""
        rows = [[float(f"{value:.7g}") for value in row] for row in values.reshape(self.shape)]
        if len(rows) == 1:
            return {"soc": self.soc.tolist(), "values": rows[0]}
        return {"soc": self.soc.tolist(), "temperature_c": self.temperature_c.tolist(), "values": rows}

    def along_soc(self, operator: Array) -> Array:
        """An operator on one temperature's values, applied to all, so that its square is their mean."""
        return np.kron(np.eye(self.shape[0]), operator) / np.sqrt(self.shape[0])

    def across_temperature(self, operator: Array) -> Array:
        """An operator on the change from one temperature to the next, for each 10 K."""
        return np.kron(10 * slopes(self.temperature_c) / np.sqrt(np.ptp(self.temperature_c) or 1), operator)


def hats(knots: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, knots, unit) for unit in np.eye(len(knots))])


def levels(knots: Array) -> Array:
    """|levels x|² is the integral of x²."""
    return np.diag(np.sqrt(np.gradient(knots)))


def slopes(knots: Array) -> Array:
    """|slopes x|² is the integral of the squared slope."""
    return np.diff(np.eye(len(knots)), axis=0) / np.sqrt(np.diff(knots))[:, None]


def bends(knots: Array) -> Array:
    """The change of slope at each inner knot, times the spacing: close knots may bend more."""
    spacing = np.diff(knots)
    gradient = np.diff(np.eye(len(knots)), axis=0) / spacing[:, None]
    return np.diff(gradient, axis=0) * np.minimum(spacing[1:], spacing[:-1])[:, None]


def temperature_knots(logs: Sequence[Log]) -> Array:
    """Where the logs spent their time, and at the ends of the range if the cell heated or cooled that far."""
    logs = sorted(logs, key=lambda log: -log.weight.sum())
    usual = [usual_temperature(log) for log in logs]
    extremes = [_temperature_quantile(log, share) for log in logs for share in (0.05, 0.95)]
    knots: list[float] = []
    for celsius in [min(usual), *usual, *sorted(extremes, key=lambda c: -abs(c - np.mean(usual)))]:
        if all(abs(celsius - knot) >= NEAREST_KNOTS for knot in knots):
            knots.append(round(celsius, 1))
    return np.sort(knots)


def usual_temperature(log: Log) -> float:
    return _temperature_quantile(log, 0.5)


def _temperature_quantile(log: Log, share: float) -> float:
    return float(np.quantile(log.temperature_c, share, weights=log.weight, method="inverted_cdf"))
