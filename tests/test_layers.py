"""No imports form a loop, and a folder imports only from the rows below its own.

Every import counts, also inside a function or under TYPE_CHECKING.
"""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import iongauge as ig

ROOT = Path(__file__).resolve().parents[1]
# The rows of each folder's subfolders, from the top down. Those that share a row do not import each other.
# A new folder is one more name here. A folder with a single subfolder needs no entry.
ORDER = {
    "": [
        "cli",
        "api",
        "validation",
        "fitting export",
        "observers",
        "p2d rom ecm",
        "simulation",
        "cells records",
        "core",
    ],
    "cells": ["pybamm", "physics circuit", "bpx builtin"],
    "fitting": ["circuit physics health", "logs solvers"],
    "fitting.circuit": ["hu randles"],
    "observers": ["joint", "thesis kalman least_squares", "diagnosis"],
    "p2d": ["life", "ageing mixture"],
    "records": ["formats repair", "meaning"],
    "simulation": ["chemistry", "loop", "protocol"],
    "validation": ["study recorded bench sweeps independent", "report"],
}


def import_graph(sources):
    """From each module's text, the modules that it imports. Names lack the leading `iongauge.`."""
    modules = {name.removesuffix(".__init__"): name for name in sources}
    graph = {}
    for name, text in sources.items():
        graph[name] = set()
        for package, *parts in (target.split(".") for target in imported_names(name, text)):
            if package == "iongauge":
                # What follows the longest name of a module is something in it.
                heads = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
                graph[name].add(modules[next((head for head in heads if head in modules), "api")])
    return graph


def imported_names(module, text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def loop_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def subfolders(graph):
    """For each folder, the subfolder in which each module below it lies; None for one at its top."""
    found = {}
    for module in graph:
        *folders, _ = module.split(".")
        for depth, subfolder in enumerate([*folders, None]):
            found.setdefault(".".join(folders[:depth]), {})[module] = subfolder
    return found


def reached(graph, module, places):
    """What a module imports within a folder, itself or by way of the modules at that folder's top."""
    found, pending = set(), [module]
    while pending:
        new = (graph[pending.pop()] & places.keys()) - found
        found |= new
        pending += [target for target in new if places[target] is None]
    return sorted(found)


def out_of_order(graph, order):
    for folder, places in subfolders(graph).items():
        rows = {name: row for row, names in enumerate(order.get(folder, [])) for name in names.split()}
        present = set(places.values()) - {None}
        if (rows or len(present) > 1) and (odd := present ^ rows.keys()):
            yield f"ORDER[{folder!r}] and the folder differ in: {', '.join(sorted(odd))}"
            continue
        for module, own in places.items():
            for target in reached(graph, module, places) if own else ():
                if places[target] not in (None, own) and rows[places[target]] <= rows[own]:
                    yield f"{module} needs {target}"


@pytest.fixture(scope="module")
def graph():
    paths = [path for package in ROOT.glob("*/__init__.py") for path in package.parent.rglob("*.py")]
    found = import_graph(
        {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8") for path in paths}
    )
    assert "fitting.logs.prepare" in found["fitting.fit"]
    return found


def test_no_imports_form_a_loop(graph):
    assert loop_in(graph) == []


def test_imports_point_downward(graph):
    assert list(out_of_order(graph, ORDER)) == []


MADE_UP = {
    "api.__init__": "",
    "top.shared": "",
    "top.high.a": "from iongauge.top.low.b import thing",
    "top.high.d": "",
    "top.low.__init__": "",
    "top.low.b": "from iongauge.top.shared import thing",
    "top.side.c": "import numpy",
}
MADE_UP_ORDER = {"": ["api", "top"], "top": ["high", "low side"]}


@pytest.mark.parametrize(
    "text",
    [
        "from iongauge.top.high.a import thing",
        "from iongauge.top.high import a",
        "import iongauge.top.high.a as other",
        "def late():\n    from iongauge.top.high import a",
        "if TYPE_CHECKING:\n    from iongauge.top.high.a import Thing",
    ],
)
def test_a_loop_is_found_however_it_is_written(text):
    assert loop_in(import_graph(MADE_UP)) == []
    loop = loop_in(import_graph(MADE_UP | {"top.shared": text}))
    assert set(loop) == {"top.high.a", "top.low.b", "top.shared"}


@pytest.mark.parametrize(
    ("change", "faults"),
    [
        ({}, []),
        ({"top.side.c": "from iongauge.top.high import d"}, ["top.side.c needs top.high.d"]),
        ({"top.side.c": "from iongauge.top.low import b"}, ["top.side.c needs top.low.b"]),
        ({"top.side.c": "from iongauge import simulate"}, ["top.side.c needs api.__init__"]),
        ({"top.shared": "from iongauge.top.side import c"}, ["top.low.b needs top.side.c"]),
        ({"top.new.e": ""}, ["ORDER['top'] and the folder differ in: new"]),
    ],
    ids=["in order", "upward", "sideways", "through the api", "through a shared module", "unlisted"],
)
def test_a_folder_out_of_order_is_found(change, faults):
    assert list(out_of_order(import_graph(MADE_UP | change), MADE_UP_ORDER)) == faults


def test_every_public_name_loads():
    assert [getattr(ig, name).__name__ for name in ig.__all__] == ig.__all__


def test_no_module_imports_anothers_private_name():
    """But for a model's symbolic twin, which has to use the very constants of its kernels."""
    borrowed = [
        (str(path.relative_to(ROOT)), alias.name)
        for package in ROOT.glob("*/__init__.py")
        for path in package.parent.rglob("*.py")
        if path.name != "symbolic.py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("iongauge.")
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert borrowed == []
