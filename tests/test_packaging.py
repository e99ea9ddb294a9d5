"""What pyproject.toml and CITATION.cff say is true of the code."""

import ast
import re
import sys
import tomllib
from pathlib import Path

import iongauge as ig

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
SOURCE = [path.parent for path in ROOT.glob("*/__init__.py")]


def named(requirements):
    """The distributions in requirements such as `dask[distributed]>=2025.1`, which names two."""
    return {name.lower() for text in requirements for name in re.findall(r"[\w-]+", text.split(">=")[0])}


def imported(*folders):
    """The distributions that the folders' files import."""
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    modules = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))):
        if isinstance(node, ast.Import):
            modules.update(alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module.split(".")[0])
    modules -= {"iongauge", *sys.stdlib_module_names, *(path.stem for path in neighbours(folders))}
    return {module.replace("_", "-") for module in modules}


def neighbours(folders):
    """Scripts import their neighbours by name. The installed folders do not."""
    return [path for folder in folders if folder not in SOURCE for path in folder.glob("*.py")]


def test_the_source_imports_what_is_declared_and_nothing_else():
    required, used = named(PROJECT["dependencies"]), imported(*SOURCE)
    assert (
        required
        <= used
        <= required | named(EXTRAS["cyclers"] + EXTRAS["dask"] + EXTRAS["pybamm"] + EXTRAS["tdms"])
    )


def test_the_extras_hold_what_the_tests_and_benchmarks_import():
    assert imported(ROOT / "tests") <= named(PROJECT["dependencies"] + EXTRAS["dev"])
    assert imported(ROOT / "benchmarks") <= named(PROJECT["dependencies"] + EXTRAS["bench"])


def test_there_is_one_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert ig.__version__ == PROJECT["version"]
    assert f"\nversion: {ig.__version__}\n" in citation
