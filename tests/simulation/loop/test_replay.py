import numpy as np
import pytest

import iongauge as ig


def test_a_rows_current_holds_over_the_interval_that_ends_there(kind, lg_m50):
    record = ig.Record(time=[100, 110, 110, 140], current=[3, 5, -2, 1])
    run = ig.simulate(kind(lg_m50), record, soc=0.5)
    np.testing.assert_array_equal(np.c_[run.time, run.current], np.c_[record.time, record.current])
    np.testing.assert_allclose((0.5 - run.soc) * lg_m50.capacity_ah * 3600, [0, 50, 50, 80], atol=1e-9)
    assert run.voltage[0] < lg_m50.ocv(0.5)


def test_a_replay_runs_past_the_voltage_limits_unless_asked(kind, lg_m50):
    record = ig.Record(time=np.arange(300.0), current=np.full(300, -5.0))
    free = ig.simulate(kind(lg_m50), record, soc=0.72)
    assert (len(free), free.stop_reason) == (300, "step finished")
    assert free.voltage[-1] > 4.15
    kept = ig.simulate(kind(lg_m50.replace(max_voltage=4.15)), record, soc=0.72, stop_at_limits=True)
    assert kept.stop_reason == "voltage limit"
    assert kept.voltage[-1] == kept.voltage.max() == pytest.approx(4.15)


def test_a_replay_past_empty_keeps_what_it_computed(kind, lg_m50):
    record = ig.Record(time=np.arange(0.0, 2000, 10), current=np.full(200, 5.0))
    run = ig.simulate(kind(lg_m50), record, soc=0.3)
    assert run.stop_reason == "surface saturated"
    assert 1000 < run.time[-1] < 1250
    assert np.isfinite(run.voltage).all()


def test_a_replay_follows_the_logged_surroundings(rom):
    record = ig.Record(
        time=[0, 1e4, 2e4, 3e4], current=[0] * 4, ambient_c=[10, 10, np.nan, 30], temperature_c=[14] * 4
    )
    np.testing.assert_allclose(ig.simulate(rom, record).temperature_c, [14, 10, 20, 30], atol=0.02)
    np.testing.assert_allclose(ig.simulate(rom, record, ambient_c=0).temperature_c, 0, atol=1e-9)


def test_a_saved_run_reads_back(rom, tmp_path):
    run = ig.simulate(rom, "HPPC at 1C", soc=0.5)
    run.save(tmp_path / "run.csv")
    record = ig.read(tmp_path / "run.csv")
    for name in ("time", "current", "voltage", "temperature_c", "soc"):
        np.testing.assert_array_equal(getattr(record, name), getattr(run, name))


def test_the_plot_shows_the_run(rom, tmp_path):
    run = ig.simulate(rom, "HPPC at 1C", soc=0.5)
    figure = run.plot(tmp_path / "run.png")
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), run.voltage)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
