"""Logs whose count of charge drifts from that of the others, as after hours of alternating current.

    SOC = SOC_counted + drift x (charge passed either way since the fullest row) / capacity

To first order that adds the OCV's slope times the shift to the voltage, so each drift is one more unknown of
the table fit. Left in, it would bend the OCV at that log's temperature.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.normal_equations import Design, products
from iongauge.fitting.circuit.penalties import penalty_matrix
from iongauge.fitting.circuit.tables import solve
from iongauge.fitting.logs.log import Log, Prepared, emphasis

LEAST_PASSED = 2.5  # capacities; a log that passes less has had no room to drift
LEAST_SHIFT = 0.03  # of SOC; a smaller one may as well be the circuit's own error
_PENALTY = 0.03  # V of error for a drift of 1
_SLOPE_REACH = 0.02


def recounted(prepared: Prepared) -> Prepared:
    logs, capacity_ah, _ = prepared
    passed = [_passed(log, capacity_ah) for log in logs]
    free = [index for index, one in enumerate(passed) if np.ptp(one) > LEAST_PASSED]
    if not free or len(free) == len(logs):
        return prepared
    mended, notes = list(logs), list(prepared.notes)
    for index, drift in zip(free, _drifts(logs, passed, free, capacity_ah), strict=True):
        log, shift = logs[index], drift * passed[index]
        if np.ptp(shift) > LEAST_SHIFT:
            mended[index] = replace(log, soc=log.soc + shift)
            notes.append(
                f"By the other logs' voltages, the count of charge in {log.record.name} drifts by "
                f"{100 * np.ptp(shift):.0f} SOC points. The fit corrected that."
            )
    return Prepared(mended, capacity_ah, notes)


def _passed(log: Log, capacity_ah: float) -> Array:
    passed = np.cumsum(np.abs(log.mean_current) * log.seconds) / (HOUR * capacity_ah)
    return passed - passed[log.soc.argmax()]


def _drifts(logs: Sequence[Log], passed: Sequence[Array], free: list[int], capacity_ah: float) -> Array:
    design = Design(logs, capacity_ah)
    hysteresis, gram = next(iter(design.hystereses)), design.normal_equations(logs, None, lambda share: None)
    first = solve(design, gram, penalty_matrix(design, None), hysteresis).values
    gram = _with_drifts(design, logs, passed, free, first)
    # The drifts have no bounds, so they are eliminated, and found from the tables afterwards.
    count = len(free)
    own, coupling, tables = gram[:count, :count], gram[:count, count:], gram[count:, count:]
    response = np.linalg.solve(own + _PENALTY**2 * np.eye(count), coupling)
    values = solve(design, tables - coupling.T @ response, penalty_matrix(design, first), hysteresis).values
    return -response @ np.append(values, -1)


def _with_drifts(
    design: Design, logs: Sequence[Log], passed: Sequence[Array], free: list[int], earlier: Array
) -> Array:
    """The normal equations, with the drifts as their first unknowns."""
    gram, ocv = np.zeros((len(free) + design.size + 1,) * 2), earlier[design.places["ocv"]]
    for index, (log, weight) in enumerate(zip(logs, emphasis(logs, design.capacity_ah), strict=True)):
        for rows, columns in design.chunks(log):
            below, above = (
                design.ocv_grid.basis(log.soc[rows] + side, log.temperature_c[rows]) @ ocv
                for side in (-_SLOPE_REACH, _SLOPE_REACH)
            )
            drifting = np.outer(
                (above - below) / (2 * _SLOPE_REACH) * passed[index][rows], np.equal(free, index)
            )
            error = columns @ np.append(earlier, -1)
            gram += products(np.hstack([drifting, columns]), weight[rows], log.time[rows], error)
    return gram / 2
