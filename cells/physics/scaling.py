"""A cell of the same design in another size, and curves scaled by a factor."""

from typing import Any

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import positive


def rescaled(cell: Cell, capacity_ah: float) -> Cell:
    """More or less of the same electrodes, in a can of the same shape. A C-rate gives the same voltage."""
    ratio = positive("capacity", capacity_ah) / cell.capacity_ah
    powers = {"area": 1, "nominal_capacity_ah": 1, "heat_capacity": 1, "volume": 1}
    others = {"cooling_area": 2 / 3, "contact_resistance": -1}
    return cell.replace(
        **{
            name: value * ratio**power
            for name, power in {**powers, **others}.items()
            if (value := getattr(cell, name)) is not None
        }
    )


def scaled_curve(curve: Curve, factor: float) -> Curve:
    source: Any = curve.source
    if isinstance(source, dict):
        return Curve({"x": source["x"], "y": [factor * y for y in source["y"]]})
    return Curve(f"{factor:.10g} * ({source})" if isinstance(source, str) else factor * source)
