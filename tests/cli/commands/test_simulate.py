from pathlib import Path

import numpy as np
import polars as pl
import pytest

import iongauge as ig

ROM = "simulate --cell lg-m50 --model rom"
PULSE = "Discharge at 2C for 60 seconds"


def test_the_roms_flags_reach_the_library(cli, cell):
    flags = "--soc 0.6 --ambient -5 --heat surface --heat-transfer 50 --order 4"
    flags += " --period 7 --repeat 2 --keep-last 1"
    status, out, _ = cli(f"{ROM} {flags} --out a.csv --plot a.svg --step", PULSE, "--step", "Rest for 9 s")
    model = ig.ROM(cell, heat="surface", heat_transfer=50, order=4)
    run = ig.simulate(model, [PULSE, "Rest for 9 s"], soc=0.6, ambient_c=-5, period=7, repeat=2, keep_last=1)
    table = pl.read_csv("a.csv")
    assert status == 0
    np.testing.assert_array_equal(table["Test Time / s"], run.time)
    np.testing.assert_array_equal(table["Voltage / V"], run.voltage)
    np.testing.assert_array_equal(table["Surface Temperature / degC"], run.temperature_c)
    assert table["Current / A"].min() == -10
    assert f"{run.voltage[-1]:.3f} V at the end" in out
    assert "<svg" in Path("a.svg").read_text(encoding="utf-8")


def test_the_default_is_the_thermal_p2d(cli, cell):
    flags = "--mesh 6 3 7 --radial-nodes 9 --tolerance 1e-3 --profiles inside.svg"
    status, out, _ = cli(f"simulate --cell lg-m50 {flags} --out a.parquet --step", PULSE)
    run = ig.simulate(
        ig.P2D(cell, thermal="lumped", mesh=(6, 3, 7), radial_nodes=9, tolerance=1e-3), PULSE, profiles=True
    )
    assert status == 0
    np.testing.assert_array_equal(pl.read_parquet("a.parquet")["Voltage / V"], run.voltage)
    assert f"{1e3 * run.profiles.plating_margin.min():.1f} mV" in out
    assert Path("inside.svg").stat().st_size > 0


@pytest.mark.parametrize(("sign", "direction"), [("charge-positive", 1), ("discharge-positive", -1)])
def test_a_replay_follows_the_sign(cli, cell, schedule, sign, direction):
    assert cli(f"{ROM} --soc 0.5 --sign {sign} --out a.csv --current", schedule).status == 0
    assert pl.read_csv("a.csv")["SOC / 1"][-1] == pytest.approx(0.5 + direction * 0.5 / cell.capacity_ah)


def test_a_replay_stops_at_the_limits_only_when_asked(cli, schedule):
    replay = f"{ROM} --soc 0.75 --sign charge-positive --current schedule.csv --out a.csv"
    assert "Warning" not in cli(replay).err
    assert pl.read_csv("a.csv")["Voltage / V"].max() > 4.21
    assert "cut short: voltage limit" in cli(f"{replay} --stop-at-limits").err
    assert pl.read_csv("a.csv")["Voltage / V"].max() == pytest.approx(4.2, abs=1e-3)


def test_a_cell_without_thermal_data_runs_isothermal_and_says_so(cli, refusal, cell):
    cell.replace(heat_capacity=None).save("bare.json")
    words = "simulate --cell bare.json --model rom --out a.csv"
    assert "heat capacity" in refusal(f"{words} --thermal lumped --step", PULSE)
    assert "heat capacity" in refusal(f"{words} --heat-transfer 20 --step", PULSE)
    assert "isothermal" in cli(f"{words} --step", PULSE).err
    assert pl.read_csv("a.csv")["Surface Temperature / degC"].max() == pytest.approx(25)


