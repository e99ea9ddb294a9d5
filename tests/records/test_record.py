import numpy as np
import pytest

import iongauge as ig


def test_a_record_holds_read_only_copies():
    current = np.array([0.0, 2.0])
    record = ig.Record(time=[0, 5], current=current, ambient_c=20)
    current[1] = 9
    assert record.current.tolist() == [0, 2]
    assert record.ambient_c.tolist() == [20, 20]
    assert (len(record), record.voltage) == (2, None)
    assert "2 rows over 5 s" in repr(record)
    with pytest.raises(ValueError, match="read-only"):
        record.time[0] = 1
    with pytest.raises(AttributeError):
        record.name = "other"


def test_a_masked_sample_is_missing():
    record = ig.Record(time=[0, 1], current=[0, 0], voltage=np.ma.array([4.0, 9.0], mask=[0, 1]))
    np.testing.assert_array_equal(record.voltage, [4.0, np.nan])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [], "current": []}, "time is empty"),
        ({"time": [1, 0]}, r"backward at time\[1\]"),
        ({"time": np.array([0, 1], "datetime64[s]")}, "time must hold plain numbers"),
        ({"current": [0, np.nan]}, r"current\[1\] is missing"),
        ({"current": [0]}, "current has 1 values, but time has 2"),
        ({"current": ["a", "b"]}, "current must hold plain numbers"),
        ({"voltage": [[4, 4]]}, "voltage must be one column"),
        ({"voltage": [4, np.inf]}, r"voltage\[1\] is infinite"),
        ({"temperature_c": [298, 299]}, "not in kelvin"),
        ({"ambient_c": -300}, "below absolute zero"),
    ],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(ig.InputError, match=message):
        ig.Record(**{"time": [0, 1], "current": [0, 1], **columns})
