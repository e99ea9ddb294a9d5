"""Loads on which simulators are known to fail. Each has to end with finite values and a true reason."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import iongauge as ig
from iongauge.p2d.particles import VOLUME
from iongauge.rom.kernels import NEGATIVE_SURFACE, POSITIVE_SURFACE, SALT_GAP
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER, NEGATIVE_MEAN, POSITIVE_MEAN
from iongauge.simulation.interface import CHARGE
from iongauge.simulation.loop import work


@pytest.fixture(params=["P2D", "ROM"])
def model(request, lg_m50):
    return getattr(ig, request.param)(lg_m50)


def reasons(run):
    return [step.reason for step in run.steps]


def salt_and_surfaces(model, values):
    """The leanest salt, as a share of a rested cell's, and the surfaces. The P2D's stock is checked."""
    if not isinstance(model, ig.P2D):
        gap, table = values[SALT_GAP], model._salt
        spent = max(gap / table["lowest"], gap / table["highest"])
        return 1 - spent, values[[NEGATIVE_SURFACE, POSITIVE_SURFACE]]
    cells, data = sum(model.mesh), model._data
    salt, _, nodes = np.split(values[CHEMISTRY_HEADER:], [cells, 2 * cells])
    assert np.average(salt, weights=data.mesh["pore_volume"][:cells]) == pytest.approx(1, abs=1e-8)
    held = (nodes * data.radial[VOLUME]).reshape(model.radial_nodes, -1).sum(axis=0)
    means = [side.mean() for side in np.split(held, model.mesh[:1])]
    assert means == pytest.approx(values[[NEGATIVE_MEAN, POSITIVE_MEAN]], abs=1e-8)
    return salt.min(), nodes[-len(held) :]


def simulate_soundly(model, load, **settings):
    """A run that is finite, has kept its lithium, and whose last state bears out its stop reason."""
    run = ig.simulate(model, load, **settings)
    values, cell = run.state._values, model.cell
    assert np.isfinite([run.time, run.current, run.voltage, run.soc, run.temperature_c, run.heat]).all()
    assert np.isfinite(values).all()
    assert (run.soc[0] - run.soc[-1]) * cell.capacity_ah * 3600 == pytest.approx(values[CHARGE], abs=1e-5)
    salt, surfaces = salt_and_surfaces(model, values)
    assert run.stop_reason != "solver failed"
    if run.stop_reason == "electrolyte depleted":
        assert salt < 0.01
    if run.stop_reason == "surface saturated":
        assert min(surfaces.min(), 1 - surfaces.max()) < 1e-3
    if run.stop_reason == "voltage limit" and len(run.steps) == 1 and run.state.current:
        assert run.voltage[-1] == pytest.approx(cell.min_voltage if run.current[-1] > 0 else cell.max_voltage)
    return run


@pytest.mark.parametrize("rate", [5, 10])
def test_a_fast_discharge_runs_out_of_salt(model, rate):
    run = simulate_soundly(model, f"Discharge at {rate}C until 2.5 V")
    assert run.stop_reason == ("voltage limit" if isinstance(model, ig.P2D) else "electrolyte depleted")
    assert 5 < run.time[-1] < 100


def test_a_fast_charge_is_held_until_the_cell_is_full(model):
    run = simulate_soundly(model, ["Charge at 3C until 4.2 V", "Hold at 4.2 V until C/50"], soc=0)
    if isinstance(model, ig.P2D):
        assert reasons(run) == ["voltage limit", "current limit"]
        assert run.current[-1] == pytest.approx(-0.1)
        assert run.soc[-1] == pytest.approx(1, abs=0.01)
    else:
        assert reasons(run) == ["electrolyte depleted"]


@pytest.mark.parametrize("level", ["C/10", "1C", "15C", "200 W"])
def test_charging_a_full_cell_ends_only_that_step(model, level):
    run = simulate_soundly(model, [f"Charge at {level} for 1 hour", "Discharge at 1C for 1 minute"])
    assert reasons(run) == ["voltage limit", "step finished"]
    assert run.steps[0].end_time == 0


def test_a_charge_at_5c_from_empty(model):
    run = simulate_soundly(model, "Charge at 5C until 4.2 V", soc=0)
    assert run.stop_reason == ("voltage limit" if isinstance(model, ig.P2D) else "electrolyte depleted")
    assert run.time[-1] > 5


@pytest.mark.parametrize("thermal", ["isothermal", "lumped"])
def test_a_cycle_in_deep_cold(model, thermal):
    steps = ["Discharge at 1C until 2.5 V", "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20"]
    cold = type(model)(model.cell, thermal=thermal)
    run = simulate_soundly(cold, steps, ambient_c=-20)
    assert reasons(run) == ["voltage limit", "voltage limit", "current limit"]
    assert run.voltage[1] < ig.simulate(cold, steps[0]).voltage[1] - 0.1


@pytest.mark.parametrize(("action", "soc"), [("Discharge", 0), ("Charge", 1)])
def test_a_load_that_would_saturate_a_surface_at_once_meets_the_voltage_limit(kind, lg_m50, action, soc):
    model = kind(lg_m50.replace(negative={"diffusivity": 1e-18}))
    steps = [f"{action} at 15C for 10 s", "Rest for 10 s"]
    assert reasons(simulate_soundly(model, steps, soc=soc)) == ["voltage limit", "step finished"]
    assert reasons(ig.simulate(model, steps, soc=soc, stop_at_limits=True)) == ["voltage limit"]
    record = ig.Record(time=[0, 10, 20], current=[0, 0, 75 if action == "Discharge" else -75])
    assert simulate_soundly(model, record, soc=soc, stop_at_limits=True).stop_reason == "voltage limit"


def test_a_pulse_inside_a_long_rest_moves_exactly_its_charge(model):
    record = ig.Record(time=[0, 1800, 1810, 3600], current=[0, 0, 10, 0])
    steps = ["Rest for 30 minutes", "Discharge at 10 A for 10 s", "Rest for 1790 s"]
    for load, period in ((record, None), (record, 700), (steps, 3600)):
        run = simulate_soundly(model, load, soc=0.5, period=period)
        assert (0.5 - run.soc[-1]) * model.cell.capacity_ah * 3600 == pytest.approx(100, abs=1e-8)
        assert run.voltage.min() < run.voltage[0] - 0.1


def test_samples_a_millisecond_apart_beside_gaps_of_an_hour(model):
    gaps = np.tile([*[1e-3] * 20, 3600], 4)
    current = np.where(gaps < 1, np.random.default_rng(0).uniform(-15, 15, len(gaps)), 0.5)
    run = simulate_soundly(model, ig.Record(time=np.cumsum(gaps), current=current), soc=0.8)
    assert run.stop_reason == "step finished"
    np.testing.assert_array_equal(run.time, np.cumsum(gaps))
    moved = (0.8 - run.soc[1:]) * model.cell.capacity_ah * 3600
    np.testing.assert_allclose(moved, np.cumsum((current * gaps)[1:]), atol=1e-7)


@pytest.mark.parametrize(("current", "limit"), [(5, 2.5), (-5, 4.2)])
def test_a_replay_keeps_a_voltage_limit_between_its_samples(model, current, limit):
    record = ig.Record(time=[0, 7200], current=[0, current])
    run = simulate_soundly(model, record, soc=0.5, stop_at_limits=True)
    assert (run.stop_reason, run.voltage[-1]) == ("voltage limit", pytest.approx(limit))


def test_the_cell_follows_an_ambient_that_changes_with_each_step_or_row(model):
    ambient = np.array([25, -25, 60, 0, 40.0])
    cell = model.cell
    lag = cell.heat_capacity / (20 * cell.cooling_area)
    expected = [25.0]
    for each in ambient[1:]:
        expected.append(each + (expected[-1] - each) * np.exp(-600 / lag))
    cooled = type(model)(cell, heat_transfer=20)
    steps = simulate_soundly(cooled, ["Rest for 600 s"] * 5, soc=0.5, ambient_c=ambient, period=600)
    log = simulate_soundly(cooled, ig.Record(time=600 * np.arange(5), current=[0] * 5, ambient_c=ambient))
    np.testing.assert_allclose([steps.temperature_c[1:], log.temperature_c], [expected] * 2, atol=1e-6)


def test_an_isothermal_cell_under_load_takes_each_rows_ambient(model):
    ambient = np.tile([60, -25], 50)
    record = ig.Record(time=np.arange(100), current=np.full(100, 5), ambient_c=ambient)
    run = simulate_soundly(type(model)(model.cell, thermal="isothermal"), record, soc=0.7)
    np.testing.assert_allclose(run.temperature_c, ambient, atol=1e-9)
    assert run.voltage[::2].min() > run.voltage[1::2].max()


def test_a_hundred_thousand_steps_under_a_controller_keep_no_memory(model):
    def control(state, steps):
        """Integral control of the voltage, toward 3.9 V."""
        charge = 0.0
        for _ in range(steps):
            current = min(max(state.current + 5 * (state.voltage - 3.9), -5), 5)
            state, charge = model.step(state, current, 0.1), charge + 0.1 * current
        return state, charge

    state, early = control(model.initial_state(soc=0.2), 90_000)
    tracemalloc.start()
    state, late = control(state, 10_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000  # bytes: under one number for each step
    assert (state.time, state.voltage) == pytest.approx((10_000, 3.9), abs=1e-4)
    assert (0.2 - state.soc) * model.cell.capacity_ah * 3600 == pytest.approx(early + late, abs=1e-5)


def test_a_power_that_the_cell_cannot_deliver_ends_only_its_step(model):
    run = simulate_soundly(model, ["Discharge at 5 kW for 1 minute", "Discharge at 10 W for 1 minute"])
    assert reasons(run) == ["power not deliverable", "step finished"]
    assert run.steps[0].end_time == 0


def test_a_power_is_delivered_until_the_cell_passes_its_peak(model):
    resisting = type(model)(model.cell.replace(contact_resistance=0.2, min_voltage=1), thermal="isothermal")
    run = simulate_soundly(resisting, "Discharge at 15 W for 2 hours")
    assert run.stop_reason == "power not deliverable"
    np.testing.assert_allclose((run.current * run.voltage)[1:], 15, rtol=2e-3)
    for share in (0.9, 1.1):
        beside = resisting.step(run.state, share * run.state.current, 0)
        assert beside.current * beside.voltage < 15.01


def test_too_much_power_is_not_blamed_on_a_lean_electrolyte(lg_m50):
    steps = ["Discharge at 5C for 50 s", "Discharge at 1 kW for 1 s", "Rest for 1 minute"]
    run = simulate_soundly(ig.P2D(lg_m50, thermal="isothermal"), steps)
    assert reasons(run) == ["step finished", "power not deliverable", "step finished"]


def test_a_hold_that_is_shorter_than_the_period_is_held(model):
    run = simulate_soundly(model, "Hold at 3.6 V for 5 s", soc=0.5)
    assert (run.stop_reason, run.voltage[-1]) == ("step finished", pytest.approx(3.6))


def test_a_hold_lets_its_current_pass_through_zero(kind):
    steps = ["Discharge at 98.91 A for 600 s", "Hold at 2.703 V for 10 s"]
    run = ig.simulate(kind(ig.load_cell("pouch-15ah")), steps, soc=0.411, ambient_c=51.8, period=5000)
    assert (run.stop_reason, run.voltage[-1]) == ("step finished", pytest.approx(2.703))


def test_a_hold_goes_on_when_its_current_has_died_away():
    model = ig.P2D(ig.load_cell("lg-m50-ageing"), thermal="isothermal")
    steps = ["Discharge at 111.7 W for 600 s", "Discharge at 8.933 A for 4000 s", "Hold at 2.854 V for 600 s"]
    run = ig.simulate(model, steps, soc=0.782, ambient_c=55.8)
    assert (run.stop_reason, run.voltage[-1]) == ("step finished", pytest.approx(2.854))
    assert abs(run.current[-1]) < 1e-3


@pytest.mark.parametrize(
    ("steps", "soc", "ambient"),
    [
        (["Hold at 3.233 V for 600 s"], 0.33, 58.4),
        (["Hold at 2.811 V for 600 s", "Hold at 2.934 V for 600 s"], 0.422, 59.5),
        (["Charge at 47.87 A for 600 s", "Hold at 3.246 V for 600 s"], 0.341, 59.7),
    ],
)
def test_a_hold_goes_on_while_a_cooling_cell_shifts_its_small_current(steps, soc, ambient):
    pytest.importorskip("pybamm")
    model = ig.P2D(ig.load_cell("pybamm:Mohtat2020"))
    run = ig.simulate(model, steps, soc=soc, ambient_c=ambient, period=5000)
    assert (run.stop_reason, run.voltage[-1]) == ("step finished", pytest.approx(float(steps[-1].split()[2])))


@pytest.mark.parametrize("after", ["Rest for 10 s", "Hold at 3.8 V for 10 s", "Discharge at 5 W for 10 s"])
def test_the_p2d_goes_on_from_a_dry_electrolyte(lg_m50, after):
    model = ig.P2D(lg_m50, thermal="isothermal")
    run = simulate_soundly(model, ["Discharge at 3C until 2.5 V", after])
    assert reasons(run) == ["voltage limit", "step finished"]


def test_a_current_forced_past_a_dry_cell_takes_few_steps(monkeypatch):
    pytest.importorskip("pybamm")
    model = ig.P2D(ig.load_cell("pybamm:Ramadass2004"), thermal="isothermal")
    monkeypatch.setattr(work, "MOST_WORK", 1000)
    for current in np.linspace(6, 14, 30):
        run = ig.simulate(model, ig.Record(time=[0, 600], current=[0, current]), soc=0.865, ambient_c=-21.5)
        assert run.stop_reason == "electrolyte depleted"


def test_the_p2d_can_rest_after_any_fast_discharge(lg_m50):
    model = ig.P2D(lg_m50, thermal="isothermal")
    for rate in np.linspace(3, 15, 40):
        run = simulate_soundly(model, [f"Discharge at {rate:.2f}C", "Rest for 10 s"], ambient_c=10)
        assert reasons(run) == ["voltage limit", "step finished"]
        dry = ig.simulate(model, run.steps[0].text, ambient_c=10).state
        assert model.step(dry, 0, 10).voltage == pytest.approx(run.voltage[-1], abs=1e-3)


def test_a_failed_load_leaves_the_model_as_it_was(kind, lg_m50):
    model = kind(lg_m50)
    before = ig.simulate(model, "Discharge at 10 W for 1 minute")
    for load in ("Discharge at 5 kW for 1 s", ig.Record(time=[0, 1], current=[0, 1e9])):
        assert ig.simulate(model, load).steps[0].cut_short
    np.testing.assert_array_equal(
        ig.simulate(model, "Discharge at 10 W for 1 minute").voltage, before.voltage
    )


@pytest.mark.parametrize("thermal", ["lumped", "isothermal"])
def test_no_load_gives_a_nan_loses_lithium_or_ends_for_a_false_reason(kind, lg_m50, varied_cell, thermal):
    random_load = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/random_loads.py"))["random_load"]
    rng = np.random.default_rng(6)
    for cell in (lg_m50, varied_cell, ig.load_cell("pouch-15ah")):
        model = kind(cell, thermal=thermal)
        for _ in range(25):
            load, soc = random_load(rng, cell), np.clip(rng.uniform(-0.2, 1.2), 0, 1)
            simulate_soundly(model, load, soc=soc, ambient_c=rng.uniform(-25, 60))
