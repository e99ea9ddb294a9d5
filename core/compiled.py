"""How kernels are declared, compiled and cached.

A `@kernel` function allocates nothing, so it needs no reference counts, and stays callable as plain Python.
`compiled` turns one into machine code that releases the GIL. Numba's own cache notices a change only in the
file of the outermost function, so each entry is cached in a folder named after all the sources it reaches.
"""

import atexit
import hashlib
import logging
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import overload, register_jitable

from iongauge.core.linking import CALLED, INLINED
from iongauge.core.loading import load_lightly

Function = TypeVar("Function", bound=Callable[..., Any])
Struct = Any  # one element of a structured array, whose fields kernels read as attributes

# No option here lets the compiler assume that values are finite: kernels test for NaN and infinity.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_INNER = {"_nrt": False, **_ARITHMETIC}
_IMPORT = re.compile(r"^from (iongauge\.[\w.]+) import", re.MULTILINE)
_labels: dict[Any, str] = {}
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    _reached(function.__module__)
    return register_jitable(**_INNER, **CALLED)(function)


def inlined(function: Function) -> Function:
    """A kernel that is short enough to be pasted into each caller."""
    _reached(function.__module__)
    return register_jitable(**_INNER, **INLINED)(function)


def implements(operation: Callable[..., Any], data_type: type) -> Callable[[Function], Function]:
    """Register a kernel as `operation` for calls whose first argument is the named tuple `data_type`."""

    def register(function: Function) -> Function:
        @overload(operation, strict=False, jit_options=_INNER | CALLED)
        def choose(*arguments: Any) -> Function | None:
            return function if getattr(arguments[0], "instance_class", None) is data_type else None

        return kernel(function)

    return register


def layout(*numbers: str, **others: Any) -> np.dtype:
    """The type of a struct: named floats, then fields of other types, such as `table=(float, 8)`."""
    return np.dtype([*((name, float) for name in numbers), *others.items()], align=True)


def struct(dtype: np.dtype, **values: Any) -> Struct:
    """A struct with the given fields set, and the others zero."""
    made = np.zeros(1, dtype)[0]
    for name, value in values.items():
        made[name] = value
    return made


@cache
def compiled(function: Callable[..., Any], *owners: type) -> Callable[..., Any]:
    """`function` as machine code. `owners` are the classes whose modules implement what it calls."""
    modules = [function.__module__, *(base.__module__ for owner in owners for base in owner.__mro__)]
    with _lock:
        # Numba reads this setting once, as it wraps a function.
        default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder() / _fingerprint(modules))
        try:
            entry = numba.njit(cache=True, nogil=True, **_ARITHMETIC)(function)
        finally:
            numba.config.CACHE_DIR = default
    load_lightly(entry)
    _labels[entry] = " ".join([*(owner.__name__ for owner in owners), function.__name__.strip("_")])
    return entry


@cache
def _cache_folder() -> Path:
    folder = Path(os.environ.get("IONGAUGE_CACHE") or platformdirs.user_cache_path("iongauge"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        logging.getLogger("iongauge").warning(
            "Cannot write to %s, so kernels compile on every start. Set IONGAUGE_CACHE to a folder.", folder
        )
        folder = Path(tempfile.mkdtemp(prefix="iongauge-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path and module.startswith("iongauge.") else ""


@cache
def _reached(module: str) -> frozenset[str]:
    """The module, and all of ours that it imports.

    Declaring a kernel calls this, so the sources are read as they were imported. Read later, a file that had
    changed meanwhile would have its old code cached under its new name.
    """
    return frozenset([module]).union(*map(_reached, _IMPORT.findall(_source(module))))


def _fingerprint(modules: list[str]) -> str:
    reached = frozenset[str]().union(*map(_reached, modules))
    sources = "".join(_source(module) for module in sorted(reached))
    return hashlib.sha256((numba.__version__ + sources).encode()).hexdigest()[:16]


class _Announcer(event.Listener):
    def on_start(self, compilation: Any) -> None:
        if label := _labels.get(compilation.data["dispatcher"]):
            logging.getLogger("iongauge").warning("Compiling %s; later runs load it from the cache.", label)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
