"""Columns in memory as a raw table: polars and pandas frames, mappings of arrays, and 2-D arrays."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.limits import check_rows
from iongauge.records.raw import Places, RawTable, shown


def memory_table(source: Any) -> RawTable:
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return columns_table(source.columns, source.get_columns(), "data frame")
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _pandas_table(source)
    if isinstance(source, Mapping):
        return columns_table(list(map(str, source)), list(source.values()), "arrays")
    if isinstance(source, np.ndarray) and source.dtype.names:
        return columns_table(source.dtype.names, [source[name] for name in source.dtype.names], "arrays")
    if isinstance(source, np.ndarray | list | tuple):
        columns = matrix_columns(source)
        return columns_table(list(columns), list(columns.values()), "array")
    raise InputError(
        "read takes a file's name, a data frame, a mapping of arrays or a 2-D array, "
        f"not a {type(source).__name__}"
    )


def matrix_columns(rows: Any) -> dict[str, Any]:
    """The columns of a 2-D array, under names that say only where each stands."""
    matrix = np.asanyarray(rows, dtype=None if isinstance(rows, np.ndarray) else object)
    if matrix.ndim != 2:
        raise InputError("an array must have two dimensions: a row for each sample, all of one length")
    return {f"column {position}": column for position, column in enumerate(matrix.T, start=1)}


def columns_table(
    headers: Sequence[str], columns: Sequence[Any], format: str, units: Sequence[str] = ()
) -> RawTable:
    def load(positions: Sequence[int]) -> tuple[list[pl.Series], Places]:
        loaded = [_series(headers[position], columns[position]) for position in positions]
        for position, values in zip(positions, loaded, strict=True):
            if len(values) != len(loaded[0]):
                raise InputError(
                    f"{shown(headers[positions[0]])} has {len(loaded[0])} values, "
                    f"but {shown(headers[position])} has {len(values)}"
                )
        return loaded, Places("row", np.arange(1, len(loaded[0]) + 1))

    if not headers:
        raise InputError("it has no columns")
    return RawTable(headers, load, units, format=format)


def mixed_text(numbers: pl.Series, text: pl.Series) -> pl.Series:
    """One text column from cells that hold either a number or text.

    1.5 is written 15e-1. With no decimal mark, it neither sways nor suffers the reading of a typed 1,234.
    """
    parts = numbers.cast(pl.String).str.extract_groups(r"^(-?\d+)\.?(\d*)(?:e\+?(-?\d+))?$").struct.unnest()
    whole, fraction, exponent = parts.get_columns()
    power = exponent.cast(pl.Int64).fill_null(0) - fraction.str.len_bytes().cast(pl.Int64)
    return (whole + fraction + "e" + power.cast(pl.String)).zip_with(numbers.is_not_null(), text)


def _pandas_table(frame: Any) -> RawTable:
    """Read without pyarrow, which pandas does not require. A named index or one of times is a column."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif frame.index.dtype.kind in "mM":
        frame = frame.reset_index(names="timestamp", allow_duplicates=True)
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return columns_table(headers, [column for _, column in frame.items()], "data frame")


def _series(header: str, values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        check_rows(len(values))
        return values
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = np.asarray(values, dtype="datetime64[us]")
    array = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != 1:
        raise InputError(f"{shown(header)} is not one column of values")
    check_rows(len(array))
    series = _typed(header, array)
    return series.set(pl.Series(values.mask.ravel()), None) if np.ma.is_masked(values) else series


def _typed(header: str, array: np.ndarray) -> pl.Series:
    kind = array.dtype.kind
    if kind in "fiu":
        return pl.Series(array.astype(np.float64))
    if kind in "mM":
        return pl.Series(array.astype(f"{kind}8[us]"))
    if kind in "OUS":
        return _from_objects((np.char.decode(array, "latin-1") if kind == "S" else array).tolist())
    raise InputError(f"column {shown(header)} holds {array.dtype}, not real numbers")


def _from_objects(cells: list[Any]) -> pl.Series:
    is_number = [isinstance(cell, Real) and not isinstance(cell, bool) for cell in cells]
    pairs = list(zip(cells, is_number, strict=True))
    numbers = pl.Series([_float(cell) if number else None for cell, number in pairs], dtype=pl.Float64)
    texts = [None if number or cell is None else str(cell) for cell, number in pairs]
    return mixed_text(numbers, pl.Series(texts, dtype=pl.String)) if any(texts) else numbers


def _float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf
