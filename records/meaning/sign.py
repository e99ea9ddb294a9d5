"""Decide which way a file's current points, and turn it so that positive discharges.

Two facts hold for every cell. A step toward charge raises the voltage at once, through the resistance.
And a steady charge raises it slowly, through the open-circuit voltage. The first is the surer one.
"""

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array

CHARGE_POSITIVE, DISCHARGE_POSITIVE = SIGNS = ("charge-positive", "discharge-positive")
MEANING = {CHARGE_POSITIVE: "positive current charges", DISCHARGE_POSITIVE: "positive current discharges"}

ROWS_EXAMINED = 50_000
# Currents, and steps of current, below this share of the peak are taken for noise.
SIGNIFICANT = 0.1
# The net vote that decides, as a share of all votes: 0.6 is four to one.
MAJORITY = 0.6
SMALLEST_JUMP = 0.5e-3  # V
SMALLEST_DRIFT = 5e-3  # V
# Under a current of one sign, the voltage does not travel this far in each direction.
TWO_WAY_DRIFT = 0.1  # V


def discharge_positive(
    current: Array, voltage: Array | None, *, option: str | None, by_format: str | None, notes: list[str]
) -> Array:
    """The option decides, then the format, then the voltage. A voltage that disagrees is reported."""
    if not current.any():
        return np.zeros_like(current)
    observed = None if voltage is None else sign_from_voltage(current, voltage)
    sign = option or by_format or observed
    if voltage is not None and _seems_unsigned(current, voltage):
        doubt = (
            "the current never changes its sign, yet the voltage both rises and falls under it. "
            "If it is a magnitude, the file needs a column 'State' that holds C or D"
        )
        if sign is None:
            raise InputError(f"{doubt}; if not, give --sign {DISCHARGE_POSITIVE} or --sign {CHARGE_POSITIVE}")
        notes.append(f"Check the sign: {doubt}.")
    if sign is None:
        reason = "it has no voltage to show" if voltage is None else "its voltage does not show"
        raise InputError(
            f"{reason} whether positive current charges or discharges; "
            f"give --sign {DISCHARGE_POSITIVE} or --sign {CHARGE_POSITIVE} (in Python, sign=...)"
        )
    if option and by_format and option != by_format:
        notes.append(f"In this format {MEANING[by_format]}, but the sign option overrules that.")
    if observed and observed != sign:
        notes.append(
            f"Check the sign: by the {'option' if option else 'format'}, {MEANING[sign]}, as it was read, "
            f"but the voltage says otherwise. If the voltage is right, give --sign {observed}."
        )
    elif not (option or by_format):
        notes.append(f"In this file {MEANING[sign]}, to judge by how the voltage answers it.")
    # Adding to zero, unlike negation, leaves no -0.0.
    return 0.0 - current if sign == CHARGE_POSITIVE else 0.0 + current


def sign_from_voltage(current: Array, voltage: Array) -> str | None:
    """One of SIGNS, or None where the evidence is slight or split."""
    current, voltage = _examined(current, voltage)
    if len(current) < 2 or not current.any():
        return None
    noise = SIGNIFICANT * np.abs(current).max()
    jumps, drifts = _jump_vote(current, voltage, noise), _drift_vote(current, voltage, noise)
    vote = drifts if jumps is None else jumps
    if vote is None or abs(vote) < MAJORITY:
        return None
    return CHARGE_POSITIVE if vote > 0 else DISCHARGE_POSITIVE


def _examined(current: Array, voltage: Array) -> tuple[Array, Array]:
    rows = np.flatnonzero(~np.isnan(voltage))
    rows = rows[:: 1 + len(rows) // ROWS_EXAMINED]
    return current[rows], voltage[rows]


def _seems_unsigned(current: Array, voltage: Array) -> bool:
    """Whether steady, positive currents raise the voltage about as far as they lower it."""
    if current.min() < 0:
        return False
    current, voltage = _examined(current, voltage)
    is_steady = (current[1:] > 0) & (np.abs(np.diff(current)) <= 0.02 * current[1:])
    # Only the second half of each stretch counts: in the first, the cell may still relax from a larger load.
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    drifts = voltage[ends] - voltage[(starts + ends) // 2]
    rise, fall = drifts.clip(min=0).sum(), -drifts.clip(max=0).sum()
    return bool(min(rise, fall) > max(TWO_WAY_DRIFT, max(rise, fall) / 4))


def _jump_vote(current: Array, voltage: Array, noise: float) -> float | None:
    """From 1, if the voltage follows every step of the current, to -1, if it opposes every one."""
    # Over two rows as well as one, since some loggers sample the voltage just before the current moves.
    steps, jumps = (np.append(np.diff(values), values[2:] - values[:-2]) for values in (current, voltage))
    large = np.abs(steps) > noise
    votes = steps[large] * jumps[large]
    if np.abs(votes).sum() <= SMALLEST_JUMP * np.abs(steps[large]).sum():
        return None
    return float(votes.sum() / np.abs(votes).sum())


def _drift_vote(current: Array, voltage: Array, noise: float) -> float | None:
    """The same for the voltage's change over each stretch in which the current keeps its direction."""
    direction = np.sign(current) * (np.abs(current) > noise)
    starts = np.flatnonzero(np.diff(direction, prepend=np.nan))
    # A fading current lets the voltage recover, so a stretch counts only as far as it keeps its strength.
    opening = np.repeat(np.abs(current[starts]), np.diff(starts, append=len(current)))
    strong_rows = np.where(np.abs(current) >= 0.98 * opening, np.arange(len(current)), 0)
    ends = np.maximum.reduceat(strong_rows, starts)
    votes = direction[starts] * (voltage[ends] - voltage[starts])
    if np.abs(votes).sum() < SMALLEST_DRIFT:
        return None
    return float(votes.sum() / np.abs(votes).sum())
