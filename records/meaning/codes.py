"""Numbers that a logger writes when it has no reading: 65535 in any scale, 0 V, -40 °C and their like.

Each of them can be a true reading too, as 3.2767 V is in an iron phosphate cell. A true one is reached by
small steps, so a code is a listed number to which the column leaps. No unit is needed to see that.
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
TEMPERATURE_LEAP = 12.0  # degrees
SOC_LEAP = 0.9  # of the highest SOC
BEYOND = 5.0  # times the largest other value: for a current, which does leap, and for an unlisted voltage
OWN_CODES, NO_CELL_VOLTS = 3, 10.0
CHAMBER_C = (-60.0, 100.0)
BRIEF_ROWS, SET_POINTS = 3, 10
PRECISION = 1e-6  # relative; a file may hold single precision


def without_codes(values: Array, column: Column, places: Places, notes: list[str]) -> Array:
    """The column as the file has it, with NaN for each code."""
    listed = _listed(column)
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    if column.quantity.units is VOLTS:
        listed = np.append(listed, _far_above(values, *ends))
    # A code lies beyond the readings, which spares most columns the search.
    if not _among(ends, listed).any() and not (column.quantity.units is VOLTS and ends[0] < 0):
        return values
    suspects = _among(values, listed[_among(listed, ends) | ((listed > ends[0]) & (listed < ends[1]))])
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


def _listed(column: Column) -> Array:
    units = column.quantity.units
    kinds = (VOLTS, VOLTAGE_CODES), (AMPERES, CURRENT_CODES), (DEGREES, TEMPERATURE_CODES)
    return next((codes for kind, codes in (*kinds, (FRACTIONS, SOC_CODES)) if kind is units), np.empty(0))


def _far_above(voltage: Array, lowest: float, highest: float) -> list[float]:
    """The highest few values, if they stand far above all others. A logger may have codes of its own."""
    tops = [highest]
    while len(tops) <= OWN_CODES and tops[-1] > max(BEYOND * lowest, NO_CELL_VOLTS):
        tops.append(voltage[voltage < tops[-1]].max(initial=lowest))
    beyond = [at for at in range(1, len(tops)) if tops[at - 1] > BEYOND * tops[at] > BEYOND * max(lowest, 0)]
    return tops[: max(beyond, default=0)]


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
        return bool(leap > VOLTAGE_LEAP * np.median(sizes))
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
