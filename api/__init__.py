"""A lithium-ion cell simulator with state-of-charge observers.

The names in `__all__` are the public interface; every submodule is internal. Each name is imported on first
use, so that `import iongauge` and `iongauge --help` do not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iongauge.core.errors import InputError
    from iongauge.records.read import read
    from iongauge.records.record import Record

_MODULES = {
    "Record": "records.record",
    "read": "records.read",
    "InputError": "core.errors",
}

__all__ = ["InputError", "Record", "read"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'iongauge' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"iongauge.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
