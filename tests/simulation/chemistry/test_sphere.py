"""A sphere under constant flux (Crank, The Mathematics of Diffusion, section 6.3.5)."""

import numpy as np
import pytest
from scipy.optimize import brentq

import iongauge as ig
from iongauge.rom.kernels import POSITIVE_SURFACE
from iongauge.rom.particle import particle_modes

ROOTS = np.array(
    [brentq(lambda a: np.sin(a) - a * np.cos(a), k * np.pi, (k + 0.5) * np.pi) for k in range(1, 400)]
)
CURRENT = 2.0


def surface_rise(cell, time):
    """Of the positive particles' stoichiometry."""
    electrode = cell.positive
    flux = CURRENT / (96485.33212 * cell.area * electrode.thickness * electrode.surface_area_density)
    radius, diffusivity = electrode.particle_radius, electrode.diffusivity.constant
    span = diffusivity * np.asarray(time) / radius**2
    shape = 3 * span + 1 / 5 - 2 * (np.exp(-np.outer(span, ROOTS**2)) / ROOTS**2).sum(axis=1)
    return flux * radius / diffusivity / electrode.max_concentration * shape


def test_the_p2ds_particles(lg_m50):
    # Diffusion is linear here, so the mean over the electrode is one particle under the mean flux.
    model = ig.P2D(lg_m50, thermal="isothermal", radial_nodes=60, tolerance=1e-5)
    run = ig.simulate(model, f"Discharge at {CURRENT} A for 2000 s", profiles=True)
    surface = run.profiles.particle_concentration[:, -8:, -1].mean(axis=1) / lg_m50.positive.max_concentration
    np.testing.assert_allclose(surface[1:] - surface[0], surface_rise(lg_m50, run.time[1:]), rtol=1e-3)


def rom_error(cell, order, time):
    model = ig.ROM(cell, thermal="isothermal", order=order)
    start = model.initial_state()
    end = model.step(start, current=CURRENT, dt=time)
    rise = end._values[POSITIVE_SURFACE] - start._values[POSITIVE_SURFACE]
    return abs(rise / surface_rise(cell, [time])[0] - 1)


@pytest.mark.parametrize(
    ("order", "time", "tolerance"), [(2, 3000, 1e-4), (4, 1000, 1e-2), (12, 60, 1e-2), (16, 60, 1e-3)]
)
def test_the_roms_particles(lg_m50, order, time, tolerance):
    assert rom_error(lg_m50, order, time) < tolerance


def test_a_higher_order_follows_a_short_pulse_better(lg_m50):
    errors = [max(rom_error(lg_m50, order, time) for time in (10, 20, 40, 80)) for order in (2, 4, 8, 16)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-2


def test_order_four_is_the_thesiss_mean_flux_model():
    # dq/dt = -30 D q / R² - 45 j / 2R², and c_surface - c_mean = 8 R q / 35 - j R / 35 D.
    rates, weights = particle_modes(4)
    assert (*rates, *weights) == pytest.approx((30, 8 / 35 * 45 / 2 / 30))


def test_the_slowest_modes_approach_the_spheres():
    rates, weights = particle_modes(16)
    np.testing.assert_allclose(rates[:2], ROOTS[:2] ** 2, rtol=1e-4)
    np.testing.assert_allclose(weights[:2], 2 / ROOTS[:2] ** 2, rtol=2e-3)
