import pytest

import iongauge as ig


@pytest.fixture
def read_times(read_text):
    return lambda *times: read_text("Timestamp;I [A]\n" + "".join(f"{time};0\n" for time in times))


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("0:00:00", "100:02:03,5", 360123.5),
        ("0d 00:00:00", "1d 02:03:04", 93784),
        ("23:59:50", "00:00:05", 15),
        ("2024-02-28 23:00:00", "2024-03-01 00:00:00.25", 90000.25),
        ("2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+02:00", 120),
        ("2024-03-01T10:00:00Z", "2024-03-01T10:00:07Z", 7),
        ("2024/03/01 10:00", "2024/03/01 10:05", 300),
        ("12.03.2024 10:00:00", "14.03.2024 10:00:00", 172800),
        ("3/13/2024 11:59:00 AM", "3/13/2024 1:00:00 PM", 3660),
        ("31/12/23 23:59:59", "01/01/24 00:00:01", 2),
        ("01/02/2024 23:59:59", "02/02/2024 00:00:01", 2),
        ("01/02/2024 23:59:59", "01/03/2024 00:00:01", 2),
        ("31-Mar-2024 23:00:00", "01-Apr-2024 00:00:00", 3600),
        ("March 1, 2024 23:00:00", "March 2, 2024 00:00:00", 3600),
        ("1709287200000", "1709287202500", 2.5),
    ],
)
def test_clocks_and_dates_become_seconds(read_times, first, second, seconds):
    time = read_times(first, second).time
    assert time[1] - time[0] == seconds


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("01/02/2024 10:00:00", "03/02/2024 10:00:00"), "could be day, month, year or month, day, year"),
        (("2024-02-28 10:00:00", "2024-02-30 10:00:00"), r"'2024-02-30 10:00:00'.* not a time \(line 3\)"),
        (("0:00:01", "0:00:02", "3"), r"'3'.* not a time \(line 4\)"),
        (("45361.04", "45361.05"), "a spreadsheet's days"),
    ],
)
def test_doubtful_times_are_refused(read_times, times, message):
    with pytest.raises(ig.InputError, match=message):
        read_times(*times)
