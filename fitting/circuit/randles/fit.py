"""The thesis's Randles circuit (its section 6.1): constant values from the rests that follow pulses.

Each temperature gets the mean of its own rests. The OCV is the mean of a slow discharge and a slow charge,
less the circuit's drop, where the logs have such curves, and otherwise where the rests were heading.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from iongauge.cells.circuit.cell import Parameter
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.fitting.circuit.normal_equations import LEAST_OCV_SLOPE, OCV_SOCS
from iongauge.fitting.circuit.randles.pulses import Relaxation, mean_circuit, minimum_rest, relaxations
from iongauge.fitting.grids import NEAREST_KNOTS
from iongauge.fitting.logs.log import Log

SLOW_RATE, SLOW_SPAN = 0.11, 0.7  # a slow curve stays below this C-rate over this much of the SOC
FEWEST_RESTS = 4  # at different SOCs, for an OCV curve
SAME_SOC = 0.02


class Rest(NamedTuple):
    log: Log
    relaxation: Relaxation
    soc: float
    temperature_c: float


class OCVCurve(NamedTuple):
    socs: Array
    voltages: Array
    source: str


def fit_randles(
    logs: Sequence[Log], capacity_ah: float, progress: Callable[[float], None]
) -> tuple[dict[str, Any], list[str]]:
    """The circuit's fields of a `CircuitCell`, and notes."""
    rests: list[Rest] = []
    for done, log in enumerate(logs, 1):
        for found in relaxations(log.record):
            at = log.record.time[found.pulse_row]
            soc, celsius = (float(np.interp(at, log.time, column)) for column in (log.soc, log.temperature_c))
            rests.append(Rest(log, found, soc, celsius))
        progress(done / len(logs))
    circuit = _circuit(rests)
    socs, voltages, source = _slow_curve(logs, capacity_ah, circuit) or _rested_curve(rests)
    rising = isotonic_regression(voltages - LEAST_OCV_SLOPE * socs).x + LEAST_OCV_SLOPE * socs
    notes = [f"The OCV is from {source}.", _rest_advice(rests, socs, rising)]
    return {"open_circuit_voltage": {"soc": socs.tolist(), "values": rising.tolist()}, **circuit}, notes


def _circuit(rests: Sequence[Rest]) -> dict[str, Any]:
    """Near empty and full a cell relaxes far more than elsewhere, so those rests count only if alone."""
    rests = sorted(
        [rest for rest in rests if 0.1 < rest.soc < 0.95] or rests, key=lambda rest: rest.temperature_c
    )
    breaks = np.flatnonzero(np.diff([rest.temperature_c for rest in rests]) > NEAREST_KNOTS / 2) + 1
    groups = [rests[a:b] for a, b in zip([0, *breaks], [*breaks, len(rests)], strict=True)]
    means = [mean_circuit([rest.relaxation for rest in group]) for group in groups]
    temperatures = [float(np.mean([rest.temperature_c for rest in group])) for group in groups]

    def parameter(values: list[float]) -> Any:
        return values[0] if len(values) == 1 else {"temperature_c": temperatures, "values": values}

    pairs = [
        {
            "resistance": parameter([mean.resistances[pair] for mean in means]),
            "time_constant": parameter([mean.time_constants[pair] for mean in means]),
        }
        for pair in range(2)
    ]
    return {"resistance": parameter([mean.ohmic for mean in means]), "pairs": pairs}


def _slow_curve(logs: Sequence[Log], capacity_ah: float, circuit: dict[str, Any]) -> OCVCurve | None:
    resistances = [Parameter(part["resistance"]) for part in (circuit, *circuit["pairs"])]
    branches: dict[str, list[Array]] = {}
    for log in logs:
        ocv = log.voltage + log.current * sum(one(log.soc, log.temperature_c) for one in resistances)
        for direction, sign in (("discharge", 1), ("charge", -1)):
            rate = sign * log.current / capacity_ah
            rows = np.flatnonzero(log.used & (rate > SLOW_RATE / 20))
            if len(rows) and np.quantile(rate[rows], 0.95) < SLOW_RATE and np.ptp(log.soc[rows]) > SLOW_SPAN:
                rows = rows[np.argsort(log.soc[rows])]
                branches.setdefault(direction, []).append(np.interp(OCV_SOCS, log.soc[rows], ocv[rows]))
    if not branches:
        return None
    voltages = np.mean([np.mean(curves, axis=0) for curves in branches.values()], axis=0)
    return OCVCurve(OCV_SOCS, voltages, f"the slow {' and '.join(branches)}")


def _rested_curve(rests: Sequence[Rest]) -> OCVCurve:
    points = np.array(sorted((rest.soc, rest.relaxation.ocv) for rest in rests if abs(rest.soc - 0.5) < 0.51))
    band = (
        np.unique(np.round(points[:, 0] / SAME_SOC), return_inverse=True)[1] if len(points) else np.zeros(0)
    )
    if len(np.unique(band)) < FEWEST_RESTS:
        raise InputError(
            f"the OCV needs a discharge at C/10 or slower, or rests at {FEWEST_RESTS} different SOCs, and "
            f"the logs have rests at {len(np.unique(band))}; add either, or use --method tables"
        )
    socs, voltages = (np.bincount(band, column) / np.bincount(band) for column in points.T)
    return OCVCurve(socs, voltages, f"{len(points)} rests")


def _rest_advice(rests: Sequence[Rest], socs: Array, ocv: Array) -> str:
    slopes = np.interp([rest.soc for rest in rests], socs, np.gradient(ocv, socs))
    times = [minimum_rest(rest.log.record, rest.relaxation, s) for rest, s in zip(rests, slopes, strict=True)]
    if math.isinf(usual := float(np.quantile(times, 0.5, method="higher"))):
        return "Most rests end before the SOC read from the voltage drifts by less than 0.01 % a minute."
    return f"The SOC read from the voltage drifts by less than 0.01 % a minute after {usual:.0f} s (median)."
