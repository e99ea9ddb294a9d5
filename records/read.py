"""Read a log. Each stage adds to the notes whatever it assumed or repaired:

formats/          file to raw table
meaning/columns   which column is which, by the names and units in quantities; makers knows the cycler by them
meaning/values    cells to numbers: codes for no reading, time (clock, calendar) and units (pace, units)
repair/rows       rows in order, none incomplete
meaning/sign      positive current discharges
meaning/hold      a row's current ends at that row
counter           the cycler's count of charge, across its resets
pack              one cell of a pack
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.errors import InputError, unknown, whole
from iongauge.core.units import Array
from iongauge.records.counter import COUNTERS, integrated_ah, join_counter
from iongauge.records.gaps import gap_rows, long_rows
from iongauge.records.meaning.columns import CHARGING, Column, choose_columns, is_bdf
from iongauge.records.meaning.hold import FORWARD, HOLDS, carried_on, held_forward, on_change_note
from iongauge.records.meaning.makers import Maker, find_maker
from iongauge.records.meaning.pace import check_wall_clock
from iongauge.records.meaning.quantities import Unit
from iongauge.records.meaning.sensors import without_dead_sensors
from iongauge.records.meaning.sign import CHARGE_POSITIVE, SIGNS, discharge_positive
from iongauge.records.pack import MOST_CELLS, one_cell
from iongauge.records.raw import Places, RawTable
from iongauge.records.record import Record
from iongauge.records.repair.rows import repair
from iongauge.records.tables import ESTIMATED_LABEL


class _Options(NamedTuple):
    sign: str | None
    series: int
    parallel: int
    hold: str | None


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
    series: int | None = None,
    parallel: int | None = None,
    hold: str | None = None,
) -> Record:
    """Read a log from a file, a polars or pandas frame, a mapping of arrays or a 2-D array.

    An option is needed only where the source leaves a choice, and the error then names it.

    columns: a header or a position from 1, as in {"time": "Zeit", "current": 3}, for any of time, current,
        voltage, temperature, ambient, counter, step, soc and direction.
    units: for the same quantities, as in {"current": "mA"}. They overrule the source's.
    sign: what a positive current does in the source, "charge-positive" or "discharge-positive".
    sheet: which sheet of a workbook.
    record: which log, in a zip archive or a MATLAB, TDMS or BPX file that holds several.
    series, parallel: a pack's counts of cells. The record is then that of its mean cell.
    hold: "forward" if a row's current holds until the next row, as in a log that is written on change.

    In the record, positive current discharges. Its `notes` say what was assumed or repaired.
    """
    return examine(
        source,
        columns=columns,
        units=units,
        sign=sign,
        sheet=sheet,
        record=record,
        series=series,
        parallel=parallel,
        hold=hold,
    ).record


def examine(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    record: str | int | None = None,
    **meaning: Any,
) -> Reading:
    """`read`, with its findings."""
    from iongauge.records.formats.sources import open_table  # brings in polars

    options = _checked_options(**meaning)
    is_file = isinstance(source, str | os.PathLike)
    notes: list[str] = []
    table, chosen = None, {}
    try:
        table = open_table(Path(source) if is_file else source, notes, sheet=sheet, record=record)
        chosen = choose_columns(table.headers, table.units, notes, columns, units, is_pack=options.series > 1)
        chosen = _without_false_soc(chosen, table.headers, notes)
        with np.errstate(all="ignore"):  # a damaged file may hold any number
            return _interpret(table, chosen, options, Path(source).name if is_file else "record", notes)
    except InputError as error:
        named = source if is_file else f"the {type(source).__name__}"
        progress = Progress(notes, table.format, table.headers, chosen) if table else Progress(notes)
        raise RefusedError(f"cannot read {named}: {error}", progress) from error


def _checked_options(
    sign: str | None = None, series: int | None = None, parallel: int | None = None, hold: str | None = None
) -> _Options:
    for name, value, known in (("sign", sign, SIGNS), ("hold", hold, HOLDS)):
        if value is not None and value not in known:
            raise unknown(name, value, known)
    return _Options(
        sign,
        whole("series", 1 if series is None else series, 1, MOST_CELLS),
        whole("parallel", 1 if parallel is None else parallel, 1, MOST_CELLS),
        hold,
    )


def _without_false_soc(
    columns: dict[str, Column], headers: Sequence[str], notes: list[str]
) -> dict[str, Column]:
    if "soc" not in columns or columns["soc"].is_named:
        return columns
    if ESTIMATED_LABEL.lower() in (header.strip().lower() for header in headers):
        notes.append("The SOC column is an observer's estimate, not the truth, and was left out.")
    elif "wall_clock" in columns and columns.keys() & COUNTERS:
        notes.append(
            "The SOC column was left out, since a cycler measures none and its counter is the better truth. "
            "--column soc=HEADER keeps it."
        )
    else:
        return columns
    return {field: column for field, column in columns.items() if field != "soc"}


def _interpret(
    table: RawTable, columns: dict[str, Column], options: _Options, name: str, notes: list[str]
) -> Reading:
    numbers, places, units = _repaired_numbers(table, columns, options, notes)
    cycler = None if is_bdf(columns) else find_maker(table.headers)
    maker = Maker("BDF", CHARGE_POSITIVE) if is_bdf(columns) else cycler
    numbers = without_dead_sensors(numbers, columns, name, cycler is not None, notes)
    stated_sign = maker.sign if maker else table.sign
    signed = discharge_positive(
        numbers,
        option=options.sign,
        by_format=(options.sign or CHARGE_POSITIVE) if CHARGING in columns else stated_sign,
        is_held=options.hold == FORWARD,
        notes=notes,
    )
    numbers["current"] = signed.current
    numbers = _counted(numbers, places, options.hold, notes)
    record = Record(**one_cell(numbers, options.series, options.parallel, notes), name=name, notes=notes)
    return Reading(
        record if options.hold == FORWARD else _with_gaps_noted(record, places),
        format=f"{maker.name} {table.format}" if maker else table.format,
        headers=table.headers,
        columns={field: column._replace(unit=units.get(field)) for field, column in columns.items()},
        sign=signed.meaning,
        sign_reason=signed.reason,
    )


def _repaired_numbers(
    table: RawTable, columns: dict[str, Column], options: _Options, notes: list[str]
) -> tuple[dict[str, Array], Places, dict[str, Unit]]:
    from iongauge.records.meaning.values import parse_columns  # brings in polars

    raw, places = table.load([column.position for column in columns.values()])
    if len(raw[0]) == 0:
        raise InputError("it has a header, but no rows")
    numbers, units = parse_columns(
        columns, raw, places, table.likely_decimal_comma, notes, options.sign, options.series
    )
    if options.hold == FORWARD:
        numbers["current"] = np.where(
            np.isnan(numbers["time"]), numbers["current"], carried_on(numbers["current"])
        )
    numbers, places = repair(numbers, places, notes)
    if (wall_clock := numbers.pop("wall_clock", None)) is not None:
        check_wall_clock(numbers["time"], wall_clock, units["time"].scale, notes)
    return numbers, places, units


def _counted(
    numbers: dict[str, Array], places: Places, hold: str | None, notes: list[str]
) -> dict[str, Array]:
    """The columns of a record: each current ends at its row, and the counters are joined into one."""
    if hold == FORWARD:
        numbers = held_forward({**numbers, "place": np.arange(len(places.numbers), dtype=float)}, notes)
        places = places[numbers.pop("place").astype(int)]
    counter = join_counter(numbers, places, notes)
    if counter is None and hold == FORWARD:
        # Every interval's charge is known, however long it is, and a counter is how a record says so.
        counter = integrated_ah(numbers["time"], numbers["current"])
    elif counter is None and hold is None and not numbers.keys() & {"soc", "step"}:
        notes += filter(None, [on_change_note(numbers["time"], numbers["current"])])
    measured = {field: values for field, values in numbers.items() if field not in COUNTERS}
    return measured if counter is None else {**measured, "counter_ah": counter}


def _with_gaps_noted(record: Record, places: Places) -> Record:
    """Gaps at rest are no news. Once one is under load, the note counts all, as `inspect` and the plot do."""
    long = long_rows(record.time)
    if not record.current[np.append(long - 1, long)].any():
        return record
    rows = gap_rows(record)
    ends = np.zeros(len(record.time), dtype=bool)
    ends[rows] = True
    longest = (record.time[rows] - record.time[rows - 1]).max()
    return replace(
        record, notes=(*record.notes, f"A gap of up to {longest:.6g} s ends on {places.all(ends)}.")
    )
