"""Turn a raw column into numbers in the record's unit, however they were typed."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.meaning.calendar import calendar_seconds
from iongauge.records.meaning.channels import joined_steps, net_current, signed_current, wall_clock
from iongauge.records.meaning.clock import clock_seconds, packed_with_dates, with_dates
from iongauge.records.meaning.codes import without_codes, without_unfelt_current
from iongauge.records.meaning.columns import CHARGING, Column, is_bdf
from iongauge.records.meaning.pace import units_shown
from iongauge.records.meaning.quantities import BOOKKEEPING, CALENDAR, Unit, find_unit
from iongauge.records.meaning.units import in_record_unit, unit_taken
from iongauge.records.raw import MISSING, NUMBER_START, Mask, Places, holds_words, shown

UNIT_AFTER = r"^(.*[\d)])\s*([^\d\s.,()+-][^\d.,()+-]*)$"
# Instruments write 9.9e37 for an overload.
OVERLOAD = 1e30
OTHER_MARK = {".": ",", ",": "."}


def parse_columns(
    columns: Mapping[str, Column],
    raw: list[pl.Series],
    places: Places,
    likely_decimal_comma: bool,
    notes: list[str],
    sign: str | None = None,
    series: int = 1,
) -> tuple[dict[str, Array], dict[str, Unit]]:
    """The numbers of each column, with NaN where one is missing, and the unit that they were taken to have.

    Counters are in Ah, and the wall clock in s. A current with no sign takes one from the column that says
    charge or discharge: by the convention `sign`, or else so that positive charges.
    """
    cells = dict(zip(columns, raw, strict=True))
    direction, dates = cells.pop("direction", None), cells.pop("wall_clock", None)
    if dates is not None:
        cells["time"] = with_dates(cells["time"], dates)
    cells = {field: values for field, values in cells.items() if not _is_idle(values, columns[field])}
    numbers, stated = _numbers(
        {field: columns[field] for field in cells}, cells, places, likely_decimal_comma, notes
    )
    if not ("soc" in numbers and is_bdf(columns)):  # a run's table, whose temperature can leap
        numbers = {field: without_codes(numbers[field], columns[field], places, notes) for field in numbers}
    if (seconds := calendar_seconds(numbers["time"], columns["time"], stated["time"], notes)) is not None:
        dated = None if dates is None else packed_with_dates(numbers["time"], dates, columns["time"].header)
        numbers["time"], stated["time"] = seconds if dated is None else dated, CALENDAR
    elif "step" in numbers:
        numbers["time"] = joined_steps(numbers["time"], numbers["step"], columns["time"], notes)
    if CHARGING in numbers:
        numbers["current"] = net_current(numbers["current"], numbers.pop(CHARGING), sign)
        del stated[CHARGING]
    elif direction is not None:
        numbers["current"] = signed_current(numbers["current"], direction, columns["direction"], sign, notes)
    if dates is not None and (seconds := wall_clock(dates, columns["wall_clock"])) is not None:
        numbers["wall_clock"] = seconds
    stated |= units_shown(numbers, columns, stated, notes)
    units = {
        field: unit_taken(numbers[field], columns[field], unit, series, notes)
        for field, unit in stated.items()
    }
    numbers |= {field: in_record_unit(numbers[field], unit) for field, unit in units.items()}
    if "voltage" in numbers and stated["current"]:
        numbers["current"] = without_unfelt_current(numbers["current"], numbers["voltage"], places, notes)
    return numbers, units


def _is_idle(values: pl.Series, column: Column) -> bool:
    """Whether a column that only its name suggested as a step or a counter holds no number."""
    if column.quantity not in BOOKKEEPING or column.is_named:
        return False
    if values.dtype == pl.String:
        return not values.str.contains(NUMBER_START).any()
    return not values.dtype.is_numeric() or values.null_count() == len(values)


def _numbers(
    columns: Mapping[str, Column],
    cells: Mapping[str, pl.Series],
    places: Places,
    likely_decimal_comma: bool,
    notes: list[str],
) -> tuple[dict[str, Array], dict[str, Unit | None]]:
    """The numbers as the file has them, and the units that it states."""
    series = {field: _plain(values, columns[field]) for field, values in cells.items()}
    texts = {field: values for field, values in series.items() if values.dtype == pl.String}
    units = {field: column.unit for field, column in columns.items()}
    if (seconds := clock_seconds(series["time"], columns["time"].header, notes)) is not None:
        series["time"], units["time"] = seconds, Unit("s")

    digits = {}
    for field, values in series.items():
        if values.dtype == pl.String:
            digits[field], units[field] = _digits(values, columns[field], places)
    marks = _decimal_marks(digits, places, likely_decimal_comma, notes)
    series |= {field: _floats(text, marks[field]) for field, text in digits.items()}

    numbers = {field: _finite(values) for field, values in series.items()}
    if texts:
        strays = _strays(texts, numbers)
        if strays.any():
            numbers = {field: np.where(strays, np.nan, values) for field, values in numbers.items()}
        holds_number = np.logical_or.reduce([~np.isnan(values) for values in numbers.values()])
        for field, text in texts.items():
            _refuse_unreadable(text, series[field], columns[field], holds_number, places)
    return numbers, units


def _strays(texts: Mapping[str, pl.Series], numbers: Mapping[str, Array]) -> Mask:
    """Rows with words for a time, or with words and neither current nor voltage. The repairs report them."""
    strays = np.zeros(len(numbers["time"]), dtype=bool)
    unmeasured = np.isnan(numbers["current"]) & np.isnan(numbers.get("voltage", 0.0))
    for field, rows in (
        ("time", np.isnan(numbers["time"])),
        ("current", unmeasured),
        ("voltage", unmeasured),
    ):
        if field in texts and rows.any():
            strays[rows] |= holds_words(texts[field].filter(rows)).to_numpy()
    return strays & (2 * np.count_nonzero(strays) <= len(strays))


def _plain(values: pl.Series, column: Column) -> pl.Series:
    """Floats where that takes no judgement, trimmed text where it does, and dates as they are."""
    kind = values.dtype
    if kind.is_numeric() or kind == pl.Null:
        return values.cast(pl.Float64).alias("")
    if kind in (pl.Datetime, pl.Duration) and column.quantity.field == "time":
        return values
    if kind not in (pl.String, pl.Categorical, pl.Enum):
        raise InputError(f"column {shown(column.header)} holds {kind}, not numbers")
    return values.cast(pl.String).str.strip_chars(" \t\r\u00a0\ufeff\"'").alias("")


def _digits(text: pl.Series, column: Column, places: Places) -> tuple[pl.Series, Unit | None]:
    """The text with one kind of minus sign, in front, and without the unit that was typed beside it."""
    if not text.str.contains(r"[^0-9.,eE+-]|-$").any():
        return text, column.unit
    # NFKC would turn the 2 of 10² into a digit like any other.
    text = text.str.replace_all(r"[\p{No}]", "?").str.normalize("NFKC").str.replace_all("[−–]", "-")
    unit = column.unit
    typed = text.str.extract(UNIT_AFTER, 2)
    for spelling in typed.drop_nulls().unique(maintain_order=True).head(20):
        if found := find_unit(column.quantity.units, spelling):
            rows = (typed == spelling).fill_null(False)
            if unit not in (None, found):
                place = places.one(rows.to_numpy().argmax())
                raise InputError(
                    f"column {shown(column.header)} is in {unit.symbol}, but {place} is in {found.symbol}"
                )
            text, unit = text.str.extract(UNIT_AFTER, 1).zip_with(rows, text), found
    text = text.str.replace(r"^\(([\d.,].*)\)$", "-$1").str.replace(r"^([\d.,].*)-$", "-$1")
    return text.str.replace_all(r"[ '’](\d{3})", "$1"), unit


def _grouped(mark: str) -> str:
    """The pattern of a whole number with `mark` between its thousands."""
    return rf"^[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+"


def _proves_decimal(text: pl.Series, mark: str) -> bool:
    """Whether some value's `mark` cannot be one between thousands."""
    if not text.str.contains(mark, literal=True).any():
        return False
    last_mark = rf"^[+-]?[\d{OTHER_MARK[mark]}]*{re.escape(mark)}\d+([eE][+-]?\d+)?$"
    return any(
        (part.str.contains(last_mark) & ~part.str.contains(_grouped(mark) + "$")).any()
        for part in (text.head(1000), text)
    )


