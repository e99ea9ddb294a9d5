import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError
from iongauge.observers.catalog import make_observer
from iongauge.p2d.model import P2D
from iongauge.simulation.simulate import simulate
from iongauge.validation.report.drawing import thinned
from iongauge.validation.study.one_test import observe, run_trial
from iongauge.validation.study.rig import build_rig
from iongauge.validation.study.thesis_tests import CASES, Case


@pytest.fixture(scope="module")
def rig():
    return build_rig(load_cell("pouch-15ah"), seed=0)


def jump(cell):
    """The voltage lost within a millisecond of a small current."""
    run = simulate(P2D(cell), ["Discharge at C/10 for 0.001 seconds"], soc=0.5)
    return run.voltage[0] - run.voltage[-1]


@pytest.mark.parametrize("name", ["pouch-15ah", "lg-m50"])
def test_the_true_cell_differs_as_stated(name):
    rig = build_rig(load_cell(name), seed=0)
    soc = np.linspace(0, 1, 11)
    assert rig.true_cell.capacity_ah / rig.cell.capacity_ah == pytest.approx(0.97)
    assert rig.true_cell.ocv(soc) == pytest.approx(rig.cell.ocv(soc))
    assert jump(rig.true_cell) / jump(rig.cell) == pytest.approx(1.1, abs=0.005)


def test_seeds_draw_every_sign_of_the_offsets(rig):
    drawn = [build_rig(rig.cell, seed).sensors for seed in range(12)]
    assert len({(one.current_offset > 0, one.voltage_offset > 0) for one in drawn}) == 4


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"electrolyte": None}, "single-particle"), ({"heat_capacity": None}, "specific heat")],
)
def test_a_cell_that_the_thermal_p2d_cannot_run_is_refused(rig, change, cause):
    with pytest.raises(InputError, match=cause):
        build_rig(rig.cell.replace(**change), seed=0)


def test_a_blend_is_refused_before_any_test_runs(silicon_cell):
    with pytest.raises(InputError, match="no blends"):
        build_rig(silicon_cell, seed=0)


def test_the_loads_are_the_thesis_s(rig):
    assert len({case.name for case in CASES}) == 36
    discharge, cycle, hppc, cycles = (
        run_trial(rig, Case(test, 1, 25)).truth for test in ("discharge", "cycle", "hppc", "partial")
    )
    assert discharge.voltage[-1] == pytest.approx(2.5, abs=1e-3)
    assert (cycle.voltage[-1], cycle.current[-1]) == pytest.approx((4.2, -15.7 / 20), abs=1e-3)
    assert hppc.time[-1] == 3600
    assert np.count_nonzero(np.diff(hppc.current > 0)) == 2 * 60
    assert hppc.current.min() == pytest.approx(-0.75 * 15.7)
    turns = np.flatnonzero(np.diff(np.append(cycles.current[1:], 1) > 0)) + 1
    assert cycles.soc[turns] == pytest.approx([0.2, 0.8] * 5, abs=1e-4)


def test_the_coulomb_count_errs_by_the_lost_capacity_and_the_offset(rig):
    trial = run_trial(rig, Case("discharge", 1, 25))
    outcome = observe({"coulomb": make_observer("coulomb", rig.cell)}, trial)
    hours = trial.duration / 3600
    counted = (15.7 + rig.sensors.current_offset) * hours / rig.cell.capacity_ah
    true = 15.7 * hours / (0.97 * rig.cell.capacity_ah)
    assert outcome.scores["coulomb"].final_error_pct == pytest.approx(100 * (true - counted), abs=0.03)


def test_a_case_gives_the_same_on_any_executor_in_any_order(rig):
    cases = [case for case in CASES if case.test == "discharge" and case.rate == 5]
    observers = {"feedback": make_observer("feedback", rig.cell)}
    expected = [observe(observers, run_trial(rig, case)).scores for case in cases]

    def sent(value):
        return pickle.loads(pickle.dumps(value))

    with ThreadPoolExecutor(2) as pool:
        trials = sent(list(pool.map(sent(partial(run_trial, rig)), cases[::-1])))
        outcomes = sent(list(pool.map(sent(partial(observe, observers)), trials[::-1])))
    assert [outcome.scores for outcome in outcomes] == expected


def test_thinning_keeps_the_ends_and_every_lone_peak():
    time, values = np.arange(20_001.0), np.zeros(20_001)
    values[[77, 12_345]] = 3, -2
    kept_time, kept = thinned(time, values)
    assert len(kept) <= 502
    assert {0, 77, 12_345, 20_000} <= set(kept_time)
