import tracemalloc

import numpy as np
import pytest

import iongauge as ig

CYCLE = ["Discharge at 1C for 600 s", "Charge at 1C for 600 s"]


@pytest.fixture(scope="module")
def model(lg_m50):
    return ig.ROM(lg_m50)


@pytest.mark.parametrize("keep_last", [0, 2, 9])
def test_the_last_repeats_are_whole_and_the_others_keep_each_steps_end(model, keep_last):
    whole = ig.simulate(model, CYCLE, soc=0.6, repeat=5)
    kept = ig.simulate(model, CYCLE, soc=0.6, repeat=5, keep_last=keep_last)
    rows = (whole.time % 600 == 0) | (whole.time > 1200 * (5 - keep_last))
    assert kept.time.tolist() == whole.time[rows].tolist()
    assert kept.voltage == pytest.approx(whole.voltage[rows], abs=5e-4)
    assert kept.steps == whole.steps


def test_a_run_that_ends_early_keeps_the_repeats_before_its_end(model):
    run = ig.simulate(model, "Discharge at 1C for 600 s", repeat=10**9, keep_last=2, stop_at_limits=True)
    assert run.stop_reason == "voltage limit"
    ends = [0, *(step.end_time for step in run.steps[:-2])]
    assert run.time[:-1].tolist() == [*ends, *np.arange(ends[-1] + 10, run.time[-1], 10)]


def test_rows_that_are_not_kept_are_not_held(model):
    ig.simulate(model, CYCLE)
    tracemalloc.start()
    try:
        ig.simulate(model, CYCLE, soc=0.6, repeat=200, period=1, keep_last=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.1 * 200 * 1200 * 64


@pytest.mark.parametrize(
    ("load", "settings"),
    [
        ("Discharge at 1C until 3 V", {"period": 1e-6}),
        (["Rest for 1 s", "Rest for 100 hours"], {"period": 1e-3}),
        (CYCLE, {"period": 0.01, "repeat": 1000}),
        (ig.Record(time=[0, 3600], current=[0, 0]), {"period": 1e-5}),
    ],
)
def test_too_short_a_period_is_refused_before_the_run(model, load, settings):
    with pytest.raises(ig.InputError, match="longer period"):
        ig.simulate(model, load, soc=0.6, progress=lambda share: pytest.fail("it began"), **settings)


def test_a_short_period_serves_a_step_that_a_limit_ends_soon(model):
    run = ig.simulate(model, "Discharge at 1C until 1 mAh", period=1e-4)
    assert run.time[-1] == pytest.approx(0.72, rel=1e-4)
    assert np.diff(run.time).max() == pytest.approx(1e-4)


def test_keep_last_is_checked(model):
    with pytest.raises(ig.InputError, match="keep_last must be between"):
        ig.simulate(model, CYCLE, keep_last=-1)
    with pytest.raises(ig.InputError, match="not for a record"):
        ig.simulate(model, ig.Record(time=[0, 1], current=[0, 0]), keep_last=1)
