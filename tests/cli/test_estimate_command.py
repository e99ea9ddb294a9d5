from pathlib import Path

import numpy as np
import polars as pl
import pytest

import iongauge as ig

ESTIMATE = "estimate log.csv --cell lg-m50"


@pytest.fixture
def truth(cell, tmp_path):
    steps = ["Rest for 1 minute", "Discharge at 1C for 30 minutes"]
    run = ig.simulate(ig.ROM(cell), steps, soc=0.9, period=2)
    run.save(tmp_path / "log.csv")
    return run


def test_the_default_observer_recovers_from_a_wrong_start(cli, truth):
    status, out, _ = cli(f"{ESTIMATE} --soc 0.7 --out soc.csv --plot soc.png")
    table = pl.read_csv("soc.csv")
    assert status == 0
    assert "feedback" in out
    np.testing.assert_array_equal(table["Test Time / s"], truth.time)
    assert table["SOC / 1"][0] == pytest.approx(0.7)
    assert table["SOC / 1"][-1] == pytest.approx(truth.soc[-1], abs=0.02)
    assert Path("soc.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_soc_it_starts_from_the_voltage_and_says_so(cli, truth):
    assert "taken from the first voltage" in cli(f"{ESTIMATE} --out soc.csv").err
    assert pl.read_csv("soc.csv")["SOC / 1"][0] == pytest.approx(0.9, abs=0.005)


def test_the_readers_options_apply_and_its_notes_are_shown(cli, cell, schedule):
    schedule.write_text(schedule.read_text().replace("\n100,5\n", "\n100,\n"))
    notes = ig.read(schedule, sign="discharge-positive").notes
    flags = "--observer coulomb --soc 0.5 --ambient 25 --sign discharge-positive"
    err = cli(f"estimate schedule.csv --cell lg-m50 {flags} --out soc.csv").err
    assert notes and all(f"Note: {note}" in err for note in notes)
    assert "no temperature" not in err
    assert pl.read_csv("soc.csv")["SOC / 1"][-1] == pytest.approx(0.5 - 0.5 / cell.capacity_ah, abs=0.005)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out soc.csv --observer fedback", "did you mean 'feedback'"),
        ("--out soc.csv --sign up", "unknown sign 'up'"),
        ("--out soc.csv --sign charge-positive", "no voltage column"),
        ("--out schedule.csv", "is also an input"),
    ],
)
def test_bad_input_is_named(refusal, schedule, flags, cause):
    assert cause in refusal(f"estimate schedule.csv --cell lg-m50 {flags}")
