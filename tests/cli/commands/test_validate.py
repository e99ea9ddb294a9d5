import csv

import numpy as np
import pytest

import iongauge as ig


@pytest.fixture
def log(tmp_path):
    """4 Ah at 4 A, with no sign of a full charge."""
    time = np.arange(0.0, 3601, 10)
    ig.Record(time=time, current=4 + 0 * time, voltage=3.9 - time / 6000).save(tmp_path / "log.csv")


def test_each_file_has_its_own_soc_and_capacity(cli, log, cell, tmp_path):
    status, out, _ = cli(
        "validate log.csv log.csv --cell lg-m50 --observer coulomb --out report --ambient 25",
        *("--soc", 0.95, "--soc", 1, "--capacity", cell.capacity_ah, "--capacity", 8),
    )
    assert status == 0
    assert "is in doubt" in out  # one log cannot have both capacities
    with (tmp_path / "report/results.csv").open(encoding="utf-8") as file:
        final = {row["case"]: float(row["final_error_pct"]) for row in csv.DictReader(file)}
    assert final["log.csv: clean"] == pytest.approx(0, abs=1e-6)
    assert final["log.csv (2): clean"] == pytest.approx(50 - 400 / cell.capacity_ah, abs=1e-3)
    assert "log.csv (2)" in (tmp_path / "report/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--observer coulomb --out report", "give the SOC at its first row (--soc)"),
        ("--observer colomb --soc 1 --out report", "did you mean 'coulomb'"),
        ("--observer coulomb --soc 80 --out report", "soc must be between 0 and 1"),
        ("--observer coulomb --soc 1 --out log.csv", "is not a folder"),
    ],
)
def test_refusals(refusal, log, flags, message):
    assert message in refusal(f"validate log.csv --cell lg-m50 {flags}")
