"""A lithium-ion cell simulator with state-of-charge observers.

The names in `__all__` are the public interface; every submodule is internal. Each name is imported on first
use, so that `import iongauge` and `iongauge --help` do not wait for numba.

`Run`, `State`, `Estimate`, `ObserverState`, `Fit`, `Validation`, `Sweep` and the base class `Observer` serve
annotations and `isinstance`. Their attributes and methods are public; their constructors are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iongauge.cells.cell import Cell
    from iongauge.cells.circuit import CircuitCell
    from iongauge.cells.load import load_cell
    from iongauge.cells.model_error import ModelError
    from iongauge.core.errors import InputError
    from iongauge.core.sweep import Sweep, sweep
    from iongauge.ecm.model import ECM
    from iongauge.export.writer import export
    from iongauge.fitting.fit import fit
    from iongauge.fitting.result import Fit
    from iongauge.observers.catalog import make_observer
    from iongauge.observers.coulomb import CoulombObserver
    from iongauge.observers.ecm_ocv import CircuitOCVObserver
    from iongauge.observers.ekf import EKF
    from iongauge.observers.empirical import EmpiricalObserver
    from iongauge.observers.estimate import Estimate, estimate
    from iongauge.observers.feedback import FeedbackObserver
    from iongauge.observers.joint import JointObserver
    from iongauge.observers.observer import Observer, ObserverState
    from iongauge.observers.open_loop import OpenLoopObserver
    from iongauge.observers.rls import RLSObserver
    from iongauge.observers.robust_ekf import RobustEKF
    from iongauge.observers.ud_rls import UDRLSObserver
    from iongauge.observers.ukf import UKF
    from iongauge.p2d.model import P2D
    from iongauge.records.read import read
    from iongauge.records.record import Record
    from iongauge.records.reference import reference_soc
    from iongauge.rom.model import ROM
    from iongauge.rom.porous import PorousROM
    from iongauge.simulation.driver import simulate
    from iongauge.simulation.model import State
    from iongauge.simulation.run import Run
    from iongauge.validation.validate import Validation, validate

    __version__: str

_MODULES = {
    "Cell": "cells.cell",
    "CircuitCell": "cells.circuit",
    "CircuitOCVObserver": "observers.ecm_ocv",
    "CoulombObserver": "observers.coulomb",
    "ECM": "ecm.model",
    "EKF": "observers.ekf",
    "EmpiricalObserver": "observers.empirical",
    "Estimate": "observers.estimate",
    "FeedbackObserver": "observers.feedback",
    "Fit": "fitting.result",
    "InputError": "core.errors",
    "JointObserver": "observers.joint",
    "ModelError": "cells.model_error",
    "Observer": "observers.observer",
    "ObserverState": "observers.observer",
    "OpenLoopObserver": "observers.open_loop",
    "P2D": "p2d.model",
    "PorousROM": "rom.porous",
    "RLSObserver": "observers.rls",
    "ROM": "rom.model",
    "Record": "records.record",
    "RobustEKF": "observers.robust_ekf",
    "Run": "simulation.run",
    "State": "simulation.model",
    "Sweep": "core.sweep",
    "UKF": "observers.ukf",
    "Validation": "validation.validate",
    "UDRLSObserver": "observers.ud_rls",
    "estimate": "observers.estimate",
    "export": "export.writer",
    "fit": "fitting.fit",
    "load_cell": "cells.load",
    "make_observer": "observers.catalog",
    "read": "records.read",
    "reference_soc": "records.reference",
    "simulate": "simulation.driver",
    "sweep": "core.sweep",
    "validate": "validation.validate",
}

__all__ = [
    "ECM",
    "EKF",
    "P2D",
    "ROM",
    "UKF",
    "Cell",
    "CircuitCell",
    "CircuitOCVObserver",
    "CoulombObserver",
    "EmpiricalObserver",
    "Estimate",
    "FeedbackObserver",
    "Fit",
    "InputError",
    "JointObserver",
    "ModelError",
    "Observer",
    "ObserverState",
    "OpenLoopObserver",
    "PorousROM",
    "RLSObserver",
    "Record",
    "RobustEKF",
    "Run",
    "State",
    "Sweep",
    "UDRLSObserver",
    "Validation",
    "estimate",
    "export",
    "fit",
    "load_cell",
    "make_observer",
    "read",
    "reference_soc",
    "simulate",
    "sweep",
    "validate",
]

# A subpackage takes its name here when it is first imported. Import this one now, and free the name.
import_module("iongauge.export")
globals().pop("export", None)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("iongauge")
    if name not in _MODULES:
        raise AttributeError(f"module 'iongauge' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"iongauge.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
