import numpy as np
import pytest

import iongauge as ig

STEP = np.repeat([1, 2, 3, 4, 5, 6, 7], [3, 20, 1, 20, 4, 50, 10])
CURRENT = np.array([0, 0, 2, 1, 3, 0, -2, 1.5])[STEP]
TIME = 10.0 * np.arange(len(STEP))
# The cycler counts half a percent more than the logged current shows.
MOVED = 1.005 * CURRENT * 10 / 3600
NET = np.cumsum(MOVED)


def per_step(moved):
    return np.concatenate([np.cumsum(moved[step == STEP]) for step in np.unique(STEP)])


@pytest.fixture
def read_with(read_text):
    def read(more, rows=slice(None), **options):
        columns = {"Time [s]": TIME, "Current [A]": CURRENT, "Step": STEP, **more}
        lines = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
        text = "\n".join([",".join(columns), *np.array(lines)[rows], ""])
        return read_text(text, sign="discharge-positive", **options)

    return read


def separate(count):
    return {
        "Discharge Capacity [Ah]": count(MOVED.clip(min=0)),
        "Charge Capacity [Ah]": count((-MOVED).clip(min=0)),
    }


@pytest.mark.parametrize(
    ("columns", "resets"),
    [
        ({"Capacity [Ah]": NET}, False),
        ({"Capacity [mAh]": 1700 - 1000 * NET}, False),
        ({"Capacity [Ah]": per_step(-MOVED)}, True),
        ({"Capacity [Ah]": per_step(np.abs(MOVED))}, True),
        ({"Capacity [Ah]": np.cumsum(np.abs(MOVED))}, False),
        (separate(np.cumsum), False),
        (separate(per_step), True),
    ],
)
def test_every_way_of_counting_gives_the_net_charge(read_with, columns, resets):
    record = read_with(columns)
    assert record.counter_ah == pytest.approx(NET, abs=1e-12)
    assert ["starts again" in note for note in record.notes] == [True] * resets


def test_the_counter_keeps_the_charge_of_rows_that_were_left_out(read_with):
    kept = STEP != 4
    record = read_with({"Capacity [Ah]": -NET}, kept)
    assert record.counter_ah == pytest.approx(NET[kept])
    assert "from line 26 on, its integral and the charge counter part" in record.notes[0]
    assert ig.reference_soc(record, 2, soc=0.9) == pytest.approx(0.9 - NET[kept] / 2)


def test_the_current_bridges_a_hole_in_the_counter(read_with):
    record = read_with({"Capacity [Ah]": np.where(STEP == 3, np.nan, NET)})
    assert record.counter_ah == pytest.approx(NET, abs=1e-4)
    assert ["missing" in note for note in record.notes] == [True]


def test_a_counter_that_does_not_follow_the_current_is_left_out(read_with):
    record = read_with({"Capacity [Ah]": 1000 * NET})
    assert record.counter_ah is None
    assert "moves 1005 times as far" in record.notes[-1]
    assert read_with({"Capacity [Ah]": 1000 * NET}, units={"counter": "mAh"}).counter_ah == pytest.approx(NET)


def test_the_wall_clock_shows_a_wrong_time_unit(read_with):
    dates = {"Date Time": np.datetime64("2024-03-01T10:00:00") + (60 * TIME).astype(int)}
    assert "give --unit time=min" in read_with(dates).notes[-1]
    assert "wall clock" not in " ".join(read_with(dates, units={"time": "min"}).notes)


def test_a_pause_is_no_wrong_time_unit(read_with):
    dates = np.datetime64("2024-03-01T10:00:00") + (TIME + 50_000 * (STEP > 4)).astype(int)
    assert "Check" not in " ".join(read_with({"Date Time": dates}).notes)


@pytest.mark.parametrize("name", ["coulomb", "feedback"])
def test_observers_never_see_the_counter(lg_m50, name):
    columns = {"time": TIME, "current": CURRENT, "voltage": 3.8 - 0.03 * CURRENT}
    observer = ig.make_observer(name, lg_m50)
    plain, counted = (
        ig.estimate(observer, ig.Record(**columns, counter_ah=counter)).soc for counter in (None, 9 * NET)
    )
    np.testing.assert_array_equal(counted, plain)


def test_an_estimate_does_not_come_back_as_the_truth(lg_m50, tmp_path):
    record = ig.Record(time=TIME, current=CURRENT, soc=0.5 - NET / 5)
    ig.estimate(ig.CoulombObserver(lg_m50), record, soc=0.9).save(tmp_path / "estimate.csv")
    record.save(tmp_path / "truth.csv")
    again = ig.read(tmp_path / "estimate.csv")
    assert again.soc is None
    assert "observer's estimate" in again.notes[0]
    np.testing.assert_array_equal(ig.read(tmp_path / "truth.csv").soc, record.soc)
