from dataclasses import replace

import numpy as np
import pytest

import iongauge as ig
from iongauge.observers.diagnosis.fingerprint import fitted_note, with_fingerprints

CELL = ig.load_cell("hu-nmc")


def measured(seed, soc=0.95):
    run = ig.simulate(ig.ECM(CELL), "DST at 2C until 10% SOC", soc=soc, period=1)
    noise = np.random.default_rng(seed).normal(0, 3e-4, len(run.time))
    return ig.Record(time=run.time, current=run.current, voltage=run.voltage + noise, name="dst.csv")


@pytest.fixture(scope="module")
def log():
    return measured(0)


@pytest.fixture(scope="module")
def fitted(log):
    return ig.fit(log, capacity_ah=CELL.capacity_ah, soc=0.95).cell


def test_the_log_is_known_in_other_shapes(log, fitted, tmp_path):
    part = log.cut(3000, 6000)
    log.save(tmp_path / "other.csv")
    moved = replace(part, time=part.time - part.time[0], name="part")
    rounded = replace(log, voltage=log.voltage.round(3))
    for shape in (ig.read(tmp_path / "other.csv"), part, moved, rounded, *map(log.resample, (0.5, 2, 7))):
        assert fitted_note(shape, fitted)


def test_another_run_of_the_schedule_is_not_whatever_its_name(fitted):
    assert not fitted_note(measured(1), fitted)
    assert not fitted_note(measured(0, soc=0.94), fitted)
    assert not fitted_note(measured(0, soc=0.94).resample(7), fitted)


@pytest.mark.parametrize("name", ["hu-nmc", "lg-m50"])
def test_either_kind_of_file_keeps_it_and_no_name(log, name, tmp_path):
    with_fingerprints(ig.load_cell(name), [log]).save(tmp_path / "cell.json")
    assert fitted_note(log, ig.load_cell(tmp_path / "cell.json"))
    assert "dst.csv" not in (tmp_path / "cell.json").read_text(encoding="utf-8")


def test_a_cell_of_release_0_1_knows_its_logs_by_name(log):
    old = CELL.replace(description="Method: tables. Logs: ocv.csv, dst.csv, record.")
    assert fitted_note(log, old)
    assert not fitted_note(replace(log, name="st.csv"), old)
    assert not fitted_note(replace(log, name="record"), old)


def test_estimate_and_validate_say_so_once(log, fitted):
    found = ig.estimate(ig.make_observer("coulomb", fitted), log, soc=0.95)
    result = ig.validate(log, fitted, "coulomb", soc=0.95)
    assert [sum("fitted to" in note for note in one.notes) for one in (found, result)] == [1, 1]
    assert "flatters" in result.verdict
