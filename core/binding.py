"""Calls into a kernel that cost less than the step that they make.

On each call numba works out the types of its arguments, and numpy describes each struct field by field. For a
model's data that is ten times the work of a step, so `bind` does both once.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numba
import numpy as np

from iongauge.core.linking import IS_INTERPRETED, IS_TRIED

_machine_code: dict[object, Callable[..., Any]] = {}


class _Bytes:
    """Stands for a struct, of which numba reads only `data`."""

    __slots__ = ("data",)

    def __init__(self, struct: np.void) -> None:
        self.data = np.asarray(struct).reshape(1).view(np.uint8).data


class Mirror(ctypes.Structure):
    """A struct that a bound kernel takes as it is, with fields far quicker to reach than numpy's."""

    dtype: np.dtype

    @property
    def data(self) -> Self:
        return self


def mirror(dtype: np.dtype) -> Callable[[], Any]:
    """The class of mirrors with this layout. Each starts as zeros."""
    fields = vars(np.ctypeslib.as_ctypes_type(dtype))["_fields_"]
    return type("Mirror", (Mirror,), {"_fields_": fields, "dtype": dtype})


class PerThread(threading.local):
    """Scratch space and the kernels bound to it. A copy, or another process, starts with none."""

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, ()


def bind(entry: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """What `compiled` made, with its first arguments fixed. The others must have the examples' types."""
    if IS_INTERPRETED or not IS_TRIED:
        return lambda *others: entry(*fixed, *map(_unmirrored, others))
    arguments = (*fixed, *map(_unmirrored, examples))
    key = (entry, _kind(arguments))
    if key not in _machine_code:
        _machine_code[key] = entry.compile(tuple(map(numba.typeof, arguments)))
    return partial(_machine_code[key], *_with_bytes(fixed))


def _unmirrored(data: Any) -> Any:
    return np.frombuffer(memoryview(data), data.dtype)[0] if isinstance(data, Mirror) else data


def _kind(data: Any) -> object:
    """What settles numba's type of `data`. Numba itself takes milliseconds to say, for each new model."""
    if isinstance(data, tuple):
        return (type(data), *map(_kind, data))
    if isinstance(data, np.ndarray | np.void):
        return (data.dtype, data.ndim, data.flags.c_contiguous)
    return type(data)


def _with_bytes(data: Any) -> Any:
    if isinstance(data, tuple):
        return tuple(map(_with_bytes, data))
    return _Bytes(data) if isinstance(data, np.void) else data
