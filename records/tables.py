"""The tables that we write: CSV or Parquet, under the labels of the Battery Data Format (BDF)."""

import gzip
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, whole_file
from iongauge.core.text import no_formula

if TYPE_CHECKING:
    import polars as pl

BDF_ENDINGS = (".bdf", ".bdf.gz")  # text, as .csv is
ENDINGS = (".csv", ".csv.gz", ".parquet", *BDF_ENDINGS)
LABELS = {
    "time": "Test Time / s",
    "current": "Current / A",
    "voltage": "Voltage / V",
    "temperature_c": "Surface Temperature / degC",
    "ambient_c": "Ambient Temperature / degC",
    "soc": "SOC / 1",
    "soc_std": "SOC Std / 1",
}
COUNTER_LABEL = "Net Capacity / Ah"  # charged less discharged
STEP_LABEL = "Step ID"
# Programs read the step under this label too. It is not BDF's, so a .bdf file goes without.
OLD_STEP_LABEL = "Step Index / 1"
# This column marks a table whose SOC is an observer's, so that it is never read back as the truth.
ESTIMATED_LABEL = "SOC Is Estimated / 1"


def check_table_path(path: PathLike) -> None:
    """Refuse a name that `write_table` would refuse, before any long work is done."""
    if not Path(path).name.lower().endswith(ENDINGS):
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(ENDINGS)}")
    if Path(path).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")


def step_labels(path: PathLike) -> tuple[str, ...]:
    return (STEP_LABEL,) if Path(path).name.lower().endswith(BDF_ENDINGS) else (OLD_STEP_LABEL, STEP_LABEL)


def write_table(
    path: PathLike,
    *,
    time: ArrayLike,
    current: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    ambient_c: ArrayLike | None = None,
    soc: ArrayLike | None = None,
    soc_std: ArrayLike | None = None,
    extra: Mapping[str, ArrayLike | None] | None = None,
) -> None:
    """Write the columns that are not None, at full precision, with NaN as an empty field.

    `current` is positive on discharge, and is written with BDF's sign: positive charges.
    `extra` holds further columns under their labels. One number stands for a constant column.
    """
    import polars as pl

    check_table_path(path)
    # Subtraction, since negation would write a rest as -0.0.
    charging = None if current is None else 0.0 - np.asarray(current, dtype=np.float64)
    given = (time, charging, voltage, temperature_c, ambient_c, soc, soc_std)
    columns = {
        label: np.asarray(values, dtype=np.float64)
        for label, values in zip(LABELS.values(), given, strict=True)
        if values is not None
    }
    rows = np.size(time)
    series = [_series(label, values, rows) for label, values in columns.items()]
    for label, values in (extra or {}).items():
        if label in columns:
            raise InputError(f"the table already has a column {label!r}")
        if values is not None:
            series.append(_series(label, values, rows))
    write_frame(path, pl.DataFrame(series))


def _series(label: str, values: ArrayLike, rows: int) -> "pl.Series":
    import polars as pl

    column = np.full(rows, values) if np.ndim(values) == 0 else np.asarray(values)
    if column.shape != (rows,):
        raise InputError(f"column {label!r} has shape {column.shape}, but time has {rows} rows")
    return pl.Series(label, column, nan_to_null=True)


def write_frame(path: PathLike, frame: "pl.DataFrame") -> None:
    """Write any table, in the format of the name's ending. In a CSV, no text can pass for a formula."""
    import polars as pl

    ending = Path(path).suffix.lower()
    if ending != ".parquet":
        frame = frame.with_columns(
            pl.Series(column.name, [text and no_formula(text) for text in column], pl.String)
            for column in frame.select(pl.col(pl.String))
        )
    with whole_file(path) as scratch, scratch.open("wb") as file:
        if ending == ".parquet":
            frame.write_parquet(file)
        elif ending == ".gz":
            # With no name or date inside, the same table gives the same bytes.
            with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as packed:
                for start in range(0, max(frame.height, 1), 100_000):
                    packed.write(frame.slice(start, 100_000).write_csv(include_header=start == 0).encode())
        else:
            frame.write_csv(file)
