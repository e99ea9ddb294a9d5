import numpy as np
import pytest

import iongauge as ig
from iongauge.records.tables import ENDINGS, write_table


def test_a_table_has_the_labels_and_the_sign_of_bdf(tmp_path):
    path = tmp_path / "run.csv"
    write_table(
        path, time=[0, 1], current=[0, 2], voltage=[4, np.nan], ambient_c=25, extra={"Step / 1": [1, 2]}
    )
    assert path.read_text().splitlines() == [
        "Test Time / s,Current / A,Voltage / V,Ambient Temperature / degC,Step / 1",
        "0.0,0.0,4.0,25.0,1",
        "1.0,-2.0,,25.0,2",
    ]


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_table_reads_back_to_the_last_bit(tmp_path, ending):
    random = np.random.default_rng(1)
    current = random.normal(size=300)
    columns = {
        "time": np.cumsum(random.uniform(0.1, 2, 300)),
        "current": current,
        "voltage": 3.7 - 0.03 * current,
        "temperature_c": random.uniform(20, 30, 300),
        "ambient_c": np.zeros(300),
        "soc": random.uniform(size=300),
    }
    write_table(tmp_path / f"run{ending}", **columns, soc_std=0.01)
    record = ig.read(tmp_path / f"run{ending}")
    assert record.notes == ()
    for field, values in columns.items():
        np.testing.assert_array_equal(getattr(record, field), values)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("run.xlsx", {}, "must end in one of"),
        ("run.csv", {"voltage": [4]}, "time has 2 rows"),
        ("run.csv", {"extra": {"Test Time / s": [0, 1]}}, "already has a column"),
    ],
)
def test_a_refused_table_leaves_no_file(tmp_path, name, columns, message):
    with pytest.raises(ig.InputError, match=message):
        write_table(tmp_path / name, time=[0, 1], **columns)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("ending", "labels"), [(".bdf", "Step ID"), (".csv", "Step Index / 1,Step ID")])
def test_a_step_has_the_label_of_bdf_and_in_a_csv_the_older_one_too(tmp_path, ending, labels):
    path = tmp_path / f"log{ending}"
    ig.Record(time=[0, 1], current=[0, 1], step=[3, 4]).save(path)
    assert path.read_text().splitlines()[0] == f"Test Time / s,Current / A,{labels}"
    assert ig.read(path).step.tolist() == [3, 4]


def test_the_count_of_steps_is_preferred_to_their_id(read_text):
    text = "Test Time / s,Current / A,Step ID,Step Count / 1\n0,0,1,1\n1,0,2,2\n2,0,1,3\n"
    assert read_text(text).step.tolist() == [1, 2, 3]
