"""The kernels against the same equations in CasADi, on the effects that the reference curves lack."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.validation.independent.p2d import solve_p2d

STEPS = [(7.5, 1200), (0, 600), (-5, 900)]
SENTENCES = ["Discharge at 7.5 A for 1200 s", "Rest for 600 s", "Charge at 5 A for 900 s"]
START = {"soc": 0.8, "ambient_c": 5}
COOLING = 30
LIMITS = {"voltage": 4e-4, "temperature_c": 0.01, "heat": 5e-3, "soc": 1e-9}

# A diffusivity that is left constant takes its value at half filling.
OMISSIONS = {
    "negative diffusivity's slope": {"negative": {"diffusivity": 3.3e-14}},
    "positive diffusivity's slope": {"positive": {"diffusivity": 4.24e-15}},
    "salt diffusivity's slope": {"electrolyte": {"diffusivity": 1.77e-10}},
    "contact resistance": {"contact_resistance": 0},
    "contact's activation": {"contact_resistance_activation_energy": 0},
    "particle's activation": {"negative": {"diffusivity_activation_energy": 0}},
    "negative reaction's activation": {"negative": {"rate_constant_activation_energy": 0}},
    "positive reaction's activation": {"positive": {"rate_constant_activation_energy": 0}},
    "conductivity's activation": {"electrolyte": {"conductivity_activation_energy": 0}},
    "salt diffusivity's activation": {"electrolyte": {"diffusivity_activation_energy": 0}},
    "negative entropy": {"negative": {"entropic_coefficient": 0}},
    "positive entropy": {"positive": {"entropic_coefficient": 0}},
}


@pytest.fixture(scope="module")
def solution(varied_cell):
    return solve_p2d(varied_cell, STEPS, heat_transfer=COOLING, **START)


def excess(cell, solution, **settings):
    """The largest gap between the kernels and `solution` in each column, over its limit."""
    fine = {"mesh": (64, 16, 32), "radial_nodes": 64, "tolerance": 5e-6}
    run = ig.simulate(ig.P2D(cell, heat_transfer=COOLING, **fine, **settings), SENTENCES, **START)
    np.testing.assert_allclose(run.time[1:], solution.time)
    return {
        name: np.abs(getattr(run, name)[1:] - getattr(solution, name)).max() / limit
        for name, limit in LIMITS.items()
    }


def test_the_kernels_agree_through_discharge_rest_and_charge(varied_cell, solution):
    gaps = excess(varied_cell, solution)
    assert all(gap < 1 for gap in gaps.values()), gaps


def test_they_agree_on_the_surface_heat_and_on_a_tabulated_curve(varied_cell):
    table = {"x": [0.5, 0.6, 0.7], "y": [-3e-4, 1e-4, 0]}
    cell = varied_cell.replace(positive={"entropic_coefficient": table})
    surface = solve_p2d(cell, STEPS, heat_transfer=COOLING, heat="surface", **START)
    gaps = excess(cell, surface, heat="surface")
    assert all(gap < 1 for gap in gaps.values()), gaps
    assert excess(cell, surface, heat="bulk")["temperature_c"] > 5


@pytest.mark.parametrize("effect", OMISSIONS)
def test_an_effect_that_is_left_out_would_show(varied_cell, solution, effect):
    assert excess(varied_cell.replace(**OMISSIONS[effect]), solution)["voltage"] > 3
