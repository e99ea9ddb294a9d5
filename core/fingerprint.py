"""A name for all the sources that can go into a kernel: its module, and all of ours that this imports."""

import hashlib
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

# Parsing each source would add a tenth of a second to every start. Indented imports are left out, since a
# kernel sees only its module's globals. A test holds this pattern against Python's own parser.
_IMPORT = re.compile(r"^(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_COMMENT = re.compile(r"#.*")
_FIRST_OF_EACH = re.compile(r"(?:^|[(,])\s*([\w.]+)")


def fingerprint(modules: Iterable[str]) -> str:
    sources = "".join(map(_source, sorted(set[str]().union(*map(reached, modules)))))
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


@cache
def reached(module: str) -> frozenset[str]:
    """The module, and all of ours that it imports.

    Declaring a kernel calls this, so the sources are read as they were imported. Read later, a file that had
    changed meanwhile would have its old code cached under its new name.
    """
    found, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return frozenset(found)


def imported_names(source: str, package: str) -> Iterator[str]:
    """All that may be a module: `from a import b` gives both a and a.b."""
    for origin, listed in _IMPORT.findall(_COMMENT.sub("", source).replace("\\\n", " ")):
        names = _FIRST_OF_EACH.findall(listed)
        if origin:
            parent = resolve_name(origin, package)
            names = [parent, *(f"{parent}.{name}" for name in names)]
        yield from names


@cache
def _imports(module: str) -> frozenset[str]:
    names = imported_names(_source(module), getattr(sys.modules.get(module), "__package__", None) or "")
    return frozenset(name for name in names if name.startswith("iongauge.") and name in sys.modules)


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""
