"""The electrolyte as one state: the gap m between the electrodes' mean concentrations, over the initial one.

The profile is taken to be the steady one that has this gap under a uniform reaction. It is exact in the
concentration dependence of diffusivity and conductivity, conserves salt, and is tabulated once for each cell.
If J(m) is the current that would hold that profile, Galerkin's method on the salt balance gives

    dm/dt = (1 - t+) / (F A c0 ∫ ε φ² dx) (I - J(m))

where φ(x) is the shape of a shallow profile, scaled to a gap of 1.
Past the table's ends the steady profile has run dry at a current collector.
"""

from typing import NamedTuple

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.compiled import Struct, inlined, layout, struct
from iongauge.core.units import FARADAY, Array
from iongauge.simulation.chemistry.materials import SALT_RANGE
from iongauge.simulation.chemistry.structs import junction_excess, salt_coefficients, transport_values
from iongauge.simulation.chemistry.tables import GRID, row_at, row_below
from iongauge.simulation.heat import relaxed_share

_ROWS = 1024
_PROFILES = 96  # for each direction of the current
_POINTS = 24  # in each layer

# At the reference temperature. The concentrations are geometric means over an electrode, as shares of c0.
_PROFILE = layout("current", "log_ratio", "negative", "positive", "resistance")
SALT = layout("gain", "rows_per_gap", "rest_row", "lowest", "highest", table=(_PROFILE, _ROWS + 1))


class SaltProfile(NamedTuple):
    current: float
    current_slope: float
    log_ratio: float  # mean ∫ TDF d ln c in the positive electrode, less that in the negative
    negative: float
    positive: float
    resistance: float


def reduced_electrolyte(cell: Cell) -> Struct:
    """The table for a cell. One without an electrolyte gets a gap that never moves."""
    made = struct(SALT, lowest=-1, highest=1)
    table = made["table"]
    if cell.electrolyte is None:
        table["negative"] = table["positive"] = 1
        return made
    gaps, columns, made["gain"] = _steady_profiles(cell)
    rest_row = int(np.clip(round(_ROWS * gaps[0] / (gaps[0] - gaps[-1])), 1, _ROWS - 1))
    spacing = min(-gaps[0] / rest_row, gaps[-1] / (_ROWS - rest_row))
    grid = spacing * (np.arange(_ROWS + 1) - rest_row)
    made["rows_per_gap"], made["rest_row"] = 1 / spacing, rest_row
    made["lowest"], made["highest"] = grid[0], grid[-1]
    for name, values in columns.items():
        table[name] = np.interp(grid, gaps, values)
    return made


def _steady_profiles(cell: Cell) -> tuple[Array, dict[str, Array], float]:
    """The gaps from the hardest charge to the hardest discharge, the table's columns there, and the gain."""
    electrolyte, layers = cell.electrolyte, (cell.negative, cell.separator, cell.positive)
    assert electrolyte is not None
    initial = electrolyte.initial_concentration
    width, porosity, efficiency = (
        np.repeat([getattr(layer, name) for layer in layers], _POINTS)
        for name in ("thickness", "porosity", "transport_efficiency")
    )
    width = width / _POINTS
    rising = (np.arange(_POINTS) + 0.5) / _POINTS
    carried = np.r_[rising, np.ones(_POINTS), rising[::-1]]  # the share of the current in the electrolyte
    path = width * carried / efficiency
    levels, reference = SALT_RANGE * GRID, cell.reference_temperature
    lag, lags = (salt_coefficients(electrolyte, initial * at, reference)[0] + 1e-300 for at in (1.0, levels))
    # A steady flux is (1 - t+) i / F, so a t+ that varies acts as a diffusivity that does.
    diffusivity = transport_values(electrolyte.diffusivity, SALT_RANGE * initial, initial, reference)
    diffusivity *= np.minimum(lag / lags, 100)
    flux, salt = _steady_salt(diffusivity, np.cumsum(path) - path / 2, path.sum(), porosity * width)
    conductivity = transport_values(electrolyte.conductivity, SALT_RANGE * initial, initial, reference)
    resistivity = 1 / np.interp(salt, SALT_RANGE * GRID, conductivity)
    negative, positive = salt[:, :_POINTS], salt[:, -_POINTS:]
    log_negative, log_positive = np.log(negative).mean(axis=1), np.log(positive).mean(axis=1)
    dilute, excess = junction_excess(electrolyte, levels, reference)
    junction = (dilute * np.log(salt) + np.interp(salt, levels, excess)) / lag
    flux_per_ampere = lag / (FARADAY * cell.area * initial)
    columns = {
        "current": flux / max(flux_per_ampere, 1e-300),
        "log_ratio": (junction[:, -_POINTS:] - junction[:, :_POINTS]).mean(axis=1),
        "negative": np.exp(log_negative),
        "positive": np.exp(log_positive),
        "resistance": resistivity @ (path * carried) / cell.area,
    }
    gaps, step = (negative - positive).mean(axis=1), [_PROFILES - 1, _PROFILES + 1]
    shape = np.diff(salt[step], axis=0)[0] / np.diff(gaps[step])
    return gaps, columns, flux_per_ampere / (shape**2 @ (porosity * width))


