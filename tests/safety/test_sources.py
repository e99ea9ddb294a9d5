"""Nothing that is loaded can run as code."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LOADERS_OF_CODE = {"pickle", "_pickle", "cloudpickle", "dill", "joblib", "marshal", "shelve", "runpy"}
RUNNERS_OF_TEXT = {"eval", "exec", "compile", "__import__"}


def hazards(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from LOADERS_OF_CODE & {name.name.partition(".")[0] for name in names}
            case ast.ImportFrom(str(module)):
                yield from LOADERS_OF_CODE & {module.partition(".")[0]}
            case ast.Name(name) if name in RUNNERS_OF_TEXT:
                yield name
            case ast.Attribute(attr="eval" | "exec" | "read_pickle" as name):
                yield name
            case ast.keyword("allow_pickle", value) if ast.unparse(value) != "False":
                yield "allow_pickle"


def test_no_source_unpickles_or_evaluates():
    sources = [path for package in ROOT.glob("*/__init__.py") for path in package.parent.rglob("*.py")]
    assert ROOT / "cells" / "expressions.py" in sources
    found = [(path, name) for path in sources for name in hazards(path.read_text(encoding="utf-8"))]
    assert found == []


@pytest.mark.parametrize(
    "source",
    ["import pickle as p", "from marshal import loads", "map(eval, x)", "np.load(x, allow_pickle=True)"],
)
def test_the_search_finds_what_it_looks_for(source):
    assert list(hazards(source))
