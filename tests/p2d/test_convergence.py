"""Halving a spacing cuts the error by four."""

import numpy as np
import pytest

import iongauge as ig


def observed_order(coarse, medium, fine):
    return np.log2(np.linalg.norm(coarse - medium) / np.linalg.norm(medium - fine))


def voltage(cell, **settings):
    model = ig.P2D(cell, tolerance=1e-6, **settings)
    return ig.simulate(model, "Discharge at 1.5C for 5 minutes", soc=0.8, period=30).voltage


def test_across_the_cell(varied_cell):
    voltages = [voltage(varied_cell, mesh=(4 * n, n, 4 * n)) for n in (4, 8, 16)]
    assert observed_order(*voltages) == pytest.approx(2, abs=0.2)


def test_in_the_particles(varied_cell):
    voltages = [voltage(varied_cell, radial_nodes=n + 1) for n in (16, 32, 64)]
    assert observed_order(*voltages) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("thermal", ["isothermal", "lumped"])
def test_in_time(varied_cell, thermal):
    # With so wide a tolerance, each row of a replay is one step.
    model = ig.P2D(varied_cell, thermal=thermal, tolerance=0.1)
    start = ig.simulate(model, "Discharge at 1C for 20 s", soc=0.8).state

    def end_state(steps):
        record = ig.Record(time=np.linspace(0, 40, steps + 1), current=np.full(steps + 1, 5.0))
        profiles = ig.simulate(model, record, state=start, profiles=True).profiles
        return np.r_[
            profiles.electrolyte_concentration[-1], np.nan_to_num(profiles.particle_concentration[-1]).flat
        ]

    assert observed_order(*map(end_state, (20, 40, 80))) == pytest.approx(2, abs=0.2)


def test_the_default_tolerance_bounds_the_time_error(varied_cell):
    steps = ["DST at 2C for 30 minutes", "Discharge at 1C for 20 minutes", "Rest for 10 minutes"]
    usual, tight = (
        ig.simulate(ig.P2D(varied_cell, **settings), steps, soc=0.8, period=1).voltage
        for settings in ({}, {"tolerance": 1e-6})
    )
    assert 0 < abs(usual - tight).max() < 1e-3
