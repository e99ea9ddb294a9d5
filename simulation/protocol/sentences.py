"""Protocol steps as sentences, such as "Charge at 2C for 1 hour or until 80% SOC"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from iongauge.core.errors import InputError, positive, unknown, within
from iongauge.core.units import HOUR

ACTIONS = ("discharge", "charge", "hold", "rest", "hppc", "dst")
SHORTEST_PERIOD = 1e-6  # s

# Each spelling, in lower case, as a base unit and a factor.
_UNITS = {
    "c": ("C", 1.0),
    "mc": ("C", 1e-3),
    "a": ("A", 1.0),
    "ma": ("A", 1e-3),
    "w": ("W", 1.0),
    "mw": ("W", 1e-3),
    "kw": ("W", 1e3),
    "v": ("V", 1.0),
    "mv": ("V", 1e-3),
    **{
        prefix + spelling: ("Ohm", factor)
        for prefix, factor in (("", 1.0), ("m", 1e-3), ("k", 1e3))
        for spelling in ("ohm", "ohms", "ω")
    },
    "%soc": ("SOC", 0.01),
    "soc": ("SOC", 1.0),
    **dict.fromkeys(("ah", "a.h"), ("Ah", 1.0)),
    **dict.fromkeys(("mah", "ma.h"), ("Ah", 1e-3)),
    **dict.fromkeys(("°c", "ºc", "degc", "oc"), ("°C", 1.0)),
    "k": ("K", 1.0),
    "ms": ("s", 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), ("s", 1.0)),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), ("s", 60.0)),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), ("s", HOUR)),
    **dict.fromkeys(("d", "day", "days"), ("s", 24 * HOUR)),
}
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_SENTENCE = re.compile(
    r"(?P<action>\S+)(?: at (?P<level>.+?))?(?: for (?P<duration>.+?))?(?:(?: or)? until (?P<limits>.+?))?"
    r"(?: ?\( ?(?P<period>[^()]+) period ?\))?"
)
_OR = " or (?:until )?"
_LIMIT_UNITS = ("V", "A", "C", "SOC", "Ah", "°C", "K")
# Letter case is free, but for the prefix that it turns from milli to mega.
_MEGA = re.compile(r"[0-9.] ?(M(?i:a\.?h|[acsvwΩ]|ohms?))\b")
_LONGEST_SENTENCE = 500


class Quantity(NamedTuple):
    value: float
    unit: str
    comparison: str = ""  # "<" or ">", where a limit gives one


class Sentence(NamedTuple):
    text: str
    action: str
    level: Quantity
    duration: float  # s; infinite where only a limit ends the step
    limits: tuple[Quantity, ...]
    period: float | None  # s between this step's rows


@lru_cache(maxsize=4096)
def parse(text: str) -> Sentence:
    words = _words(text)
    action = words.partition(" ")[0]
    if action not in ACTIONS:
        raise unknown("action", action, ACTIONS)
    match = _SENTENCE.fullmatch(words)
    if match is None:
        raise InputError('a step reads like "Discharge at 1C for 30 minutes or until 3 V (1 minute period)"')
    limits = re.split(_OR, match["limits"]) if match["limits"] else []
    return Sentence(
        text.strip(),
        action,
        _level(action, match["level"]),
        _magnitude("the duration", match["duration"], ("s",)).value if match["duration"] else math.inf,
        tuple(_limit(limit, _LIMIT_UNITS) for limit in limits),
        _period(match["period"]) if match["period"] else None,
    )


def parse_ends(text: str) -> tuple[float, tuple[Quantity, ...]]:
    """The duration and the limits in words such as "3 V or 2 hours"."""
    ends = [_limit(end, (*_LIMIT_UNITS, "s")) for end in re.split(_OR, _words(text).removeprefix("until "))]
    duration = min((end.value for end in ends if end.unit == "s"), default=math.inf)
    return duration, tuple(end for end in ends if end.unit != "s")


def _words(text: str) -> str:
    words = " ".join(text.split()).removesuffix(".")
    if len(words) > _LONGEST_SENTENCE:
        raise InputError(f"it is longer than {_LONGEST_SENTENCE} characters")
    for unit in _MEGA.findall(words):
        # Where all is in capitals, MA can only be milli. Megawatts and megohms do occur.
        if not words.isupper() or _UNITS[unit.lower()][0] in ("W", "Ohm"):
            milli = "m" + unit[1:]
            raise InputError(f"the M in {unit} means mega; write {milli} for milli, or leave out the prefix")
    return words.lower()


def _level(action: str, words: str | None) -> Quantity:
    if words is None:
        if action == "rest":
            return Quantity(0.0, "A")
        raise InputError(f'it needs a level, such as "at {"4.2 V" if action == "hold" else "1C"}"')
    if action in ("hppc", "dst"):
        return _magnitude("the level", words, ("C", "A", "W"))
    level = _quantity("the level", words, ("C", "A", "W", "V", "Ohm"))
    if action == "rest" and (level.value or level.unit in ("V", "Ohm")):
        raise InputError('a rest has no "at"')
    return level


def _limit(words: str, units: tuple[str, ...]) -> Quantity:
    limit = _quantity("a limit", words.lstrip("<>= "), units)
    if limit.unit == "SOC" and not 0 <= limit.value <= 1:
        raise InputError(f'an SOC limit lies between 0 and 100%, as in "80% SOC", unlike {words!r}')
    if limit.unit in ("Ah", "s"):
        positive(f"the limit {words!r}", limit.value)
    return limit._replace(comparison=words[0] if words[0] in "<>" else "")


def _period(words: str) -> float:
    return within("the period (s)", _magnitude("the period", words, ("s",)).value, SHORTEST_PERIOD, math.inf)


def _magnitude(name: str, words: str, units: tuple[str, ...]) -> Quantity:
    quantity = _quantity(name, words, units)
    positive(name, quantity.value)
    return quantity


def _quantity(name: str, words: str, units: tuple[str, ...]) -> Quantity:
    if fraction := re.fullmatch(rf"({_NUMBER})? ?c ?/ ?({_NUMBER})", words):
        divisor = math.copysign(positive("a C-rate's divisor", abs(float(fraction[2]))), float(fraction[2]))
        value, spelling = float(fraction[1] or 1) / divisor, "c"
    elif plain := re.fullmatch(rf"({_NUMBER}) ?(.*)", words):
        value, spelling = float(plain[1]), plain[2].replace(" ", "")
    else:
        value, spelling = math.nan, ""
    unit, factor = _UNITS.get(spelling, ("", 1.0))
    if unit not in units or not math.isfinite(value * factor):
        choices = ", ".join(units).replace("s", "seconds, minutes, hours or days").replace("SOC", "% SOC")
        raise InputError(f"{name} must be a number with a unit ({choices}), not {words!r}")
    return Quantity(value * factor, unit)