def test_steps_that_were_cut_short_are_named_or_counted(cli):
    steps = ("--step", "Rest for 1 s", "--step", "Discharge at 1C for 1 hour")
    words = f"{ROM} --soc 0.1 --out a.csv"
    status, _, err = cli(words, *steps)
    assert status == 0
    assert 'Step 2, "Discharge at 1C for 1 hour", was cut short: voltage limit' in err
    err = cli(f"{words} --repeat 20", *steps).err
    assert err.count("Warning") == 2 and "19 more steps" in err
    assert "ended in step 2 of 40" in cli(f"{words} --repeat 20 --stop-at-limits", *steps).err
    assert "Warning" not in cli(words, "--step", "Discharge at 1C until 2.5 V").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--cell lg-m5", "did you mean 'lg-m50'"),
        ("--cell none.json", "none.json"),
        ("--model spm", "unknown model 'spm'"),
        ("--step Jump", "unknown action 'jump'"),
        ("--soc 80", "soc must be between 0 and 1"),
        ("--ambient nan", "ambient"),
        ("--period 0", "period"),
        ("--repeat 0", "repeat"),
        ("--repeat 1000000000 --keep-last 1", "more work than the limit"),
        ("--thermal hot", "'hot'"),
        ("--model porous-rom --nodes 0", "nodes must be between"),
        ("--mesh 5 5 5", "--mesh is for --model p2d"),
        ("--tolerance 0", "--tolerance is for --model p2d"),
        ("--profiles a.png", "--profiles is for --model p2d"),
        ("--model p2d --order 4", "--order is for --model rom"),
        ("--sign charge-positive", "--sign is for reading --current"),
        ("--current log.csv", "not both"),
    ],
)
def test_bad_input_is_named(refusal, flags, cause):
    assert cause in refusal(f"{ROM} --out a.csv {flags} --step", PULSE)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give a load"),
        ("--current schedule.csv", "--sign"),
        ("--current schedule.csv --keep-last 2", "--keep-last is for --step"),
        ("--current schedule.csv --repeat 2", "--repeat is for --step"),
        ("--current none.csv", "none.csv"),
    ],
)
def test_a_bad_load_is_named(refusal, schedule, flags, cause):
    assert cause in refusal(f"{ROM} --out a.csv {flags}")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out a.txt", "must end in"),
        ("--out .", "it is a folder"),
        ("--out schedule.csv/a.csv", "is not a folder"),
        (f"--out {'long' * 100}.csv", "cannot write"),
        ("--out a.csv --plot a.doc", "must end in"),
        ("--out ./schedule.csv", "is also an input"),
        ("--out link.csv", "is also an input"),
        ("--out cell.csv --cell cell.csv", "is also an input"),
        ("--out cell.csv --cell ~/cell.csv", "is also an input"),
        ("--out a.csv --plot a.png --profiles ./a.png", "two outputs"),
    ],
)
def test_outputs_are_checked_before_the_work(refusal, schedule, monkeypatch, flags, cause):
    monkeypatch.setattr(ig, "load_cell", lambda name: pytest.fail("the work began"))
    monkeypatch.setenv("HOME", str(schedule.parent))
    Path("link.csv").hardlink_to(schedule)
    Path("cell.csv").write_text("{}")
    assert cause in refusal(f"simulate --cell lg-m50 --current schedule.csv {flags}")


def test_the_roms_own_limit_is_told(cli):
    status, _, err = cli("simulate --cell lg-m50 --model rom --out run.csv --step", "Discharge at 2.5C")
    assert status == 0
    assert 'Note: "Electrolyte depleted" is the ROM\'s limit' in err


def test_a_replay_follows_the_log_s_temperature_or_says_that_it_does_not(cli, refusal):
    ig.Record(time=[0, 60, 120], current=[0, 1, 1], temperature_c=[5, 6, 8]).save("log.csv")
    replay = "--cell hu-nmc --current log.csv --out run.csv"
    assert "--thermal measured" in cli(f"simulate {replay}").err
    assert cli(f"simulate {replay} --thermal measured").status == 0
    assert ig.read("run.csv").temperature_c == pytest.approx([5, 6, 8])
    for command in ("simulate", "sweep --vary soc=0.5,1"):
        steps = f"{command} --cell hu-nmc --thermal measured --out steps.csv --step"
        assert "steps have none" in refusal(steps, "Rest for 1 s")
