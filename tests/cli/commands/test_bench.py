"""The command around the bench. The bench itself runs in tests/validation."""

from pathlib import Path

import pytest

from iongauge.validation.bench.measure import LOADS, Bench, Case, Outcome


def test_it_needs_no_option(cli, cell, monkeypatch):
    case = Case(LOADS[0], 25)

    def run_bench(given, *, progress):
        assert given == cell
        return Bench(
            "", {"rom": {case: Outcome(0.7, 0.5, 2, 1e-3, 1, "step finished")}}, (case,), ("A caveat.",)
        )

    monkeypatch.setattr("iongauge.validation.bench.measure.run_bench", run_bench)
    status, out, err = cli("bench")
    assert (status, err) == (0, "Note: A caveat.\n")
    assert "0.2C, 25 °C 0.7 rom" in " ".join(out.split())
    assert "use rom." in out
    assert sorted(path.name for path in Path("bench").iterdir()) == ["bench.csv", "bench.png"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--cell hu-nmc", "needs an electrochemical (BPX) cell"),
        ("--cell spm.json", "needs an electrolyte"),
        ("--cell weak.json", "under every load"),
        ("--out spm.json", "is not a folder"),
    ],
)
def test_bad_input_is_named(refusal, cell, flags, cause):
    dry = dict.fromkeys(("porosity", "transport_efficiency", "conductivity"))
    cell.replace(electrolyte=None, separator=None, negative=dry, positive=dry).save("spm.json")
    cell.replace(min_voltage=4.19).save("weak.json")
    assert cause in refusal(f"bench {flags}")
