"""What a sentence asks of a given cell: its loads, its limits, and the side from which each is met."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.core.compiled import Struct
from iongauge.core.errors import InputError, kelvin
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    BY_POWER,
    BY_VOLTAGE,
    CHARGE_LIMIT,
    CURRENT_LIMIT,
    SOC,
    SOC_LIMIT,
    TEMPERATURE,
    TEMPERATURE_LIMIT,
    VOLTAGE,
    VOLTAGE_LIMIT,
)
from iongauge.simulation.protocol.limits import (
    FALLING,
    FROM_START,
    LIMIT,
    RISING,
    TOWARD_AMBIENT,
    WITH_CURRENT,
)
from iongauge.simulation.protocol.sentences import Quantity, Sentence, parse

Steps = str | Iterable["Steps"]

# Seconds at a share of the level. HPPC: FreedomCAR manual, 2003. DST: USABC manual, 1996.
_PATTERNS = {
    "hppc": ((10, 1), (40, 0), (10, -0.75)),
    "dst": (
        *((16, 0), (28, 0.125), (12, 0.25), (8, -0.125)),
        *((16, 0), (24, 0.125), (12, 0.25), (8, -0.125)) * 2,
        *((16, 0), (36, 0.125), (8, 1), (24, 0.625), (8, -0.25), (32, 0.25), (8, -0.5), (44, 0)),
    ),
}
# A step that only a limit ends gives up after this long, or after this many times the nominal capacity.
_TIME_OUT = 72 * HOUR
_CAPACITIES = 5


class Ratings(NamedTuple):
    one_c: float
    min_voltage: float
    max_voltage: float
    ends_with_soc: bool  # a circuit's voltage need not reach a cut-off as the cell runs empty or full


class Step(NamedTuple):
    text: str
    control: int
    value: float  # A, W or V; positive discharges
    duration: float
    limits: Struct
    open_ended: bool  # the duration is only a time-out
    has_own_end: bool  # so that meeting the cell's cut-off cuts it short
    pattern: tuple[tuple[float, float], ...]


def plan(steps: Steps, cell: Any) -> list[Step]:
    ratings = _ratings(cell)
    planned = [_planned(text, ratings) for text in _flattened(steps)]
    if not planned:
        raise InputError("the protocol has no steps")
    return planned


def cut_offs(cell: Any) -> Struct:
    return np.array(_cut_offs(_ratings(cell)), LIMIT)


def _ratings(cell: Any) -> Ratings:
    return Ratings(
        cell.nominal_capacity_ah, cell.min_voltage, cell.max_voltage, isinstance(cell, CircuitCell)
    )


def pattern_limits(step: Step, state: Array) -> Struct:
    """A pattern's limits, each facing the way that it lies from the state in which the pattern starts."""
    limits = step.limits.copy()
    slots = {VOLTAGE_LIMIT: VOLTAGE, SOC_LIMIT: SOC, TEMPERATURE_LIMIT: TEMPERATURE}
    for limit in limits:
        if limit["side"] == FROM_START:
            limit["side"] = RISING if state[slots[limit["reason"]]] < limit["value"] else FALLING
    return limits


def _flattened(steps: Steps, depth: int = 0) -> Iterator[str]:
    if isinstance(steps, str):
        yield steps
    elif isinstance(steps, Iterable) and depth < 20:
        for step in steps:
            yield from _flattened(step, depth + 1)
    else:
        raise InputError(f'a step is a sentence such as "Rest for 1 hour", not a {type(steps).__name__}')


@lru_cache(maxsize=4096)
def _planned(text: str, cell: Ratings) -> Step:
    try:
        return _step(parse(text), cell)
    except InputError as error:
        raise InputError(f"cannot run the step {text!r}: {error}") from None


