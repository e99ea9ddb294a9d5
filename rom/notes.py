"""What the reduced models tell a user whose run went beyond what they can describe."""

import math
from collections.abc import Iterator

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct
from iongauge.core.errors import InputError
from iongauge.core.units import Array
from iongauge.simulation.chemistry.materials import SALT_RANGE, kinetic_voltage, rest_stoichiometries
from iongauge.simulation.chemistry.structs import remainder, salt_coefficients
from iongauge.simulation.chemistry.tables import lookup_sheet
from iongauge.simulation.interface import CURRENT, DEPLETED, REASONS, SOC, TEMPERATURE, TIME

_NOTABLE_ERROR = 0.01  # V
_NOTABLE_SHARE = 0.05
_LEAST_OCCUPANCY = 1e-4


def refuse_blends(model: str, cell: Cell) -> None:
    for side, electrode in cell._electrodes._asdict().items():
        if electrode.blend:
            raise InputError(
                f"the {model} has one material in each electrode, and this cell's {side} is a blend; "
                "it runs on the P2D (--model p2d)"
            )


def temperature_notes(model: str, cell: Cell, rows: Array) -> list[str]:
    """Where a property does not follow Arrhenius's law, which is all that the reduced models have."""
    extremes = rows[:, TEMPERATURE].min(), rows[:, TEMPERATURE].max()
    misses = [abs(factor - 1) for kelvin in extremes for factor in _left_out(cell, kelvin)]
    if max(misses, default=0) < _NOTABLE_SHARE:
        return []
    return [
        f"The {model} takes the nearest Arrhenius law for properties that vary freely with temperature, "
        f"and one of them is {max(misses):.0%} off in this run. The P2D follows them as they are."
    ]


def _left_out(cell: Cell, kelvin: float) -> Iterator[float]:
    reference, salt = cell.reference_temperature, cell.electrolyte
    for electrode in cell._electrodes:
        for curve in (electrode.diffusivity, electrode.exchange_shape):
            if curve and curve.uses_temperature:
                yield lookup_sheet(remainder(curve, reference), 0.5, kelvin)[0]
    if salt is not None:
        initial = salt.initial_concentration
        for curve in (salt.diffusivity, salt.conductivity):
            if curve.uses_temperature:
                yield lookup_sheet(remainder(curve, reference, initial), 1 / SALT_RANGE, kelvin)[0]
        now, tabled = (salt_coefficients(salt, initial, at) + 1e-9 for at in (kelvin, reference))
        yield from now / tabled


def depletion_notes(model: str, reason: str) -> list[str]:
    if reason != REASONS[DEPLETED]:
        return []
    return [
        f"\"{reason.capitalize()}\" is the {model}'s limit, and need not be the cell's: its one electrolyte "
        "state runs dry early at high rates. The P2D may go on much longer."
    ]


def kinetics_notes(cell: Cell, materials: Struct, rows: Array) -> list[str]:
    error = _linear_kinetics_error(cell, materials, rows)
    if error < _NOTABLE_ERROR:
        return []
    return [
        "The current is beyond the PorousROM's linear kinetics, which put the voltage under load about "
        f"{1e3 * error:.0f} mV off. Use the ROM or the P2D."
    ]


def _linear_kinetics_error(cell: Cell, materials: Struct, rows: Array) -> float:
    """The RMS over the charge passed of (2RT/F) Σ (x - asinh x), with x = I / 2 I0 in each electrode."""
    current, temperature = abs(rows[1:, CURRENT]), rows[1:, TEMPERATURE]
    charge = current * np.diff(rows[:, TIME])
    if not charge.sum() > 0:
        return 0.0
    warmth, excess = 1 / cell.reference_temperature - 1 / temperature, np.zeros(len(charge))
    ends = rest_stoichiometries(cell, 0), rest_stoichiometries(cell, 1)
    for side, empty, full in zip(("negative", "positive"), *ends, strict=True):
        electrode, theta = materials[side], empty + rows[1:, SOC] * (full - empty)
        exchange = electrode["exchange_current"] * np.exp(electrode["reaction_activation"] * warmth)
        ratio = current / (2 * exchange * np.sqrt(np.maximum(theta * (1 - theta), _LEAST_OCCUPANCY)))
        excess += ratio - np.arcsinh(ratio)
    return math.sqrt(np.average((kinetic_voltage(1.0) * temperature * excess) ** 2, weights=charge))
