"""Compiled kernels on disk, as separate processes meet them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
# The observer that compiles fastest.
SCRIPT = """
import iongauge as ig
cell = ig.load_cell("pouch-15ah-randles")
counter = ig.CoulombObserver(cell)
print(counter.step(counter.initial_state(1.0), cell.capacity_ah, None, 900.0).soc)
"""


def start(cache):
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT],
        env=os.environ | {"IONGAUGE_CACHE": str(cache)},
        cwd=cache.anchor,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def messages(process):
    answer, said = process.communicate(timeout=120)
    assert process.returncode == 0, said
    assert float(answer) == pytest.approx(0.75, abs=0.01)
    return said


def test_two_processes_start_at_once_and_a_third_compiles_nothing(tmp_path):
    said = [messages(process) for process in [start(tmp_path), start(tmp_path)]]
    assert "Compiling CoulombObserver" in "".join(said)
    assert messages(start(tmp_path)) == ""
    # Only what was needed, and none of it beside the sources, which may be read-only.
    assert len(list(tmp_path.rglob("*.nbi"))) == 1
    assert not list((ROOT / "observers").rglob("*.nbi"))


def test_with_nowhere_to_write_it_says_so_and_runs(tmp_path):
    (tmp_path / "file").touch()
    assert "Set IONGAUGE_CACHE" in messages(start(tmp_path / "file" / "cache"))
