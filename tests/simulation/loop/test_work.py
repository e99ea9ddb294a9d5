"""A run without end is refused near its start, and one that a limit ends is not."""

import math

import pytest

import iongauge as ig
from iongauge.simulation.loop.runner import Runner
from iongauge.simulation.loop.work import MOST_WORK, Forecast

CYCLE = ["Discharge at 1C for 600 s", "Charge at 1C for 600 s"]


@pytest.fixture(scope="module")
def model():
    return ig.ECM(ig.load_cell("hu-nmc"))


@pytest.fixture
def early(monkeypatch):
    """Fails a run that gets a thousandth of the way to the limit."""
    run = Runner.run

    def watched(runner, program):
        assert runner.work < MOST_WORK / 1000
        return run(runner, program)

    monkeypatch.setattr(Runner, "run", watched)


@pytest.mark.parametrize(
    ("load", "settings"),
    [
        ("Discharge at 1C for 1 minute", {"repeat": 10**9, "keep_last": 1}),
        ("Discharge at 1C for 1 minute", {"repeat": 3 * 10**7, "period": math.inf}),
        ("Discharge at 10 mA for 1 s", {"repeat": 10**8, "keep_last": 0}),
        (CYCLE, {"repeat": 10**8, "keep_last": 1, "stop_at_limits": True}),
        (CYCLE, {"repeat": 10**6, "keep_last": 1, "period": 0.01}),
        ("Rest for 1 hour", {"repeat": 10**7, "keep_last": 1, "period": 1}),
        ("DST at 1C for 1000000000 hours", {"period": math.inf}),
        (ig.Schedule(time=[0, 1e-3, 2e-3], current=[0, 1, -1], until="1e9 days"), {"keep_last": 0}),
        (["Rest for 1e18 hours", "HPPC at 1C for 1e18 hours"], {"period": math.inf}),
    ],
)
def test_an_endless_run_is_refused_early(model, early, load, settings):
    with pytest.raises(ig.InputError, match="more work than the limit"):
        ig.simulate(model, load, soc=0.6, **settings)


def test_any_number_of_repeats_may_run_until_the_cell_is_empty(model):
    run = ig.simulate(model, "Discharge at 1C for 0.2 s", repeat=10**9, keep_last=1, stop_at_limits=True)
    assert len(run.steps) > 15_000
    assert run.soc[-1] < 0.05


def test_a_long_rest_is_little_work(model):
    assert ig.simulate(model, "Rest for 1000000 hours", period=math.inf).time[-1] == 3.6e9


def test_a_pace_that_still_grows_is_not_taken_to_last():
    growing, steady = Forecast(1e12, 0, 0.0, 0.5), Forecast(1e12, 0, 0.0, 0.5)
    for work in range(0, 10**6, 10**4):
        growing.check(work, work**2, 0.5)
    steady.check(20_000, 20_000, 0.5)
    with pytest.raises(ig.InputError, match="more work than the limit"):
        steady.check(40_000, 40_000, 0.5)
