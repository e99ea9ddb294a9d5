"""The observers by the names that the command line and the studies use.

Listing them imports no kernel, so that `--help` stays instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from iongauge.core.errors import InputError, unknown

if TYPE_CHECKING:
    from iongauge.observers.observer import Observer
    from iongauge.simulation.model import Model


class _Entry(NamedTuple):
    module: str
    kind: str
    runs_model: bool  # or else it takes the cell
    description: str


_ENTRIES = {
    "coulomb": _Entry(
        "thesis.coulomb", "CoulombObserver", False, "counts charge, with an efficiency by temperature"
    ),
    "open-loop": _Entry("thesis.open_loop", "OpenLoopObserver", True, "the model alone, uncorrected"),
    "empirical": _Entry(
        "thesis.empirical", "EmpiricalObserver", True, "the model less tabulated error rates"
    ),
    "feedback": _Entry(
        "thesis.feedback", "FeedbackObserver", True, "the model, corrected by its voltage error"
    ),
    "ecm-ocv": _Entry(
        "thesis.circuit_ocv", "CircuitOCVObserver", True, "the OCV behind a circuit's voltage drops"
    ),
    "ekf": _Entry("kalman.ekf", "EKF", True, "the extended Kalman filter, with a standard deviation"),
    "ukf": _Entry("kalman.ukf", "UKF", True, "the unscented Kalman filter, with a standard deviation"),
    "robust-ekf": _Entry(
        "kalman.robust_ekf", "RobustEKF", True, "an EKF that estimates its model's bias too"
    ),
    "rls": _Entry(
        "least_squares.rls", "RLSObserver", False, "reads the SOC from an OCV that least squares identifies"
    ),
    "ud-rls": _Entry(
        "least_squares.ud_rls",
        "UDRLSObserver",
        False,
        "blends counted charge with the SOC of an identified OCV",
    ),
    "joint": _Entry(
        "joint.observer", "JointObserver", True, "the SOC with the capacity, resistance and current offset"
    ),
}

OBSERVERS = {name: entry.description for name, entry in _ENTRIES.items()}


# Within a few millivolts of the default mesh. With fewer anode cells, the plating margin reads too high.
_COARSE = {"mesh": (10, 2, 6), "radial_nodes": 10}
MODELS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "ecm": ("ecm.model", "ECM", {}),
    "rom": ("rom.model", "ROM", {}),
    "porous-rom": ("rom.porous", "PorousROM", {}),
    "p2d": ("p2d.model", "P2D", _COARSE),
}


def make_observer(name: str, cell: Any, *, model: "str | Model | None" = None) -> "Observer":
    """The named observer at its defaults.

    model: "ecm", "rom", "porous-rom" or "p2d", which is isothermal where the cell lacks thermal data; or a
        model of this cell. Default: "ecm" for a circuit cell, "p2d" for a blend, else "rom". Some
        observers run none.
    """
    if name not in _ENTRIES:
        raise unknown("observer", name, _ENTRIES)
    entry = _ENTRIES[name]
    made = observed_model(cell, model) if entry.runs_model or model is not None else None
    return _class(f"observers.{entry.module}", entry.kind)(made if entry.runs_model else cell)


def observed_model(cell: Any, model: "str | Model | None") -> "Model":
    """The model that `make_observer` means by its argument."""
    from iongauge.simulation.model import Model

    if isinstance(model, Model):
        if model.cell != cell:
            raise InputError(f"the {type(model).__name__} is a model of another cell than the one given")
        return model
    if model is None:
        model = _quickest_model(cell)
    if not isinstance(model, str) or model not in MODELS:
        raise unknown("model", str(model), MODELS)
    thermal_data = ("heat_capacity", "cooling_area", "heat_transfer")
    # Cooling is not guessed: in a climate chamber, a model in still air runs hot and reads the SOC low.
    has_heat_balance = all(getattr(cell, name, None) is not None for name in thermal_data)
    module, kind, settings = MODELS[model]
    return _class(module, kind)(cell, thermal="lumped" if has_heat_balance else "isothermal", **settings)


def _quickest_model(cell: Any) -> str:
    from iongauge.cells.circuit.cell import CircuitCell
    from iongauge.cells.physics.cell import Cell

    if isinstance(cell, CircuitCell):
        return "ecm"
    return "p2d" if isinstance(cell, Cell) and (cell.negative.blend or cell.positive.blend) else "rom"


def _class(module: str, name: str) -> Any:
    return getattr(import_module(f"iongauge.{module}"), name)


def name_of(observer: "Observer") -> str:
    """Its name in the catalog, or else that of its class."""
    kind = type(observer).__name__
    return next((name for name, entry in _ENTRIES.items() if entry.kind == kind), kind)
