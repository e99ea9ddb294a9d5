"""Numbers that a logger writes when it has no reading: 65535 in any scale, 0 V, -40 °C and their like.

Each of them can be a true reading too, as 3.2767 V is in an iron phosphate cell. A true one is reached by
small steps, so a code is a number to which the column leaps: a listed one, or one far from all others.
"""

from collections.abc import Iterable

import numpy as np

from iongauge.core.units import Array
from iongauge.records.meaning.columns import Column
from iongauge.records.meaning.quantities import AMPERES, DEGREES, FRACTIONS, VOLTS
from iongauge.records.raw import Mask, Places, shown


def _scaled(*counts: int) -> list[float]:
    return [count / 10**places for count in counts for places in range(5)]


UNSIGNED_TOPS = _scaled(2**16 - 1, 2**16 - 2, 2**32 - 1, 2**32 - 2)
SIGNED_ENDS = _scaled(2**15 - 1, 1 - 2**15, -(2**15), 2**31 - 1, -(2**31))
NINES = [side * nines for side in (1, -1) for nines in (999, 999.9, 9999, 9999.9, 99999, 999999)]
BYTE_TOPS = [254, 255]
# Vehicles count from -1000 A and from -40 or -50 °C. Digital thermometers give 85 and -127.
VOLTAGE_CODES = np.array([*UNSIGNED_TOPS, *SIGNED_ENDS, *NINES, *BYTE_TOPS, 0, -1, 99.99, 99.999, -99])
CURRENT_CODES = np.array([*UNSIGNED_TOPS, *SIGNED_ENDS, 5553.4, 5553.5, 9999, -9999, 99999, -99999])
TEMPERATURE_CODES = np.array(
    [*UNSIGNED_TOPS, *SIGNED_ENDS, *NINES, *BYTE_TOPS, 0, -40, -50, 214, 215, 85, 127, -127, -128, -99, -99.9]
)
SOC_CODES = np.array([*UNSIGNED_TOPS, *NINES, *BYTE_TOPS, -1])

VOLTAGE_LEAP = 0.4  # of the usual voltage
TOP_LEAP = 0.05  # the same for a full register, which may lie close above a pack's voltage
TEMPERATURE_LEAP = 12.0  # degrees
SOC_LEAP = 0.2  # of the highest SOC
BEYOND = 5.0  # times the largest other current, since a current does leap
HUGE_AMPERES, UNFELT = 500.0, 0.005  # the second is a share of the voltage
OWN_CODES = 3  # at each end of a column's range
CHAMBER_C = (-60.0, 100.0)
BRIEF_ROWS, SET_POINTS = 3, 10
PRECISION = 1e-6  # relative; a file may hold single precision


def without_codes(values: Array, column: Column, places: Places, notes: list[str]) -> Array:
    """The column as the file has it, with NaN for each code."""
    listed = _listed(column)
    lowest, highest = ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    listed = np.append(
        listed, [*_far_out(values, lowest, highest, column), *_far_out(values, highest, lowest, column)]
    )
    # A code lies beyond the readings, which spares most columns the search.
    if not _among(ends, listed).any() and not (column.quantity.units is VOLTS and lowest < 0):
        return values
    suspects = _among(values, listed[_among(listed, ends) | ((listed > lowest) & (listed < highest))])
    readings = np.flatnonzero(~suspects & ~np.isnan(values))
    codes = [
        code
        for code in np.unique(values[suspects])
        if _is_code(code, values, readings, column) and not _is_set_point(code, values, column)
    ]
    if not codes:
        return values
    coded = np.isin(values, codes)
    notes.append(
        f"In column {shown(column.header)}, {' or '.join(f'{code:.10g}' for code in codes[:5])} was taken "
        f"for a code that means no reading, on {places.all(coded)}."
    )
    return np.where(coded, np.nan, values)


