"""Turn a raw column into numbers in the record's unit, however they were typed."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.records.columns import DEGREES, FRACTIONS, Column, Unit, find_unit
from iongauge.records.raw import Mask, Places, shown
from iongauge.records.record import HOTTEST_START_C

MISSING = r"(?i)^([-–—?.*]*|[+-]?(nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|nat|null|none|missing|#.*)$"
CLOCK = r"^(?:(\d+)\s*d(?:ays?)?,?\s*)?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)$"
ISO_DATE = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d"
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
) -> dict[str, Array]:
    """The numbers of each column, with NaN where a value is missing or a row holds only text."""
    series = {field: _plain(values, columns[field]) for field, values in zip(columns, raw, strict=True)}
    series["time"] = _clock_seconds(series["time"], columns["time"], notes)
    units = {field: column.unit for field, column in columns.items()}
    if series["time"].name == "clock":
        units["time"] = Unit("s")

    texts = {field: values for field, values in series.items() if values.dtype == pl.String}
    digits = {}
    for field, text in texts.items():
        digits[field], units[field] = _digits(text, columns[field], places)
    marks = _decimal_marks(digits, places, likely_decimal_comma, notes)
    series |= {field: _floats(text, marks[field]) for field, text in digits.items()}

    numbers = {field: _finite(values) for field, values in series.items()}
    if texts:
        holds_number = np.logical_or.reduce([~np.isnan(values) for values in numbers.values()])
        for field, text in texts.items():
            _refuse_unreadable(text, series[field], columns[field], holds_number, places)
    return {field: _converted(numbers[field], columns[field], units[field], notes) for field in columns}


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


def _clock_seconds(time: pl.Series, column: Column, notes: list[str]) -> pl.Series:
    """Seconds, under the name "clock", from h:m:s, durations or dates. Other columns pass unchanged."""
    if time.dtype == pl.String and time.head(1000).str.contains(":", literal=True).any():
        given = time.filter(time.str.contains(r"^\d"))
        if len(given) and given.str.contains(CLOCK).all():
            parts = time.str.replace(r",(\d+)$", ".$1").str.extract_groups(CLOCK).struct.unnest()
            days, hours, minutes, seconds = parts.cast(pl.Float64).get_columns()
            return ((days.fill_null(0) * 24 + hours) * HOUR + minutes * 60 + seconds).alias("clock")
        if len(given) and given.str.contains(ISO_DATE).all():
            time = _dates(time, column)
    if time.dtype == pl.Datetime:
        notes.append(f"Time counts from the first date in column {shown(column.header)}.")
        time = time - time.drop_nulls().head(1) if time.null_count() < len(time) else time - time
    if time.dtype == pl.Duration:
        return (time.dt.total_microseconds() / 1e6).alias("clock")
    return time


def _dates(text: pl.Series, column: Column) -> pl.Series:
    iso = text.set(~text.str.contains(ISO_DATE).fill_null(False), None).str.replace(r"^(.{10}) ", "${1}T")
    try:
        return iso.str.to_datetime(time_unit="us", time_zone="UTC")
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"the dates in column {shown(column.header)} are not all of one valid form"
        ) from error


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
        raise InputError(
            f"{value} in column {shown(column.header)} is not a number ({places.all(unreadable)})"
        )


def _converted(numbers: Array, column: Column, unit: Unit | None, notes: list[str]) -> Array:
    if unit is None:
        unit = _likely_unit(numbers, column)
        notes.append(f"Column {shown(column.header)} states no unit, and was read as {unit.symbol}.")
    if (unit.scale, unit.offset) == (1, 0):
        return numbers
    # Dividing by 1000 gives the nearest float to 3712 mV in volts; multiplying by 0.001 may not.
    divisor = 1 / unit.scale
    return (numbers / divisor if divisor.is_integer() else numbers * unit.scale) + unit.offset


def _likely_unit(numbers: Array, column: Column) -> Unit:
    units = column.quantity.units
    if units is DEGREES and np.fmin.reduce(numbers) > HOTTEST_START_C:
        return units["k"]
    if units is FRACTIONS and np.fmax.reduce(numbers) > 1.5:
        return units["%"]
    if column.quantity.field == "voltage" and np.fmax.reduce(numbers) > 1000:
        return units["mv"]
    return next(iter(units.values()))