def _decimal_marks(
    texts: Mapping[str, pl.Series], places: Places, likely_comma: bool, notes: list[str]
) -> dict[str, str]:
    """A column's own values decide its decimal mark. Where they cannot, as with 1,234, the others' do."""
    proven = {field: {mark for mark in ".," if _proves_decimal(text, mark)} for field, text in texts.items()}
    anywhere = set().union(*proven.values())
    marks = {}
    for field, text in texts.items():
        possible = proven[field] or anywhere
        commas = text.str.contains(r"^[+-]?[\d.]*,[\d,.eE+-]+$").fill_null(False).to_numpy()
        if len(possible) == 1:
            (marks[field],) = possible
        elif not commas.any():
            marks[field] = "."
        elif not possible and likely_comma:
            marks[field] = ","
        else:
            row = int(commas.argmax())
            raise InputError(
                f"the comma in the {field} {shown(text[row])} on {places.one(row)} could mark decimals or "
                "thousands; write all numbers with a decimal point and no mark between thousands"
            )
    if "," in marks.values():
        notes.append("Commas in numbers were read as decimal marks.")
    return marks


def _floats(text: pl.Series, decimal: str) -> pl.Series:
    thousands = OTHER_MARK[decimal]
    if text.str.contains(thousands, literal=True).any():
        is_grouped = text.str.contains(rf"{_grouped(thousands)}({re.escape(decimal)}\d*)?$")
        is_plain = ~text.str.contains(thousands, literal=True)
        text = text.str.replace_all(thousands, "", literal=True).set(
            ~(is_grouped | is_plain).fill_null(False), None
        )
    if decimal == ",":
        text = text.str.replace(",", ".", literal=True)
    return text.cast(pl.Float64, strict=False)


def _finite(values: pl.Series) -> Array:
    numbers = values.to_numpy()
    if np.fmax.reduce(numbers) >= OVERLOAD or np.fmin.reduce(numbers) <= -OVERLOAD:
        return np.where(np.abs(numbers) < OVERLOAD, numbers, np.nan)
    return numbers


def _refuse_unreadable(
    text: pl.Series, parsed: pl.Series, column: Column, in_data: Mask, places: Places
) -> None:
    """Text that is neither a number nor a known mark for a missing one, in a row that holds data."""
    if column.quantity.auxiliary or not parsed.has_nulls():
        return
    unreadable = (parsed.is_null() & ~text.str.contains(MISSING).fill_null(True)).to_numpy() & in_data
    if unreadable.any():
        value = shown(text[int(unreadable.argmax())])
        kind = "a time" if column.quantity.field == "time" else "a number"
        raise InputError(f"{value} in column {shown(column.header)} is not {kind} ({places.all(unreadable)})")
