"""What a sentence or a schedule asks of a given cell: its loads, its limits, and their sides."""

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
    BY_RESISTANCE,
    BY_VOLTAGE,
    CHARGE_LIMIT,
    CURRENT,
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
from iongauge.simulation.protocol.schedule import Schedule
from iongauge.simulation.protocol.sentences import Quantity, Sentence, parse

Steps = str | Schedule | Iterable["Steps"]
Limit = tuple[float, int, int, bool]  # the fields of LIMIT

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
_TO_AND_FRO = 20  # a table may pass this many times more, since what it charges undoes what it discharges
_LOGGED_OVERSHOOT = 0.005  # V; a logged hold at a limit strays past it
_CONTROLS = {"C": BY_CURRENT, "A": BY_CURRENT, "W": BY_POWER, "V": BY_VOLTAGE, "Ohm": BY_RESISTANCE}


class Ratings(NamedTuple):
    one_c: float
    min_voltage: float
    max_voltage: float
    ends_with_soc: bool  # a circuit's voltage need not reach a cut-off as the cell runs empty or full


class Table(NamedTuple):
    """One round of a pattern or a schedule."""

    ends: Array  # s from the round's start
    levels: Array
    final_signs: tuple[int, ...]  # a cut-off ends the step if a level of such a sign meets it

    def goes_on_after(self, row: int) -> bool:
        return np.sign(self.levels[row]) not in self.final_signs


class Step(NamedTuple):
    text: str
    control: int
    value: float  # A, W, V or Ω; positive discharges
    duration: float
    limits: Struct
    open_ended: bool  # the duration is only a time-out
    has_own_end: bool  # so that meeting the cell's cut-off cuts it short
    table: Table | None  # in the place of `value`
    period: float | None  # in the place of the run's

    def rows_a_second(self, period: float) -> float:
        periodic = 1 / (self.period or period)
        return max(periodic, len(self.table.ends) / self.table.ends[-1]) if self.table else periodic


def plan(steps: Steps, cell: Any) -> list[Step]:
    ratings = _ratings(cell)
    planned = [
        _planned(step, ratings) if isinstance(step, str) else _plan(step, ratings)
        for step in _flattened(steps)
    ]
    if not planned:
        raise InputError("the protocol has no steps")
    return planned


def cut_offs(cell: Any) -> Struct:
    return np.array(_cut_offs(_ratings(cell)), LIMIT)


def _ratings(cell: Any) -> Ratings:
    return Ratings(
        cell.nominal_capacity_ah, cell.min_voltage, cell.max_voltage, isinstance(cell, CircuitCell)
    )


def table_limits(step: Step, state: Array) -> Struct:
    """A table's limits, each facing the way that it lies from the state in which the step starts."""
    limits = step.limits.copy()
    slots = {VOLTAGE_LIMIT: VOLTAGE, CURRENT_LIMIT: CURRENT, SOC_LIMIT: SOC, TEMPERATURE_LIMIT: TEMPERATURE}
    for limit in limits:
        if limit["side"] == FROM_START:
            limit["side"] = RISING if state[slots[limit["reason"]]] < limit["value"] else FALLING
    return limits


def _flattened(steps: Steps, depth: int = 0) -> Iterator[str | Schedule]:
    if isinstance(steps, str | Schedule):
        yield steps
    elif isinstance(steps, Iterable) and depth < 20:
        for step in steps:
            yield from _flattened(step, depth + 1)
    else:
        raise InputError(
            f'a step is a sentence such as "Rest for 1 hour", or a Schedule, not a {type(steps).__name__}'
        )


def _plan(step: str | Schedule, cell: Ratings) -> Step:
    try:
        return _said(parse(step), cell) if isinstance(step, str) else _scheduled(step, cell)
    except InputError as error:
        text = step if isinstance(step, str) else step._text
        raise InputError(f"cannot run the step {text!r}: {error}") from None


_planned = lru_cache(maxsize=4096)(_plan)  # for sentences; a schedule may be too large to keep


def _said(sentence: Sentence, cell: Ratings) -> Step:
    value, unit, _ = sentence.level
    control = _CONTROLS[unit]
    if control == BY_VOLTAGE:
        _check_voltage(value, cell)
    else:
        value *= (-1 if sentence.action == "charge" else 1) * (cell.one_c if unit == "C" else 1)
    kind = _kind(sentence.action, control, value)
    if control == BY_CURRENT:
        _check_no_degrees(sentence.limits, abs(value) / cell.one_c)
    # A held voltage crosses no other, and PyBaMM ignores such a limit too.
    watched = [limit for limit in sentence.limits if kind != "hold" or limit.unit != "V" or limit.comparison]
    limits = [_limit(limit, _sides(kind, control), cell) for limit in watched]
    duration, has_own_end = sentence.duration, bool(sentence.limits) or sentence.duration < math.inf
    if kind in ("rest", "hold") and not has_own_end:
        raise InputError('nothing ends it; add "for" or "until"')
    limits += [] if kind == "rest" else _soc_ends(cell) if kind == "hold" else _cut_offs(cell)
    table = None
    if kind == "pattern":
        seconds, shares = np.array(_PATTERNS[sentence.action], float).T
        table = Table(seconds.cumsum(), value * shares, ())
        duration = duration if has_own_end else table.ends.item(-1)
    if open_ended := duration == math.inf:
        duration = _time_out(control, value, cell) * (_TO_AND_FRO if table else 1)
    ends = np.array(limits, LIMIT), open_ended, has_own_end
    return Step(sentence.text, control, value, duration, *ends, table, sentence.period)


