"""Protocol steps as sentences, such as "Charge at 2C for 1 hour or until 80% SOC"."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from iongauge.core.errors import InputError, positive, unknown
from iongauge.core.units import HOUR

ACTIONS = ("discharge", "charge", "hold", "rest", "hppc", "dst")

# Each spelling, in lower case, as a base unit and a factor.
_UNITS = {
    "c": ("C", 1.0),
    "a": ("A", 1.0),
    "ma": ("A", 1e-3),
    "w": ("W", 1.0),
    "mw": ("W", 1e-3),
    "kw": ("W", 1e3),
    "v": ("V", 1.0),
    "mv": ("V", 1e-3),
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
    r"(?P<action>\S+)(?: at (?P<level>.+?))?(?: for (?P<duration>.+?))?(?:(?: or)? until (?P<limits>.+))?"
)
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


@lru_cache(maxsize=4096)
def parse(text: str) -> Sentence:
    words = " ".join(text.lower().split()).removesuffix(".")
    match = _SENTENCE.fullmatch(words) if len(words) <= _LONGEST_SENTENCE else None
    action = words.partition(" ")[0]
    if action not in ACTIONS:
        raise unknown("action", action, ACTIONS)
    if match is None:
        raise InputError('a step reads like "Discharge at 1C for 30 minutes or until 3 V"')
    limits = re.split(" or (?:until )?", match["limits"]) if match["limits"] else []
    return Sentence(
        text.strip(),
        action,
        _level(action, match["level"]),
        _magnitude("the duration", match["duration"], ("s",)).value if match["duration"] else math.inf,
        tuple(map(_limit, limits)),
    )


def _level(action: str, words: str | None) -> Quantity:
    if action == "rest":
        if words is not None:
            raise InputError('a rest has no "at"')
        return Quantity(0.0, "A")
    if words is None:
        raise InputError(f'it needs a level, such as "at {"4.2 V" if action == "hold" else "1C"}"')
    return _magnitude("the level", words, ("V",) if action == "hold" else ("C", "A", "W"))


def _limit(words: str) -> Quantity:
    comparison = words[0] if words[0] in "<>" else ""
    limit = _quantity("a limit", words.lstrip("<>= "), ("V", "A", "C", "SOC", "Ah", "°C", "K"))
    if limit.unit == "SOC" and not 0 <= limit.value <= 1:
        raise InputError(f'an SOC limit lies between 0 and 100%, as in "80% SOC", unlike {words!r}')
    if limit.unit not in ("SOC", "°C"):
        positive(f"the limit {words!r}", limit.value)
    return limit._replace(comparison=comparison)


def _magnitude(name: str, words: str, units: tuple[str, ...]) -> Quantity:
    quantity = _quantity(name, words, units)
    positive(name, quantity.value)
    return quantity


def _quantity(name: str, words: str, units: tuple[str, ...]) -> Quantity:
    if fraction := re.fullmatch(rf"({_NUMBER})? ?c ?/ ?({_NUMBER})", words):
        value, spelling = float(fraction[1] or 1) / positive("a C-rate's divisor", fraction[2]), "c"
    elif plain := re.fullmatch(rf"({_NUMBER}) ?(.*)", words):
        value, spelling = float(plain[1]), plain[2].replace(" ", "")
    else:
        value, spelling = math.nan, ""
    unit, factor = _UNITS.get(spelling, ("", 1.0))
    if unit not in units or not math.isfinite(value * factor):
        choices = ", ".join(units).replace("s", "seconds, minutes, hours or days").replace("SOC", "% SOC")
        raise InputError(f"{name} must be a number with a unit ({choices}), not {words!r}")
    return Quantity(value * factor, unit)
