"""The one error that bad input raises, and the checks that many arguments share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches

from iongauge.core.units import ZERO_CELSIUS

CREDIBLE_C = (-100, 150)  # no cell is colder or hotter


class InputError(ValueError):
    """Bad input. The message names the cause, and is all that the command line prints."""


def finite(name: str, value: object) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}")
    return number


def within(name: str, value: object, low: float, high: float) -> float:
    number = finite(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {number:g}")
    return number


def whole(name: str, value: object, low: int, high: int) -> int:
    number = within(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def kelvin(name: str, celsius: object) -> float:
    """A temperature in °C as kelvin. The range catches one that was given in kelvin already."""
    return within(f"{name} (°C)", celsius, *CREDIBLE_C) + ZERO_CELSIUS


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not one of `known`."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from {', '.join(choices)}")
