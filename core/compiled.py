"""How kernels are declared, compiled and cached.

A `@kernel` function allocates nothing, so it needs no reference counts, and stays callable as plain Python.
`compiled` turns one into machine code that releases the GIL. Numba's own cache notices a change only in the
file of the outermost function, so each entry is cached in a folder named after all the sources it reaches.
"""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, singledispatch
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable
from numpy.typing import DTypeLike

from iongauge.core.cache import KernelCache
from iongauge.core.fingerprint import fingerprint, reached
from iongauge.core.interpreted import interpreted, use_quiet_math
from iongauge.core.linking import CALLED, INLINED, IS_INTERPRETED, OUTERMOST

Function = TypeVar("Function", bound=Callable[..., Any])
Struct = Any  # one element of a structured array, whose fields kernels read as attributes

# No option here lets the compiler assume that values are finite: kernels test for NaN and infinity.
_ARITHMETIC = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_OPTIONS = {"no_cfunc_wrapper": True, **_ARITHMETIC}  # no C calls a kernel, and that wrapper is slow to make
_INNER = {"_nrt": False, **_OPTIONS}
_CACHE_LINE = 64  # bytes
_labels: dict[Any, str] = {}
_watchers: list[Callable[[], None]] = []
IMPLEMENTATIONS: dict[tuple[Any, type], Any] = {}  # by operation and type of data


def kernel(function: Function) -> Function:
    return _declared(function, CALLED)


def inlined(function: Function) -> Function:
    """A kernel that is short enough to be pasted into each caller."""
    return _declared(function, INLINED)


def _declared(function: Function, linking: dict[str, Any]) -> Function:
    if IS_INTERPRETED:
        use_quiet_math(function)
        return function
    reached(function.__module__)
    return register_jitable(**_INNER, **linking)(function)


def operation(function: Function) -> Function:
    """A name only, which stands for the kernel that `implements` it for the type of its first argument."""
    return singledispatch(function) if IS_INTERPRETED else function  # type: ignore[return-value]


def implements(name: Any, data_type: type) -> Callable[[Function], Function]:
    """Register a kernel as the operation `name`, where the first argument is the named tuple `data_type`."""

    def register(function: Function) -> Function:
        IMPLEMENTATIONS[name, data_type] = function
        if IS_INTERPRETED:
            return name.register(data_type, kernel(function))

        @overload(name, strict=False, jit_options=_INNER | CALLED)
        def choose(*arguments: Any) -> Function | None:
            return function if getattr(arguments[0], "instance_class", None) is data_type else None

        return kernel(function)

    return register


def layout(*numbers: str, **others: Any) -> np.dtype:
    """The type of a struct: named floats, then fields of other types, such as `table=(float, 8)`."""
    return np.dtype([*((name, float) for name in numbers), *others.items()], align=True)


def aligned_zeros(count: int, dtype: DTypeLike = float) -> np.ndarray:
    """They start on a cache line. Numpy's do so by chance, and a vector that straddles two lines is slow."""
    room = np.zeros(count * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(count, dtype, room, -room.ctypes.data % _CACHE_LINE)


def struct(dtype: np.dtype, **values: Any) -> Struct:
    """A struct with the given fields set, and the others zero."""
    made = aligned_zeros(1, dtype)[0]
    for name, value in values.items():
        made[name] = value
    return made


@cache
def compiled(function: Callable[..., Any], *owners: type) -> Callable[..., Any]:
    """`function` as machine code. `owners` are the classes whose modules implement what it calls."""
    if IS_INTERPRETED:
        return interpreted(function)
    bases = [base.__module__ for owner in owners for base in owner.__mro__]
    modules = [function.__module__, *(module for module in bases if module.startswith("iongauge."))]
    entry = numba.njit(nogil=True, **_OPTIONS, **OUTERMOST)(function)
    entry._cache = KernelCache(function.__name__, fingerprint(modules))
    _labels[entry] = " ".join([*(owner.__name__ for owner in owners), function.__name__.strip("_")])
    return entry


@contextmanager
def on_compiling(watcher: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `watcher` whenever the cache lacks a kernel, in the thread that compiles it."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


class _Announcer(event.Listener):
    """It also rests the garbage collector, which would search the compiler's objects again and again."""

    _was_collecting = False  # numba compiles one entry at a time

    def on_start(self, compilation: Any) -> None:
        if label := _labels.get(compilation.data["dispatcher"]):
            logging.getLogger("iongauge").warning("Compiling %s; later runs load it from the cache.", label)
            for watcher in _watchers.copy():
                watcher()
            self._was_collecting = gc.isenabled()
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _labels and self._was_collecting:
            gc.enable()


event.register("numba:compile", _Announcer())
