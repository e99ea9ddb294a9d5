"""The lumped heat balance's error along logs of the cell's temperature, and its slopes in the unknowns.

The heat is the ROM's, I (U - T dU/dT - V), at the fitted voltage. Each log's ambient may be off by a
constant, which is solved for: a chamber's or a sensor's offset can be more than a slow discharge's warming.
"""

from collections.abc import Sequence
from types import SimpleNamespace

import casadi
import numpy as np

from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.fitting.logs.log import Log
from iongauge.fitting.physics.rows import by_log
from iongauge.fitting.physics.unknowns import Unknowns, cooling_area
from iongauge.fitting.physics.voltage import mean_stoichiometries
from iongauge.fitting.solvers.sensitivities import Recursion
from iongauge.simulation.symbolic import temperature_after

ENTROPY = "positive.entropic_coefficient"
LEAST_WARMING = 1.0  # K; a log whose temperature moves less says nothing of the heat balance


def shows_heat(log: Log) -> bool:
    measured = log.record.temperature_c
    is_logged = measured is not None and np.isfinite(measured).any()
    return bool(is_logged and np.ptp(log.temperature_c) > LEAST_WARMING)


class HeatMisfit:
    """`voltages` are the fitted ones of each log, under the unknowns `x`, whose other values stay."""

    outlier, floor = 1.0, 0.02  # K

    def __init__(self, unknowns: Unknowns, x: Array, logs: Sequence[Log], voltages: Sequence[Array]) -> None:
        self.names = [*unknowns.named("heat"), ENTROPY]
        self._places = unknowns.indices(self.names)
        self._measured = np.concatenate([log.temperature_c for log in logs])
        self._unknowns, self._logs = unknowns, logs
        self.weight = np.concatenate([log.weight / log.weight.sum() for log in logs])
        rows = np.vstack([_rows(unknowns, x, *pair) for pair in zip(logs, voltages, strict=True)])

        own, row, state = (casadi.SX.sym("_", size) for size in (len(self._places), rows.shape[1], 1))
        carried, first, ambient, seconds, heat = casadi.vertsplit(row[:5])
        capacity, transfer = (
            unknowns.quantities[name].value(own[k]) for k, name in enumerate(self.names[:2])
        )
        balance = SimpleNamespace(per_capacity=1 / capacity, cooling=transfer * cooling_area(unknowns.start))
        heat += casadi.dot(row[5:], own[2:])
        after = temperature_after(balance, carried * state + (1 - carried) * first, heat, ambient, seconds)
        self._recursion = Recursion(state, row, own, after, after, rows)

    def errors(self, x: Array) -> Array:
        return self._less_offsets(self._recursion.outputs(x[self._places])[:, 0] - self._measured, x)

    def slopes(self, x: Array) -> Array:
        slopes = np.zeros((len(self._measured), len(x)))
        slopes[:, self._places] = self._less_offsets(self._recursion.slopes(x[self._places])[:, 0], x)
        return slopes

    def _less_offsets(self, values: Array, x: Array) -> Array:
        """What no change of each log's ambient can explain."""
        capacity, transfer = (self._unknowns.value(name, x) for name in self.names[:2])
        pace, left = transfer * cooling_area(self._unknowns.start) / capacity, []
        for part, log in zip(by_log(values, self._logs), self._logs, strict=True):
            response = -np.expm1(-pace * (log.time - log.time[0]))
            offset = (log.weight * response) @ part / (log.weight @ response**2)
            left.append(part - np.multiply.outer(response, offset))
        return np.concatenate(left)


def _rows(unknowns: Unknowns, x: Array, log: Log, voltage: Array) -> Array:
    """Whether the state carries on, the first temperature, ambient, dt, heat, and its entropic slopes."""
    cell, start = unknowns.cell(x), unknowns.start
    negative, positive = (theta.clip(0, 1) for theta in mean_stoichiometries(unknowns, x, log.soc))
    entropic = start.positive.entropic_coefficient(positive) - start.negative.entropic_coefficient(negative)
    temperature = log.temperature_c + ZERO_CELSIUS
    at_rest = cell.ocv(log.soc.clip(0, 1)) + (temperature - cell.reference_temperature) * (
        cell.positive.entropic_coefficient(positive) - cell.negative.entropic_coefficient(negative)
    )
    # A gap's row has a mean current but no current of its own, and then the voltage says nothing of the loss.
    loss = np.where(log.used, log.current * (at_rest - voltage).clip(-1.5, 1.5), 0.0)
    per_entropy = -log.mean_current * temperature
    return np.column_stack(
        [
            np.arange(len(log.time)) > 0,
            np.full(len(log.time), log.temperature_c[0]),
            _ambient(log),
            log.seconds,
            loss + per_entropy * np.nan_to_num(entropic),
            per_entropy[:, None] * unknowns.corrections[ENTROPY].basis(positive),
        ]
    )


def _ambient(log: Log) -> Array:
    logged = log.record.ambient_c
    if logged is None or not (known := np.isfinite(logged)).any():
        return np.full(len(log.time), log.temperature_c[0])
    return np.interp(log.time, log.record.time[known], logged[known])
