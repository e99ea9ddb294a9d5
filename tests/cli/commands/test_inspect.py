from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import iongauge as ig
from iongauge.records.plot import plot_record

ODD = "[red]$x^$ <b>\x1b[2J"


def words(text):
    """Without the table's padding and wrapping."""
    return " ".join(text.split())


@pytest.fixture(autouse=True)
def log(tmp_path):
    """It starts full, discharges at 2 A for ten minutes, and is then silent for an hour."""
    rows = [(0, 0, 4195), (10, 0, 4195), *((t, -2000, 4100 - t // 10) for t in range(20, 611, 10))]
    rows += [(610, -2000, 4039), *((t, 0, 4100) for t in range(4210, 4300, 10))]
    lines = "".join(f"{time},{current},{voltage},21,7\n" for time, current, voltage in rows)
    (tmp_path / "log.csv").write_text(f"Time [s],Current [mA],Voltage [mV],Cell Temp [degC],Lot\n{lines}")


def test_it_shows_what_was_understood_and_writes_only_the_plot(cli):
    status, out, _ = cli("inspect log.csv --plot log.svg")
    assert status == 0
    for found in (
        "Format text",
        "Current column 2, 'Current [mA]', in mA",
        "Not used 5: 'Lot'",
        "positive current charges, by how the voltage answers it",
        "0.33333 Ah discharged",
        "Full at 0.0 s",
        "1 gap of 3600 s, up to the row at 4210 s",
        "time repeats on line 64",
    ):
        assert found in words(out)
    assert sorted(path.name for path in Path().iterdir()) == ["log.csv", "log.svg"]
    assert all(f"<!-- {label} -->" in Path("log.svg").read_text() for label in ("gap", "full", "cell"))


@pytest.mark.parametrize(
    ("contents", "understood", "cause"),
    [
        ("Time,Load,Voltage\n0,1,4\n", "Time perhaps column 1, 'Time'", "no current column"),
        ("Time,Current (mA)\n0,1\n1,one\n2,1\n", "Current column 2, 'Current (mA)', in mA", "'one'"),
        ("%PDF-1.7", "", "PDF"),
    ],
)
def test_a_refused_file_shows_how_far_it_got(cli, contents, understood, cause):
    Path("bad.csv").write_text(contents)
    status, out, err = cli("inspect bad.csv --plot bad.png")
    assert status == 2 and understood in words(out) and cause in err
    assert not Path("bad.png").exists()


def test_a_log_that_wants_only_its_sign_is_drawn_as_it_stands(cli, schedule):
    status, out, err = cli("inspect --plot log.svg", schedule)
    assert status == 2 and "--sign" in err
    assert "Sign not known" in words(out) and "37 rows" in out and "discharged" not in out
    assert "Current as logged" in Path("log.svg").read_text()


def test_a_user_s_text_stays_text(cli):
    Path(ODD).write_text(Path("log.csv").read_text().replace("Lot", ODD))
    status, out, _ = cli("inspect --plot log.svg", ODD)
    assert status == 0 and "[red]$x^$" in out and "\x1b" not in out
    ElementTree.parse("log.svg")  # XML admits no control character
    assert "[red]$x^$" in Path("log.svg").read_text()


def test_the_plot_never_replaces_the_log(refusal):
    Path("log.csv").rename("log.svg")
    assert "log.svg" in refusal("inspect log.svg --plot log.svg")


def test_a_long_log_is_drawn_with_its_extremes_and_broken_at_its_gap():
    time, voltage = np.arange(100_003.0), np.full(100_003, 3.7)
    time[50_001:] += 9000
    voltage[[12_345, 77_777, 88_888]] = 4.1, 2.9, np.nan
    drawn = plot_record(ig.Record(time=time, current=0 * time, voltage=voltage)).axes[0].lines[0].get_ydata()
    assert (np.nanmin(drawn), np.nanmax(drawn), np.isnan(drawn).sum()) == (2.9, 4.1, 1)
    assert len(drawn) < 10_000
