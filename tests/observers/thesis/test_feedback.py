import numpy as np
import pytest
from scipy.signal import place_poles

import iongauge as ig
from iongauge.observers.thesis.gain import placed_gain
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN


@pytest.mark.parametrize("slope", [0.2, 0.9, 14.0])
@pytest.mark.parametrize("pole", [-0.5, -0.004])
def test_the_gain_is_scipys(pole, slope):
    for dt in (0.1, 1.0, 30.0):
        placed = place_poles(np.eye(1), np.array([[slope]]), [np.exp(pole * dt)])
        assert placed_gain(pole, slope, dt, 0.1) == pytest.approx(placed.gain_matrix.item(), rel=1e-9)
    continuous = place_poles(np.zeros((1, 1)), np.array([[slope]]), [pole])
    assert placed_gain(pole, slope, 1e-7, 0.1) / 1e-7 == pytest.approx(continuous.gain_matrix.item())


@pytest.mark.parametrize("slope", [0.1, 0.05, 1e-9, 0.0, -3.0])
def test_the_gain_is_bounded_where_the_voltage_is_flat(slope):
    assert placed_gain(-0.5, slope, 1e-7, 0.1) / 1e-7 == pytest.approx(5)
    assert 0 < placed_gain(-0.5, slope, 10.0, 0.1) <= 50
    assert placed_gain(-0.5, slope, 1e4, 0.1) * slope <= 1 + 1e-12


@pytest.mark.parametrize("soc", [0.06, 0.4, 0.7])
@pytest.mark.parametrize("pole", [ig.FeedbackObserver.THESIS_POLE, -0.01])
def test_an_error_decays_at_the_pole_whatever_the_slope(model, steady, soc, pole):
    record = steady(0, -2 / pole, rows=41, voltage=model.cell.ocv(soc))
    found = ig.estimate(ig.FeedbackObserver(model, pole=pole, min_slope=0.1), record, soc=soc + 0.01)
    assert (found.soc[-1] - soc) / 0.01 == pytest.approx(
        np.exp(-2), rel=0.05
    )  # the curve bends within a span


@pytest.mark.parametrize(("start", "truth"), [(0.0, 0.6), (1.0, 0.03), (0.3, 0.99)])
def test_one_long_rest_lands_on_the_ocv(model, start, truth):
    observer = ig.FeedbackObserver(model)
    state = observer.step(observer.initial_state(start), 0, model.cell.ocv(truth), 1e5)
    assert state.soc == pytest.approx(truth, abs=1e-3)


def test_a_wrong_start_is_forgotten_and_lithium_is_conserved(model, pulses):
    observer = ig.FeedbackObserver(model)
    start = observer.initial_state(0.5)
    found = ig.estimate(observer, pulses, state=start)
    assert found.soc[-1] == pytest.approx(pulses.soc[-1], abs=1e-3)

    def lithium(state):
        means = state._values[observer._own_slots :][[NEGATIVE_MEAN, POSITIVE_MEAN]]
        return means @ [model._materials[side]["capacity"] for side in ("negative", "positive")]

    assert lithium(found.state) == pytest.approx(lithium(start), rel=1e-12)


@pytest.mark.parametrize(("step", "truth", "start"), [("Discharge", 0.95, 0.0), ("Charge", 0.05, 1.0)])
def test_a_start_at_the_wrong_end_recovers_under_load(model, step, truth, start):
    run = ig.simulate(model, [f"{step} at 1C for 35 minutes"], soc=truth, period=1)
    record = ig.Record(time=run.time, current=run.current, voltage=run.voltage)
    found = ig.estimate(ig.FeedbackObserver(model), record, soc=start)
    assert found.soc[-1] == pytest.approx(run.soc[-1], abs=0.01)
    assert 0 <= found.voltage.min() < found.voltage.max() < 7


@pytest.mark.parametrize("spike", [0.0, 65535.0])
def test_a_spike_moves_the_estimate_little(model, spike):
    observer = ig.FeedbackObserver(model)
    assert abs(observer.step(observer.initial_state(0.5), 0, spike, 1).soc - 0.5) <= -observer.pole


def test_without_voltage_it_is_the_open_loop(model, steady):
    record = steady(3, 600, voltage=np.nan)
    found = ig.estimate(ig.FeedbackObserver(model), record, soc=0.9)
    assert found.soc == pytest.approx(ig.estimate(ig.OpenLoopObserver(model), record, soc=0.9).soc)
    assert any("11 of 11 rows" in note for note in found.notes)
    with pytest.raises(ig.InputError, match="no voltage column"):
        ig.estimate(ig.FeedbackObserver(model), steady(3, 600), soc=0.9)


@pytest.mark.parametrize("options", [{"pole": 0}, {"pole": np.nan}, {"min_slope": 0}])
def test_bad_settings_are_named(model, options):
    with pytest.raises(ig.InputError, match=next(iter(options))):
        ig.FeedbackObserver(model, **options)


def test_a_real_drive_cycle_from_a_wrong_start(shared):
    folder = shared / "data" / "aboutenergy"
    cell, record = (
        ig.load_cell(folder / "nmc_pouch_cell_BPX.json"),
        ig.read(folder / "NMC_25degC_DriveCycle.csv"),
    )
    counted = 1 - np.cumsum(record.current * np.diff(record.time, prepend=0)) / 3600 / cell.capacity_ah
    error = ig.estimate(ig.make_observer("feedback", cell), record, soc=0.8).soc - counted
    assert np.sqrt(np.mean(error[(record.time > 600) & (counted > 0.1)] ** 2)) < 0.03


def test_a_setting_changed_after_use_takes_effect(lg_m50):
    changed, fast = (ig.FeedbackObserver(ig.ROM(lg_m50), pole=pole) for pole in (-0.003, -0.5))
    sample = (fast.initial_state(0.5), 1.0, 3.7, 1.0)
    before = changed.step(*sample).soc
    changed.pole = -0.5
    assert changed.step(*sample).soc == fast.step(*sample).soc != before
