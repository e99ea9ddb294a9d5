"""Delimited text as a raw table. polars parses the rows, and only the columns that are asked for."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.encoding import LF
from iongauge.records.formats.neware import flattened
from iongauge.records.formats.separator import Layout, find_layout, header_fields, split_fields, unquoted
from iongauge.records.meaning.columns import named_fields
from iongauge.records.meaning.quantities import folded
from iongauge.records.raw import NUMBER_START, Mask, Places, RawTable, holds_words, is_comment, shown

TAIL_BYTES = 2**16
TAIL_LINES = 50
SAMPLE_BYTES, SAMPLE_ROWS = 2**15, 1000
DECIMAL_COMMA = r"^\s*[+-]?\d+,\d+\s*$"
FIRST = "0"  # the column in which a comment or a summary's label stands


def delimited_table(data: bytes, notes: list[str]) -> RawTable:
    data = flattened(unquoted(data, notes), notes)
    layout = find_layout(data)
    load = partial(_load, _body(data, layout, notes), layout)
    return RawTable(layout.headers, load, layout.units, likely_decimal_comma=layout.separator == ";")


def _body(data: bytes, layout: Layout, notes: list[str]) -> bytes:
    """The rows, under a header of column numbers. Its one spare column catches fields that have no name."""
    start = 0
    for _ in range(layout.skipped):
        start = data.find(b"\n", start) + 1 or len(data)
    end = len(data)
    if _ends_cut_off(data[max(start, end - TAIL_BYTES) :], layout.separator):
        end = data.rfind(b"\n") + 1
        notes.append(f"The last line, {shown(data[end:].decode())}, is cut off and was left out.")
    header = layout.separator.join(map(str, range(len(layout.headers) + 1)))
    body = b"".join([header.encode(), b"\n", memoryview(data)[start:end]])
    return _single_spaced(body) if layout.separator == " " else body


def _single_spaced(body: bytes) -> bytes:
    body = body.replace(b"\t", b" ")
    while b"  " in body:
        body = body.replace(b"  ", b" ")
    return body.replace(b"\n ", b"\n")


def _ends_cut_off(tail: bytes, separator: str) -> bool:
    """Whether a last line with no line end lacks fields, or decimals that the lines above it all have."""
    *lines, last_line = tail.decode(errors="replace").split("\n")
    above = [split_fields(line, separator) for line in lines[-TAIL_LINES:] if line.strip()]
    if not above or not all(above) or not re.search(r"\d", last_line):
        return False
    last = split_fields(last_line, separator)
    if len(last) < min(map(len, above)) or last_line.count('"') % 2:
        return True
    endings = {fields[-1] for fields in above}
    decimals = set(map(_decimals, endings))
    return len(endings) >= 10 and len(decimals) == 1 and _decimals(last[-1]) < min(decimals)


def _decimals(field: str) -> int:
    fraction = re.search(r"[.,](\d*)", field)
    return len(fraction[1]) if fraction else 0


def _load(body: bytes, layout: Layout, positions: Sequence[int]) -> tuple[list[pl.Series], Places]:
    names, spare = [str(position) for position in positions], str(len(layout.headers))
    frame = _parse(body, layout, list({*names, spare, FIRST}))
    places = Places("line", np.arange(layout.skipped + 1, layout.skipped + 1 + frame.height))
    if frame[FIRST].dtype == pl.String and (strays := _strays(frame, names)).any():
        frame = frame.select(pl.when(~strays).then(pl.col(name)).alias(name) for name in frame.columns)
    if frame[spare].null_count() < frame.height:
        _refuse_surplus(frame[spare], places, len(layout.headers))
    numberless = frame.select(pl.all_horizontal(_lacks_number(frame[name]) for name in names)).to_series()
    if numberless.any():
        kept = ~_empty_rows(body, layout, numberless.to_numpy(), places)
        frame, places = frame.filter(kept), places[kept]
    return [frame[name] for name in names], places


def _strays(frame: pl.DataFrame, names: list[str]) -> pl.Series:
    """Comments, and labelled rows such as a step's summary. Their numbers are not the columns'."""
    first = frame[FIRST]
    labelled, numbered = holds_words(first), first.str.contains(NUMBER_START).sum()
    if numbered <= labelled.sum():  # a column of words, or one that names a step on its first row
        lacking = frame.select(pl.any_horizontal(map(_lacks_number, frame[names[:2]]))).to_series()
        labelled &= lacking & (2 * labelled.sum() < len(first))
    return labelled | is_comment(first)


def _parse(body: bytes, layout: Layout, names: list[str]) -> pl.DataFrame:
    """Plain numbers are parsed as they are read. Anything else comes back as text."""
    # A quote inside a field, as in 5" fan, opens nothing.
    has_quotes = b'"' in body
    is_quoted = has_quotes and (b'\n"' in body or f'{layout.separator}"'.encode() in body)

    def parse(text: bytes, numeric: Collection[str]) -> pl.DataFrame:
        every = map(str, range(len(layout.headers) + 1))
        return pl.read_csv(
            text,
            separator=layout.separator,
            quote_char='"' if is_quoted else None,
            schema={name: pl.Float64 if name in numeric else pl.String for name in every},
            columns=sorted(map(int, names)),
            truncate_ragged_lines=True,
        )

    if is_quoted and body.count(b'"') % 2:
        line = next(number for number, text in enumerate(body.split(b"\n")) if text.count(b'"') % 2)
        raise InputError(f"a quote on line {layout.skipped + line} is never closed")
    # polars panics, and prints a trace, if asked for a number where there is a lone quote.
    if not has_quotes:
        with suppress(pl.exceptions.PolarsError):
            sample = parse(body[: body.find(b"\n", SAMPLE_BYTES) + 1 or None], ())
            numeric = [column.name for column in sample if _as_numbers(column).dtype == pl.Float64]
            return parse(body, () if _has_decimal_commas(sample) else numeric)
    try:
        text = parse(body, ())
        return text if _has_decimal_commas(text) else pl.DataFrame(list(map(_as_numbers, text)))
    except pl.exceptions.PolarsError as error:
        raise InputError(f"its rows cannot be split into fields: {shown(error, 120)}") from error


def _has_decimal_commas(text: pl.DataFrame) -> bool:
    """Beside those, 1.000 may be a thousand, so every column has to stay text."""
    return any(column.str.contains(DECIMAL_COMMA).any() for column in text.head(SAMPLE_ROWS))


def _as_numbers(text: pl.Series) -> pl.Series:
    """Floats, unless that would lose a cell."""
    numbers = text.str.strip_chars_start(" ").cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == text.null_count() else text


def _refuse_surplus(spare: pl.Series, places: Places, width: int) -> None:
    """A field too many may have pushed the others out of their columns."""
    surplus = spare.cast(pl.String).str.contains(r"^\s*[^\s#]").fill_null(False).to_numpy()
    if surplus.any():
        raise InputError(
            f"there are more fields than the header's {width} on {places.all(surplus)}; "
            "name every column, and quote any value that holds the separator"
        )


def _lacks_number(column: pl.Series) -> pl.Expr:
    if column.dtype == pl.String:
        return ~pl.col(column.name).str.contains(NUMBER_START).fill_null(False)
    return pl.col(column.name).is_null()


def _empty_rows(body: bytes, layout: Layout, numberless: Mask, places: Places) -> Mask:
    """Which of the rows without a number hold nothing at all. The repairs report the others."""
    ends = np.append(np.flatnonzero(np.frombuffer(body, np.uint8) == LF), len(body))
    if len(ends) - 1 - body.endswith(b"\n") != len(numberless):
        return np.zeros_like(numberless)  # line breaks inside quotes: rows are not lines
    empty = numberless.copy()
    seen = set()
    for row in np.flatnonzero(numberless):
        line = body[ends[row] + 1 : ends[row + 1]].strip(b" \r")
        empty[row] = not line.strip(b' \t,;|"`\x1a')
        if not empty[row] and line not in seen:
            seen.add(line)
            _refuse_other_header(line.decode(), layout, places.one(row))
    return empty


def _refuse_other_header(line: str, layout: Layout, place: str) -> None:
    fields = header_fields(line, layout.separator)
    is_same = list(map(folded, fields)) == list(map(folded, layout.headers))
    if not is_same and {"time", "current"} <= named_fields(fields).keys():
        raise InputError(f"a second table with other columns starts on {place}; give each table its own file")
