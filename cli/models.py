"""Models by their names on the command line, and the flags that belong to each."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from iongauge.cli import console
from iongauge.core.errors import InputError, unknown

if TYPE_CHECKING:
    from iongauge.cells.circuit.cell import CircuitCell
    from iongauge.cells.physics.cell import Cell
    from iongauge.simulation.model import Model


class _Entry(NamedTuple):
    public_name: str
    flags: tuple[str, ...]


MODELS = {
    "p2d": _Entry("P2D", ("heat", "heat_transfer", "mesh", "radial_nodes", "tolerance", "profiles")),
    "rom": _Entry("ROM", ("heat", "heat_transfer", "order")),
    "porous-rom": _Entry("PorousROM", ("heat", "heat_transfer", "order", "nodes")),
    "ecm": _Entry("ECM", ("heat_transfer",)),
}
THERMAL = "lumped|isothermal|measured"


def model_for(cell: "Cell | CircuitCell", name: str | None) -> str:
    """The default model for this kind of cell, or `name` if it suits the cell."""
    from iongauge.cells.circuit.cell import CircuitCell

    if not isinstance(cell, CircuitCell):
        return name or "p2d"
    if name not in (None, "ecm"):
        raise InputError(
            f"--model {name} needs an electrochemical (BPX) cell, and this is a circuit cell; use --model ecm"
        )
    return "ecm"


def check_flags(name: str, **flags: Any) -> None:
    """Refuse an unknown model, and a flag that was given (is not None) but that the model has no use for."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    for flag, value in flags.items():
        if value is not None and flag not in MODELS[name].flags:
            owners = " or ".join(other for other, entry in MODELS.items() if flag in entry.flags)
            raise InputError(f"--{flag.replace('_', '-')} is for --model {owners}, not {name}")


def make_model(name: str, cell: "Cell | CircuitCell", thermal: str | None, **settings: Any) -> "Model":
    """The named model, with its own default for each setting that is None."""
    given = {setting: value for setting, value in settings.items() if value is not None}
    has_thermal_data = cell.heat_capacity is not None and cell.cooling_area is not None
    default = "lumped" if has_thermal_data or "heat_transfer" in given else "isothermal"
    kind = getattr(import_module("iongauge"), MODELS[name].public_name)
    model = kind(cell, thermal=default if thermal is None else thermal, **given)
    _note_thermal(model, chosen=thermal is not None, cooling_given="heat_transfer" in given)
    return model


def _note_thermal(model: "Model", *, chosen: bool, cooling_given: bool) -> None:
    from iongauge.simulation.heat import STILL_AIR

    if model.thermal != "lumped":
        if not chosen:
            console.remark("Note", "The cell lacks thermal data, so the run is isothermal.")
        elif cooling_given:
            console.remark("Note", f"--heat-transfer has no effect with --thermal {model.thermal}.")
    elif not cooling_given and model.cell.heat_transfer is None:
        console.remark(
            "Note", f"The cell gives no --heat-transfer, so it stands in still air, {STILL_AIR:g} W/(m² K)."
        )
