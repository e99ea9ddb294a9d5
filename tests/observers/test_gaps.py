"""Gaps, sparse readings and parked cells, on logs of the observer's own model."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.observers.catalog import OBSERVERS

KALMAN = ("ekf", "ukf", "robust-ekf")
NMC, LFP = ig.load_cell("hu-nmc"), ig.load_cell("hu-lfp")
LOAD = "Discharge at 0.5C for 20 minutes"


def seen(run, rows=slice(None), offset=0.0, **columns):
    return ig.Record(
        time=run.time[rows], current=run.current[rows] + offset, voltage=run.voltage[rows], **columns
    )


def gap_notes(record, name="coulomb", cell=NMC):
    return [
        note for note in ig.estimate(ig.make_observer(name, cell), record, soc=0.9).notes if "gap" in note
    ]


@pytest.fixture(scope="module")
def drive():
    return ig.simulate(ig.ECM(NMC), "DST at 3C until 20% SOC", soc=0.9, period=1)


@pytest.fixture(scope="module")
def kept(drive):
    return (drive.soc > 0.75) | (np.minimum.accumulate(drive.soc) < 0.6)


@pytest.mark.parametrize("name", [name for name in OBSERVERS if name != "joint"])
def test_a_night_with_the_logger_off_moves_no_charge(name):
    run = ig.simulate(ig.ECM(NMC), [LOAD, "Rest for 10 hours", LOAD], soc=0.9, period=10)
    awake = run.current != 0
    found = ig.estimate(ig.make_observer(name, NMC), seen(run, awake), soc=0.9)
    band = 0.0 if found.soc_std is None else found.soc_std / 2  # a filter starts afresh after the gap
    assert (abs(found.soc - run.soc[awake]) < np.maximum(0.03, band)).all()
    assert any("1 gap of 36010 s" in note for note in found.notes)


@pytest.mark.parametrize("hours", [0.1, 1, 24])
def test_a_clock_that_jumps_under_a_steady_load_is_a_gap(hours):
    run = ig.simulate(ig.ECM(NMC), LOAD, soc=0.9, period=1)
    record = ig.Record(
        time=run.time + 3600 * hours * (run.time > 600), current=run.current, voltage=run.voltage
    )
    found = ig.estimate(ig.CoulombObserver(NMC), record, soc=0.9)
    assert found.soc == pytest.approx(run.soc, abs=1e-3)


@pytest.mark.parametrize("name", KALMAN)
def test_a_filter_widens_over_lost_rows_and_recovers(name, drive, kept):
    found = ig.estimate(ig.make_observer(name, NMC), seen(drive, kept), soc=0.9)
    error, after = abs(found.soc - drive.soc[kept]), kept.argmin()
    assert found.soc_std[after] > 3 * found.soc_std[after - 1]
    assert (error < 3 * found.soc_std).all()
    assert error[after + 120 :].max() < 0.025


@pytest.mark.parametrize("name", ["feedback", "rls", "ud-rls"])
def test_the_others_that_use_the_voltage_recover_too(name, drive, kept):
    found = ig.estimate(ig.make_observer(name, NMC), seen(drive, kept), soc=0.9)
    assert abs(found.soc - drive.soc[kept])[kept.argmin() + 1200 :].max() < 0.04


def test_a_counter_bridges_a_gap(drive, kept):
    record = seen(drive, kept, counter_ah=(0.9 - drive.soc[kept]) * NMC.capacity_ah)
    found = ig.estimate(ig.CoulombObserver(NMC), record, soc=0.9)
    assert found.soc == pytest.approx(drive.soc[kept], abs=2e-3)
    assert any("gap" in note and "counter" in note for note in found.notes)


def test_stepping_and_resuming_find_the_same_gap(drive, kept, tmp_path):
    observer, record, after = ig.make_observer("ekf", NMC), seen(drive, kept), kept.argmin()
    whole = ig.estimate(observer, record, soc=0.9)
    ig.estimate(observer, record.cut(end=record.time[after - 1]), soc=0.9).state.save(tmp_path / "state.json")
    row = record.current[after], record.voltage[after], record.time[after] - record.time[after - 1]
    state = observer.step(observer.load_state(tmp_path / "state.json"), *row)
    assert (state.soc, state.soc_std) == (whole.soc[after], whole.soc_std[after])


@pytest.mark.parametrize("cell", [NMC, LFP])
def test_a_cycler_that_logs_rests_and_steady_steps_sparsely_has_no_gap(cell):
    steps = [
        LOAD,
        "Rest for 1 hour",
        "Discharge at 1C for 10 s",
        "Rest for 1 hour",
        "Charge at 0.2C for 1 hour",
    ]
    run = ig.simulate(ig.ECM(cell), steps, soc=0.9, period=1)
    changes = np.diff(run.current, append=np.inf) != 0
    assert not gap_notes(
        seen(run, changes | np.roll(changes, 1) | np.roll(changes, 2) | (run.time % 600 == 0)), cell=cell
    )
    assert not gap_notes(ig.simulate(ig.ECM(cell), steps, soc=0.9, period=600), cell=cell)


@pytest.mark.parametrize(("parked", "gaps"), [("Rest for 8 hours", 0), ("Charge at 0.1C for 3 hours", 1)])
def test_a_logger_that_sleeps_leaves_a_gap_only_if_the_voltage_has_moved(parked, gaps):
    run = ig.simulate(
        ig.ECM(NMC), [LOAD, "Rest for 1 minute", parked, "Rest for 1 minute", LOAD], soc=0.8, period=5
    )
    assert len(gap_notes(seen(run, (run.time <= 1260) | (run.time > run.time[-1] - 1250)))) == gaps


def test_sparse_readings_of_a_changing_load_widen_the_deviation(drive):
    observer, rows = ig.make_observer("ekf", NMC), slice(None, None, 29)
    blind = ig.Record(
        time=drive.time[rows], current=drive.current[rows], voltage=np.full(len(drive.time[rows]), np.nan)
    )
    found = ig.estimate(observer, blind, soc=0.9, soc_std=0)
    drift = observer.drift * np.sqrt(blind.time[-1] / 3600)
    assert found.soc_std[-1] > 3 * drift
    assert (abs(found.soc - drive.soc[rows])[10:] < 3 * found.soc_std[10:]).all()


@pytest.mark.parametrize("name", [*KALMAN, "feedback"])
def test_an_offset_does_not_drain_a_parked_cell(name):
    run = ig.simulate(ig.ECM(LFP), [LOAD, "Rest for 21 days"], soc=0.85, period=120)
    found = ig.estimate(ig.make_observer(name, LFP), seen(run, offset=-0.0005), soc=0.85)
    assert abs(found.soc - run.soc)[run.time > 1200].max() < 0.02
    assert any("parked" in note for note in found.notes)


@pytest.mark.parametrize("load", ["Discharge at C/30", "Charge at C/50", "Discharge at C/100"])
def test_a_light_load_after_parking_is_counted(load):
    run = ig.simulate(ig.ECM(LFP), ["Rest for 5 hours", f"{load} for 12 hours"], soc=0.6, period=60)
    blind = ig.Record(time=run.time, current=run.current, voltage=np.full(len(run), np.nan))
    assert ig.estimate(ig.make_observer("ekf", LFP), blind, soc=0.6).soc == pytest.approx(run.soc, abs=0.008)
