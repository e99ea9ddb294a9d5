import numpy as np
import pytest
from scipy.interpolate import lagrange

import iongauge as ig


@pytest.fixture
def rate(model, steady):
    """What an observer takes off the model's SOC, in the thesis's unit of 1e-4 % a second."""

    def measure(observer, c_rate, celsius):
        record = steady(c_rate * model.cell.nominal_capacity_ah, 20, ambient_c=celsius)
        plain, corrected = (ig.estimate(o, record, soc=0.5) for o in (ig.OpenLoopObserver(model), observer))
        return (plain.soc[-1] - corrected.soc[-1]) / 20 * 1e6

    return measure


@pytest.mark.parametrize(
    ("c_rate", "celsius", "expected"),
    [
        (1, 0, -9.5),
        (5, 40, 45.9),
        (-2, 25, -7.2),
        (-5, 0, 79.2),
        (0, 25, 0),
        (0.5, 25, 2.7),
        (10, 25, 62.8),
        (1, -30, -9.5),
        (1, 60, 8.8),
    ],
)
def test_the_preset_is_tables_8_and_9(model, rate, c_rate, celsius, expected):
    assert rate(ig.EmpiricalObserver(model), c_rate, celsius) == pytest.approx(expected, abs=1e-6)


def test_quadratic_in_temperature_and_linear_in_c_rate(model, rate):
    at_2c, at_5c = (lagrange([0, 25, 40], row)(30) for row in ([-17.8, 11.9, 17.5], [-103.2, 31.4, 45.9]))
    assert rate(ig.EmpiricalObserver(model), 3, 30) == pytest.approx(at_2c + (at_5c - at_2c) / 3)


def test_calibration_recovers_known_tables(model, steady):
    random = np.random.default_rng(2)
    discharge, charge = random.uniform(-2e-5, 2e-5, (2, 2, 3))
    grid = {"c_rates": (0.5, 2), "temperatures_c": (5, 20, 45)}
    true = ig.EmpiricalObserver(model, discharge=discharge, charge=charge, **grid)
    records = []
    for c_rate in (0.5, 2, -0.5, -2):
        for celsius in grid["temperatures_c"]:
            load = steady(c_rate * model.cell.nominal_capacity_ah, 600 / abs(c_rate), ambient_c=celsius)
            soc = ig.estimate(true, load, soc=0.5).soc
            soc[3] = np.nan
            records.append(ig.Record(time=load.time, current=load.current, ambient_c=celsius, soc=soc))
    found = ig.EmpiricalObserver.calibrated(model, records)
    assert found.c_rates == pytest.approx(grid["c_rates"])
    assert found.discharge == pytest.approx(discharge, abs=1e-10)
    assert found.charge == pytest.approx(charge, abs=1e-10)


def test_calibration_on_one_discharge_carries_over_to_unseen_pulses(model, pulses):
    aged = ig.ROM(model.cell.replace(area=0.9 * model.cell.area))
    observer = ig.EmpiricalObserver.calibrated(model, [ig.simulate(aged, ["Discharge at 1C for 30 minutes"])])
    truth = ig.simulate(aged, pulses, soc=0.85)
    assert ig.estimate(observer, truth, soc=0.85).soc == pytest.approx(truth.soc, abs=1e-6)
    assert abs(ig.estimate(ig.OpenLoopObserver(model), truth, soc=0.85).soc[-1] - truth.soc[-1]) > 0.02


def test_calibration_says_what_is_missing(model, steady):
    for records, message in (
        ([], "at least one"),
        ([steady(1, 9)], "true soc"),
        ([steady(0, 9, soc=1)], "no charge"),
    ):
        with pytest.raises(ig.InputError, match=message):
            ig.EmpiricalObserver.calibrated(model, records)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discharge": np.zeros((3, 3))}, "both tables"),
        ({"discharge": np.zeros((3, 3)), "charge": np.zeros((2, 3))}, "charge needs a row"),
        ({"discharge": [[1], [1, 2]], "charge": np.zeros((3, 3))}, "finite numbers"),
        ({"c_rates": (1, 5, 2)}, "rising"),
        ({"c_rates": (0, 1, 2)}, "above 0"),
        ({"temperatures_c": (273, 298, 313)}, "temperatures_c"),
    ],
)
def test_bad_tables_are_named(model, options, message):
    with pytest.raises(ig.InputError, match=message):
        ig.EmpiricalObserver(model, **options)
