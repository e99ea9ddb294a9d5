"""The table fit's normal equations. With time constants and the hysteresis rate fixed, the voltage

    V = OCV - R0 I - Σ lag_τ(R_τ I) + s M

is linear in the values of every table. s is the hysteresis's place between its bounds, from -1 to 1.
Resistances are in V at 1C, so that all unknowns are voltages.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.lags import lagged, played, starting_branch
from iongauge.fitting.grids import Grid, temperature_knots
from iongauge.fitting.logs.log import SLOW_WINDOW, Log, emphasis

TIME_CONSTANTS = (1.5, 7.0, 35.0, 170.0, 850.0)  # s
# Each kind with its rate, per unit of SOC. A fit takes one at most, and prefers the first.
HYSTERESES = (("play", 80.0), ("play", 25.0), ("charge", 150.0), ("charge", 50.0))
# Knots crowd where the curves bend: towards empty and, for iron phosphate, towards full.
OCV_SOCS = (
    np.r_[0, 3, 6, 10, 15, 20, 30, 40, 50, 65, 80, 100:950:20, 960, 970, 980, 985, 990, 994, 997, 1000] / 1000
)
TABLE_SOCS = np.r_[0, 25, 50, 100, 150, 200:1000:100, 960, 1000] / 1000
LEAST_OCV_SLOPE = 0.01  # V per unit of SOC
# The errors, in V, at which a window counts half. A slow one is more likely the earlier solution's own fault.
FAST_OUTLIER, SLOW_OUTLIER = 0.015, 0.04

_CHUNK_ROWS = 2000
_NEGLIGIBLE = 1e-12

Term = str  # the name of one table


class Design:
    """Which unknowns there are, and where each term's are among them."""

    def __init__(self, logs: Sequence[Log], capacity_ah: float) -> None:
        self.capacity_ah = capacity_ah
        temperatures = temperature_knots(logs)
        self.ocv_grid, self.grid = Grid(OCV_SOCS, temperatures), Grid(TABLE_SOCS, temperatures)
        # A pair that settles between two rows cannot be told from the series resistance.
        period = np.quantile(np.concatenate([log.seconds[log.used] for log in logs]), 0.2)
        self.pairs: dict[Term, float] = {f"{tau:g} s": tau for tau in TIME_CONSTANTS if tau > period / 2}
        self.hystereses = {f"{kind} {rate:g}": (kind, rate) for kind, rate in HYSTERESES}
        self.places: dict[Term, np.ndarray] = {"ocv": np.arange(self.ocv_grid.size)}
        self.size = self.ocv_grid.size
        for term in ["discharge", "charge", *self.pairs, *self.hystereses]:
            self.places[term] = self.size + np.arange(self.grid.size)
            self.size += self.grid.size

    def normal_equations(
        self, logs: Sequence[Log], earlier: Array | None, progress: Callable[[float], None]
    ) -> Array:
        """G, so that (x, -1) G (x, -1) is the mean square of the error, its slow part counting twice.

        Where the `earlier` solution was far from the logs they count less, as under a Cauchy loss.
        """
        gram = np.zeros((self.size + 1, self.size + 1))
        done, total = 0, sum(len(log.time) for log in logs)
        for log, weight in zip(logs, emphasis(logs, self.capacity_ah), strict=True):
            for rows, columns in self.chunks(log):
                error = np.zeros(len(columns)) if earlier is None else columns @ np.append(earlier, -1)
                gram += products(columns, weight[rows], log.time[rows], error)
                done += len(columns)
                progress(done / total)
        return gram / 2

    def chunks(self, log: Log) -> Iterator[tuple[slice, Array]]:
        """Some rows at a time: what each unknown adds to the voltage, and last the measured voltage."""
        seconds, rate = log.seconds, log.mean_current / self.capacity_ah
        decays = [np.exp(-seconds / tau) for tau in self.pairs.values()]
        drives = [-rate] * len(self.pairs)
        for kind, gain in self.hystereses.values():
            in_play = kind == "play"  # which follows its place with no lag
            decays.append(0 * seconds if in_play else np.exp(-gain * np.abs(rate) * seconds / HOUR))
            drives.append(played(log, gain / self.capacity_ah) if in_play else -np.sign(rate))
        branch = starting_branch(log) * self.grid.basis(log.soc[:1], log.temperature_c[:1])[0]
        states = [0 * branch] * len(self.pairs) + [branch] * len(self.hystereses)
        for start in range(0, len(seconds), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            at = log.soc[rows], log.temperature_c[rows]
            basis, now = self.grid.basis(*at), log.current[rows, None] / self.capacity_ah
            lags = [
                lagged(decay[rows], basis * drive[rows, None], state)
                for decay, drive, state in zip(decays, drives, states, strict=True)
            ]
            for lag in lags:
                lag[np.abs(lag) < _NEGLIGIBLE] = 0  # numbers near underflow are slow to multiply
            states = [lag[-1] for lag in lags]
            series = [-basis * now.clip(min=0), -basis * now.clip(max=0)]
            measured = np.nan_to_num(log.voltage[rows])
            yield rows, np.column_stack([self.ocv_grid.basis(*at), *series, *lags, measured])


def products(columns: Array, weight: Array, time: Array, error: Array) -> Array:
    """Of the rows, and of their means over each window."""
    gram, active = np.zeros((columns.shape[1],) * 2), np.abs(columns).max(axis=0) > _NEGLIGIBLE
    columns = columns[:, active]
    _, starts, window = np.unique(time // SLOW_WINDOW, return_index=True, return_inverse=True)
    totals = np.add.reduceat(weight, starts).clip(min=np.finfo(float).tiny)
    slow, square = (np.add.reduceat(weight * error**power, starts) / totals for power in (1, 2))
    trust = 1 / (1 + (square - slow**2) / FAST_OUTLIER**2 + slow**2 / SLOW_OUTLIER**2)
    means = np.add.reduceat(columns * weight[:, None], starts) / totals[:, None]
    scaled = np.vstack([columns, means]) * np.sqrt(np.r_[weight * trust[window], totals * trust])[:, None]
    gram[np.ix_(active, active)] = scaled.T @ scaled
    return gram
