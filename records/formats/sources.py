"""Open a source as a raw table. A file's first bytes decide the format, since names are often wrong."""

import io
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.arbin import ACCESS, arbin_table
from iongauge.records.formats.archive import unpacked
from iongauge.records.formats.bpx import bpx_table
from iongauge.records.formats.choice import Choice
from iongauge.records.formats.delimited import delimited_table
from iongauge.records.formats.encoding import BinaryFileError, as_utf8
from iongauge.records.formats.foreign import refuse_by_signature, unknown_binary
from iongauge.records.formats.frames import memory_table
from iongauge.records.formats.limits import MAX_BYTES, check_rows
from iongauge.records.formats.matlab_hdf5 import is_hdf5
from iongauge.records.formats.neware_binary import is_neware, neware_table
from iongauge.records.formats.tdms import tdms_table
from iongauge.records.raw import Places, RawTable

WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Also below a comment or a Markdown fence, so that the error names that line.
JSON_OBJECT = re.compile(rb'\s*((//|/\*|```).*\n\s*)?\{\s*("[^"\n]*"\s*:|\})')


def open_table(source: object, notes: list[str], *, sheet: Choice = None, record: Choice = None) -> RawTable:
    """`source` is a path or columns in memory. `sheet` and `record` pick from a file that holds several."""
    if not isinstance(source, str | os.PathLike):
        _refuse_unused("data in memory", sheet=sheet, record=record)
        return memory_table(source)
    data, name, record = unpacked(_contents(Path(source)), Path(source).name, notes, record)
    if is_neware(data):
        _refuse_unused("a Neware file", sheet=sheet, record=record)
        return neware_table(data, notes)
    if data.startswith(WORKBOOK):
        from iongauge.records.formats.workbook import workbook_table

        _refuse_unused("a workbook", record=record)
        return workbook_table(data, notes, sheet)
    _refuse_unused("a file that is no workbook", sheet=sheet)
    if _is_matlab(data):
        from iongauge.records.formats.matlab import matlab_table

        return matlab_table(data, notes, record)
    if data.startswith(b"TDSm"):
        return tdms_table(data, notes, record)
    if data.startswith(ACCESS):
        return arbin_table(data, notes, record)
    if data.startswith(b"PAR1"):
        _refuse_unused("a Parquet file", record=record)
        return _parquet_table(data)
    refuse_by_signature(data)
    return _text_table(data, name, notes, record)


def _is_matlab(data: bytes) -> bool:
    """By the byte-order mark that ends its header. The words before that are free text."""
    return data[124:128] in (b"\0\1IM", b"\1\0MI") or data.startswith(b"MATLAB 5.0 MAT") or is_hdf5(data)


def _text_table(data: bytes, name: str, notes: list[str], record: Choice) -> RawTable:
    try:
        text = as_utf8(data, notes)
    except BinaryFileError:
        raise unknown_binary(name) from None
    if JSON_OBJECT.match(text):
        return bpx_table(text, notes, record)
    _refuse_unused("delimited text", record=record)
    return delimited_table(text, notes)


def _refuse_unused(kind: str, **options: Choice) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError(f"{kind} has no {option}s to pick from; leave out the {option} option")


def _contents(path: Path) -> bytes:
    try:
        if path.is_dir() or path.is_char_device() or path.is_block_device():
            raise InputError("it is a folder or a device, not a file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(error.strerror or error).lower()) from error


def _parquet_table(data: bytes) -> RawTable:
    def collect(query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError("it is a damaged or cut-off Parquet file") from error

    def load(positions: Sequence[int]) -> tuple[list[pl.Series], Places]:
        columns = collect(scan.select(pl.nth(list(positions)))).get_columns()
        return columns, Places("row", np.arange(1, rows + 1))

    scan = pl.scan_parquet(io.BytesIO(data))
    rows = collect(scan.select(pl.len())).item()
    check_rows(rows)
    return RawTable(collect(scan.head(0)).columns, load, format="Parquet")
