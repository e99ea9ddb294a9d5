"""A lithium-ion cell simulator with state-of-charge observers.

The names in `__all__` are the public interface; every submodule is internal. Each name is imported on first
use, so that `import iongauge` and `iongauge --help` do not wait for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iongauge.core.errors import InputError
    from iongauge.observers.catalog import make_observer
    from iongauge.observers.coulomb import CoulombObserver
    from iongauge.observers.empirical import EmpiricalObserver
    from iongauge.observers.estimate import Estimate, estimate
    from iongauge.observers.feedback import FeedbackObserver
    from iongauge.observers.observer import Observer, ObserverState
    from iongauge.observers.open_loop import OpenLoopObserver
    from iongauge.records.read import read
    from iongauge.records.record import Record

_MODULES = {
    "CoulombObserver": "observers.coulomb",
    "EmpiricalObserver": "observers.empirical",
    "Estimate": "observers.estimate",
    "estimate": "observers.estimate",
    "FeedbackObserver": "observers.feedback",
    "Observer": "observers.observer",
    "ObserverState": "observers.observer",
    "OpenLoopObserver": "observers.open_loop",
    "make_observer": "observers.catalog",
    "Record": "records.record",
    "read": "records.read",
    "InputError": "core.errors",
}

__all__ = [
    "CoulombObserver",
    "EmpiricalObserver",
    "Estimate",
    "FeedbackObserver",
    "InputError",
    "Observer",
    "ObserverState",
    "OpenLoopObserver",
    "Record",
    "estimate",
    "make_observer",
    "read",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'iongauge' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"iongauge.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
