"""The thesis's cell against figures from outside the code that builds it."""

import numpy as np
import pytest

from iongauge.cells.load import load_cell
from iongauge.core.units import FARADAY
from iongauge.p2d.model import P2D
from iongauge.simulation.simulate import simulate
from iongauge.validation.study.published import DISCHARGE_TIMES


@pytest.fixture
def cell():
    return load_cell("pouch-15ah")


def published_times():
    missed = pytest.mark.xfail(reason="predicted 10 % short; see docs/evidence/fits.md", strict=True)
    for rate, times in DISCHARGE_TIMES.items():
        for ambient_c, time in times.items():
            yield pytest.param(rate, ambient_c, time, marks=[missed] if (rate, ambient_c) == (2, 0) else [])


@pytest.mark.parametrize(("rate", "ambient_c", "published"), list(published_times()))
def test_a_discharge_time_is_within_5_percent_of_the_measured_one(cell, rate, ambient_c, published):
    step = f"Discharge at {15.7 * rate:g} A until 2.5 V"
    run = simulate(P2D(cell, thermal="lumped"), [step], soc=1.0, ambient_c=ambient_c)
    assert run.voltage[-1] == pytest.approx(2.5, abs=1e-3)
    assert run.temperature_c.max() < 75  # the cell's stated limit
    assert run.time[-1] == pytest.approx(published, rel=0.05)


def test_appendix_2_is_converted_to_si_units(cell):
    assert cell.ocv(np.array([0.1, 0.5, 0.9])) == pytest.approx([3.4262, 3.6545, 3.9918], abs=1e-4)
    assert cell.capacity_ah / cell.area == pytest.approx(17.15, abs=0.005)
    assert cell.electrolyte.conductivity(1200.0) == pytest.approx(0.633, abs=5e-4)
    half_full_a_per_cm2 = 12.9 * np.sqrt(1.2e-3 * 17.7e-3 * 17.7e-3)
    assert FARADAY * cell.negative.rate_constant / 2 == pytest.approx(1e4 * half_full_a_per_cm2)


def test_the_potentials_fall_everywhere_and_are_bounded(cell):
    x = np.linspace(0, 1, 10_001)
    negative, positive = cell.negative.ocp(x), cell.positive.ocp(x)
    assert np.diff(negative).max() < 0
    assert np.diff(positive).max() < 0
    assert 0 < negative[-1] < negative[0] < positive[-1]


def test_the_bounds_leave_the_published_potentials_alone_inside_the_windows(cell):
    x, y = np.linspace(0.1279, 0.7512, 500), np.linspace(0.3181, 0.9878, 500)
    negative = 8.00229 + 5.0647 * x - 12.578 * x**0.5 - 8.6322e-4 / x + 2.1765e-5 * x**1.5
    negative -= 0.46016 * np.exp(15 * (0.06 - x)) + 0.55364 * np.exp(-2.4326 * (x - 0.92))
    positive = np.polyval([85.681, -357.70, 613.89, -555.65, 281.06, -76.648, 13.1983], y)
    positive -= 0.30987 * np.exp(5.657 * y**115)
    assert cell.negative.ocp(x) == pytest.approx(negative, abs=1e-6)
    assert cell.positive.ocp(y) == pytest.approx(positive, abs=1e-6)
