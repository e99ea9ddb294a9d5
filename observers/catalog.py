"""The observers by the names that the command line and the studies use.

Listing them imports no kernel, so that `--help` stays instant.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from iongauge.core.errors import unknown

if TYPE_CHECKING:
    from iongauge.observers.observer import Observer
    from iongauge.simulation.model import Model


class _Entry(NamedTuple):
    module: str
    kind: str
    runs_on: Callable[[Any], Any]  # makes the observer's first argument from the cell
    description: str


def _cell(cell: Any) -> Any:
    return cell


def _model(cell: Any) -> "Model":
    from iongauge.cells.circuit.cell import CircuitCell
    from iongauge.ecm.model import ECM
    from iongauge.rom.model import ROM

    thermal_data = ("heat_capacity", "cooling_area", "heat_transfer")
    # Cooling is not guessed: in a climate chamber, a model in still air runs hot and reads the SOC low.
    has_heat_balance = all(getattr(cell, name, None) is not None for name in thermal_data)
    thermal = "lumped" if has_heat_balance else "isothermal"
    return ECM(cell, thermal=thermal) if isinstance(cell, CircuitCell) else ROM(cell, thermal=thermal)


_ENTRIES = {
    "coulomb": _Entry(
        "thesis.coulomb", "CoulombObserver", _cell, "counts charge, with an efficiency by temperature"
    ),
    "open-loop": _Entry(
        "thesis.open_loop", "OpenLoopObserver", _model, "the reduced model alone, uncorrected"
    ),
    "empirical": _Entry(
        "thesis.empirical", "EmpiricalObserver", _model, "the reduced model less tabulated error rates"
    ),
    "feedback": _Entry(
        "thesis.feedback", "FeedbackObserver", _model, "the reduced model, corrected by its voltage error"
    ),
    "ecm-ocv": _Entry(
        "thesis.circuit_ocv", "CircuitOCVObserver", _model, "the OCV behind a circuit's voltage drops"
    ),
    "ekf": _Entry("kalman.ekf", "EKF", _model, "the extended Kalman filter, with a standard deviation"),
    "ukf": _Entry("kalman.ukf", "UKF", _model, "the unscented Kalman filter, with a standard deviation"),
    "robust-ekf": _Entry(
        "kalman.robust_ekf", "RobustEKF", _model, "an EKF that estimates its model's bias too"
    ),
    "rls": _Entry(
        "least_squares.rls", "RLSObserver", _cell, "reads the SOC from an OCV that least squares identifies"
    ),
    "ud-rls": _Entry(
        "least_squares.ud_rls",
        "UDRLSObserver",
        _cell,
        "blends counted charge with the SOC of an identified OCV",
    ),
    "joint": _Entry(
        "joint.observer", "JointObserver", _model, "the SOC with the capacity, resistance and current offset"
    ),
}

OBSERVERS = {name: entry.description for name, entry in _ENTRIES.items()}


def make_observer(name: str, cell: Any) -> "Observer":
    """The named observer at its defaults. Its model is isothermal where the cell lacks thermal data."""
    if name not in _ENTRIES:
        raise unknown("observer", name, _ENTRIES)
    entry = _ENTRIES[name]
    return getattr(import_module(f"iongauge.observers.{entry.module}"), entry.kind)(entry.runs_on(cell))


def name_of(observer: "Observer") -> str:
    """Its name in the catalog, or else that of its class."""
    kind = type(observer).__name__
    return next((name for name, entry in _ENTRIES.items() if entry.kind == kind), kind)
