import subprocess
import sys

import pytest

import iongauge as ig
from iongauge.core.compiled import compiled
from iongauge.validation import warming

# On another circuit than the one compiled for.
LATER = """
import iongauge as ig
cell = ig.load_cell("pouch-15ah-randles")
model = ig.ECM(cell, thermal="isothermal")
run = ig.simulate(model, "Discharge at 1C for 1 minute")
model.step(run.state, 1.0, 1.0)
ig.estimate(ig.make_observer("open-loop", cell), run, soc=1)
"""


def test_nothing_compiles_afterwards(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("IONGAUGE_CACHE", str(tmp_path / "cache"))
    status, out, _ = cli("compile --model ecm --observer open-loop")
    assert status == 0
    assert str(tmp_path / "cache") in out
    later = subprocess.run([sys.executable, "-c", LATER], capture_output=True, text=True)
    assert (later.returncode, later.stderr) == (0, "")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("compile --model dfn", "unknown model"),
        ("compile --observer kalman", "unknown observer"),
        ("compile --model ecm --cell lg-m50", "runs none of the cells"),
    ],
)
def test_bad_input_is_named(refusal, words, cause):
    assert cause in refusal(words)


def test_a_cache_that_cannot_be_written_is_an_error(refusal, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("IONGAUGE_CACHE", str(tmp_path / "file" / "cache"))
    assert "set IONGAUGE_CACHE" in refusal("compile --model ecm")


def test_a_job_that_fails_in_its_process_says_why():
    with pytest.raises(ChildProcessError, match="unknown observer"):
        warming.warm_apart([warming.Job(ig.load_cell("hu-nmc"), "ecm", "kalman")])


def thrice(x):
    return 3 * x


def test_other_processes_start_only_if_something_has_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("IONGAUGE_CACHE", str(tmp_path))
    monkeypatch.setattr(warming, "cores", lambda: 2)
    asked, made_here = [], []
    apart, here = (warming.Job(ig.load_cell("hu-nmc"), "ecm", use) for use in ("coulomb", warming.RUNS))
    monkeypatch.setattr(warming, "warm", made_here.append)

    def shares():
        asked.append("shares")
        return [[apart], [here]]

    for _ in ("cold", "warm"):
        with warming.compiled_alongside(shares) as catch_up:
            assert compiled.__wrapped__(thrice)(2) == 6
            catch_up()
        assert (asked, made_here) == (["shares"], [here])
        assert any("observe" in path.name for path in tmp_path.rglob("*"))
