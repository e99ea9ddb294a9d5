"""Compiled kernels on disk, as separate processes meet them."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import iongauge as ig
from iongauge.core.fingerprint import imported_names, reached

ROOT = Path(__file__).resolve().parents[2]
# The observer that compiles fastest.
SCRIPT = """
import iongauge as ig
cell = ig.load_cell("pouch-15ah-randles")
counter = ig.CoulombObserver(cell)
print(counter.step(counter.initial_state(1.0), cell.capacity_ah, None, 900.0).soc)
"""


def start(cache, prelude="", **environment):
    return subprocess.Popen(
        [sys.executable, "-c", prelude + SCRIPT],
        env=os.environ | {"IONGAUGE_CACHE": str(cache)} | environment,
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
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
    assert not list((ROOT / "observers").rglob("*.nbc"))


def test_with_nowhere_to_write_it_says_so_and_runs(tmp_path):
    (tmp_path / "file").touch()
    assert "Set IONGAUGE_CACHE" in messages(start(tmp_path / "file" / "cache"))


DAMAGING = """
import sys
from pathlib import Path
import iongauge.core.linking
iongauge.core.linking.IS_TRIED = sys.argv[2] == "tried"
from iongauge.core.compiled import compiled

def twice(x):
    return 2 * x

def compiles(value=21):
    compiled.cache_clear()
    entry = compiled(twice)
    assert entry(value) == 2 * value
    return bool(entry.stats.cache_misses)

def flipped_in_the_machine_code(stored):
    at = len(stored) // 4
    return stored[:at] + bytes(byte ^ 255 for byte in stored[at : at + 8]) + stored[at + 8 :]

assert compiles() and not compiles()
[file] = Path(sys.argv[1]).rglob("*.nbc")
assert compiles(1.5)
[other] = set(Path(sys.argv[1]).rglob("*.nbc")) - {file}
for damage in (
    lambda stored: b"",
    lambda stored: stored[: len(stored) // 2],
    lambda stored: bytes(len(stored)),
    lambda stored: stored[::-1],
    lambda stored: other.read_bytes(),
    flipped_in_the_machine_code,
):
    file.write_bytes(damage(file.read_bytes()))
    assert compiles() and not compiles()
"""


@pytest.mark.parametrize("numba", ["tried", "newer"])
def test_a_damaged_file_is_compiled_again_and_mended(tmp_path, numba):
    script, cache = tmp_path / "damage.py", tmp_path / "cache"
    script.write_text(DAMAGING)
    environment = os.environ | {"IONGAUGE_CACHE": str(cache)}
    done = subprocess.run(
        [sys.executable, script, cache, numba], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_is_reported_and_keeps_no_part_of_a_file(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert "Cannot write to" in messages(start(tmp_path, full, PYTHONDONTWRITEBYTECODE="1"))
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


def test_a_copied_cache_serves_the_same_processor_only(tmp_path):
    messages(start(tmp_path / "first"))
    cache = Path(shutil.copytree(tmp_path / "first", tmp_path / "copy"))
    assert messages(start(cache)) == ""
    assert "Compiling" in messages(start(cache, NUMBA_CPU_FEATURES=""))
    assert "Compiling" in messages(start(cache, NUMBA_CPU_FEATURES="", NUMBA_CPU_NAME="generic"))
    assert len(list(cache.rglob("*.nbc"))) == 3


@pytest.mark.parametrize(
    "source",
    [
        "from p.q import m",
        "from p.q import a as b, m as n  # c",
        "from p.q import (\n    a,  # (b)\n    m,\n)",
        "from p.q import a, \\\n    m",
        "from p.q.m import a",
        "import os, p.q.m as n",
        "from . import m",
        "from ..q.m import a",
    ],
)
def test_each_form_of_import_is_followed(source):
    assert "p.q.m" in imported_names(source, "p.q")


def global_imports(node):
    """Those that run as the module is imported, by Python's own parser."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    elif isinstance(node, ast.Module | ast.If | ast.Try | ast.ExceptHandler | ast.With):
        for child in ast.iter_child_nodes(node):
            yield from global_imports(child)


def test_the_fingerprint_holds_all_that_a_kernels_modules_import():
    for owner in (ig.P2D, ig.ROM, ig.PorousROM, ig.ECM, ig.JointObserver, ig.UKF, ig.UDRLSObserver):
        modules = reached(owner.__module__)
        for module in modules:
            path = getattr(sys.modules[module], "__file__", None)
            names = global_imports(ast.parse(Path(path).read_text(encoding="utf-8") if path else ""))
            assert {name for name in names if name.startswith("iongauge.") and name in sys.modules} <= modules
    assert "iongauge.simulation.linear" in reached("iongauge.ecm.linear")
