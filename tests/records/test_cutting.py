import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iongauge as ig
from iongauge.records.counter import integrated_ah


@pytest.fixture
def record():
    time, current = np.arange(8.0) * 10, np.array([0, 0, 2, 2, 0, -1, 2, 2])
    return ig.Record(
        time=time,
        current=current,
        voltage=3.8 - 0.05 * current,
        temperature_c=25 + time / 100,
        counter_ah=5 + 1.001 * integrated_ah(time, current),
        step=[1, 1, 2, 2, 3, 4, 2, 2],
    )


def test_a_cut_keeps_its_times_and_counts_from_zero(record):
    part = record.cut(20, 40)
    assert (part.time.tolist(), part.step.tolist()) == ([20, 30, 40], [2, 2, 3])
    assert part.counter_ah == pytest.approx(np.array([0, 20, 20]) * 1.001 / 3600)
    assert record.cut(steps=[3, 4]).time.tolist() == [40, 50]
    assert record.cut(45, steps=2).time.tolist() == [60, 70]


def test_a_cut_by_steps_makes_no_hole(record):
    part = record.cut(steps=2)
    assert part.step.tolist() == [2, 2, 3, 4, 2, 2]
    assert "keeps 2 rows of other steps" in part.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda record: record.cut(71), "runs from 0 to 70 s"),
        (lambda record: record.cut(steps=9), "the steps are 1, 2, 3, 4"),
        (lambda record: record.cut(steps="12"), "one number or several"),
        (lambda record: ig.Record(time=[0], current=[0]).cut(steps=1), "no step column"),
        (lambda record: record.resample(0), "above 0"),
        (lambda record: record.resample(1e-9), "would make more than"),
    ],
)
def test_refusals(record, call, message):
    with pytest.raises(ig.InputError, match=message):
        call(record)


@given(
    st.lists(st.tuples(st.sampled_from([0, 0.1, 1, 7.3, 60]), st.floats(-50, 50)), min_size=1, max_size=30),
    st.floats(0.5, 200),
)
def test_resampling_keeps_the_charge_up_to_every_row(rows, period):
    intervals, current = np.transpose(rows)
    old = ig.Record(time=np.cumsum(intervals), current=current)
    new = old.resample(period)
    assert (new.time[0], new.time[-1]) == (old.time[0], old.time[-1])
    assert np.diff(new.time)[:-1] == pytest.approx(period)
    expected = np.interp(new.time, old.time, integrated_ah(old.time, old.current))
    assert integrated_ah(new.time, new.current) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("period", [3, 25])
def test_a_resampled_voltage_belongs_to_its_current(record, period):
    new = record.resample(period)
    assert new.voltage == pytest.approx(3.8 - 0.05 * new.current)
    assert new.temperature_c == pytest.approx(25 + new.time / 100)
    assert new.counter_ah == pytest.approx(1.001 * integrated_ah(new.time, new.current))


def test_a_missing_voltage_stays_in_its_own_interval():
    new = ig.Record(time=range(7), current=[0] * 7, voltage=[4, 4, np.nan, np.nan, np.nan, 3, 3]).resample(2)
    np.testing.assert_array_equal(new.voltage, [4, 4, np.nan, 3])


@pytest.mark.parametrize("name", ["log.csv", "log.csv.gz", "log.parquet"])
def test_counter_and_step_survive_saving(record, tmp_path, name):
    record.save(tmp_path / name)
    again = ig.read(tmp_path / name)
    assert again.notes == ()
    for field in ("time", "current", "voltage", "temperature_c", "counter_ah", "step"):
        np.testing.assert_array_equal(getattr(again, field), getattr(record, field))
