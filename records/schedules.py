"""A file's current, power or voltage against time, to be imposed on a cell.

The reader of logs does the work. Power or voltage takes the current's place there, and so gets the same
parsing and repairs, and power the same rules for its sign.
"""

from pathlib import Path
from typing import Any, NamedTuple

from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.records.meaning.columns import Column, find_column
from iongauge.records.meaning.quantities import IMPOSED, Unit
from iongauge.records.meaning.sign import CHARGE_POSITIVE, DISCHARGE_POSITIVE
from iongauge.records.raw import RawTable, shown
from iongauge.records.read import read

_BDF_POWER = ("Power / W", "power_watt")


class Table(NamedTuple):
    quantity: str
    time: Array
    levels: Array  # positive discharges
    notes: list[str]


def read_schedule(path: str, quantity: str | None, **options: Any) -> Table:
    """`options` are those of `read`, which know "power" too. No `quantity` means the first there is."""
    from iongauge.records.formats.sources import open_table  # brings in polars

    columns, units = dict(options.get("columns") or {}), dict(options.get("units") or {})
    notes: list[str] = []
    try:
        table = open_table(Path(path), [], sheet=options.get("sheet"), record=options.get("record"))
        column = _imposed_column(table, quantity, columns, units, notes)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error
    quantity = column.quantity.field
    if quantity == "current":
        record = read(path, **options)
        return Table(quantity, record.time, record.current, list(record.notes))
    if column.unit is None:
        notes.append(f"Column {shown(column.header)} states no unit, and was read as {_si(column).symbol}.")
    columns.pop(quantity, None)
    units.pop(quantity, None)
    options |= {"columns": columns | {"current": column.position + 1}, "units": units | {"current": "A"}}
    if quantity == "voltage":
        options["sign"] = DISCHARGE_POSITIVE  # leaves the numbers as they are
        options["parallel"] = None
    elif column.header in _BDF_POWER:
        options["sign"] = options.get("sign") or CHARGE_POSITIVE
    record = read(path, **options)
    scale = (column.unit or _si(column)).scale / (options.get("series") or 1)
    return Table(quantity, record.time, record.current * scale, [*notes, *record.notes])


def _imposed_column(
    table: RawTable, asked: str | None, columns: dict[str, Any], units: dict[str, str], notes: list[str]
) -> Column:
    names = [asked] if asked else list(IMPOSED)
    for name in names:
        column = find_column(
            IMPOSED[name], table.headers, table.units, columns.get(name), units.get(name), notes
        )
        if column is None:
            continue
        stated = " ".join([column.header, *table.units[column.position :][:1]])
        if name == "power" and "MW" in units.get(name, stated):
            raise InputError("its power is in MW, which is no milliwatt; a schedule is for one cell, in W")
        return column
    raise InputError(f"it has no column of {' or '.join(names)}; name one, as with --column {names[0]}=2")


def _si(column: Column) -> Unit:
    return next(iter(column.quantity.units.values()))
