import numpy as np
import pytest

import iongauge as ig

STEP = "Discharge at 1C until 2.5 V"


def test_the_default_mesh_is_raised_for_slow_particles_and_a_given_one_is_kept(lg_m50):
    assert (ig.P2D(lg_m50).mesh, ig.P2D(lg_m50).radial_nodes) == ((16, 4, 8), 16)
    slow = lg_m50.replace(negative={"diffusivity": 1e-15})
    settings = ({}, {"radial_nodes": 16}, {"radial_nodes": 200})
    default, given, fine = (ig.simulate(ig.P2D(slow, thermal="isothermal", **own), STEP) for own in settings)
    assert abs(default.time[-1] - fine.time[-1]) < abs(given.time[-1] - fine.time[-1]) / 4
    assert default.notes == ()
    assert "mesh may be too coarse" in given.notes[0]


def test_a_load_too_hard_for_the_mesh_is_remarked(lg_m50):
    assert (
        "mesh=(" in ig.simulate(ig.P2D(lg_m50, thermal="isothermal"), "Discharge at 6C until 2.5 V").notes[0]
    )


def test_a_narrow_dip_in_diffusivity_needs_no_finer_mesh(lg_m50):
    cell = lg_m50.replace(negative={"diffusivity": "3e-14 * 10 ** (-2 * exp(-(x - 0.5) ** 2 / 0.001))"})
    usual, fine = (
        ig.simulate(ig.P2D(cell, thermal="isothermal", **own), STEP)
        for own in ({}, {"radial_nodes": 200, "tolerance": 2e-5})
    )
    assert usual.time[-1] == pytest.approx(fine.time[-1], rel=2e-3)


def test_an_electrode_that_fills_behind_a_front_in_the_cold_gets_more_cells(lg_m50):
    cell = lg_m50.replace(positive={"entropic_coefficient": "0.015 * exp(-(x - 0.6) ** 2 / 0.005)"})
    usual, coarse, fine = (
        ig.simulate(ig.P2D(cell, thermal="isothermal", **own), "Discharge at 1C for 45 minutes", ambient_c=0)
        for own in ({}, {"mesh": (16, 4, 8)}, {"mesh": (16, 4, 160)})
    )
    assert np.abs(usual.voltage - fine.voltage).mean() < np.abs(coarse.voltage - fine.voltage).mean() / 3


def test_a_large_entropic_coefficient_is_kept_whole(lg_m50):
    cell = lg_m50.replace(positive={"entropic_coefficient": "0.02 + 0 * x"})
    rested = [ig.simulate(ig.P2D(one), "Rest for 1 s", soc=0.5, ambient_c=15) for one in (lg_m50, cell)]
    assert rested[1].voltage[0] - rested[0].voltage[0] == pytest.approx(-0.2, abs=1e-3)
