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
    model = ig.ECM(cell.replace(resistance=0.02, pairs=[pair], hysteresis=None, capacity_ah=1e6))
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


def test_the_p2d_reaches_its_cut_off_and_its_plating_margin(p2d):
    state = p2d.initial_state(0.4, 10)
    found = ig.power_limits(p2d, state, 30, min_plating_margin=0.01)
    assert p2d.step(state, found.discharge_current, 30).voltage == pytest.approx(2.5, abs=0.003)
    step = f"Charge at {found.charge_current} A for 30 s"
    run = ig.simulate(p2d, step, soc=0.4, ambient_c=10, period=1, profiles=True)
    assert run.profiles.plating_margin.min() == pytest.approx(0.01, abs=5e-4)


def test_an_estimate_has_the_limits_of_the_true_state_at_each_row(circuit):
    run = ig.simulate(circuit, "Discharge at 2C for 2 minutes", soc=0.6, period=1)
    ekf = ig.EKF(circuit)
    found = ig.estimate(ekf, run, soc=0.6, power_limits=10)
    true = ig.power_limits(circuit, circuit.step(circuit.initial_state(0.6), run.current[-1], 120))
    assert ig.power_limits(ekf, found.state) == ig.power_limits(circuit, found.state)
    assert [found.parameters[f"{name}_limit"][-1] for name in true._fields] == pytest.approx(true, rel=2e-3)
    assert np.array_equal(found.soc, ig.estimate(ekf, run, soc=0.6).soc)


def test_an_observer_without_a_model_stands_for_a_rested_cell(circuit):
    counter = ig.CoulombObserver(circuit.cell)
    rested = ig.power_limits(circuit, circuit.initial_state(0.3, 10))
    assert ig.power_limits(counter, counter.initial_state(0.3, ambient_c=10)) == pytest.approx(rested)


def test_joint_lowers_its_limits_for_a_resistance_that_has_grown(circuit):
    new = ig.ECM(circuit.cell.replace(resistance=0.1))
    worn = ig.ECM(circuit.cell.replace(resistance=0.14))
    run = ig.simulate(worn, "DST at 2C for 20 minutes", soc=0.9, period=1)
    state = worn.initial_state(0.9)
    for current, dt in zip(run.current[1:], np.diff(run.time), strict=True):
        state = worn.step(state, current, dt)
    joint = ig.JointObserver(new)
    found = ig.power_limits(joint, ig.estimate(joint, run, soc=0.9).state).discharge_current
    assert found == pytest.approx(ig.power_limits(worn, state).discharge_current, rel=0.05)
    assert found < 0.9 * ig.power_limits(new, state).discharge_current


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
