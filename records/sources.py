"""Open a file as a raw table. Its first bytes decide the format, since names are often wrong."""

import gzip
import io
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.delimited import delimited_table
from iongauge.records.raw import Places, RawTable
from iongauge.records.text import CHUNK, as_utf8

MAX_BYTES = 16 * 2**30
MAX_ROWS = 200_000_000
# Logs pack about 5 to 1, and a long rest 20 to 1. A file that unpacks far beyond that holds no log.
MAX_PACKING_RATIO = 200
FOREIGN = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"MATLAB ": "a MATLAB file",
    b"TDSm": "a TDMS file",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "an image",
    b"%PDF": "a PDF document",
}


def open_table(path: Path, notes: list[str]) -> RawTable:
    data = _contents(path)
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    if data.startswith(b"PAR1"):
        return _parquet_table(data)
    for signature, kind in FOREIGN.items():
        if data.startswith(signature):
            raise InputError(f"it is {kind}; save the log as CSV or Parquet")
    return delimited_table(as_utf8(data, notes), notes)


def _contents(path: Path) -> bytes:
    try:
        if path.is_dir() or path.is_char_device() or path.is_block_device():
            raise InputError("it is a folder or a device, not a file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(error.strerror or error).lower()) from error


def _unpacked(data: bytes) -> bytes:
    limit = min(MAX_BYTES, max(MAX_PACKING_RATIO * len(data), 64 * 2**20))
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as packed:
            while chunk := packed.read(CHUNK):
                unpacked.write(chunk)
                if unpacked.tell() > limit:
                    raise InputError(f"it unpacks to more than {limit // 2**20} MiB, the limit for its size")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"its gzip packing is damaged or cut off ({error})") from error
    return unpacked.getvalue()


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
    if rows > MAX_ROWS:
        raise InputError(f"it has {rows} rows, and the limit is {MAX_ROWS}")
    return RawTable(collect(scan.head(0)).columns, load)