def _step(sentence: Sentence, cell: Ratings) -> Step:
    control, value = _load(sentence, cell)
    limits = [_limit(limit, sentence, control, cell) for limit in sentence.limits]
    pattern = _PATTERNS.get(sentence.action, ())
    duration, has_own_end = sentence.duration, bool(limits) or sentence.duration < math.inf
    if sentence.action not in ("rest", "hold"):
        limits += _cut_offs(cell)
    elif not has_own_end:
        raise InputError('nothing ends it; add "for" or "until"')
    elif sentence.action == "hold":
        limits += _soc_ends(cell)
    if pattern and not has_own_end:
        duration = sum(seconds for seconds, _ in pattern)
    open_ended = duration == math.inf
    if open_ended:
        duration = _time_out(control, value, cell) * (20 if pattern else 1)
    watched = np.array(limits, LIMIT)
    return Step(sentence.text, control, value, duration, watched, open_ended, has_own_end, pattern)


def _load(sentence: Sentence, cell: Ratings) -> tuple[int, float]:
    value, unit, _ = sentence.level
    if unit == "V":
        if not cell.min_voltage <= value <= cell.max_voltage:
            raise InputError(f"the cell's limits are {cell.min_voltage:g} and {cell.max_voltage:g} V")
        return BY_VOLTAGE, value
    value *= (-1 if sentence.action == "charge" else 1) * (cell.one_c if unit == "C" else 1)
    return BY_POWER if unit == "W" else BY_CURRENT, value


def _time_out(control: int, value: float, cell: Ratings) -> float:
    if control == BY_VOLTAGE or value == 0:
        return _TIME_OUT
    current = abs(value) / (cell.max_voltage if control == BY_POWER else 1)
    return _CAPACITIES * HOUR * cell.one_c / current


def _cut_offs(cell: Ratings) -> list[tuple[float, int, int, bool]]:
    lowest, highest = cell.min_voltage, cell.max_voltage
    return [(lowest, VOLTAGE_LIMIT, FALLING, True), (highest, VOLTAGE_LIMIT, RISING, True), *_soc_ends(cell)]


def _soc_ends(cell: Ratings) -> list[tuple[float, int, int, bool]]:
    return [(0.0, SOC_LIMIT, FALLING, True), (1.0, SOC_LIMIT, RISING, True)] if cell.ends_with_soc else []


def _limit(limit: Quantity, sentence: Sentence, control: int, cell: Ratings) -> tuple[float, int, int, bool]:
    if limit.unit in ("°C", "K"):
        celsius = limit.value - (ZERO_CELSIUS if limit.unit == "K" else 0)
        reason, value = TEMPERATURE_LIMIT, kelvin("the limit", celsius)
    else:
        reason, factor = {
            "V": (VOLTAGE_LIMIT, 1),
            "A": (CURRENT_LIMIT, 1),
            "C": (CURRENT_LIMIT, cell.one_c),
            "SOC": (SOC_LIMIT, 1),
            "Ah": (CHARGE_LIMIT, HOUR),
        }[limit.unit]
        value = limit.value * factor
    side = _sides(sentence.action, control).get(reason)
    if side is None:
        hint = ' (a temperature is written "45 °C" or "45 degC")' if limit.unit == "C" else ""
        raise InputError(f"a limit in {limit.unit} cannot end this kind of step{hint}")
    return value, reason, {"<": FALLING, ">": RISING}.get(limit.comparison, side), False


def _sides(action: str, control: int) -> dict[int, int]:
    """The limits that can end a step, and from which side."""
    if action in _PATTERNS:
        return dict.fromkeys((VOLTAGE_LIMIT, SOC_LIMIT, TEMPERATURE_LIMIT), FROM_START)
    if action == "rest":
        return {VOLTAGE_LIMIT: FROM_START, TEMPERATURE_LIMIT: TOWARD_AMBIENT}
    sides = {CHARGE_LIMIT: RISING, TEMPERATURE_LIMIT: RISING}
    if action == "hold":
        return sides | {CURRENT_LIMIT: FALLING, SOC_LIMIT: WITH_CURRENT}
    onward, against = (FALLING, RISING) if action == "discharge" else (RISING, FALLING)
    sides |= {VOLTAGE_LIMIT: onward, SOC_LIMIT: onward}
    return sides | {CURRENT_LIMIT: against} if control == BY_POWER else sides
