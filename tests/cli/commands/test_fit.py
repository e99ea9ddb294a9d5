import numpy as np
import pytest
from scipy.io import savemat

import iongauge as ig


def log(ohms, soc=1.0):
    """A resistor and a straight OCV, of 2 Ah, in pulses until empty."""
    time = np.arange(0, 7200 * soc, 10)
    current = np.where(np.arange(len(time)) % 4 < 2, 0.0, 2.0)
    voltage = 3.0 + 1.2 * (soc - np.cumsum(current) / 720) - ohms * current
    return {"time": time, "current": current, "voltage": voltage}


def test_each_file_takes_its_own_ambient_and_soc(cli, tmp_path):
    ig.Record(**log(0.1)).save("cold.csv")
    ig.Record(**log(0.05, soc=0.8)).save("warm.csv")
    status, out, err = cli(
        "fit cold.csv warm.csv --model ecm --ambient 0 --ambient 30 --soc auto --soc 0.8",
        *("--out", "cell.json", "--plot", "fit.png"),
    )
    cell = ig.load_cell("cell.json")
    assert status == 0
    assert cell.capacity_ah == pytest.approx(2)
    assert cell.resistance(0.5, [0, 30]) == pytest.approx([0.1, 0.05], rel=0.02)
    assert "warm.csv" in out
    assert "Reading 2 of 2" in err
    assert (tmp_path / "fit.png").stat().st_size > 10_000


@pytest.mark.parametrize(("picked", "count"), [("", 3), ("--record first,third", 2)])
def test_a_nested_file_gives_all_its_records_or_those_picked(cli, picked, count):
    savemat("tests.mat", {"data": {name: log(0.05) for name in ("first", "second", "third")}})
    status, out, _ = cli(f"fit tests.mat --sign discharge-positive --out cell.json {picked}")
    assert (status, out.count("tests.mat (record")) == (0, count)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--out log.csv", "log.csv"),
        ("--out cell.json --ambient 0 --ambient 25", "2 times for 1 files"),
        ("--out cell.json --soc full", "finite number"),
        ("--out cell.json --model p2d", "choose from ecm"),
        ("--out cell.json --plot fit.txt", "cannot draw"),
    ],
)
def test_bad_options_are_refused_before_any_reading(refusal, tmp_path, words, cause):
    ig.Record(**log(0.05)).save(tmp_path / "log.csv")
    assert cause in refusal(f"fit log.csv {words}")


def test_a_physics_fit_writes_bpx_of_the_asked_size_and_lists_its_parameters(cli):
    start = ig.load_cell("lg-m50")
    rows = log(0.0)
    rows["voltage"] = start.ocv(1 - np.cumsum(rows["current"]) / 720) - 0.08 * rows["current"]
    ig.Record(**rows).cut(end=2000).save("log.csv")
    status, out, err = cli("fit log.csv --model rom --cell lg-m50 --capacity 2 --soc 1 --out cell.json")
    assert status == 0
    assert ig.ROM(ig.load_cell("cell.json")).cell.capacity_ah == pytest.approx(2)
    assert "contact_resistance" in out
    assert "cannot identify" in err


def test_an_aged_fit_prints_the_losses_and_writes_the_aged_cell(cli):
    new = ig.load_cell("lg-m50")
    sites = {
        side: {"max_concentration": 0.9 * getattr(new, side).max_concentration}
        for side in ("negative", "positive")
    }
    run = ig.simulate(
        ig.P2D(new.replace(**sites), thermal="isothermal"), "Discharge at C/20 until 2.5 V", period=120
    )
    run.to_record().save("old.csv")
    status, out, _ = cli("fit old.csv --model aged --cell lg-m50 --soc 1 --out old.json")
    assert status == 0
    for name in ("Lithium", "Negative material", "Positive material"):
        assert float(out.partition(name)[2].split()[0]) == pytest.approx(10, abs=0.5)
    assert ig.load_cell("old.json").capacity_ah == pytest.approx(0.9 * new.capacity_ah, rel=0.005)
