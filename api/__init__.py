"""A lithium-ion cell simulator with state-of-charge observers.

The names in `__init__.pyi` are the public interface; every submodule is internal. Each is imported on first
use, so that `import iongauge` and `iongauge --help` do not wait for numba.

`Run`, `State`, `Estimate`, `ObserverState`, `Fit`, `Validation`, `Sweep` and the base class `Observer` serve
annotations and `isinstance`. Their attributes and methods are public; their constructors are not.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# A subpackage takes its name here when it is first imported. Import this one now, and free the name.
import_module("iongauge.export")
globals().pop("export", None)
# The loader guards that name with a class of its own, which Dask could not send to a worker.
sys.modules[__name__].__class__ = ModuleType


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("iongauge")
    globals()[name] = _load(name)
    return globals()[name]