def _kind(action: str, control: int, value: float) -> str:
    """What a step does, which its level says rather than its verb."""
    if action in _PATTERNS:
        return "pattern"
    if control == BY_VOLTAGE:
        return "hold"
    if value == 0 and control != BY_RESISTANCE:
        return "rest"
    return "discharge" if math.copysign(1, value) > 0 else "charge"


def _scheduled(schedule: Schedule, cell: Ratings) -> Step:
    control, ends, levels = _CONTROLS[schedule._unit], schedule._ends, schedule._levels
    shares = np.diff(ends, prepend=0) / ends[-1]
    net, gross = float(shares @ levels), float(shares @ abs(levels))
    if control == BY_VOLTAGE:
        for extreme in (levels.min(), levels.max()):
            _check_voltage(extreme, cell, _LOGGED_OVERSHOOT)
    elif control == BY_CURRENT:
        _check_no_degrees(schedule._limits, abs(levels).max() / cell.one_c)
    drift = 0 if control == BY_VOLTAGE or abs(net) <= 1e-9 * gross else 1 if net > 0 else -1
    onward = {1: FALLING, -1: RISING, 0: FROM_START}[drift]
    sides = _sides("pattern", control) | {VOLTAGE_LIMIT: onward, SOC_LIMIT: onward}
    limits = [_limit(limit, sides, cell) for limit in _as_windows(schedule._limits)]
    duration = schedule._duration if limits or schedule._duration < math.inf else ends.item(-1)
    if open_ended := duration == math.inf:
        duration = max(_time_out(control, max(abs(net), gross / _TO_AND_FRO), cell), ends.item(-1))
    limits += _soc_ends(cell) if control == BY_VOLTAGE else _cut_offs(cell)
    table = Table(ends, levels, (drift,) if drift else (-1, 1))
    return Step(
        schedule._text, control, net, duration, np.array(limits, LIMIT), open_ended, True, table, None
    )


def _as_windows(limits: tuple[Quantity, ...]) -> Iterator[Quantity]:
    """Two limits on the voltage, or on the SOC, are the ends of a range to stay in."""
    for limit in limits:
        alike = [other.value for other in limits if other.unit == limit.unit]
        if limit.unit in ("V", "SOC") and not limit.comparison and min(alike) < max(alike):
            yield limit._replace(comparison=">" if limit.value == max(alike) else "<")
        else:
            yield limit


def _check_voltage(voltage: float, cell: Ratings, slack: float = 0.0) -> None:
    if not cell.min_voltage - slack <= voltage <= cell.max_voltage + slack:
        limits = f"{cell.min_voltage:g} and {cell.max_voltage:g} V"
        raise InputError(f"it holds {voltage:g} V, and the cell's limits are {limits}")


def _check_no_degrees(limits: tuple[Quantity, ...], c_rate: float) -> None:
    """A C-rate far from any that the step reaches was meant as a temperature."""
    if any(limit.unit == "C" and abs(limit.value) > max(c_rate, 1) for limit in limits):
        raise InputError(
            'a limit in C is a C-rate, above this step\'s own (a temperature is written "45 °C" or "45 degC")'
        )


def _time_out(control: int, value: float, cell: Ratings) -> float:
    if control == BY_VOLTAGE or value == 0:
        return _TIME_OUT
    if control == BY_RESISTANCE:
        return max(_CAPACITIES * HOUR * cell.one_c * abs(value) / cell.max_voltage, _TIME_OUT)
    current = abs(value) / (cell.max_voltage if control == BY_POWER else 1)
    return _CAPACITIES * HOUR * cell.one_c / current


def _cut_offs(cell: Ratings) -> list[Limit]:
    lowest, highest = cell.min_voltage, cell.max_voltage
    return [(lowest, VOLTAGE_LIMIT, FALLING, True), (highest, VOLTAGE_LIMIT, RISING, True), *_soc_ends(cell)]


def _soc_ends(cell: Ratings) -> list[Limit]:
    return [(0.0, SOC_LIMIT, FALLING, True), (1.0, SOC_LIMIT, RISING, True)] if cell.ends_with_soc else []


def _limit(limit: Quantity, sides: dict[int, int], cell: Ratings) -> Limit:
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
    side = sides.get(reason)
    if side is None:
        raise InputError(f"a limit in {limit.unit} cannot end this kind of step")
    if reason == CURRENT_LIMIT and not limit.comparison:  # then it is on the current's size, or its turn
        value, side = abs(value), side if value else FROM_START
    return value, reason, {"<": FALLING, ">": RISING}.get(limit.comparison, side), False


def _sides(kind: str, control: int) -> dict[int, int]:
    """The limits that can end a step, and from which side."""
    if kind == "rest":
        return {VOLTAGE_LIMIT: FROM_START, CURRENT_LIMIT: FALLING, TEMPERATURE_LIMIT: TOWARD_AMBIENT}
    sides = {CHARGE_LIMIT: RISING, TEMPERATURE_LIMIT: RISING, CURRENT_LIMIT: FALLING}
    if kind == "pattern":
        sides |= dict.fromkeys((VOLTAGE_LIMIT, SOC_LIMIT, TEMPERATURE_LIMIT), FROM_START)
        return sides if control == BY_VOLTAGE else sides | {CURRENT_LIMIT: RISING}
    if kind == "hold":
        return sides | {VOLTAGE_LIMIT: FROM_START, SOC_LIMIT: WITH_CURRENT}
    onward, against = (FALLING, RISING) if kind == "discharge" else (RISING, FALLING)
    sides |= {VOLTAGE_LIMIT: onward, SOC_LIMIT: onward}
    return sides | {CURRENT_LIMIT: against} if control == BY_POWER else sides