def without_unfelt_current(current: Array, voltage: Array, places: Places, notes: list[str]) -> Array:
    """In A and V. A true current may be any number, but no voltage stays still under a huge one."""
    peak = max(np.fmax.reduce(current), -np.fmin.reduce(current))
    if not peak > HUGE_AMPERES:
        return current
    huge = np.abs(current) > peak / BEYOND**2
    if np.ptp(current[huge]) > 0 or not np.nansum(np.abs(current[~huge])):
        return current
    edges = np.flatnonzero(np.diff(huge))
    before, after = voltage.take([edges - 1, edges + 2], mode="clip")
    jumps = np.fmax(np.abs(after - before), np.abs(np.diff(voltage)[edges]))
    if not (jumps < UNFELT * np.abs(before)).mean() > 0.5:
        return current
    notes.append(
        f"A current of {current[huge][0]:.10g} A leaves the voltage as it is, and was taken for no reading "
        f"on {places.all(huge)}."
    )
    return np.where(huge, np.nan, current)


def _listed(column: Column) -> Array:
    units = column.quantity.units
    kinds = (VOLTS, VOLTAGE_CODES), (AMPERES, CURRENT_CODES), (DEGREES, TEMPERATURE_CODES)
    return next((codes for kind, codes in (*kinds, (FRACTIONS, SOC_CODES)) if kind is units), np.empty(0))


def _far_out(values: Array, end: float, other_end: float, column: Column) -> list[float]:
    """The few values at one end, if they stand far from all others. A logger may have codes of its own."""
    side, outer = np.sign(end - other_end), [end]
    while len(outer) <= OWN_CODES and _is_far(outer[-1], other_end, column):
        outer.append(side * (side * values[side * values < side * outer[-1]]).max())
    could_be_reading = ~_among(np.array(outer), [other_end, *_listed(column)])
    far = [
        at
        for at in range(1, len(outer))
        if could_be_reading[at] and _is_far(outer[at - 1], outer[at], column)
    ]
    return outer[: max(far, default=0)]


def _is_far(value: float, reading: float, column: Column) -> bool:
    """Further than a true reading ever lies from the next, in any unit."""
    units = column.quantity.units
    if units is VOLTS:
        return value > max(2 * reading, 5) or (value < reading / 10 and reading > 1)
    if units is FRACTIONS:
        return value > max(reading + 10, 100)
    return units is DEGREES and abs(value - reading) > 60


def _among(values: Array, codes: Iterable[float]) -> Mask:
    found = np.zeros(len(values), dtype=bool)
    for code in codes:
        slack = PRECISION * abs(code)
        found |= (values >= code - slack) & (values <= code + slack)
    return found


def _is_code(code: float, values: Array, readings: np.ndarray, column: Column) -> bool:
    units = column.quantity.units
    if len(readings) == 0:
        return _is_impossible(code, column)
    sizes = np.abs(values[readings])
    if units is AMPERES:
        return bool(abs(code) > BEYOND * sizes.max() > 0 and abs(code) > 10)
    after = np.unique(np.searchsorted(readings, np.flatnonzero(values == code)))
    beside = values[readings[np.append(after - 1, after).clip(0, len(readings) - 1)]]
    leap = np.quantile(np.abs(beside - code), 0.25, method="lower")
    if units is VOLTS:
        is_top = _among(np.array([code]), UNSIGNED_TOPS)[0]
        return bool(leap > (TOP_LEAP if is_top else VOLTAGE_LEAP) * np.median(sizes))
    return bool(leap > (TEMPERATURE_LEAP if units is DEGREES else SOC_LEAP * max(sizes.max(), 1)))


def _is_impossible(code: float, column: Column) -> bool:
    """For a column that holds nothing but listed numbers."""
    if column.quantity.units is DEGREES:
        is_kelvin = column.unit == DEGREES["k"] and code in BYTE_TOPS
        return not is_kelvin and not CHAMBER_C[0] < code < CHAMBER_C[1]
    return abs(code) > 10 or (column.quantity.units is VOLTS and not 0 < code < 5)


def _is_set_point(code: float, values: Array, column: Column) -> bool:
    """A chamber's set point does leap, but between round numbers, and then it stays."""
    if column.quantity.units is not DEGREES or not CHAMBER_C[0] < code < CHAMBER_C[1]:
        return False
    is_round = not (values % 5 > 0).any()
    edges = np.flatnonzero(np.diff(values == code, prepend=False, append=False))
    stays = (edges[1::2] - edges[::2]).max() > min(BRIEF_ROWS, len(values) // 4)
    if column.quantity.field == "ambient_c":
        return (stays or code == 0) and (is_round or len(np.unique(values)) < SET_POINTS)
    return stays and is_round and code == 0
