"""Decide which way a file's current points, and turn it so that positive discharges.

Two facts hold for every cell. A step toward charge raises the voltage at once, through the resistance.
And a steady charge raises it slowly, through the open-circuit voltage. The first is the surer one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.meaning.unsigned import (
    drifts_both_ways,
    flows_both_ways,
    has_one_sign,
    keeps_one_way,
    ways_by_counters,
    ways_by_voltage,
)

CHARGE_POSITIVE, DISCHARGE_POSITIVE = SIGNS = ("charge-positive", "discharge-positive")
MEANING = {CHARGE_POSITIVE: "positive current charges", DISCHARGE_POSITIVE: "positive current discharges"}
BY_COUNTERS, BY_VOLTAGE = "by its counters of charge and discharge", "by how the voltage answers it"
GIVE_SIGN = f"give --sign {DISCHARGE_POSITIVE} or --sign {CHARGE_POSITIVE}"

ROWS_EXAMINED = 50_000
# Currents, and steps of current, below this share of the peak are taken for noise.
SIGNIFICANT = 0.1
# The net vote that decides, as a share of all votes: 0.6 is four to one.
MAJORITY = 0.6
SMALLEST_JUMP = 0.5e-3  # V
SMALLEST_DRIFT = 5e-3  # V
# To overrule a format, the voltage moves this far over this many rows.
CLEAR_DRIFT, FEWEST_ROWS = 0.02, 10


class Signed(NamedTuple):
    current: Array  # positive on discharge
    meaning: str  # what a positive current does in the file
    reason: str


def discharge_positive(
    columns: Mapping[str, Array],
    *,
    option: str | None,
    by_format: str | None,
    is_held: bool,
    notes: list[str],
) -> Signed:
    """The option decides, then the format, the counters and the voltage, whose dissent is noted.

    `is_held` says that each current holds until the next row.
    """
    current, voltage = columns["current"], columns.get("voltage")
    if not current.any():
        return Signed(np.zeros_like(current), "no current flows", "")
    is_one_sided = has_one_sign(current)
    observed = None
    if voltage is not None:
        observed = _sign_when_held(columns) if is_held else sign_from_voltage(current, voltage)
    if is_one_sided and (signed := _from_magnitude(columns, option, by_format, observed, notes)):
        return signed
    is_denied = not option and observed not in (None, by_format)
    if by_format and is_denied and is_one_sided and _is_beyond_doubt(current, columns["voltage"], observed):
        notes.append(f"In this format {MEANING[by_format]}, but this current was logged with no sign.")
        by_format = None
    findings = (
        (option, "by the option"),
        (by_format, "by the format"),
        (None if option or by_format else _sign_from_counters(columns), BY_COUNTERS),
        (observed, BY_VOLTAGE),
    )
    sign, reason = next((finding for finding in findings if finding[0]), (None, ""))
    if sign is None:
        lack = "it has no voltage to show" if voltage is None else "its voltage does not show"
        raise InputError(
            f"{lack} whether positive current charges or discharges; {GIVE_SIGN} (in Python, sign=...)"
        )
    if option and by_format and option != by_format:
        notes.append(f"In this format {MEANING[by_format]}, but the sign option overrules that.")
    if observed and observed != sign:
        notes.append(
            f"Check the sign: {reason}, {MEANING[sign]}, as it was read, "
            f"but the voltage says otherwise. If the voltage is right, give --sign {observed}."
        )
    elif not (option or by_format):
        one_way = " The current keeps one sign, and was inferred to flow one way." * is_one_sided
        notes.append(f"In this file {MEANING[sign]}, to judge {reason}.{one_way}")
    return Signed(_turned(current, sign), f"in the file, {MEANING[sign]}", reason)


def _turned(current: Array, sign: str) -> Array:
    # Adding to zero, unlike negation, leaves no -0.0.
    return 0.0 - current if sign == CHARGE_POSITIVE else 0.0 + current


def _from_magnitude(
    columns: Mapping[str, Array],
    option: str | None,
    by_format: str | None,
    observed: str | None,
    notes: list[str],
) -> Signed | None:
    """For a current of one sign that both charges and discharges. None if it flows one way."""
    current, voltage = columns["current"], columns.get("voltage")
    size = np.abs(current)
    ways, reason = ways_by_counters(columns), BY_COUNTERS
    is_two_way = ways is not None
    if ways is None:
        if voltage is None:
            return None
        if is_two_way := flows_both_ways(size, voltage):
            ways, reason = ways_by_voltage(size, voltage), BY_VOLTAGE
        if drifts_both_ways(*_examined(size if ways is None else ways * size, voltage)):
            ways, is_two_way = None, is_two_way or not by_format
        elif not is_two_way and any(
            keeps_one_way(_turned(current, sign), voltage) for sign in SIGNS if observed in (None, sign)
        ):
            return None
    if ways is not None and not option:
        notes.append(f"The current has no sign. The direction of each stretch of it was inferred {reason}.")
        return Signed(0.0 - ways * size, "the file's current has no sign", reason)
    doubt = (
        "the current never changes its sign, yet the voltage leaves doubt that it flows one way. If it "
        "is a magnitude, give its direction in a column of C and D, as with --column direction=HEADER"
    )
    # A minus is a sign, and so is a plus that the format and the voltage agree on.
    has_sign = current.sum() < 0 or (by_format is not None and observed in (None, by_format))
    if not option and (is_two_way or not has_sign):
        raise InputError(f"{doubt}; if not, {GIVE_SIGN}")
    notes.append(f"Check the sign: {doubt}.")
    return None


def _sign_from_counters(columns: Mapping[str, Array]) -> str | None:
    """By which of two separate counters rises under a positive current."""
    if not {"charged", "discharged"} <= columns.keys():
        return None
    out, back = (np.diff(np.abs(columns[name])).clip(min=0) for name in ("discharged", "charged"))
    votes = (out - back) * columns["current"][1:]
    if abs(net := np.nansum(votes)) <= MAJORITY * np.nansum(np.abs(votes)):
        return None
    return DISCHARGE_POSITIVE if net > 0 else CHARGE_POSITIVE


def _is_beyond_doubt(current: Array, voltage: Array, sign: str | None) -> bool:
    """Whether the voltage, over enough rows, also ends up where a current of that sign would take it."""
    current, voltage = _examined(current, voltage)
    loaded = np.flatnonzero(np.abs(current) > SIGNIFICANT * np.abs(current).max())
    rise = (voltage[loaded[-1]] - voltage[max(loaded[0] - 1, 0)]) * np.sign(current[loaded[0]])
    return len(loaded) >= FEWEST_ROWS and rise * (1 if sign == CHARGE_POSITIVE else -1) > CLEAR_DRIFT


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


def _sign_when_held(columns: Mapping[str, Array]) -> str | None:
    """Between rows written on change, the last current's drift may outweigh the jump. So both are fitted."""
    current, voltage = columns["current"], columns["voltage"]
    charge = np.append(0, np.cumsum(current[:-1] * np.diff(columns["time"])))
    known = ~np.isnan(voltage)
    causes = np.diff([current[known], charge[known]]).T
    moves, sizes = np.diff(voltage[known]), np.linalg.norm(causes, axis=0)
    if len(moves) < 2 or not np.isfinite(sizes).all() or np.abs(moves).sum() < SMALLEST_DRIFT:
        return None
    causes = causes / np.where(sizes > 0, sizes, 1)
    votes = np.linalg.lstsq(causes, moves)[0]
    # What the fit leaves unexplained counts against it, the less the more rows there are.
    doubt = 3 * np.linalg.norm(moves - causes @ votes) / np.sqrt(len(moves))
    if abs(votes.sum()) <= MAJORITY * np.abs(votes).sum() + doubt:
        return None
    return CHARGE_POSITIVE if votes.sum() > 0 else DISCHARGE_POSITIVE


def _examined(current: Array, voltage: Array) -> tuple[Array, Array]:
    rows = np.flatnonzero(~np.isnan(voltage))
    rows = rows[:: 1 + len(rows) // ROWS_EXAMINED]
    return current[rows], voltage[rows]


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
