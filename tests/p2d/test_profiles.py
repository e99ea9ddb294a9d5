from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import fixed_quad

import iongauge as ig
from iongauge.core.compiled import compiled
from iongauge.p2d.logarithm import logarithm
from iongauge.p2d.mesh import cell_widths, layer_values

MESH = (7, 3, 9)
STEPS = ["DST at 3C", "Discharge at 3C until 2.5 V", "Charge at 1C until 4.1 V", "Hold at 4.1 V until C/5"]


@pytest.fixture(scope="module")
def run(varied_cell):
    return ig.simulate(ig.P2D(varied_cell, mesh=MESH), STEPS, soc=0.8, profiles=True)


def node_weights(radii):
    """In the mean over a sphere of a profile that is linear in r² between the nodes."""

    def mean(values):
        def shell(r):
            return 3 * r**2 * np.interp(r**2, radii**2, values)

        return sum(fixed_quad(shell, low, high)[0] for low, high in pairwise(radii))

    return np.array([mean(values) for values in np.eye(len(radii))])


def test_lithium_is_conserved_and_follows_the_soc(run, varied_cell):
    profiles, width = run.profiles, cell_widths(varied_cell, MESH)
    means = profiles.particle_concentration @ node_weights(profiles.r)
    solid = means * layer_values(varied_cell, MESH, "active_fraction") * width
    in_particles = np.nansum(solid, axis=1)
    salt = profiles.electrolyte_concentration @ (layer_values(varied_cell, MESH, "porosity") * width)
    np.testing.assert_allclose(in_particles, in_particles[0], rtol=1e-10)
    np.testing.assert_allclose(salt, salt[0], rtol=1e-10)
    anode_ah = solid[:, : MESH[0]].sum(axis=1) * varied_cell.area * 96485.33212 / 3600
    np.testing.assert_allclose((anode_ah - anode_ah[0]) / varied_cell.capacity_ah, run.soc - 0.8, atol=1e-10)


def test_each_electrode_carries_the_whole_current(run, varied_cell):
    area = layer_values(varied_cell, MESH, "surface_area_density") * cell_widths(varied_cell, MESH)
    reaction = run.profiles.reaction_current * area * varied_cell.area
    np.testing.assert_allclose(reaction[:, : MESH[0]].sum(axis=1), run.current, atol=1e-9)
    np.testing.assert_allclose(reaction[:, -MESH[2] :].sum(axis=1), -run.current, atol=1e-9)


def test_the_solid_potential_ends_at_the_terminal_voltage(lg_m50):
    run = ig.simulate(ig.P2D(lg_m50, thermal="isothermal"), STEPS[0], soc=0.8, profiles=True)
    half_cell = lg_m50.positive.thickness / 16 / lg_m50.positive.conductivity / lg_m50.area
    terminal = run.profiles.solid_potential[:, -1] - run.current * half_cell
    np.testing.assert_allclose(terminal, run.voltage, atol=1e-4)


def test_the_plating_margin_is_the_anodes_potential_at_rest_and_falls_in_a_cold_charge(lg_m50):
    model = ig.P2D(lg_m50, thermal="isothermal")
    gentle, harsh = (
        ig.simulate(model, f"Charge at {rate}C until 60% SOC", soc=0.3, ambient_c=ambient, profiles=True)
        for rate, ambient in ((0.2, 25), (1.5, 0))
    )
    anode = lg_m50.negative
    at_rest = anode.ocp(anode.min_stoichiometry + 0.3 * (anode.max_stoichiometry - anode.min_stoichiometry))
    assert gentle.profiles.plating_margin[0] == pytest.approx(at_rest, abs=1e-7)
    assert gentle.profiles.plating_margin.min() > 0 > harsh.profiles.plating_margin.min()


def test_the_plot_ends_with_the_plating_margin(run):
    margin = run.profiles.plot().axes[-1].lines[0].get_ydata()
    np.testing.assert_array_equal(margin, 1e3 * run.profiles.plating_margin)


def test_a_run_without_profiles_says_how_to_get_them(lg_m50):
    with pytest.raises(ig.InputError, match="profiles=True"):
        ig.simulate(ig.P2D(lg_m50), "Rest for 1 s").profiles  # noqa: B018


@pytest.mark.parametrize("mesh", [(10, 10), 10, (1, 1, 5), (300, 10, 300), (4.5, 2, 4)])
def test_a_bad_mesh_is_refused(lg_m50, mesh):
    with pytest.raises(ig.InputError, match="mesh"):
        ig.P2D(lg_m50, mesh=mesh)


def test_the_vectorisable_logarithm():
    x = np.r_[np.geomspace(1e-300, 1e300, 301), np.linspace(0.5, 2, 301)]
    np.testing.assert_allclose(list(map(compiled(logarithm), x)), np.log(x), rtol=1e-15, atol=1e-13)
