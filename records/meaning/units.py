"""Bring a column's numbers to the record's unit, and doubt a unit that the numbers belie."""

import re

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.meaning.columns import Column
from iongauge.records.meaning.quantities import COUNTS, DEGREES, FRACTIONS, SECONDS, VOLTS, Unit
from iongauge.records.raw import shown
from iongauge.records.record import HOTTEST_START_C

# A voltage whose numbers lie beyond these is in that unit, whatever its header says.
VOLTS_BELOW = 10.0
MILLIVOLTS_ABOVE = 1000.0
ROWS_EXAMINED = 50_000
# The years 2000 to 2100, in the days that a spreadsheet counts.
SERIAL_DATES = (36526, 73051)
# Time since 1970 that is larger than this is in the unit beside it.
EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))


def unit_taken(numbers: Array, column: Column, unit: Unit | None, series: int, notes: list[str]) -> Unit:
    """The stated `unit`, unless there is none or the numbers belie it. A voltage spans `series` cells."""
    if column.quantity.units is VOLTS and series > 1:
        numbers = numbers / series
    if column.quantity.units is COUNTS:
        return COUNTS["1"]
    if unit is None:
        unit = _likely_unit(numbers, column)
        notes.append(f"Column {shown(column.header)} states no unit, and was read as {unit.symbol}.")
    elif column.quantity.units is VOLTS and not column.has_given_unit:
        unit = _voltage_unit(numbers, column, unit, notes)
    return unit


def in_record_unit(numbers: Array, unit: Unit) -> Array:
    if (unit.scale, unit.offset) == (1, 0):
        return numbers
    # Dividing by 1000 gives the nearest float to 3712 mV in volts; multiplying by 0.001 may not.
    divisor = 1 / unit.scale
    return (numbers / divisor if divisor.is_integer() else numbers * unit.scale) + unit.offset


def _likely_unit(numbers: Array, column: Column) -> Unit:
    units = column.quantity.units
    lowest, highest = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    if units is SECONDS:
        return _likely_time_unit(lowest, highest, column.header)
    if units is DEGREES and lowest > HOTTEST_START_C:
        return units["k"]
    if units is FRACTIONS and highest > 1.5:
        return units["%"]
    if units is VOLTS and _is_millivolts(numbers):
        return units["mv"]
    return next(iter(units.values()))


def _likely_time_unit(lowest: float, highest: float, header: str) -> Unit:
    if re.search("(?i)date|stamp", header) and SERIAL_DATES[0] < lowest <= highest < SERIAL_DATES[1]:
        raise InputError(
            f"column {shown(header)} could hold seconds, or dates as a spreadsheet's days; "
            "add [s] or [d] to its name, or give --unit time=s or --unit time=d"
        )
    return SECONDS[next((symbol for least, symbol in EPOCH_UNITS if lowest > least), "s")]


def _is_millivolts(voltage: Array) -> bool:
    """By most of its distinct values, so that neither a spike nor an unknown code can change the unit."""
    sample = np.unique(voltage[:: 1 + len(voltage) // ROWS_EXAMINED])
    return bool(np.count_nonzero(sample > MILLIVOLTS_ABOVE) > np.count_nonzero(sample <= MILLIVOLTS_ABOVE))


def _voltage_unit(numbers: Array, column: Column, stated: Unit, notes: list[str]) -> Unit:
    if stated == VOLTS["v"] and _is_millivolts(numbers):
        notes.append(
            f"Column {shown(column.header)} is above {MILLIVOLTS_ABOVE:g}, and was read as mV, not V."
        )
        return VOLTS["mv"]
    # If 4.100 means 4100 here, then the current's points may mark thousands too.
    if stated == VOLTS["mv"] and 0 < (peak := np.fmax.reduce(numbers)) < VOLTS_BELOW:
        raise InputError(
            f"column {shown(column.header)} never exceeds {peak:g} mV; "
            "correct its unit with --unit voltage=V, or write the numbers with no mark between thousands"
        )
    return stated