def _steady_salt(diffusivity: Array, depth: Array, length: float, volume: Array) -> tuple[Array, Array]:
    """Salt fluxes through the separator, in rising order, and the profile c/c0 that each one holds.

    Kirchhoff's transform Φ = ∫ D dc makes a steady profile linear in `depth` = ∫ (i/I) dx / efficiency. So
    each concentration at the leaner collector fixes one profile that conserves the salt.
    """
    levels = SALT_RANGE * GRID
    transform = np.r_[0, np.cumsum(diffusivity[1:] + diffusivity[:-1])] * levels[1] / 2
    leanest = np.interp(np.linspace(1, 0, _PROFILES + 1)[1:] ** 2, levels, transform)
    lean = np.r_[leanest[::-1], leanest][:, None]
    distance = np.repeat([depth, length - depth], _PROFILES, axis=0)
    flux = np.zeros_like(lean)
    for _ in range(50):
        salt = np.interp(lean + flux * distance, transform, levels)
        lacking = (1 - salt) @ volume
        if abs(lacking).max() < 1e-10 * volume.sum():
            break
        slope = (distance / np.interp(salt, levels, diffusivity)) @ volume
        flux = np.maximum(flux + (lacking / slope)[:, None], flux / 2)
    signed = flux[:, 0] * np.repeat([-1, 1], _PROFILES)
    return np.insert(signed, _PROFILES, 0), np.insert(salt, _PROFILES, 1, axis=0)


@inlined
def salt_profile(salt: Struct, gap: float) -> SaltProfile:
    row, t, apart = row_below(salt.table, gap * salt.rows_per_gap + salt.rest_row)
    low, high = row_at(salt.table, row), row_at(salt.table, row + 1)
    return SaltProfile(
        low.current + t * (high.current - low.current),
        (high.current - low.current) * salt.rows_per_gap / apart,
        low.log_ratio + t * (high.log_ratio - low.log_ratio),
        low.negative + t * (high.negative - low.negative),
        low.positive + t * (high.positive - low.positive),
        low.resistance + t * (high.resistance - low.resistance),
    )


@inlined
def step_salt(
    salt: Struct, gap: float, current: float, mobility: float, dt: float
) -> tuple[float, SaltProfile, float]:
    """The gap after `dt`, its profile, and its error. The step is exact where J is linear in the gap.

    `mobility` is the diffusivity's Arrhenius factor.
    """
    before = salt_profile(salt, gap)
    reach = salt.gain * dt * relaxed_share(salt.gain * dt * mobility * before.current_slope)
    free = gap + reach * (current - mobility * before.current)
    new_gap = min(max(free, salt.lowest), salt.highest)
    after = salt_profile(salt, new_gap)
    remainder = after.current - before.current - before.current_slope * (new_gap - gap)
    return new_gap, after, abs(reach * mobility * remainder)
