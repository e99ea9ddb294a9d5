"""Formats, headers and units."""

import gzip
from datetime import datetime

import polars as pl
import pytest

import iongauge as ig
from iongauge.records.formats.header import find_header

HEADER = "Time [s],Current [A],Voltage [V]\n"
ROWS = "0,0,4.1\n10,-1.5,4.0\n20,-1.5,3.9\n"


def assert_is_the_sample(record):
    assert record.time.tolist() == [0, 10, 20]
    assert record.current.tolist() == [0, 1.5, 1.5]
    assert record.voltage.tolist() == [4.1, 4.0, 3.9]


FORMS = {
    "machine names": "test_time_second,current_ampere,voltage_volt\n" + ROWS,
    "symbols": "t[s],I[A],U[V]\n" + ROWS,
    "no units": "time,current,voltage\n" + ROWS,
    "header in a comment": "# A log, by hand\n# " + HEADER + ROWS,
    "preamble that names columns": "Logged,time,current\nCell,A1,new\n" + "note\n" * 25 + HEADER + ROWS,
    "units below": "Time,Current,Voltage\n[s],[mA],[V]\n" + ROWS.replace("1.5", "1500"),
    "units above": "s,mA,V\nTime,Current,Voltage\n" + ROWS.replace("1.5", "1500"),
    "units in cells": "Time,Current,Voltage\n0 s,0 mA,4.1 V\n10 s,-1500 mA,4.0 V\n20 s,-1500 mA,3.9 V\n",
    "aligned": "Time [s]  Current [A]  Voltage [V]\n  0    0  4.1\n 10 -1.5  4.0\n 20 -1.5  3.9\n",
    "aligned units row": "Time Current Voltage\n[s] [mA] [V]\n0 0 4.1\n10 -1500 4.0\n20 -1500 3.9\n",
    "thousands": 't/s;I/mA;U/V\n0;0;4,1\n10;-1.500,0;4,0\n20;"-1.500,0";3,9\n',
    "typeset minus": HEADER + ROWS.replace("-", "−"),
    "step time beside": "Step Time [s],Test Time [s],I [A],U [V]\n0,0,0,4.1\n0,10,-1.5,4.0\n10,20,-1.5,3.9\n",
    "packed": gzip.compress((HEADER + ROWS).encode()),
    "utf-16 with no mark": (HEADER + ROWS).encode("utf-16-le"),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_differences_give_the_same_record(read_text, form):
    assert_is_the_sample(read_text(FORMS[form]))


@pytest.mark.parametrize(
    ("contents", "note"),
    [
        (HEADER + ROWS + "30,-1", "last line, '30,-1', is cut off"),
        (HEADER + ROWS + "Total,-3,12\n", "want of a time: line 5"),
        (HEADER + ROWS.replace("20,", HEADER + "20,"), "want of a time: line 4"),
        (HEADER + "0,0,4100\n10,-1.5,4000\n20,-1.5,3900\n", "read as mV, not V"),
        ("Time,I [A],U [V]\n" + ROWS, "'Time' states no unit, and was read as s"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(read_text, contents, note):
    record = read_text(contents)
    assert_is_the_sample(record)
    assert note in " ".join(record.notes)


@pytest.mark.parametrize(
    ("header", "value"), [("T [K]", 298.15), ("Temp (°F)", 77), ("Temperature", 298.15), ("T1 / degC", 25)]
)
def test_temperature_comes_in_celsius(read_text, header, value):
    record = read_text(f"t [s],I [A],{header}\n0,0,{value}\n1,0,{value}\n")
    assert record.temperature_c == pytest.approx([25, 25])


def test_parquet_may_hold_dates_and_whole_numbers(tmp_path):
    dates = [datetime(2024, 3, 1, 12, 0, second) for second in (5, 15, 25)]
    frame = pl.DataFrame({"Timestamp": dates, "I [mA]": [0, -1500, -1500], "U [V]": [4.1, 4.0, 3.9]})
    frame.write_parquet(tmp_path / "misnamed.csv")
    assert_is_the_sample(ig.read(tmp_path / "misnamed.csv"))


def test_the_header_is_found_in_any_rows_of_cells():
    cover = [["Test", "A1"], ["Time", "Current"]]
    data = [["Channel 1"], ["Time", "Current"], ["s", "mA"], ["0", "1.5"]]
    assert find_header([cover, data]) == (1, (["Time", "Current"], ["s", "mA"], 3))


REFUSALS = {
    "it is empty": "",
    "a header, but no rows": HEADER,
    "no line names its columns": ROWS,
    "no current column.*'Power": "Time [s],Power [W],Voltage [V]\n" + ROWS,
    "unit 'c' of column 'Current": "Time [s],Current [C],Voltage [V]\n" + ROWS,
    "could each be the current": "Time [s],Current [A],Current [mA]\n" + ROWS,
    "another unit": HEADER + "s,mA,V\n" + ROWS,
    r"'1.5\?' in column 'Current \[A\]' is not a number \(line 5\)": HEADER + ROWS + "30,1.5?,3.8\n",
    "more fields than the header's 3 on line 5": HEADER + ROWS + "30,-1,5,3.8\n",
    "quote on line 5": HEADER + ROWS + '30,"1,3.8\n',
    "second table.*line 5": HEADER + ROWS + "Time [s],Voltage [V],Current [A]\n30,3.8,1\n",
    "line 3 could mark decimals or thousands": 't [s],I [mA]\n0,0\n1,"1,500"\n',
    "never exceeds 4.1 mV": "t [s];I [mA];U [mV]\n0;0;4.100\n1;-1.500;4.000\n",
    "no workbook": b"PK\x03\x04" + bytes(50),
    "gzip packing is damaged": gzip.compress(ROWS.encode())[:-10],
    "cut-off Parquet": b"PAR1" + bytes(50),
    "binary file of an unknown kind": bytes(range(256)) * 8,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(read_text, message):
    with pytest.raises(ig.InputError, match=f"cannot read .*log.csv: .*{message}"):
        read_text(REFUSALS[message])


def test_a_source_that_is_no_table_is_refused(tmp_path):
    for source, message in (
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
        ([1], "two dimensions"),
    ):
        with pytest.raises(ig.InputError, match=message):
            ig.read(source)


def test_a_file_that_unpacks_beyond_any_log_is_refused(read_text):
    with pytest.raises(ig.InputError, match="unpacks to more than 64 MiB"):
        read_text(gzip.compress(bytes(2**20)) * 70)
