"""The manual's code runs, and its links, flags and lists are true."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import polars as pl
import pytest

import iongauge as ig
from iongauge.cli.main import main
from iongauge.observers.catalog import OBSERVERS

ROOT = Path(__file__).resolve().parents[1]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
WALK = DOCS / "guide/observer-from-logs.md"

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAG = re.compile(r"--[a-z][\w-]*")


def text(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", text(page))


def commands(code):
    """The arguments of each `iongauge` command in some shell text."""
    lines = (line.strip() for line in code.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("iongauge ")]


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
    return pytest.mark.parametrize("path", paths, ids=[path.name for path in paths])


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_page(path):
    """Its blocks, from top to bottom. Returns the names that the Python ones leave."""
    source, names = text(path), {"__name__": "__main__"}
    for block in BLOCK.finditer(source):
        language, code = block.groups()
        if language == "python":
            lines_above = "\n" * source.count(
                "\n", 0, block.start(2)
            )  # so that a traceback names the page's line
            exec(compile(lines_above + code, path, "exec"), names)
        elif language == "sh" and path in (README, WALK):  # other pages name files of the reader's own
            for arguments in commands(code):
                assert main(arguments) == 0, arguments
                assert Path(arguments[arguments.index("--out") + 1]).exists()
    return names


def last_soc(table):
    return pl.read_csv(table)["SOC / 1"][-1]


@each([page for page in PAGES if "```python" in text(page) and page not in (README, WALK)])
def test_a_page_runs(path, empty_folder):
    run_page(path)


def test_the_readme_runs_and_its_estimates_find_the_truth(empty_folder):
    names = run_page(README)
    assert last_soc("soc.csv") == pytest.approx(last_soc("run.csv"), abs=0.02)
    assert names["estimate"].soc[-1] == pytest.approx(names["run"].soc[-1], abs=0.02)


def test_the_walk_ends_with_a_validated_observer(empty_folder):
    run_page(WALK)
    scores = pl.read_csv("report/results.csv").filter(pl.col("observer") != "coulomb")
    assert scores["rms_error_pct"].null_count() == 0
    assert scores["rms_error_pct"].max() < 3
    assert list(Path("controller").glob("*.c"))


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


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(README)}


def test_the_manual_lists_every_name_observer_and_example():
    python = DOCS / "reference/python.md"
    assert set(ig.__all__) <= set(re.findall(r"`(\w+)[`(]", prose(python)))
    assert set(EXAMPLES) <= {target for target, _ in links(python)}
    assert set(OBSERVERS) <= set(
        re.findall(r"^\| `([\w-]+)` \|", prose(DOCS / "reference/observers.md"), re.MULTILINE)
    )
