import numpy as np
import polars as pl
import pytest

import iongauge as ig

STEP = "Discharge at 1C for 10 minutes"


def test_a_circuit_cell_runs_on_the_ecm_and_notes_leaving_its_data(cli):
    cell = ig.load_cell("hu-lfp")
    cell.save("mine.json")
    status, _, err = cli("simulate --cell mine.json --soc 0.8 --ambient 0 --out a.csv --step", STEP)
    run = ig.simulate(ig.ECM(cell), STEP, soc=0.8, ambient_c=0)
    assert status == 0
    np.testing.assert_array_equal(pl.read_csv("a.csv")["Voltage / V"], run.voltage)
    assert "temperature range of the cell's data, 10 to 35 °C" in err
    assert "SOC range" not in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cell hu-nmc --model rom", "use --model ecm"),
        ("--cell lg-m50 --model ecm", "ECM needs a circuit cell"),
        ("--cell hu-nmc --order 4", "not ecm"),
        ("--cell hu-nmc --thermal lumped", "heat_capacity and cooling_area"),
    ],
)
def test_what_does_not_suit_the_cell_is_refused(flags, message, refusal):
    assert message in refusal(f"simulate {flags} --out a.csv --step", STEP)


def test_the_study_refuses_a_circuit_cell(refusal):
    assert "electrochemical (BPX) cell" in refusal("study --cell hu-nmc --out study")
