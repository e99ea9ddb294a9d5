"""What has to hold for every model (`any_model`), and for every electrochemical one (`kind`)."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import iongauge as ig


def test_a_cell_at_rest_stays_at_its_open_circuit_voltage(any_model):
    run = ig.simulate(any_model, "Rest for 1 hour", soc=0.4)
    np.testing.assert_allclose(run.voltage, any_model.cell.ocv(0.4), atol=1e-7)
    np.testing.assert_allclose(run.temperature_c, 25, atol=1e-9)


def test_a_long_rest_ends_at_the_voltage_of_the_counted_charge(kind, varied_cell):
    run = ig.simulate(
        kind(varied_cell), ["Discharge at 5 A for 30 minutes", "Rest for 40 hours"], period=3600
    )
    soc = 1 - 2.5 / varied_cell.capacity_ah
    assert run.soc[-1] == pytest.approx(soc, abs=1e-12)
    assert run.voltage[-1] == pytest.approx(varied_cell.ocv(soc), abs=1e-4)


@pytest.mark.parametrize("heat", ["bulk", "surface"])
def test_heat_is_stored_or_carried_off(kind, varied_cell, heat):
    model = kind(varied_cell, heat=heat, heat_transfer=15)
    run = ig.simulate(model, "Discharge at 1.5C for 30 minutes", ambient_c=10, period=0.5)
    rise = run.temperature_c - 10
    kept = cumulative_trapezoid(run.heat - 15 * varied_cell.cooling_area * rise, run.time, initial=0)
    assert rise[-1] > 10
    np.testing.assert_allclose(kept / varied_cell.heat_capacity, rise, atol=0.03)


def test_the_energy_lost_over_a_closed_cycle_becomes_heat(kind, lg_m50):
    steps = ["Discharge at 1C for 10 minutes", "Charge at 1C for 10 minutes"]
    run = ig.simulate(kind(lg_m50, heat_transfer=0), steps, soc=0.6, period=0.1)
    lost = -np.sum(run.current[1:] * run.voltage[1:] * np.diff(run.time))
    assert lg_m50.heat_capacity * (run.temperature_c[-1] - 25) == pytest.approx(lost, rel=2e-3)


def test_contact_resistance_drops_the_voltage_by_ohms_law(kind, lg_m50):
    plain, resisting = (
        ig.simulate(kind(cell, thermal="isothermal"), "Discharge at 4 A for 10 minutes")
        for cell in (lg_m50, lg_m50.replace(contact_resistance=0.01))
    )
    np.testing.assert_allclose((plain.voltage - resisting.voltage)[1:], 0.04, atol=1e-6)
    np.testing.assert_allclose((resisting.heat - plain.heat)[1:], 0.16, atol=1e-5)


def test_stepping_equals_a_whole_run(any_model):
    rng = np.random.default_rng(1)
    record = ig.Record(time=np.cumsum(rng.integers(0, 40, 200) / 4), current=rng.uniform(-6, 10, 200))
    model = any_model
    run = ig.simulate(model, record, soc=0.7, ambient_c=15)
    state, stepped = model.initial_state(soc=0.7, ambient_c=15), []
    for current, dt in zip(record.current, np.diff(record.time, prepend=record.time[0]), strict=True):
        state = model.step(state, current=current, dt=dt)
        stepped.append((state.voltage, state.soc, state.temperature_c))
    np.testing.assert_array_equal(stepped, np.c_[run.voltage, run.soc, run.temperature_c])


def test_a_run_goes_on_from_its_state(any_model):
    model, steps = any_model, ["Discharge at 1C for 10 minutes", "Charge at 10 W for 5 minutes"]
    first = ig.simulate(model, steps[0], ambient_c=5)
    second, whole = ig.simulate(model, steps[1], state=first.state), ig.simulate(model, steps, ambient_c=5)
    np.testing.assert_array_equal(np.r_[first.time, second.time[1:]], whole.time)
    np.testing.assert_allclose(np.r_[first.voltage, second.voltage[1:]], whole.voltage, atol=1e-12)
    assert first.state.time == 600


def test_rows_between_solver_steps_match_steps_that_land_on_them(any_model):
    model = any_model
    run = ig.simulate(model, "Discharge at 1C for 3500 s", period=2)
    landed = ig.simulate(model, ig.Record(time=run.time, current=run.current))
    np.testing.assert_allclose(run.voltage, landed.voltage, atol=1e-3)


def test_power_and_voltage_are_held(any_model):
    steps = ["Discharge at 15 W for 10 minutes", "Hold at 4.1 V for 10 minutes"]
    run = ig.simulate(any_model, steps, soc=0.95)
    np.testing.assert_allclose((run.current * run.voltage)[1:61], 15, rtol=1e-3)
    np.testing.assert_allclose(run.voltage[61:], 4.1, atol=1e-6)


def test_threads_may_share_a_model_and_it_may_be_sent_to_a_worker(any_model):
    def voltage(rate, model=any_model):
        return ig.simulate(model, f"DST at {rate}C for 1 hour", soc=0.8).voltage

    rates = [0.5, 1, 1.5, 2] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(voltage, rates))
    copy = pickle.loads(pickle.dumps(any_model))
    for rate, found in zip(rates, together, strict=True):
        np.testing.assert_array_equal(found, voltage(rate, copy))


def test_a_state_of_another_model_is_refused(lg_m50):
    with pytest.raises(ig.InputError, match="not from a P2D"):
        ig.P2D(lg_m50).step(ig.P2D(lg_m50, radial_nodes=8).initial_state(), current=1, dt=1)


def test_a_step_that_the_cell_cannot_carry_says_why(kind, lg_m50):
    model = kind(lg_m50)
    with pytest.raises(ig.InputError, match=r"cannot carry 2 A for 7200 s: surface saturated"):
        model.step(model.initial_state(soc=0.1), current=2, dt=7200)
