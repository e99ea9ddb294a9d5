"""What the reduced models tell a user whose run went beyond what they can describe."""

import math

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.simulation.chemistry.materials import kinetic_voltage, rest_stoichiometries
from iongauge.simulation.interface import CURRENT, DEPLETED, REASONS, SOC, TEMPERATURE, TIME

_NOTABLE_ERROR = 0.01  # V
_LEAST_OCCUPANCY = 1e-4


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
