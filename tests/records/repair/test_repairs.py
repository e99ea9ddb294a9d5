import numpy as np
import pytest

import iongauge as ig
from iongauge.records.gaps import gap_rows


@pytest.mark.parametrize(
    ("given", "repaired", "note"),
    [
        ("0 1 1 2", [0, 1, 1, 2], "repeats on line 4"),
        ("0 2 n/a 6", [0, 2, 4, 6], "missing on line 4"),
        ("n/a 1 2 3", [1, 2, 3], "want of a time: line 2"),
        ("5 6 0 7 8", [5, 6, 6, 7, 8], "out of order on line 4"),
        ("5 6 99 7 8", [5, 6, 6, 7, 8], "out of order on line 4"),
        ("0 1 2 3 0 1 2", [0, 1, 2, 3, 3, 4, 5], "restarts from zero on line 6"),
        ("3 2 1 0", [0, 1, 2, 3], "reversed"),
        ("0 1 2 500 501", [0, 1, 2, 500, 501], "gap of up to 498 s ends on line 5"),
        ("0 1 2 3 500", [0, 1, 2, 3, 500], "gap of up to 497 s ends on line 6"),
    ],
)
def test_time_is_repaired_and_the_repair_noted(read_bdf, given, repaired, note):
    record = read_bdf(" ".join(f"{time},1,4" for time in given.split()))
    assert record.time.tolist() == repaired
    assert len(record.notes) == 1
    assert note in record.notes[0]


def test_slow_logging_is_no_gap(read_bdf):
    assert read_bdf(" ".join(f"{time},1,4" for time in (0, 70, 140, 141, 210, 211, 280, 350))).notes == ()


def test_a_lasting_step_back_is_refused(read_bdf):
    with pytest.raises(ig.InputError, match="backward on line 6, from 103 to 50 s"):
        read_bdf(" ".join(f"{time},1,4" for time in (100, 101, 102, 103, 50, 51, 52)))


def test_a_missing_current_moves_the_charge_of_an_absent_row(read_bdf):
    holed, absent = read_bdf("0,0,4 1,-1,4 3,,4 4,-2,4"), read_bdf("0,0,4 1,-1,4 4,-2,4")
    assert holed.current[1:] @ np.diff(holed.time) == absent.current[1:] @ np.diff(absent.time) == 7
    assert "current is missing on line 4" in holed.notes[0]


def test_a_current_that_is_mostly_missing_is_refused(read_bdf):
    with pytest.raises(ig.InputError, match="current is missing in most rows"):
        read_bdf("0,1,4 1,,4 2,,4")


def test_a_missing_or_overloaded_voltage_stays_missing(read_bdf):
    record = read_bdf("0,0,4  1,0,#N/A 2,0,9.9e37 3,0,4")
    np.testing.assert_array_equal(record.voltage, [4, np.nan, np.nan, 4])
    assert record.notes == ("The voltage is missing or unusable on line 4 and 1 more.",)


def test_sensors_that_are_not_connected_are_noted(read_text):
    record = read_text("t [s],I [A],Cell Temp [C]\n0,0,-999\n1,0,-999\n")
    assert record.temperature_c is None
    assert "cell temperature column holds no usable value" in record.notes[-1]


def test_the_wall_clock_bridges_a_restart(read_text):
    rows = [(0, "00:00"), (20, "00:20"), (0, "05:00"), (20, "05:20")]
    text = "".join(f"{time},0,2024-03-01 10:{clock}\n" for time, clock in rows)
    record = read_text("Time [s],Current [A],Date Time\n" + text)
    assert record.time.tolist() == [0, 20, 300, 320]
    assert "line 4, and was carried on by the wall clock" in record.notes[-1]


def test_a_missing_step_takes_the_one_before(read_text):
    record = read_text("Time [s],Current [A],Step\n0,0,\n1,0,1\n2,0,\n3,0,2\n")
    assert record.step.tolist() == [1, 1, 1, 2]
    assert "step is missing on line 2 and 1 more" in record.notes[-1]


def test_the_note_counts_the_gaps_that_inspect_shows():
    time = np.arange(40) + 500 * (np.arange(40) // 10)
    record = ig.read({"t [s]": time, "I [A]": 1.0 * (time > 1200)}, sign="discharge-positive")
    assert len(gap_rows(record)) == 3
    assert record.notes[-1].endswith("row 11 and 2 more.")
