"""A cell's title and a file's name stay text. The reports' own tests show the same of their HTML."""

import csv
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import iongauge as ig
from iongauge.cli import console
from iongauge.cli.main import main
from iongauge.core.text import no_formula
from iongauge.fitting.residuals import Residuals
from iongauge.validation.sweeps.table import Cases, Setup, sweep_to_table
from iongauge.validation.sweeps.variations import Variations

# A broken formula for matplotlib, markup, a terminal command, and a byte of a file's name that is not UTF-8.
ODD = "=$\\bad{$ <b>[/red]\x1b[2J\udcff"
SHOWN = r"=$\bad{$ <b>[/red]\x1b[2J\udcff"


@pytest.fixture(scope="module")
def cell():
    return ig.load_cell("hu-nmc").replace(title=ODD)


@pytest.fixture(scope="module")
def run(cell):
    return ig.simulate(ig.ECM(cell), "Discharge at 1C for 20 minutes")


@pytest.fixture(scope="module")
def log(run):
    return replace(run.to_record(), name=ODD)


def test_plots_show_it_as_it_is(cell, run, log, tmp_path):
    ones = np.ones(len(log))
    residuals = Residuals(ODD, log.time, log.current, log.voltage, log.soc, 25 * ones, ones, 1e-3 * ones)
    fit = ig.Fit(cell, (residuals,), ())
    for result, times in ((run, 1), (ig.estimate(ig.CoulombObserver(cell), log, soc=1), 1), (fit, 2)):
        result.plot(tmp_path / "plot.svg")
        ElementTree.parse(tmp_path / "plot.svg")  # XML admits no control character
        assert (tmp_path / "plot.svg").read_text().count(SHOWN.replace("<b>", "&lt;b&gt;")) == times


@pytest.mark.filterwarnings("error:Glyph")
def test_a_command_draws_a_title_in_any_script_without_a_warning(cell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cell.replace(title="电池").save("cell.json")
    flags = ["--cell", "cell.json", "--step", "Rest for 1 s", "--out", "run.csv", "--plot", "run.svg"]
    assert main(["simulate", *flags]) == 0


def test_the_terminal_shows_it_as_it_is(capsys):
    console.say(ODD)
    console.table([(ODD,)], header=(ODD,))
    console.notes([ODD])
    assert main(["convert", ODD, "--out", "log.csv"]) == 2
    out, err = capsys.readouterr()
    assert (out.count(SHOWN), err.count(SHOWN)) == (3, 2)
    assert "\x1b" not in out + err


@pytest.mark.parametrize(
    ("text", "written"),
    [
        *((start + "1+1", f"'{start}1+1") for start in ("=", "+", "-", "@", " =", '"=')),
        ("a;=1+1", "a;'=1+1"),
        ("a\r=1+1", "a\r'=1+1"),
        ("us06 at -10 °C; a=b", "us06 at -10 °C; a=b"),
    ],
)
def test_no_text_passes_for_a_formula(text, written):
    assert no_formula(text) == written


@pytest.mark.parametrize(("ending", "mark"), [(".csv", "'"), (".csv.gz", "'"), (".parquet", "")])
def test_a_sweep_marks_it_as_text_where_a_spreadsheet_may_look(cell, log, tmp_path, ending, mark):
    cases = Cases([log], Variations(["ambient=-5"], ["ambient"], None, 0))
    out = tmp_path / f"sweep{ending}"
    sweep_to_table(Setup(ig.ECM, cell, {}, 1, 1.0, None), cases, out, None, lambda share: None)
    table = pl.read_csv(out) if mark else pl.read_parquet(out)
    assert table.select("log", "ambient").rows() == [(mark + SHOWN, -5)]


def test_a_validation_takes_it_for_a_log_a_cell_and_an_observer(cell, log, tmp_path):
    page = ig.validate(log, cell, {ODD: "coulomb"}, tmp_path, soc=1).report.read_text(encoding="utf-8")
    assert "<b>[/red]" not in page
    assert "&lt;b&gt;[/red]" in page
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert [row[name][:2] for name in ("case", "log", "observer")] == ["'="] * 3
