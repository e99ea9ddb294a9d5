"""`iongauge age`, and lives in `iongauge sweep`."""

import shlex
from pathlib import Path

import polars as pl
import pytest

import iongauge as ig
from iongauge.cli.main import main

CYCLE = '--step "Discharge at 1C until 3 V" --step "Charge at {rate}C until 4.2 V" --out out.csv'
AGE = f"age --cell lg-m50-ageing {CYCLE.format(rate=1)}"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_age_writes_its_table_and_the_cell_of_a_cycle(capsys):
    assert main(shlex.split(f"{AGE} --cycles 50 --ambient 10 --save-cell aged.json --at-cycle 30")) == 0
    assert "cycles finished" in capsys.readouterr().out
    capacities = pl.read_csv("out.csv")["Capacity / Ah"]
    assert len(capacities) == 50
    assert ig.load_cell("aged.json").capacity_ah == pytest.approx(capacities[29], rel=1e-5)


def test_a_sweep_maps_lives_over_a_blank_and_the_ambient():
    command = f"sweep --cell lg-m50-ageing {CYCLE} --vary rate=0.5,2 --vary ambient=0,25 --cycles 3"
    assert main(shlex.split(command)) == 0
    table = pl.read_csv("out.csv")
    assert table.select("rate", "ambient").rows() == [(0.5, 0), (0.5, 25), (2, 0), (2, 25)]
    steps = ["Discharge at 1C until 3 V", "Charge at 2C until 4.2 V"]
    life = ig.age(ig.P2D(ig.load_cell("lg-m50-ageing")), steps, cycles=3, ambient_c=0)
    assert table["lost_to_plating_ah"][2] == life.lost_to_plating_ah[-1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (AGE, "give --cycles"),
        (f"{AGE} --cycles 5 --save-cell aged.json --at-cycle 6", "--at-cycle must"),
        (f"{AGE} --cycles 5 --save-cell out.csv", "two outputs"),
        (f"{AGE} --cycles 5 --cell hu-nmc", "circuit cell cannot age"),
        (f"sweep --cell lg-m50-ageing {CYCLE} --vary ambient=0", "--vary rate="),
        (f"sweep --cell lg-m50-ageing {CYCLE} --vary rate=1 --cycles 2 --model rom", "ROM cannot age"),
    ],
)
def test_bad_input_writes_nothing(command, message, capsys):
    assert main(shlex.split(command)) == 2
    assert message in capsys.readouterr().err
    assert not Path("out.csv").exists()
