import numpy as np
import polars as pl
import pytest

import iongauge as ig

PULSE = "Discharge at 5 A for 360 s"
ROM = "sweep --cell lg-m50 --model rom --out out.csv"


def test_each_combination_has_the_figures_of_its_own_run(cli, cell):
    flags = "--vary negative.thickness=8e-5,9e-5 --vary soc=0.4:0.8:3 --vary ambient=5 --repeat 2"
    steps = [PULSE, "Charge at 2 A for 90 s"]
    assert cli(f"{ROM} {flags}", "--step", steps[0], "--step", steps[1]).status == 0
    table = pl.read_csv("out.csv")
    assert table["negative.thickness", "soc"].rows() == [
        (t, s) for t in (8e-5, 9e-5) for s in (0.4, 0.6, 0.8)
    ]
    row = table.row(4, named=True)
    model = ig.ROM(cell.replace(negative={"thickness": 9e-5}))
    run = ig.simulate(model, steps, soc=0.6, ambient_c=5, repeat=2, period=0.01)
    energy = (run.voltage * run.current)[1:] * np.diff(run.time) / 3600
    expected = {
        "duration_s": 900,
        "discharged_ah": 1.0,
        "charged_ah": 0.1,
        "discharged_wh": energy[energy > 0].sum(),
        "charged_wh": -energy[energy < 0].sum(),
        "final_soc": run.soc[-1],
        "final_voltage_v": run.voltage[-1],
        "min_voltage_v": run.voltage.min(),
        "max_voltage_v": run.voltage.max(),
        "max_temperature_c": run.temperature_c.max(),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=2e-3)


def test_draws_follow_their_laws_and_depend_on_seed_and_name_alone(cli):
    def drawn(flags):
        assert cli(f"sweep --cell hu-nmc --out out.parquet {flags}", "--step", "Rest for 1 s").status == 0
        return pl.read_parquet("out.parquet")

    laws = "--vary soc=uniform:0.2:0.4 --vary ambient=normal:20:3 --vary resistance=log-uniform:1e-4:1"
    table = drawn(f"{laws} --draws 200")
    assert 0.2 < table["soc"].min() < 0.21 < 0.39 < table["soc"].max() < 0.4
    assert (table["ambient"].mean(), table["ambient"].std()) == pytest.approx((20, 3), abs=0.5)
    assert 0.003 < table["resistance"].median() < 0.03
    alone, first = "--vary ambient=normal:20:3 --draws 3", table["ambient"][:3].to_list()
    assert drawn(alone)["ambient"].to_list() == first != drawn(f"{alone} --seed 1")["ambient"].to_list()


def test_a_circuits_pair_is_varied_on_each_log(cli, schedule):
    ig.CircuitCell(
        capacity_ah=5,
        min_voltage=2,
        max_voltage=4.2,
        open_circuit_voltage=3.7,
        resistance=0.01,
        pairs=[{"resistance": 0.004, "time_constant": 1}, {"resistance": 0.1, "time_constant": 2}],
    ).save("cell.json")
    other = schedule.with_name("=other.csv")
    other.write_text(schedule.read_text().replace(",5", ",1"))
    flags = "--cell cell.json --sign discharge-positive --vary pairs.1.resistance=0.02,0.04 --out out.csv"
    assert cli(f"sweep {flags}", "--current", schedule, "--current", other).status == 0
    table = pl.read_csv("out.csv")
    assert table["log"].to_list() == ["schedule.csv"] * 2 + ["'=other.csv"] * 2
    drops = [current * (0.014 + resistance) for current in (5, 1) for resistance in (0.02, 0.04)]
    assert (3.7 - table["final_voltage_v"]).to_list() == pytest.approx(drops)


def test_a_failed_case_keeps_its_row_and_says_why(cli):
    status, _, err = cli(f"{ROM} --vary separator.porosity=0.4,1.5,0.5", "--step", PULSE)
    table = pl.read_csv("out.csv")
    assert status == 0
    assert "Case 2: porosity must be between 0 and 1" in err
    assert table["duration_s"].to_list() == [360, None, 360]
    assert table["failure"].is_null().to_list() == [True, False, True]


def test_a_constant_in_place_of_a_curve_is_noted(cli):
    assert "is a curve" in cli(f"{ROM} --vary electrolyte.conductivity=1", "--step", PULSE).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "something to vary"),
        ("--vary negative.thicknes=1", "did you mean 'negative.thickness'"),
        ("--vary soc", "NAME=VALUES"),
        ("--vary soc=0:1", "FIRST:LAST:COUNT"),
        ("--vary soc=0:1:0.1", "COUNT"),
        ("--vary soc=0.5,nan", "finite number"),
        ("--vary soc=1 --vary soc=0", "twice"),
        ("--vary soc=1 --soc 1", "not both"),
        ("--vary soc=uniform:0:1", "need --draws"),
        ("--vary soc=uniform:1:0 --draws 2", "HIGH less LOW"),
        ("--vary soc=gauss:0:1 --draws 2", "unknown distribution"),
        ("--vary soc=1 --draws 2", "is for random values"),
        ("--vary soc=0:1:10000 --vary ambient=0:1:10000", "fewer values"),
        ("--vary soc=1 --repeat 1000000000", "more work than the limit"),
        ("--vary soc=uniform:0:1 --draws 100000 --repeat 100000", "limit on one machine"),
        ("--vary soc=50,80", "every case failed"),
        ("--vary soc=1 --step Dance", "cannot run the step"),
    ],
)
def test_bad_input_is_named(refusal, flags, cause):
    assert cause in refusal(f"{ROM} {flags}", "--step", PULSE)
