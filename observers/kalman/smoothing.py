"""The smoother of Rauch, Tung and Striebel, AIAA J. 3 (1965) 1445, over the rows that a filter has left.

With a row's covariance P, and the next row's transition A, process noise Q and correction c, going backwards:

    G = P A' (A P A' + Q)⁻¹
    d = G (d_next + c)                                      the smoothed state less the filtered one
    S = (I - G A) P (I - G A)' + G (Q + S_next) G'          its covariance, in a form that stays positive
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.compiled import compiled
from iongauge.core.units import Array


class Trace(NamedTuple):
    """What a filter did at each row. The SOC is the first of its states."""

    transitions: Array
    noises: Array
    corrections: Array
    covariances: Array


def smoothed(trace: Trace) -> tuple[Array, Array]:
    """For each row, what to add to each filtered state, and the standard deviation of the SOC after that."""
    filtered, identity = trace.covariances[:-1], np.eye(trace.noises.shape[1])
    transitions, noises = trace.transitions[1:], trace.noises[1:, None, :]
    carried = transitions @ filtered
    foreseen = carried @ transitions.swapaxes(1, 2) + identity * noises
    gains = np.linalg.solve(foreseen, carried).swapaxes(1, 2).copy()
    kept, covariances = identity - gains @ transitions, trace.covariances.copy()
    covariances[:-1] = kept @ filtered @ kept.swapaxes(1, 2) + (gains * noises) @ gains.swapaxes(1, 2)
    shifts = np.zeros(trace.corrections.shape)
    compiled(_carry_back)(gains, trace.corrections.copy(), shifts, covariances)
    return shifts, np.sqrt(covariances[:, 0, 0].clip(min=0))


def _carry_back(gains: Array, corrections: Array, shifts: Array, covariances: Array) -> None:
    """Add to each row the terms that depend on the next one's result."""
    size = shifts.shape[1]
    for row in range(len(gains) - 1, -1, -1):
        gain, later = gains[row], covariances[row + 1]
        for i in range(size):
            for j in range(size):
                shifts[row, i] += gain[i, j] * (shifts[row + 1, j] + corrections[row + 1, j])
                spread = 0.0
                for k in range(size):
                    spread += gain[i, k] * later[k, j]
                for k in range(size):
                    covariances[row, i, k] += spread * gain[k, j]
