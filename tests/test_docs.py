"""The manual's code runs, and its links, flags and lists are true."""

import re
import runpy
import shutil
import sys
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import iongauge as ig
from iongauge.cli.main import main
from iongauge.observers.catalog import OBSERVERS

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
INDEX = DOCS / "README.md"
GUIDE = SIMULATE, WEIGH, WALK, OWN, CAR, PYBAMM, AGE = [
    DOCS / "guide" / name
    for name in (
        "simulate-a-cell.md",
        "rom-against-p2d.md",
        "observer-from-logs.md",
        "your-own-observer.md",
        "a-month-of-a-car.md",
        "coming-from-pybamm.md",
        "age-a-cell.md",
    )
]

BLOCK, commands, pictures, run_page = itemgetter("BLOCK", "commands", "pictures", "run_page")(
    runpy.run_path(str(ROOT / "scripts/run_manual.py"))
)
FLAG = re.compile(r"--[a-z][\w-]*")


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", text(page))


def links(page):
    """The file and the anchor of each relative link."""
    targets = [target.partition("#") for target in re.findall(r"\]\(([^)\s]+)\)", prose(page))]
    return [
        ((page.parent / path).resolve() if path else page, anchor)
        for path, _, anchor in targets
        if ":" not in path
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=[path.relative_to(ROOT).as_posix() for path in paths])


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_guide(page):
    names = run_page(page)
    assert pictures(page)
    assert [shown.name for shown in pictures(page) if not Path(shown.name).exists()] == []
    return names


def last_soc(table):
    return pl.read_csv(table)["SOC / 1"][-1]


@each([page for page in PAGES if "```python" in text(page) and page not in (README, *GUIDE)])
def test_a_page_runs(path, empty_folder):
    run_page(path)


def test_the_readme_runs_and_its_estimates_find_the_truth(empty_folder):
    names = run_page(README)
    assert last_soc("soc.csv") == pytest.approx(last_soc("run.csv"), abs=0.02)
    assert names["estimate"].soc[-1] == pytest.approx(names["run"].soc[-1], abs=0.02)


def test_the_first_guide_finishes_its_cycle_and_finds_plating(empty_folder):
    names = run_guide(SIMULATE)
    assert last_soc("cycle.csv") > 0.95
    assert names["run"].profiles.plating_margin.min() < 0


def test_the_second_guide_shows_the_rom_failing_at_2c(empty_folder):
    errors_mv = [line.get_ydata() for line in run_guide(WEIGH)["right"].lines]
    slow, rated, fast = (np.sqrt(np.mean(error**2)) for error in errors_mv)
    assert slow < rated < 10 < fast


def test_the_walk_ends_with_a_validated_observer(empty_folder):
    run_guide(WALK)
    scores = pl.read_csv("report/results.csv").filter(pl.col("observer") != "coulomb")
    assert scores["rms_error_pct"].null_count() == 0
    assert scores["rms_error_pct"].max() < 3
    assert list(Path("controller").glob("*.c"))


def test_the_readers_own_observer_beats_counting_but_is_too_sure(empty_folder):
    result = run_page(OWN)["result"]
    assert list(result.summary) == ["ekf", "mine", "coulomb"]
    assert result.summary["mine"].sure_and_wrong_pct > result.summary["ekf"].sure_and_wrong_pct + 3
    assert result.report.exists()


def test_the_cell_from_pybamm_runs_as_long_as_there(empty_folder, monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    pytest.importorskip("pybamm")
    names = run_guide(PYBAMM)
    assert names["ours"].time[-1] == pytest.approx(names["theirs"].t[-1], rel=2e-3)
    assert names["richer"].capacity_ah > names["cell"].capacity_ah


def test_the_aged_cell_lasts_longer_in_the_warm(empty_folder):
    names = run_guide(AGE)
    assert names["life"].stop_reason == "capacity limit"
    cold, warm = pl.read_csv("map.csv")["cycles"].to_numpy().reshape(3, 2).T
    assert (cold < warm).all()


def test_the_car_s_estimate_stays_near_its_own_gauge(shared, empty_folder):
    shutil.copy(shared / "data/field/vehicle_1.zip", empty_folder)
    apart = run_guide(CAR)["apart"]
    assert np.sqrt(np.mean(apart**2)) < 5
    assert np.abs(apart).max() < 20


@each(EXAMPLES)
def test_an_example_runs(path, empty_folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    written = capsys.readouterr().out.splitlines()[-1].removeprefix("Wrote ")
    assert Path(written).stat().st_size > 0


@each(PAGES)
def test_links_resolve(path):
    broken = [
        (target.name, anchor)
        for target, anchor in links(path)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_command_shown_has_its_flags(capsys):
    shown = {}
    for page in PAGES:
        for command, *arguments in commands("".join(code for _, code in BLOCK.findall(text(page)))):
            shown.setdefault(command, set()).update(FLAG.findall(" ".join(arguments)))
    assert shown
    for command, flags in shown.items():
        assert main([command, "--help"]) == 0
        assert flags <= set(FLAG.findall(capsys.readouterr().out)), command


def test_the_index_lists_every_page_and_the_readme_leads_to_it():
    assert set(PAGES) - {README, INDEX} <= {target for target, _ in links(INDEX)}
    assert [target for target, _ in links(INDEX) if target.parent.name == "guide"] == GUIDE
    assert {INDEX, *GUIDE} <= {target for target, _ in links(README)}


def test_every_source_path_exists():
    files = {path for page in PAGES for path in re.findall(r"([\w/]+/\w+\.(?:pyi?|c\.jinja))\b", prose(page))}
    folders = set(re.findall(r"`([\w/]+/)`", prose(DOCS / "architecture.md")))
    assert files
    assert folders
    assert [path for path in files if not (ROOT / path.lstrip("/")).exists()] == []
    assert [path for path in folders if not (ROOT / path).exists() and not any(ROOT.glob(f"*/{path}"))] == []


def test_the_manual_lists_every_name_observer_and_example():
    python = DOCS / "reference/interfaces.md"
    observers = dict(
        re.findall(r"^\| `([\w-]+)` \| `(\w+)\(", prose(DOCS / "reference/observers.md"), re.MULTILINE)
    )
    assert set(OBSERVERS) == set(observers)
    assert set(ig.__all__) <= {*re.findall(r"`(\w+)[`(]", prose(python)), *observers.values()}
    assert set(EXAMPLES) <= {target for target, _ in links(python)}
