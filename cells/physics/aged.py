"""A cell at one moment of its life, with what it has lost made part of its parameters."""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.curves import Curve
from iongauge.cells.physics.ageing import Stress
from iongauge.cells.physics.balance import degraded
from iongauge.cells.physics.cell import Cell, Electrode
from iongauge.core.units import FARADAY, GAS_CONSTANT, HOUR

LEAST_SPEED = 1e-3  # of a diffusivity, far below the concentration at which its material is free of strain
_THETA = np.linspace(0, 1, 513)


class Wear(NamedTuple):
    lost_lithium_ah: float
    lam_negative: float
    lam_positive: float
    sei_thickness: float
    porosity: float  # of the negative electrode


def pore_exponent(cell: Cell) -> float:
    assert cell.ageing and cell.negative.transport_efficiency and cell.negative.porosity
    if cell.ageing.pore_exponent is not None:
        return cell.ageing.pore_exponent
    return round(math.log(cell.negative.transport_efficiency) / math.log(cell.negative.porosity), 12)


def lithium_ah(cell: Cell) -> float:
    """In the particles of both electrodes."""
    return cell._electrodes.lithium() * cell.area * FARADAY / HOUR


def worn(cell: Cell, wear: Wear) -> Cell:
    """The cell after this wear, spread evenly through each electrode. It goes on ageing from there."""
    ageing, negative, exponent = cell.ageing, cell.negative, pore_exponent(cell)
    assert ageing and negative.transport_efficiency and negative.porosity
    changes: dict[str, Any] = {"pore_exponent": exponent}
    if ageing.sei:
        changes["sei"] = {"thickness": wear.sei_thickness}
        if plating := ageing.plating:
            slowing = (ageing.sei.thickness / wear.sei_thickness) ** plating.film_exponent
            changes["plating"] = {"dead_lithium_rate": plating.dead_lithium_rate * slowing}
    efficiency = negative.transport_efficiency * (wear.porosity / negative.porosity) ** exponent
    cell = cell.replace(
        ageing=changes, negative={"porosity": wear.porosity, "transport_efficiency": min(efficiency, 1)}
    )
    losses = [[wear.lam_negative], [wear.lam_positive]]
    electrodes = degraded(cell._electrodes, wear.lost_lithium_ah / lithium_ah(cell), losses)
    return cell._with_windows(electrodes, "The electrodes have lost lithium or active material with age")


def without_ageing(cell: Cell, remark: str | None = None) -> Cell:
    """The cell as it is now: the film joins its contact resistance, and the stress its diffusivities."""
    ageing, negative, reference = cell.ageing, cell.negative, cell.reference_temperature
    if ageing is None:
        return cell
    changes: dict[str, Any] = {"_remarks": (*cell._remarks, remark)} if remark else {}
    if ageing.sei and ageing.sei.resistivity:
        surface = negative.surface_area_density * negative.thickness * cell.area
        ohms = cell.contact_resistance + ageing.sei.resistivity * ageing.sei.thickness / surface
        changes["contact_resistance"] = ohms
        changes["contact_resistance_activation_energy"] = (
            cell.contact_resistance_activation_energy * cell.contact_resistance / ohms
        )
    for (side, electrode), stress in zip(cell._electrodes._asdict().items(), ageing._stresses, strict=True):
        if stress and stress._diffusion_gain(reference):
            changes[side] = _stressed_diffusion(electrode, stress, reference)
    return cell.replace(ageing=None, **changes)


def _stressed_diffusion(electrode: Electrode, stress: Stress, reference: float) -> dict[str, Any]:
    gain, source = stress._diffusion_gain(reference), electrode.diffusivity.source
    empty, slope = 1 - gain * stress.relaxed_concentration, gain * electrode.max_concentration
    if isinstance(source, str | float | int) and empty >= LEAST_SPEED:
        diffusivity = Curve(f"({source}) * ({empty!r} + {slope!r} * x)")
    else:
        speed = np.maximum(empty + slope * _THETA, LEAST_SPEED)
        diffusivity = Curve({"x": _THETA, "y": electrode.diffusivity(_THETA, reference) * speed})
    # The stress's part falls as 1/T, which is an activation energy of -RT.
    share = max(1 - 1 / max(empty + slope / 2, LEAST_SPEED), 0)
    energy = electrode.diffusivity_activation_energy - share * GAS_CONSTANT * reference
    return {"diffusivity": diffusivity, "diffusivity_activation_energy": energy}
