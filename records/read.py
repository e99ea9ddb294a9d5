"""Read a log. Each stage has its own module, and adds to the notes whatever it assumed or repaired:

sources   file to raw table; for text through text (encoding), layout (separator), header and delimited
columns   which column is which, by the names and units in quantities; makers knows the cycler by them
values    cells to numbers, with clock (h:m:s, dates) and scaling (units)
repairs   rows in order, none incomplete; wall_clock checks the time's unit
sign      positive current discharges
counter   the cycler's count of charge, across its resets
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.errors import InputError, unknown
from iongauge.core.units import Array
from iongauge.records.counter import COUNTERS, join_counter, sign_from_counters
from iongauge.records.meaning.columns import Column, choose_columns, is_bdf
from iongauge.records.meaning.makers import Maker, find_maker
from iongauge.records.meaning.sign import (
    CHARGE_POSITIVE,
    DISCHARGE_POSITIVE,
    MEANING,
    SIGNS,
    discharge_positive,
)
from iongauge.records.meaning.wall_clock import check_wall_clock
from iongauge.records.raw import Places, RawTable
from iongauge.records.record import Record
from iongauge.records.repair.rows import repair
from iongauge.records.tables import ESTIMATED_LABEL


class Reading(NamedTuple):
    """A record, and how it was found in its source. The record's notes hold the repairs."""

    record: Record
    format: str
    headers: Sequence[str]
    columns: Mapping[str, Column]  # by field, each with the unit that it was read in
    sign: str  # what a positive current does in the file
    sign_reason: str  # such as "by how the voltage answers it"; empty where no current flows


class Progress(NamedTuple):
    """How far the reading of a source got."""

    notes: Sequence[str] = ()
    format: str = ""
    headers: Sequence[str] = ()
    columns: Mapping[str, Column] = {}


class RefusedError(InputError):
    """A source that was not read, with what was understood of it up to then."""

    def __init__(self, message: str, progress: Progress | None = None) -> None:
        super().__init__(message)
        self.progress = progress or Progress()


def read(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sign: str | None = None,
    sheet: str | int | None = None,
    record: str | int | None = None,
) -> Record:
    """Read a log from a file, a polars or pandas frame, a mapping of arrays or a 2-D array.

    An option is needed only where the source leaves a choice, and the error then names it.

    columns: a header or a position from 1, as in {"time": "Zeit", "current": 3}, for any of time, current,
        voltage, temperature, ambient, counter and step.
    units: for the same quantities, as in {"current": "mA"}. They overrule the source's.
    sign: what a positive current does in the source, "charge-positive" or "discharge-positive".
    sheet: which sheet of a workbook.
    record: which log, in a MATLAB, TDMS or BPX file that holds several.

    In the record, positive current discharges. Its `notes` say what was assumed or repaired.
    """
    return examine(source, columns=columns, units=units, sign=sign, sheet=sheet, record=record).record


def examine(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sign: str | None = None,
    sheet: str | int | None = None,
    record: str | int | None = None,
) -> Reading:
    """`read`, with its findings."""
    from iongauge.records.formats.sources import open_table  # brings in polars

    if sign is not None and sign not in SIGNS:
        raise unknown("sign", sign, SIGNS)
    is_file = isinstance(source, str | os.PathLike)
    notes: list[str] = []
    table, chosen = None, {}
    try:
        table = open_table(Path(source) if is_file else source, notes, sheet=sheet, record=record)
        chosen = _without_estimate(
            choose_columns(table.headers, table.units, notes, columns, units), table.headers, notes
        )
        return _interpret(table, chosen, sign, Path(source).name if is_file else "record", notes)
    except InputError as error:
        named = source if is_file else f"the {type(source).__name__}"
        progress = Progress(notes, table.format, table.headers, chosen) if table else Progress(notes)
        raise RefusedError(f"cannot read {named}: {error}", progress) from error


def _without_estimate(
    columns: dict[str, Column], headers: Sequence[str], notes: list[str]
) -> dict[str, Column]:
    if "soc" not in columns or ESTIMATED_LABEL.lower() not in (header.strip().lower() for header in headers):
        return columns
    notes.append("The SOC column is an observer's estimate, not the truth, and was left out.")
    return {field: column for field, column in columns.items() if field != "soc"}


def _interpret(
    table: RawTable, columns: dict[str, Column], sign: str | None, name: str, notes: list[str]
) -> Reading:
    numbers, places, columns = _repaired_numbers(table, columns, sign, notes)
    maker = Maker("BDF", CHARGE_POSITIVE) if is_bdf(columns) else find_maker(table.headers)
    logged, stated = numbers["current"], maker.sign if maker else table.sign
    reason = "by the option" if sign else "by its format" if stated else "by how the voltage answers it"
    if not (sign or stated) and (stated := sign_from_counters(numbers)):
        reason = "by its counters of charge and discharge"
        notes.append(f"In this file {MEANING[stated]}, to judge by its counters of charge and discharge.")
    numbers["current"] = discharge_positive(
        logged,
        numbers.get("voltage"),
        option=sign,
        by_format=stated,
        notes=notes,
    )
    counter = join_counter(numbers, places, notes)
    measured = {field: values for field, values in numbers.items() if field not in COUNTERS}
    return Reading(
        Record(**measured, counter_ah=counter, name=name, notes=notes),
        format=f"{maker.name} {table.format}" if maker else table.format,
        headers=table.headers,
        columns=columns,
        sign=_sign_taken(logged, numbers["current"]),
        sign_reason=reason if logged.any() else "",
    )


def _repaired_numbers(
    table: RawTable, columns: dict[str, Column], sign: str | None, notes: list[str]
) -> tuple[dict[str, Array], Places, dict[str, Column]]:
    from iongauge.records.meaning.values import parse_columns  # brings in polars

    raw, places = table.load([column.position for column in columns.values()])
    if len(raw[0]) == 0:
        raise InputError("it has a header, but no rows")
    parsed, units = parse_columns(columns, raw, places, table.likely_decimal_comma, notes, sign)
    numbers, places = repair(parsed, places, notes)
    if (wall_clock := numbers.pop("wall_clock", None)) is not None:
        unit = columns["time"].unit
        check_wall_clock(numbers["time"], wall_clock, unit.scale if unit else 1.0, notes)
    return numbers, places, {field: c._replace(unit=units.get(field)) for field, c in columns.items()}


def _sign_taken(logged: Array, current: Array) -> str:
    if not logged.any():
        return "no current flows"
    return (
        f"in the file, {MEANING[DISCHARGE_POSITIVE if np.array_equal(logged, current) else CHARGE_POSITIVE]}"
    )
