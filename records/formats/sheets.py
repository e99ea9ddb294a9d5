"""The cells of a workbook's sheets, through fastexcel: numbers as numbers, and all else as text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import fastexcel
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.frames import mixed_text
from iongauge.records.formats.header import HEAD_ROWS
from iongauge.records.formats.limits import MAX_SHEET_CELLS, check_unpacked

# Excel keeps a duration, or a time of day, as a date just after its epoch of 1900 or 1904.
FIRST_TRUE_YEAR = 1910
EARLY_DATE = r"^(1899|190\d)-\d\d-\d\d \d\d:"


class Workbook:
    """Columns are counted from A, which is 0, and rows from the sheet's first."""

    def __init__(self, data: bytes) -> None:
        with _damage_refused():
            if data.startswith(b"PK"):
                _check_archive(data)
            self._reader = fastexcel.read_excel(data)
        self.sheet_names = self._reader.sheet_names

    def head(self, sheet: str) -> list[list[str]]:
        """The first rows, as trimmed text."""
        with _damage_refused():
            columns = self._load(sheet, 0, n_rows=HEAD_ROWS, dtypes="string")
        margin = [""] * min(columns, default=0)
        cells = [column.fill_null("").str.strip_chars().to_list() for column in columns.values()]
        return [[*margin, *row] for row in zip(*cells, strict=True)]

    def columns(self, sheet: str, skipped: int, positions: Sequence[int]) -> list[pl.Series]:
        def load(**options: Any) -> list[pl.Series]:
            found = self._load(sheet, skipped, use_columns=lambda c: c.absolute_index in positions, **options)
            rows = max(map(len, found.values()), default=0)
            return [found.get(position, pl.Series([None] * rows)) for position in positions]

        with _damage_refused():
            try:
                uniform = load(schema_sample_rows=None, dtype_coercion="strict")
                if all(map(_is_plain, uniform)):
                    return uniform
            except fastexcel.FastExcelError:
                pass  # a column holds cells of several kinds
            views = [load(dtypes=kind) for kind in ("string", "float", "boolean", "duration")]
        return [_cell_by_cell(*column) for column in zip(*views, strict=True)]

    def _load(self, sheet: str, skipped: int, **options: Any) -> dict[int, pl.Series]:
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=skipped, **options)
        positions = [column.absolute_index for column in loaded.selected_columns]
        return dict(zip(positions, loaded.to_polars().get_columns(), strict=True))


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in fastexcel's Rust arrives as an exception whose class cannot be imported.
        known = (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)
        if not isinstance(error, known) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "it is no workbook or zip archive that can be opened: damaged, cut off or locked by a password"
        ) from error


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not any(name.lower().startswith("xl/") or name == "content.xml" for name in names):
            raise InputError(
                "it is a zip archive, but holds no workbook or log; unpack it, and give the log itself"
            )
        check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
        # fastexcel stops at a sheet's last cell, short of the checksum that would show a changed digit.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
        for name in names:
            with archive.open(name) as member:
                _check_extent(member.read(4096))


def _check_extent(opening: bytes) -> None:
    if corner := re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', opening):
        letters, rows = corner[1].decode(), int(corner[2])
        width = sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(letters[::-1]))
        if width * rows > MAX_SHEET_CELLS:
            raise InputError(
                f"a sheet reaches to cell {letters}{rows}, past the limit of {MAX_SHEET_CELLS} cells; "
                "delete the rows and columns beyond the log"
            )


def _is_plain(column: pl.Series) -> bool:
    if column.dtype == pl.Datetime:
        return bool((column.dt.year() >= FIRST_TRUE_YEAR).all())
    return column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null)


def _cell_by_cell(text: pl.Series, floats: pl.Series, truths: pl.Series, spans: pl.Series) -> pl.Series:
    """Four views of a column: text rounds numbers, floats parse text, and only numbers cast to truths."""
    text = text.cast(pl.String)
    is_number = truths.is_not_null() & ~text.is_in(["true", "false"]).fill_null(False)
    numbers = floats.cast(pl.Float64).set(~is_number, None)
    if (is_number | text.is_null()).all():
        return numbers
    is_span = spans.is_not_null() & text.str.contains(EARLY_DATE).fill_null(True)
    return mixed_text(numbers, _clock(spans).zip_with(is_span, text))


def _clock(spans: pl.Series) -> pl.Series:
    milliseconds = spans.dt.total_milliseconds()
    past_the_hour = (milliseconds % 3_600_000).cast(pl.Datetime("ms")).dt.strftime(":%M:%S%.3f")
    return (milliseconds // 3_600_000).cast(pl.String) + past_the_hour
