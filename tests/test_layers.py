"""A folder imports only from the rows below its own."""

import ast
from pathlib import Path

import iongauge as ig

ROOT = Path(__file__).resolve().parents[1]
ROWS = [
    {"cli"},
    {"api"},
    {"validation"},
    {"fitting", "export"},
    {"observers"},
    {"p2d", "rom", "ecm"},
    {"simulation"},
    {"cells", "records"},
    {"core"},
]


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [node.module]
        for package, *rest in (name.split(".") for name in names):
            if package == "iongauge":
                yield rest[0] if rest else "api"


def test_imports_point_downward():
    upward = []
    folders = [path.parent for path in ROOT.glob("*/__init__.py")]
    assert folders
    for folder in folders:
        row = next(index for index, names in enumerate(ROWS) if folder.name in names)
        allowed = {folder.name}.union(*ROWS[row + 1 :])
        upward += [
            (str(path.relative_to(ROOT)), target)
            for path in folder.rglob("*.py")
            for target in imported_folders(path)
            if target not in allowed
        ]
    assert upward == []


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
