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
    assert "joint" in out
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


def test_a_resumed_run_goes_on_as_one_whole_run(cli, truth):
    log = pl.read_csv("log.csv")
    log[:401].write_csv("first.csv")
    log[400:].write_csv("second.csv")
    flags = "--cell lg-m50 --observer ud-rls"
    cli(f"estimate log.csv {flags} --soc 0.7 --out whole.csv")
    cli(f"estimate first.csv {flags} --soc 0.7 --out early.csv --save-state state.json")
    status, out, _ = cli(f"estimate second.csv {flags} --resume state.json --out late.csv")
    assert status == 0
    assert "Last R0 / ohm" in out
    for column in ("SOC / 1", "R0 / ohm"):
        np.testing.assert_array_equal(pl.read_csv("late.csv")[column], pl.read_csv("whole.csv")[column][400:])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--resume state.json", "state of CoulombObserver"),
        ("--resume state.json --soc 0.5", "not both"),
        ("--resume state.json --save-state state.json", "is also an input"),
        ("--resume log.csv", "not valid JSON"),
        ("--save-state soc.csv", "two outputs"),
    ],
)
def test_a_bad_state_is_named(refusal, cell, truth, flags, cause):
    ig.CoulombObserver(cell).initial_state(0.5).save("state.json")
    assert cause in refusal(f"{ESTIMATE} --out soc.csv {flags}")
