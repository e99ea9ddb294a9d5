"""The command around the study. The study itself runs in tests/validation."""

from pathlib import Path

import pytest

from iongauge.cells.load import load_cell
from iongauge.validation.study.run import StudyResult
from iongauge.validation.study.verdict import Summary


def test_the_study_gets_its_arguments_and_its_verdict_comes_first(cli, monkeypatch):
    calls = []

    def run_study(cell, out, *, seed, executor, progress):
        calls.append((cell, out, seed))
        summary = (Summary("feedback", 1.0, 2.0, 3.0),)
        return StudyResult("The verdict.", summary, ("A caveat.",), Path(out, "report.html"))

    monkeypatch.setattr("iongauge.validation.study.run.run_study", run_study)
    status, out, err = cli("study --seed 7 --out here")
    assert (status, calls) == (0, [(load_cell("pouch-15ah"), "here", 7)])
    assert out.startswith("The verdict.\n")
    assert "feedback 1.00 2.00 3.00" in " ".join(out.split())
    assert str(Path("here", "report.html")) in out
    assert err == "Note: A caveat.\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out here --seed -1", "seed"),
        ("--out here --cell pouch", "unknown cell"),
        ("--out results.csv", "is not a folder"),
        ("--out . --cell results.csv", "is also an input"),
    ],
)
def test_bad_input_is_named(refusal, cell, flags, cause):
    cell.save("results.csv")
    assert cause in refusal(f"study {flags}")
