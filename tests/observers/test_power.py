import numpy as np
import pytest

import iongauge as ig


@pytest.fixture(scope="module")
def circuit():
    return ig.ECM(ig.load_cell("hu-nmc"))


@pytest.fixture(scope="module")
def p2d(lg_m50):
    return ig.P2D(lg_m50)


def test_a_resistor_and_one_pair_have_their_closed_form(circuit):
    cell = circuit.cell
    pair = type(cell.pairs[0])(resistance=0.03, time_constant=8.0)
    model = ig.ECM(
        cell.replace(resistance=0.02, charge_resistance=None, pairs=[pair], hysteresis=None, capacity_ah=1e6)
    )
    ohms = 0.02 + 0.03 * (1 - np.exp(-10 / 8))
    found = ig.power_limits(model, model.initial_state(0.5), 10)
    out, back = (cell.ocv(0.5) - cell.min_voltage) / ohms, (cell.max_voltage - cell.ocv(0.5)) / ohms
    assert found == pytest.approx((out, back, out * cell.min_voltage, back * cell.max_voltage), rel=1e-3)


def test_the_voltage_holds_throughout_and_not_only_at_the_end(circuit):
    """After a heavy load the cell recovers under a lighter one, whose first moment is then its lowest."""
    state = circuit.step(circuit.initial_state(0.6), 5.0, 120)
    floor = circuit.step(state, 1.0, 0).voltage
    assert circuit.step(state, 1.0, 10).voltage > floor + 0.005
    found = ig.power_limits(circuit, state, 10, min_voltage=floor)
    assert found.discharge_current == pytest.approx(1, rel=1e-3)


def test_a_current_limit_gives_the_power_of_that_current(circuit):
    state = circuit.initial_state(0.5)
    found = ig.power_limits(circuit, state, max_discharge_current=2, max_charge_current=0)
    assert found == pytest.approx((2, 0, 2 * circuit.step(state, 2, 10).voltage, 0), rel=1e-4)


def test_a_cell_beyond_one_limit_may_go_the_other_way(circuit):
    found = ig.power_limits(circuit, circuit.initial_state(0.9), max_voltage=3.5)
    assert found.charge_current == found.charge_power == 0 < found.discharge_current


def test_the_rom_reaches_its_temperature_limit(lg_m50):
    model = ig.ROM(lg_m50)
    state = model.initial_state(0.8, 25)
    found = ig.power_limits(model, state, 300, max_temperature_c=30)
    assert model.step(state, found.discharge_current, 300).temperature_c == pytest.approx(30, abs=0.05)


def test_the_rom_can_carry_a_limit_that_its_electrolyte_sets(lg_m50):
    model = ig.ROM(lg_m50)
    state = model.initial_state(0.9)
    current = ig.power_limits(model, state, 60).discharge_current
    assert model.step(state, current, 60).voltage > 2.5
    with pytest.raises(ig.InputError, match="electrolyte depleted"):
        model.step(state, 1.02 * current, 60)


def test_the_p2d_reaches_its_cut_off_and_its_plating_margin(p2d):
    state = p2d.initial_state(0.4, 10)
    found = ig.power_limits(p2d, state, 10, min_plating_margin=0.01)
    assert p2d.step(state, found.discharge_current, 10).voltage == pytest.approx(2.5, abs=0.003)
    step = f"Charge at {found.charge_current} A for 10 s"
    run = ig.simulate(p2d, step, soc=0.4, ambient_c=10, period=1, profiles=True)
    assert run.profiles.plating_margin.min() == pytest.approx(0.01, abs=5e-4)


@pytest.mark.parametrize(("soc", "ambient_c", "seconds"), [(0.4, 10, 30), (0.9, 25, 120)])
def test_the_p2d_can_carry_a_limit_that_its_electrolyte_sets(p2d, soc, ambient_c, seconds):
    state = p2d.initial_state(soc, ambient_c)
    current = ig.power_limits(p2d, state, seconds).discharge_current
    assert p2d.step(state, current, seconds).voltage > 2.498
    with pytest.raises(ig.InputError, match="electrolyte depleted"):
        p2d.step(state, 1.25 * current, seconds)


def test_an_estimate_has_the_limits_of_the_true_state_at_each_row(circuit):
    run = ig.simulate(circuit, "Discharge at 2C for 2 minutes", soc=0.6, period=1)
    ekf = ig.EKF(circuit)
    found = ig.estimate(ekf, run, soc=0.6, soc_std=1e-3, power_limits=10)
    true = ig.power_limits(circuit, circuit.step(circuit.initial_state(0.6), run.current[-1], 120))
    assert ig.power_limits(ekf, found.state) == ig.power_limits(circuit, found.state)
    assert [found.parameters[f"{name}_limit"][-1] for name in true._fields] == pytest.approx(true, rel=2e-3)
    assert np.array_equal(found.soc, ig.estimate(ekf, run, soc=0.6, soc_std=1e-3).soc)


def test_an_observer_without_a_model_stands_for_a_rested_cell(circuit):
    counter = ig.CoulombObserver(circuit.cell)
    rested = ig.power_limits(circuit, circuit.initial_state(0.3, 10))
    assert ig.power_limits(counter, counter.initial_state(0.3, ambient_c=10)) == pytest.approx(rested)


def test_joint_uses_the_resistance_that_it_has_learnt(circuit):
    new, worn = (ig.ECM(circuit.cell.replace(resistance=ohms)) for ohms in (0.1, 0.14))
    run = ig.simulate(worn, "DST at 2C for 20 minutes", soc=0.9, period=1)
    joint = ig.JointObserver(new)
    state = ig.estimate(joint, run, soc=0.9).state
    assert state.parameters["r0"] > 0.11
    learnt = ig.ECM(new.cell.replace(resistance=state.parameters["r0"]))
    modelled = ig.State(state._values[joint._own_slots :], new._shape)
    expected = ig.power_limits(learnt, modelled).discharge_current
    assert ig.power_limits(joint, state).discharge_current == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"seconds": -1}, "seconds of a power limit"),
        ({"max_charge_current": -2}, "max_charge_current must be between 0"),
        ({"min_voltage": 5}, "below max_voltage"),
        ({"max_temperature_c": 40}, "a model that warms"),
        ({"min_plating_margin": 0}, "needs the P2D"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_refused(circuit, limits, message):
    with pytest.raises(ig.InputError, match=message):
        ig.power_limits(circuit, circuit.initial_state(0.5), **limits)
