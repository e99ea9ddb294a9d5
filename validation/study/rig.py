"""The simulated test bench: a true cell that is not the observers' cell, seen through imperfect sensors."""

from dataclasses import dataclass

from iongauge.cells.physics.cell import Cell, Electrode
from iongauge.core.errors import InputError
from iongauge.validation.sensors import Sensors, generator

CAPACITY_LOSS = 0.03
RESISTANCE_RISE = 0.10
CURRENT_OFFSET = 0.01  # of 1C
CURRENT_NOISE = 0.005  # of 1C
VOLTAGE_OFFSET = 0.002  # V
VOLTAGE_NOISE = 0.002  # V
TEMPERATURE_NOISE = 0.2  # K


@dataclass(frozen=True)
class Rig:
    cell: Cell  # what the observers believe
    true_cell: Cell
    sensors: Sensors
    seed: int


def build_rig(cell: Cell, seed: int) -> Rig:
    """The seed draws the signs of the offsets, which all cases share, and later each case's noise."""
    _check_runnable(cell)
    current_sign, voltage_sign = generator(seed, "offsets").choice((-1.0, 1.0), 2).tolist()
    sensors = Sensors(
        current_offset=current_sign * CURRENT_OFFSET * cell.nominal_capacity_ah,
        current_noise=CURRENT_NOISE * cell.nominal_capacity_ah,
        voltage_offset=voltage_sign * VOLTAGE_OFFSET,
        voltage_noise=VOLTAGE_NOISE,
        temperature_noise=TEMPERATURE_NOISE,
    )
    return Rig(cell, aged(cell, capacity=1 - CAPACITY_LOSS, resistance=1 + RESISTANCE_RISE), sensors, seed)


def aged(cell: Cell, *, capacity: float, resistance: float) -> Cell:
    """The cell with its capacity and its resistance multiplied, and the same voltage at rest at each SOC.

    Both electrodes lose sites alike. Contact, charge transfer, and transport through the electrolyte and the
    solid all resist more; diffusivity inside the particles stays.
    """
    separator = cell.separator
    return cell.replace(
        negative=_aged_electrode(cell.negative, capacity, resistance),
        positive=_aged_electrode(cell.positive, capacity, resistance),
        separator=separator and {"transport_efficiency": separator.transport_efficiency / resistance},
        contact_resistance=cell.contact_resistance * resistance,
    )


def _aged_electrode(electrode: Electrode, capacity: float, resistance: float) -> Electrode:
    paths = {name: getattr(electrode, name) for name in ("transport_efficiency", "conductivity")}
    return electrode._with_each(
        max_concentration=[material.max_concentration * capacity for material in electrode.materials],
        rate_constant=[material.rate_constant / resistance for material in electrode.materials],
    ).replace(**{name: value / resistance for name, value in paths.items() if value is not None})


def _check_runnable(cell: Cell) -> None:
    reason = "the study's true cell is the thermal P2D model, which needs"
    if not isinstance(cell, Cell):
        raise InputError(f"{reason} an electrochemical (BPX) cell, not a {type(cell).__name__}")
    if cell.electrolyte is None:
        raise InputError(f"{reason} an electrolyte and a separator; this cell is a single-particle set")
    if cell.negative.blend or cell.positive.blend:
        raise InputError(
            "the study's observers run on the ROM, which has no blends; use validate for this cell"
        )
    if cell.heat_capacity is None or cell.cooling_area is None:
        raise InputError(
            f"{reason} the cell's density, volume, specific heat capacity and external surface area; "
            "add them to its file"
        )
