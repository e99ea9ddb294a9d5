"""Read a log. Each stage has its own module, and adds to the notes whatever it assumed or repaired:

sources   file to raw table; for text through text (encoding), layout (separator), header and delimited
columns   which column is which, by the names and units in quantities
values    cells to numbers, with clock (h:m:s, dates) and scaling (units)
repairs   rows in order, none incomplete
sign      positive current discharges
"""

import os
from pathlib import Path

from iongauge.core.errors import InputError, unknown
from iongauge.core.files import PathLike
from iongauge.records.columns import choose_columns, is_bdf
from iongauge.records.record import Record
from iongauge.records.repairs import repair
from iongauge.records.sign import CHARGE_POSITIVE, SIGNS, discharge_positive


def read(path: PathLike, *, sign: str | None = None) -> Record:
    """Read a Battery Data Format (BDF) file, or delimited text with units in its header.

    `sign` says what a positive current does in the file: "charge-positive" or "discharge-positive".
    It is needed only where neither BDF's labels nor the voltage tell. In the record, positive discharges.
    The record's `notes` say what was assumed or repaired.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes a file's name, not a {type(path).__name__}; for arrays, make a Record")
    if sign is not None and sign not in SIGNS:
        raise unknown("sign", sign, SIGNS)
    try:
        return _read(Path(path), sign)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error


def _read(path: Path, sign: str | None) -> Record:
    # These two bring in polars.
    from iongauge.records.sources import open_table
    from iongauge.records.values import parse_columns

    notes: list[str] = []
    table = open_table(path, notes)
    columns = choose_columns(table.headers, table.units, notes)
    raw, places = table.load([column.position for column in columns.values()])
    if len(raw[0]) == 0:
        raise InputError("it has a header, but no rows")
    numbers = repair(parse_columns(columns, raw, places, table.likely_decimal_comma, notes), places, notes)
    numbers["current"] = discharge_positive(
        numbers["current"],
        numbers.get("voltage"),
        option=sign,
        by_format=CHARGE_POSITIVE if is_bdf(columns) else None,
        notes=notes,
    )
    return Record(**numbers, name=path.name, notes=notes)
