import os
import sys

import numpy as np
import pytest

import iongauge as ig
from iongauge.cli.main import main

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
pybamm = pytest.importorskip("pybamm")

pytestmark = pytest.mark.filterwarnings("ignore")
MOLICEL = {
    "particle phases": ("2", "1"),
    "open-circuit potential": (("single", "one-state hysteresis"), "single"),
    "contact resistance": "true",
}


def their_voltage(values, options, steps, soc, celsius):
    values.update({f"{kind} temperature [K]": celsius + 273.15 for kind in ("Ambient", "Initial")})
    values.set_initial_state(soc, options=pybamm.BatteryModelOptions(options))
    experiment = pybamm.Experiment(steps, period="10 seconds")
    solution = pybamm.Simulation(
        pybamm.lithium_ion.DFN(options), parameter_values=values, experiment=experiment
    ).solve()
    return [cycle["Voltage [V]"].entries[-1] for cycle in solution.cycles]


def our_voltage(cell, steps, soc, celsius):
    run = ig.simulate(ig.P2D(cell, thermal="isothermal"), steps, soc=soc, ambient_c=celsius)
    return run.voltage[np.searchsorted(run.time, [step.end_time for step in run.steps])]


@pytest.mark.parametrize(
    ("name", "options", "celsius"), [("Marquis2019", {}, 5), ("MolicelP45B_AboutEnergy2026", MOLICEL, 40)]
)
def test_a_saved_cell_follows_pybamm(name, options, celsius, tmp_path):
    values = pybamm.ParameterValues(name)
    cell = ig.from_pybamm(values, options)
    cell.save(tmp_path / "cell.json")
    assert ig.load_cell(tmp_path / "cell.json") == cell
    steps = ["Discharge at 2C for 8 minutes", "Rest for 5 minutes", "Charge at 1C for 10 minutes"]
    expected = their_voltage(values, options, steps, 0.4, celsius)
    assert our_voltage(cell, steps, 0.4, celsius) == pytest.approx(expected, abs=0.002)


def test_a_saved_file_means_the_same_to_pybamm(lg_m50, tmp_path):
    changes = {"contact_resistance": 0.01, "contact_resistance_activation_energy": 3e4}
    cell = lg_m50.replace(
        **changes, electrolyte={"thermodynamic_factor": 3, "conductivity": "0.95 * sqrt(x / 1000)"}
    )
    cell.save(tmp_path / "cell.json")
    values, steps = (
        pybamm.ParameterValues.create_from_bpx(str(tmp_path / "cell.json")),
        ["Discharge at 5 A for 10 minutes"],
    )
    expected = their_voltage(values, {"contact resistance": "true"}, steps, 0.9, 0)
    assert our_voltage(cell, steps, 0.9, 0) == pytest.approx(expected, abs=0.002)


def test_what_is_left_out_or_rough_is_named():
    values = pybamm.ParameterValues("Chen2020")
    values.update(
        {
            "Contact resistance [Ohm]": 0.01,
            "Positive electrode conductivity [S.m-1]": lambda x, kelvin: 0.1 + x,
        }
    )
    notes = " ".join(ig.from_pybamm(values, {"particle": "uniform profile"}).notes)
    assert all(name in notes for name in ("'particle'", "Contact resistance", "electrode conductivity"))


@pytest.mark.parametrize(
    ("name", "changes", "options", "message"),
    [
        ("Chen2020", {}, {"intercalation kinetics": "Marcus"}, "'intercalation kinetics': 'Marcus'"),
        ("Chen2020", {}, {"particle size": "distribution"}, "'particle size'"),
        ("Chen2020", {}, {"colour": "red"}, "PyBaMM refuses"),
        (
            "Chen2020",
            {"Separator porosity": lambda x, y, z: 0.4 + x},
            {},
            "'Separator porosity' is a function",
        ),
        ("Chen2020", {"Separator thickness [m]": "[input]"}, {}, "is an input"),
        ("Chen2020_composite", {}, {}, "lacks what"),
        ("ECM_Example", {}, None, "lacks what"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(name, changes, options, message):
    values = pybamm.ParameterValues(name)
    values.update(changes)
    with pytest.raises(ig.InputError, match=message):
        ig.from_pybamm(values, options)


def test_the_command_line_takes_a_set_by_name(capsys, monkeypatch, tmp_path):
    assert (
        main(
            [
                "simulate",
                "--cell",
                "pybamm:Chen2020",
                "--model",
                "rom",
                "--step",
                "Rest for 1 s",
                "--out",
                str(tmp_path / "run.csv"),
            ]
        )
        == 0
    )
    assert "4.200 V" in capsys.readouterr().out
    with pytest.raises(ig.InputError, match="did you mean 'Chen2020'"):
        ig.load_cell("pybamm:Chen202")
    monkeypatch.setitem(sys.modules, "pybamm", None)
    with pytest.raises(ig.InputError, match=r"iongauge\[pybamm\]"):
        ig.load_cell("pybamm:Chen2020")
