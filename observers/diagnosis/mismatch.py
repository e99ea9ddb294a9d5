"""The note for a log that is not one of this cell: several in parallel, or another cell altogether.

Cells in parallel have more capacity and less resistance, by one factor. The cold and age do the opposite.
"""

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.observers.diagnosis.capacity import Capacities
from iongauge.observers.diagnosis.comparison import Comparison

_OTHER_CAPACITY = 1.4  # times or a part of the cell's: more than the cold and a usual life take
_OTHER_RESISTANCE, _LOW_RESISTANCE = 2.5, 0.4  # of the cell's; one that warms itself has less
_PARALLEL_RESISTANCE = 0.62  # of the cell's, at most; two cells have a half
_EACH_RESISTANCE = (0.5, 4.0)  # of one of those cells over the cell's; it may be cold or aged
OTHER_SHAPE = 2.5  # a misfit that no SOC, capacity or resistance mends
_OFFSET_C_RATE = 0.02  # of a usable current sensor
_LEAST_SWING = 0.05  # of the capacity, for a log to show any
_NEARLY_EMPTY = 0.2  # SOC; a chemistry of lower voltage passes for a large cell down there
_CLEAR_RANGE, _CLEAR_SPAN = 1.7, 0.25  # for charge alone to count cells: its bounds' ratio, and its SOC
_NEAR_KELVIN = 5.0
_FOLLOWED_VOLTS, _FOLLOWED_SHARE, _SAMPLES = 0.02, 0.15, 200
_RIGHT_CELL = "is this the right cell?"


def is_explained(found: Comparison, soc: Array, predicted: Array | None) -> bool:
    """Whether an observer has followed both the voltage and the cell's count, which spares the search."""
    if predicted is None or found.record.voltage is None:
        return False
    first, stop, _ = found.rows.indices(len(soc))
    rows = slice(first + (stop - first) // 5, stop, (stop - first) // _SAMPLES + 1)  # once it has settled
    counted = found.drawn_ah[rows] / found.cell.capacity_ah
    return bool(
        len(counted)
        and np.abs(predicted[rows] - found.record.voltage[rows]).mean() < _FOLLOWED_VOLTS
        and np.ptp(soc[rows] + counted) <= _FOLLOWED_SHARE * np.ptp(counted)
        and _PARALLEL_RESISTANCE < (found.step_ratio() or 1) < _OTHER_RESISTANCE
    )


def mismatch_note(found: Comparison) -> str | None:
    """The likeliest one cause, if the log and the cell disagree."""
    if (fit := found.capacities) is None:
        return None
    ratio = found.step_ratio()
    if ratio is not None and ratio < 0:
        return "The voltage rises when the discharge current does: check the sign of the current."
    if fit.misfit > OTHER_SHAPE:
        return (
            f"The cell does not fit the log. At any SOC, capacity and resistance, its OCV is some "
            f"{1e3 * fit.miss:.0f} mV from the measured voltage: {_RIGHT_CELL}"
        )
    least, most = _capacity_bounds(found, fit)
    return (
        _parallel_note(found, fit, least, most, ratio)
        or _capacity_note(found, fit, least, most)
        or _resistance_note(found, fit, ratio)
    )


def _capacity_bounds(found: Comparison, fit: Capacities) -> tuple[float, float]:
    """As multiples of the cell's, with room for the charge that an offset or sparse readings hide."""
    assert found.windows is not None
    swing, capacity = found.windows.drawn_ah.max(), found.cell.capacity_ah
    if swing < _LEAST_SWING * capacity:
        return 0.0, np.inf
    time, current = found.record.time[found.rows], found.record.current[found.rows]
    between_rows = np.linalg.norm(np.diff(current) * np.diff(time))
    doubt = float(np.hypot(_OFFSET_C_RATE * found.one_c * found.windows.seconds, between_rows) / HOUR / swing)
    return max(fit.low * (1 - doubt), 0) / capacity, fit.high * (1 + doubt) / capacity


def _parallel_note(
    found: Comparison, fit: Capacities, least: float, most: float, ratio: float | None
) -> str | None:
    by_charge = fit.best / found.cell.capacity_ah
    has_charge = least > _OTHER_CAPACITY
    has_steps = ratio is not None and 0 < ratio < _PARALLEL_RESISTANCE and not _is_beyond_fit(found, +1)
    if has_charge and fit.soc < _NEARLY_EMPTY:
        return None
    if has_charge and fit.high < _CLEAR_RANGE * fit.low and (has_steps or fit.span > _CLEAR_SPAN):
        count = by_charge
    elif ratio and has_steps:
        count = float(np.clip(1 / (found.step_ratio(1 / ratio) or ratio), least, most))
    else:
        return None
    each = count * (found.step_ratio(count) or 1 / count)
    if round(count) < 2 or not _EACH_RESISTANCE[0] < each < _EACH_RESISTANCE[1]:
        return None
    signs = []
    if has_charge:
        signs.append(f"the charge is {by_charge:.2g} times what the change of OCV asks for")
    if ratio and has_steps:
        signs.append(f"the voltage steps are {100 * ratio:.0f} % of what the current's steps should give")
    return (
        f"The current fits {round(count)} of these cells in parallel: {', and '.join(signs)}. "
        f"For such a group, give --parallel {round(count)} (in Python, read with parallel={round(count)}), "
        f"times any count given already; otherwise, {_RIGHT_CELL}"
    )


def _capacity_note(found: Comparison, fit: Capacities, least: float, most: float) -> str | None:
    if least <= _OTHER_CAPACITY and most >= 1 / _OTHER_CAPACITY:
        return None
    size = f"over {fit.low:.3g}" if np.isinf(fit.high) else f"about {fit.best:.3g}"
    return (
        f"The cell does not fit the log. On its OCV, the log shows a capacity of {size} Ah, and the cell "
        f"has {found.cell.capacity_ah:.3g} Ah: {_RIGHT_CELL}"
    )


def _resistance_note(found: Comparison, fit: Capacities, ratio: float | None) -> str | None:
    if ratio is None or _is_beyond_fit(found, -1 if ratio > 1 else +1):
        return None
    # A fit to steady loads knows the whole resistance, but not how much of it a step meets at once.
    is_high = ratio > _OTHER_RESISTANCE and fit.ohms > _OTHER_RESISTANCE * found.lasting_ohms
    if not is_high and ratio > _LOW_RESISTANCE:
        return None
    return (
        f"The cell does not fit the log. The voltage steps show {ratio:.2g} times the resistance that it has "
        f"at {found.celsius:z.0f} °C: is that the log's temperature, and {_RIGHT_CELL}"
    )


def _is_beyond_fit(found: Comparison, side: int) -> bool:
    """Whether the log is warmer (+1) or colder (-1) than any that the cell's resistance comes from."""
    seen = getattr(found.cell, "temperature_range_c", None)
    return seen is not None and side * (found.celsius - seen[side > 0]) > _NEAR_KELVIN
