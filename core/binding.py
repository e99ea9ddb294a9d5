"""Calls into a kernel that cost less than the step that they make.

On each call numba works out the types of its arguments, and numpy describes each struct field by field. For a
model's data that is ten times the work of a step, so `bind` does both once.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np


class _Bytes:
    """Stands for a struct, of which numba reads only `data`."""

    __slots__ = ("data",)

    def __init__(self, struct: np.void) -> None:
        self.data = memoryview(np.asarray(struct).reshape(1).view(np.uint8))


def bind(entry: Any, data: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """What `compiled` made, with `data` as its first argument. The others must have the examples' types."""
    machine_code = entry.compile(tuple(map(numba.typeof, (data, *examples))))
    return partial(machine_code, tuple(_Bytes(part) if isinstance(part, np.void) else part for part in data))
