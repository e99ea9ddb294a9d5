"""A workbook as a raw table: find the sheet that holds the log, and join the sheets that continue it."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice, listed, pick
from iongauge.records.formats.frames import mixed_text
from iongauge.records.formats.header import Header, find_header
from iongauge.records.formats.sheets import Workbook
from iongauge.records.meaning.columns import named_fields
from iongauge.records.raw import SHEET_ROWS, Places, RawTable, shown

# Arbin's and Neware's sheets of samples, beside which their summaries also name a time and a current.
# A full sheet is continued on one with a number added.
SAMPLE_SHEET = re.compile(r"(?i)(channel[_ -]?\d[\d-]*|record|detail_\d+_\d+_\d+)(?:[_ -]?\(?(\d+)\)?)?")


def workbook_table(data: bytes, notes: list[str], sheet: Choice) -> RawTable:
    book = Workbook(data)
    names = book.sheet_names
    if sheet is None:
        headers = _log_headers(book)
    else:
        chosen = names[pick("sheet", names, sheet)]
        headers = {name: _header(book, name) for name in _runs(names).get(chosen, [chosen])}
    (first, header), *continued = headers.items()
    for name, other in continued:
        if (other.names, other.units) != (header.names, header.units):
            raise InputError(
                f"sheet {shown(name)} continues {shown(first)} by its name, but has other columns; rename it"
            )
    if continued:
        notes.append(f"The log is sheets {listed(list(headers))}, joined in that order.")
    elif len(names) > 1:
        notes.append(f"The log is sheet {shown(first)}.")
    return RawTable(header.names, partial(_load, book, headers), header.units, format="workbook")


def _runs(names: Sequence[str]) -> dict[str, list[str]]:
    """Each sheet that starts a log, with itself and those that continue it."""
    runs: dict[str, list[tuple[int, str]]] = {}
    for name in names:
        match = SAMPLE_SHEET.fullmatch(name)
        stem, number = (match[1], int(match[2] or 0)) if match else (name, 0)
        runs.setdefault(stem, []).append((number, name))
    return {min(run)[1]: [name for _, name in sorted(run)] for run in runs.values()}


def _header(book: Workbook, sheet: str) -> Header:
    rows = book.head(sheet)
    try:
        return find_header([rows])[1]
    except InputError as error:
        raise InputError(f"in sheet {shown(sheet)}, {error if rows else 'there is nothing'}") from error


def _log_headers(book: Workbook) -> dict[str, Header]:
    """The sheets of the one log. Failing a log, the closest sheet, whose columns options can name."""
    runs = _runs(book.sheet_names)
    found, refusals = {}, []
    for name in runs:
        try:
            found[name] = _header(book, name)
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0] if refusals else InputError("it has no sheets")

    def likeness(name: str) -> tuple[int, bool]:
        needed = named_fields(found[name].names).keys() & {"time", "current"}
        return len(needed), SAMPLE_SHEET.fullmatch(name) is not None

    best = max(map(likeness, found))
    likeliest = [name for name in found if likeness(name) == best]
    first, *continued = runs[likeliest[pick("sheet", likeliest, None)]]
    return {first: found[first]} | {name: _header(book, name) for name in continued}


def _load(
    book: Workbook, headers: Mapping[str, Header], positions: Sequence[int]
) -> tuple[list[pl.Series], Places]:
    parts, rows = [], []
    for index, (sheet, header) in enumerate(headers.items()):
        columns = book.columns(sheet, header.skipped, positions)
        filled = np.logical_or.reduce([column.is_not_null().to_numpy() for column in columns])
        parts.append([column.filter(filled) for column in columns])
        rows.append(index * SHEET_ROWS + header.skipped + 1 + np.flatnonzero(filled))
    places = Places("row", np.concatenate(rows), tuple(headers) if len(headers) > 1 else ())
    return [_joined(column) for column in zip(*parts, strict=True)], places


def _joined(parts: Sequence[pl.Series]) -> pl.Series:
    """A column may hold numbers on one sheet and text on the next."""
    if len({part.dtype for part in parts}) == 1:
        return pl.concat(parts)
    texts = [part.cast(pl.String) for part in parts]
    return pl.concat(
        mixed_text(part, text) if part.dtype.is_numeric() else text
        for part, text in zip(parts, texts, strict=True)
    )
