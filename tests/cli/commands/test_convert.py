from pathlib import Path

import pytest

import iongauge as ig

FLAGS = "--column time=Zeit --column current=2 --unit current=mA --unit time=min"


@pytest.fixture(autouse=True)
def log(tmp_path):
    (tmp_path / "log.csv").write_text("Zeit;Last;U [V]\n0;0;4,19\n30;-2000;3,9\n30;-2000;3,9\n60;-2000;3,7\n")


def test_it_writes_bdf_and_says_what_it_found(cli):
    status, out, _ = cli(f"convert log.csv {FLAGS} --out bdf.csv")
    assert status == 0
    assert Path("bdf.csv").read_text().startswith("Test Time / s,Current / A,Voltage / V\n0.0,0.0,4.19\n")
    assert ig.read("bdf.csv").current.tolist() == [0, 2, 2, 2]
    for found in (
        "Format",
        "column 2, 'Last', in mA",
        "positive current charges",
        "4 rows over 3600.0 s",
        "2 Ah discharged, 0 Ah charged",
        "time repeats on line 4",
    ):
        assert found in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{FLAGS} --out log.csv", "log.csv"),
        (f"{FLAGS} --out log.xlsx", "must end in"),
        ("--column time --out bdf.csv", "such as time=Zeit"),
        (f"{FLAGS} --unit time=h --out bdf.csv", "twice"),
        (f"{FLAGS} --column volts=3 --out bdf.csv", "'voltage'"),
        (f"{FLAGS} --unit voltage=furlong --out bdf.csv", "furlong"),
        (f"{FLAGS} --sheet 2 --out bdf.csv", "sheet"),
    ],
)
def test_refusals(refusal, flags, message):
    assert message in refusal(f"convert log.csv {flags}")
