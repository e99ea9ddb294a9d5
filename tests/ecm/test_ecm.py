"""The circuit model against closed forms and a general ODE solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import iongauge as ig

PLAIN = ig.CircuitCell(
    capacity_ah=2,
    min_voltage=2.5,
    max_voltage=4.4,
    open_circuit_voltage={"soc": [0, 1], "values": [3.0, 4.2]},
    resistance=0.05,
)
FLAT = PLAIN.replace(open_circuit_voltage=3.7, resistance=0)


def voltages(cell, *loads):
    """After each (current, dt), from half full."""
    model = ig.ECM(cell)
    state = model.initial_state(0.5)
    return np.array([(state := model.step(state, current, dt)).voltage for current, dt in loads])


@pytest.mark.parametrize("dt", [0, 1e-4, 0.3, 20, 900])
def test_a_step_of_any_length_is_exact(dt):
    pairs = [{"resistance": 0.02, "time_constant": 30}, {"resistance": 0.01, "capacitance": 200}]
    (found,) = voltages(PLAIN.replace(pairs=pairs), (2, dt))
    drop = 0.05 - 0.02 * np.expm1(-dt / 30) - 0.01 * np.expm1(-dt / 2)
    assert found == pytest.approx(3.6 - 1.2 * dt / 3600 - 2 * drop, abs=1e-13)


@pytest.mark.parametrize(("current", "series", "parallel"), [(1, 0.05, 0.02), (-1, 0.08, 0.04)])
def test_each_direction_has_its_resistances_and_rests_through_them(current, series, parallel):
    pair = {"resistance": 0.02, "charge_resistance": 0.04, "capacitance": 1000}
    cell = FLAT.replace(resistance=0.05, charge_resistance=0.08, pairs=[pair])
    decay = np.exp(-10 / (1000 * parallel))
    filled = parallel * (1 - decay)
    expected = 3.7 - current * np.array([series + filled, filled * decay])
    np.testing.assert_allclose(voltages(cell, (current, 10), (0, 10)), expected, atol=1e-13)


@pytest.mark.parametrize("lag", ["time_constant", "capacitance"])
def test_a_pair_without_resistance_drops_nothing(lag):
    cell = FLAT.replace(pairs=[{"resistance": 0, lag: 10}])
    np.testing.assert_array_equal(voltages(cell, (1, 0), (1, 5), (0, 5)), 3.7)


@pytest.mark.parametrize(("kind", "exponents"), [("charge", (0.6, 0.3)), ("time", (0.3, 0.3))])
def test_hysteresis_tends_to_each_bound_and_stays_at_rest(kind, exponents):
    cell = FLAT.replace(hysteresis={"kind": kind, "voltage": 0.02, "charge_voltage": 0.03, "rate": 0.01})
    fallen = 0.02 * np.expm1(-exponents[0])
    risen = 0.03 + (fallen - 0.03) * np.exp(-exponents[1])
    found = voltages(cell, (2, 30), (0, 1e4), (-1, 30)) - 3.7
    np.testing.assert_allclose(found, [fallen, fallen, risen], atol=1e-13)


def test_play_follows_the_net_charge_between_its_bounds():
    cell = FLAT.replace(hysteresis={"kind": "play", "voltage": 0.02, "charge_voltage": 0.04, "rate": 0.01})
    found = voltages(cell, (2, 10), (2, 100), (-1, 30), (0, 1e4), (1, 30), (-2, 200)) - 3.7
    np.testing.assert_allclose(found, [-0.006, -0.02, -0.011, -0.011, -0.02, 0.04], atol=1e-13)


def test_a_switch_is_at_a_bound_within_seconds_but_ignores_a_blip():
    cell = FLAT.replace(hysteresis={"kind": "switch", "voltage": 0.02})
    found = voltages(cell, (2, 3), (-0.002, 1), (-2, 3)) - 3.7
    np.testing.assert_allclose(found, [-0.02, -0.02, 0.02], atol=2e-4)


def test_efficiency_wastes_charge_only_on_the_way_in():
    steps = ["Charge at 1C for 1800 s", "Discharge at 1C for 360 s"]
    run = ig.simulate(ig.ECM(PLAIN.replace(coulombic_efficiency=0.9)), steps, soc=0.2)
    assert run.soc[-1] == pytest.approx(0.2 + 0.45 - 0.1, abs=1e-12)
    falling = PLAIN.replace(coulombic_efficiency={"soc": [0, 1], "values": [1, 0.5]})
    run = ig.simulate(ig.ECM(falling), steps[0], soc=0)
    assert run.soc[-1] == pytest.approx(-2 * np.expm1(-0.25), abs=1e-6)


def test_tables_on_different_nodes_are_each_followed_exactly():
    rng = np.random.default_rng(0)
    socs, temperatures = np.sort(rng.random(30)), [-5, 12, 40]
    cell = PLAIN.replace(
        open_circuit_voltage={
            "soc": [0.1, 0.3, 0.9],
            "temperature_c": [0, 30],
            "values": [[3, 3.5, 3.5], [3.2, 3.4, 4]],
        },
        resistance={"soc": socs, "temperature_c": temperatures, "values": rng.random((3, 30))},
    )
    model = ig.ECM(cell)
    for soc, ambient in zip(rng.random(200), rng.uniform(-20, 60, 200), strict=True):
        found = model.step(model.initial_state(soc, ambient), 1, 0).voltage
        assert found == pytest.approx(cell.ocv(soc, ambient) - cell.resistance(soc, ambient), abs=1e-11)


@pytest.mark.parametrize("name", ["hu-nmc", "hu-lfp"])
@pytest.mark.parametrize("sign", [1, -1])
def test_varying_parameters_match_a_general_solver(name, sign):
    cell, ambient = ig.load_cell(name), 16.3
    (pair,), hysteresis, current = cell.pairs, cell.hysteresis, 2.0 * sign

    def soc(time):
        return 0.5 + 0.4 * sign - current * time / (3600 * cell.capacity_ah)

    def rates(time, y):
        at, drift = (soc(time), ambient), 0
        if hysteresis:
            bound = -hysteresis.voltage(*at) if sign > 0 else hysteresis.charge_voltage(*at)
            drift = abs(hysteresis.rate(*at) * current) * (bound - y[1])
        return (pair.resistance(*at) * current - y[0]) / pair.time_constant(*at), drift

    time = np.arange(0, 1301, 100.0)
    record = ig.Record(time=time, current=np.full(len(time), current))
    run = ig.simulate(ig.ECM(cell), record, soc=soc(0), ambient_c=ambient)
    u, h = solve_ivp(rates, (0, 1300), [0, 0], t_eval=time, rtol=1e-6, atol=1e-8).y
    series = (cell.resistance if sign > 0 else cell.charge_resistance)(soc(time), ambient)
    np.testing.assert_allclose(
        run.voltage, cell.ocv(soc(time), ambient) - series * current - u + h, atol=5e-5
    )


def test_a_held_voltage_gives_an_exponential_current():
    run = ig.simulate(ig.ECM(PLAIN), "Hold at 3.7 V for 900 s", soc=0.5)
    np.testing.assert_allclose(run.current[1:], -2 * np.exp(-run.time[1:] / 300), rtol=1e-3)


@pytest.mark.parametrize("kind", ["time", "switch"])
def test_a_voltage_inside_the_hysteresis_can_be_held(kind):
    hysteresis = {"kind": kind, "voltage": 0.02, "rate": 0.5}
    run = ig.simulate(ig.ECM(PLAIN.replace(hysteresis=hysteresis)), "Hold at 3.61 V for 1 hour", soc=0.5)
    assert run.stop_reason == "step finished"
    assert abs(run.current[-1]) < 1e-4


def test_power_is_delivered_up_to_the_matched_load():
    model = ig.ECM(FLAT.replace(resistance=0.05, min_voltage=0))
    run = ig.simulate(model, "Discharge at 60 W for 10 s")
    assert run.current[-1] == pytest.approx((3.7 - np.sqrt(3.7**2 - 12)) / 0.1)
    assert ig.simulate(model, "Discharge at 69 W for 10 s").stop_reason == "power not deliverable"


def test_a_resistor_warms_the_cell_to_its_balance():
    cell = PLAIN.replace(heat_capacity=40, cooling_area=0.004, heat_transfer=25)
    run = ig.simulate(ig.ECM(cell), "Discharge at 2 A for 1500 s")
    np.testing.assert_allclose(run.temperature_c, 25 - 2 * np.expm1(-run.time / 400), atol=0.01)
    assert ig.ECM(PLAIN).thermal == "isothermal"
    with pytest.raises(ig.InputError, match="heat_capacity and cooling_area"):
        ig.ECM(PLAIN, thermal="lumped")


def test_steps_end_at_empty_and_full_while_a_replay_goes_further():
    model = ig.ECM(PLAIN)
    for step, end in (
        ("Discharge at 1C until 2.5 V", 0),
        ("Charge at 1 W", 1),
        ("Hold at 4.4 V for 9 hours", 1),
    ):
        run = ig.simulate(model, step, soc=0.5)
        assert (run.stop_reason, run.soc[-1]) == ("SOC limit", pytest.approx(end, abs=1e-6))
    run = ig.simulate(model, ig.Record(time=[0, 7200], current=[2, 2]))
    assert (run.stop_reason, run.soc[-1]) == ("SOC out of range", pytest.approx(-0.25, abs=1e-6))


def test_feedback_finds_its_way_in_from_beyond_the_table():
    cell = PLAIN.replace(open_circuit_voltage={"soc": [0.3, 0.7], "values": [3.4, 3.9]})
    record = ig.Record(time=np.arange(4000), current=np.zeros(4000), voltage=np.full(4000, 3.65))
    estimate = ig.estimate(ig.make_observer("feedback", cell), record, soc=1)
    assert estimate.soc[-1] == pytest.approx(0.5, abs=1e-3)


def test_each_model_says_what_cell_it_needs(lg_m50):
    with pytest.raises(ig.InputError, match="ECM needs a circuit cell"):
        ig.ECM(lg_m50)
    for kind in (ig.P2D, ig.ROM):
        with pytest.raises(ig.InputError, match="needs an electrochemical cell"):
            kind(PLAIN)
