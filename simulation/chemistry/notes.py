"""What the electrochemical models tell a user about the cell itself."""

from collections.abc import Iterator

from iongauge.cells.bpx import fields
from iongauge.cells.physics.cell import Cell
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.simulation.interface import AMBIENT, SOC, TEMPERATURE, TIME

_ROOM = ZERO_CELSIUS + 25


def start_notes(cell: Cell, first: Array) -> Iterator[str]:
    """Where a run took a default for its first row, and the cell's source gives something else."""
    if first[TIME] != 0 or not cell._unread.get("State"):
        return
    given = fields.flatten({"State": cell._unread["State"]}, fields.SECTIONS)
    soc = float(given.get(fields.INITIAL_SOC, 1))
    if first[SOC] == 1 and abs(soc - 1) > 0.005:
        yield (
            f"The cell's parameters give an initial SOC of {soc:.3g}, but the run starts at 1; "
            "set soc to use it."
        )
    for place, slot, kind in (
        (fields.INITIAL_TEMPERATURE, TEMPERATURE, "initial"),
        (fields.AMBIENT_TEMPERATURE, AMBIENT, "ambient"),
    ):
        kelvin = float(given.get(place, _ROOM))
        if abs(first[slot] - _ROOM) < 1e-9 and abs(kelvin - _ROOM) > 0.5:
            yield (
                f"The cell's parameters give an {kind} temperature of {kelvin - ZERO_CELSIUS:.3g} °C, "
                "but the run starts at 25 °C; set the ambient to use it."
            )
            return
