"""Arbin's .res files as a raw table. One is an Access database, read through access-parser.

Its values are in s, A, V and Ah. A test is a record, and each auxiliary channel becomes a column.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from iongauge.core.errors import InputError
from iongauge.records.formats.choice import Choice, pick
from iongauge.records.formats.frames import columns_table
from iongauge.records.formats.libraries import as_file, reading
from iongauge.records.meaning.quantities import DEGREES, find_unit
from iongauge.records.meaning.sign import CHARGE_POSITIVE
from iongauge.records.raw import RawTable, shown

KIND = "Arbin .res file"
ACCESS = (b"\0\1\0\0Standard Jet DB", b"\0\1\0\0Standard ACE DB")
SAMPLES = "Channel_Normal_Table"
HEADERS = {
    "Test_Time": "Test_Time(s)",
    "Current": "Current(A)",
    "Voltage": "Voltage(V)",
    "Step_Index": "Step_Index",
    "Charge_Capacity": "Charge_Capacity(Ah)",
    "Discharge_Capacity": "Discharge_Capacity(Ah)",
    "DateTime": "Date_Time",
}
ROW, SENSOR = ["Test_ID", "Data_Point"], ["Data_Type", "Auxiliary_Index"]
TEMPERATURE = 1  # a Data_Type


def arbin_table(data: bytes, notes: list[str], record: Choice) -> RawTable:
    with reading(KIND, "access_parser", notes):
        from access_parser import AccessParser

        with as_file(data, ".res") as path:
            database = AccessParser(str(path))
        if SAMPLES not in database.catalog:
            raise InputError("it is an Access database, but not Arbin's; export the log's table as CSV")
        samples = _table(database, SAMPLES, [*ROW, *HEADERS])
        if samples.is_empty():
            raise InputError(f"it is an {KIND} with no samples in it")
        test = _pick_test(database, samples, record, notes)
        # The database keeps its rows in no order.
        rows = samples.filter(Test_ID=test["Test_ID"]).unique(ROW, keep="last").sort(ROW)
        columns = {header: rows[name] for name, header in HEADERS.items() if name in rows}
        for header, readings in _sensors(database, test):
            columns[header] = rows.select(ROW).join(readings, ROW, "left", maintain_order="left")["X"]
    return replace(columns_table(list(columns), list(columns.values()), KIND), sign=CHARGE_POSITIVE)


def _table(database: Any, name: str, wanted: Sequence[str]) -> pl.DataFrame:
    """Those of the wanted columns that it has. Early versions lack some tables."""
    if name not in database.catalog:
        return pl.DataFrame()
    table = database.get_table(name)
    # Each column costs time. Those of varying length are found by their order, so they all stay.
    table.columns = {
        position: column
        for position, column in table.columns.items()
        if column.col_name_str in wanted or not column.column_flags.fixed_length
    }
    parsed = table.parse()
    found = pl.DataFrame({key: list(parsed[key]) for key in wanted if key in parsed}, strict=False)
    # access-parser passes over the pages and rows that it cannot make out.
    if len(found) < (stated := table.table_header.number_of_rows):
        raise InputError(f"it is a damaged or cut-off {KIND}: {name} has {len(found)} of its {stated} rows")
    return found


def _pick_test(database: Any, samples: pl.DataFrame, record: Choice, notes: list[str]) -> dict[str, Any]:
    listed = _table(database, "Global_Table", ["Test_ID", "Test_Name", "Channel_Index"]).to_dicts()
    by_id = {test["Test_ID"]: test for test in listed}
    tests = [by_id.get(number, {"Test_ID": number}) for number in samples["Test_ID"].unique().sort()]
    names = [test.get("Test_Name") or f"test {test['Test_ID']}" for test in tests]
    chosen = pick("record", names, record)
    if len(tests) > 1:
        notes.append(f"The log is record {shown(names[chosen], 100)}.")
    return tests[chosen]


def _sensors(database: Any, test: dict[str, Any]) -> Iterator[tuple[str, pl.DataFrame]]:
    """The header and the readings of each auxiliary channel."""
    readings = _table(database, "Auxiliary_Table", [*ROW, *SENSOR, "X"])
    if readings.is_empty():
        return
    units = {
        (sensor["Data_Type"], sensor["Auxiliary_Index"]): sensor["Unit"]
        for sensor in _table(database, "Aux_Global_Data_Table", ["Channel_Index", *SENSOR, "Unit"]).to_dicts()
        if sensor["Channel_Index"] == test.get("Channel_Index")
    }
    own = readings.filter(Test_ID=test["Test_ID"]).unique([*ROW, *SENSOR], keep="last").sort(SENSOR)
    for (kind, index), rows in own.group_by(SENSOR, maintain_order=True):
        unit = units.get((kind, index)) or ("C" if kind == TEMPERATURE else "")
        name = "Temperature" if find_unit(DEGREES, unit) else f"Type{kind}"
        yield f"Aux_{name}_{index + 1}({unit})", rows
