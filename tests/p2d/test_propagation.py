"""What observers need of the P2D: a step that never fails, a shift of the SOC, and cheap voltages."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.physics.equilibrium import sites
from iongauge.core.compiled import compiled
from iongauge.p2d.particles import VOLUME
from iongauge.simulation import interface, linear
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER, NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.interface import BY_CURRENT, SOC, VOLTAGE, Load

ROOM = 298.15


def operate(model, filtered, state, shift, current, dt, asked, inside):
    """Every operation in one entry, so that it is compiled once."""
    load, unloaded = Load(BY_CURRENT, current, ROOM, False), Load(BY_CURRENT, 0.0, ROOM, False)
    interface.shift_soc(model, state, shift)
    interface.propagate(model, state, state, load, dt)
    interface.look_inside(model, state, inside)
    return (
        interface.exhausted(model, state),
        linear.shifted_voltage(filtered, model, state, load, asked),
        linear.shifted_voltage(filtered, model, state, unloaded, asked),
        linear.lagged_drop(filtered, model, state),
    )


class Driven:
    def __init__(self, model, soc):
        self.model, self.state, self.inside = model, model.initial_state(soc)._values, np.zeros(3)

    def go(self, current, dt, shift=0.0, asked=0.0):
        model = self.model
        filtered = model._linearisation().data(len(self.state))
        numbers = map(float, (shift, current, dt, asked))
        found = compiled(operate, type(model))(model._data, filtered, self.state, *numbers, self.inside)
        self.exhausted, self.loaded, self.unloaded, self.lagged = found
        assert np.isfinite([*self.state, *found, *self.inside]).all()
        return self.state[VOLTAGE]

    def assert_conserved(self):
        model, cells = self.model, sum(self.model.mesh)
        nodes = self.state[model._data.mesh["first_node"] :] * model._data.radial[VOLUME]
        held = nodes.reshape(model.radial_nodes, -1).sum(axis=0)
        negative, positive, silicon = np.split(held, np.cumsum(model.mesh[::2]))
        if len(silicon):
            negative = np.average([negative, silicon], axis=0, weights=sites(model.cell.negative))
        means = self.state[[NEGATIVE_MEAN, POSITIVE_MEAN]]
        assert [negative.mean(), positive.mean()] == pytest.approx(means, abs=1e-6)
        salt, pores = self.state[CHEMISTRY_HEADER:][:cells], model._data.mesh["pore_volume"][:cells]
        assert np.average(salt, weights=pores) == pytest.approx(1, abs=1e-6)


@pytest.fixture(scope="module")
def model(lg_m50):
    return ig.P2D(lg_m50, thermal="isothermal", mesh=(6, 2, 6), radial_nodes=10)


@pytest.mark.parametrize("dt", [0.5, 600])
def test_any_interval_gives_the_simulated_voltage_and_plating_margin(model, dt):
    run = ig.simulate(model, "Charge at 8 A for 600 s", soc=0.1, period=60, profiles=True)
    driven = Driven(model, 0.1)
    voltages = [driven.go(-8, dt) for _ in range(round(600 / dt))]
    assert voltages[-1] == pytest.approx(run.voltage[-1], abs=5e-4)
    assert driven.inside[2] == pytest.approx(run.profiles.plating_margin[-1], abs=5e-4)
    surfaces = run.profiles.particle_concentration[-1, :6, -1] / model.cell.negative.max_concentration
    assert driven.inside[0] == pytest.approx(surfaces.mean(), abs=5e-4)


@pytest.mark.parametrize("samples", [1, 50])
@pytest.mark.parametrize(("current", "seconds"), [(5, 4000), (-5, 4000), (60, 100), (-60, 100), (4e4, 1)])
def test_it_counts_on_through_a_load_that_it_cannot_carry_and_recovers(model, current, seconds, samples):
    driven, was_exhausted = Driven(model, 0.5), False
    for _ in range(samples):
        driven.go(current, seconds / samples)
        was_exhausted |= driven.exhausted
    assert was_exhausted
    assert driven.state[SOC] == pytest.approx(0.5 - current * seconds / 3600 / model.cell.capacity_ah)
    driven.assert_conserved()
    driven.go(-current * seconds / 7200, 7200)
    assert driven.go(0, 1e7) == pytest.approx(model.initial_state(0.5).voltage, abs=1e-4)
    assert not driven.exhausted
    driven.assert_conserved()


def test_random_abuse_leaves_a_state_that_rests_at_its_ocv(model):
    driven, random = Driven(model, 0.5), np.random.default_rng(0)
    for _ in range(300):
        current, dt = random.choice([0, 1, -1]) * 10 ** random.uniform(-1, 2.5), 10 ** random.uniform(-3, 4)
        driven.go(
            current, dt * random.integers(2), random.random() - driven.state[SOC], random.uniform(-1, 1)
        )
    driven.assert_conserved()
    driven.go(0, 1e300, 0.6 - driven.state[SOC])
    assert driven.go(0, 1) == pytest.approx(model.cell.ocv(0.6), abs=1e-3)
    assert not driven.exhausted


@pytest.mark.parametrize("current", [5, -5])
@pytest.mark.parametrize("shift", [-0.2, 0.01, 0.2])
def test_the_voltages_without_a_solve_are_near_the_solved_ones(model, current, shift):
    driven = Driven(model, 0.5)
    driven.go(current, 200, asked=shift)
    loaded, unloaded = driven.loaded, driven.unloaded
    assert driven.go(current, 0, shift) == pytest.approx(loaded, abs=0.005)
    assert driven.go(0, 0) == pytest.approx(unloaded, abs=0.005)
    driven.assert_conserved()


def test_a_blend_with_hysteresis_is_driven_and_shifted_alike(silicon_cell):
    model = ig.P2D(silicon_cell, thermal="isothermal", mesh=(6, 2, 6), radial_nodes=10)
    run = ig.simulate(model, "Charge at 5 A for 600 s", soc=0.1, period=60, profiles=True)
    driven, random = Driven(model, 0.1), np.random.default_rng(0)
    assert driven.go(-5, 600, asked=0.2) == pytest.approx(run.voltage[-1], abs=5e-4)
    assert driven.inside[2] == pytest.approx(run.profiles.plating_margin[-1], abs=5e-4)
    expected = driven.loaded
    assert driven.go(-5, 0, 0.2) == pytest.approx(expected, abs=0.02)
    for _ in range(100):
        current, dt = random.choice([0, 1, -1]) * 10 ** random.uniform(-1, 2.5), 10 ** random.uniform(-3, 4)
        driven.go(current, dt, random.random() - driven.state[SOC], random.uniform(-1, 1))
    driven.assert_conserved()
    driven.go(0, 1e6, 0.8 - driven.state[SOC])
    assert driven.go(0, 1) == pytest.approx(model.cell.ocv(0.8), abs=0.01)
    assert not driven.exhausted
