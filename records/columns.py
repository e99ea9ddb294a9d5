"""The one table of column names and units, and the choice of a file's columns by it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS
from iongauge.records.raw import shown
from iongauge.records.tables import LABELS


class Unit(NamedTuple):
    """A value in this unit, times `scale`, plus `offset`, is in the record's unit."""

    symbol: str
    scale: float = 1.0
    offset: float = 0.0


def _spelled(units: Mapping[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in units.items() for spelling in spellings.split()}


# The record's own unit comes first. Spellings are in lower case: no cell sees megaamperes.
SECONDS = _spelled(
    {
        Unit("s"): "s sec secs second seconds ss.xxx h:m:s hh:mm:ss h:mm:ss h:min:s h:min:s.ms",
        Unit("ms", 1e-3): "ms msec millisecond milliseconds",
        Unit("min", 60.0): "min mins minute minutes",
        Unit("h", HOUR): "h hr hrs hour hours",
        Unit("d", 24 * HOUR): "d day days",
    }
)
AMPERES = _spelled(
    {
        Unit("A"): "a amp amps ampere amperes",
        Unit("mA", 1e-3): "ma mamp mamps milliamp milliamps milliampere milliamperes",
        Unit("µA", 1e-6): "μa ua microampere microamperes",
        Unit("kA", 1e3): "ka",
    }
)
VOLTS = _spelled({Unit("V"): "v volt volts", Unit("mV", 1e-3): "mv millivolt millivolts"})
DEGREES = _spelled(
    {
        Unit("°C"): "c °c oc degc degreec degreesc celsius degreecelsius degreescelsius",
        Unit("K", 1.0, -ZERO_CELSIUS): "k °k degk kelvin",
        Unit("°F", 5 / 9, -160 / 9): "f °f degf fahrenheit",
    }
)
FRACTIONS = _spelled({Unit("1"): "1 fraction", Unit("%", 0.01): "% pct percent"})


@dataclass(frozen=True)
class Quantity:
    """`names` are patterns, best first, for a header without its unit, case, spaces and punctuation."""

    field: str  # of a Record
    title: str
    names: tuple[str, ...]
    units: Mapping[str, Unit]
    required: bool = False
    # A doubt about an auxiliary column leaves it out with a note. A doubt about another refuses the file.
    auxiliary: bool = False


TEMP = "temp(erature)?"
QUANTITIES = (
    Quantity(
        "time",
        "time",
        (
            "testtime",
            "(total|elapsed|prog|run)time|timeelapsed|elapsed",
            "time",
            "t",
            "unixtime|timestamp|datetime",
        ),
        SECONDS,
        required=True,
    ),
    Quantity(
        "current",
        "current",
        ("current", "(cell|battery|measured|applied)current|currentmeasured", "i|curr?|i(cell|batt?)"),
        AMPERES,
        required=True,
    ),
    Quantity(
        "voltage",
        "voltage",
        (
            "voltage",
            "(cell|battery|measured|terminal)voltage|voltagemeasured",
            "[uv]|volts?|[uve](cell|batt?)",
            "potential|ewe",
        ),
        VOLTS,
    ),
    Quantity(
        "temperature_c",
        "cell temperature",
        (
            f"surface{TEMP}",
            f"(cell|battery)(surface)?{TEMP}|{TEMP}(cell|measured)|t(cell|batt?|surf|surface)",
            TEMP,
            rf"(surface|cell|aux)?{TEMP}t?\d+|t\d*",
        ),
        DEGREES,
        auxiliary=True,
    ),
    Quantity(
        "ambient_c",
        "ambient temperature",
        (f"ambient{TEMP}", f"(chamber|amb|environment){TEMP}|ambient|(t|{TEMP})(amb|ambient|chamber)"),
        DEGREES,
        auxiliary=True,
    ),
    Quantity("soc", "SOC", ("soc|stateofcharge",), FRACTIONS, auxiliary=True),
)
BDF_MACHINE_NAMES = {"time": "test_time_second", "current": "current_ampere"}


class Column(NamedTuple):
    quantity: Quantity
    position: int
    header: str
    unit: Unit | None  # None where the file states none


class _Match(NamedTuple):
    rank: int
    position: int
    unit_text: str


def find_unit(units: Mapping[str, Unit], text: str) -> Unit | None:
    spelling = re.sub(r"[\s_()\[\]{}]", "", _folded(text))
    # A degree sign seldom survives a change of code page.
    return units.get(spelling) or units.get(re.sub(r"^(ï¿1⁄2|[^\x00-\x7f]{1,2}|\?)(?=[cf]$)", "°", spelling))


def named_fields(headers: Sequence[str]) -> dict[str, int]:
    """The quantities that a line of fields would name as a header, each with its likeliest position."""
    found = {quantity.field: _matches(quantity, headers, ()) for quantity in QUANTITIES}
    return {field: matches[0].position for field, matches in found.items() if matches}


def choose_columns(headers: Sequence[str], units_row: Sequence[str], notes: list[str]) -> dict[str, Column]:
    chosen: dict[str, Column] = {}
    for quantity in QUANTITIES:
        taken = {column.position for column in chosen.values()}
        matches = [match for match in _matches(quantity, headers, units_row) if match.position not in taken]
        if matches and (column := _best(quantity, matches, headers, notes)):
            chosen[quantity.field] = column
        elif quantity.required:
            listed = ", ".join(map(shown, headers[:12])) + (" and more" if len(headers) > 12 else "")
            label = LABELS[quantity.field]
            raise InputError(f"it has no {quantity.title} column, such as {label!r}; it has {listed}")
    return chosen


def is_bdf(columns: Mapping[str, Column]) -> bool:
    """Whether time and current both stand under BDF's names, which then state the sign."""
    return all(
        _folded(columns[field].header).replace(" ", "")
        in (LABELS[field].lower().replace(" ", ""), machine_name)
        for field, machine_name in BDF_MACHINE_NAMES.items()
    )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip().strip("\ufeff\"'")


def _split(header: str, units: Mapping[str, Unit]) -> tuple[str, str]:
    """The name and the unit in "Time [s]", "Time (s)", "Time / s", "time_s" or "Time in s"."""
    text = _folded(header)[:200]
    if marked := re.fullmatch(r"(.+?)[\[({]([^\[({]*)[\])}]", text) or re.fullmatch(r"(.+?)/(.*)", text):
        return marked[1], marked[2].strip()
    for gap in re.finditer(r"[\s_,.-]+(in[\s_]+)?", text):
        if find_unit(units, text[gap.end() :]):
            return text[: gap.start()], text[gap.end() :]
    return text, ""


def _matches(quantity: Quantity, headers: Sequence[str], units_row: Sequence[str]) -> list[_Match]:
    matches = []
    for position, (header, below) in enumerate(zip_longest(headers, units_row[: len(headers)], fillvalue="")):
        name, beside = _split(header, quantity.units)
        key = re.sub(r"[\W_]", "", name)
        rank = next((rank for rank, names in enumerate(quantity.names) if re.fullmatch(names, key)), None)
        if rank is None:
            continue
        unit_text = _unit_text(quantity, header, beside, below)
        # T is time or temperature, and only its unit tells. With none, the small letter is time.
        is_doubtful = not find_unit(quantity.units, unit_text) and re.fullmatch(r"t\d*", key)
        if is_doubtful and (unit_text or ("t" in header) != (quantity.field == "time")):
            continue
        matches.append(_Match(rank, position, unit_text))
    return sorted(matches)


def _unit_text(quantity: Quantity, header: str, beside: str, below: str) -> str:
    first, second = find_unit(quantity.units, beside), find_unit(quantity.units, below)
    if first and second and first != second:
        raise InputError(f"column {shown(header)} has another unit, {shown(below)}, in the units row")
    return beside or below.strip("[]() -")


def _best(
    quantity: Quantity, matches: list[_Match], headers: Sequence[str], notes: list[str]
) -> Column | None:
    best = matches[0]
    header = headers[best.position].strip()
    unit = find_unit(quantity.units, best.unit_text)
    if best.unit_text and unit is None:
        symbols = ", ".join(dict.fromkeys(known.symbol for known in quantity.units.values()))
        problem = f"the unit {shown(best.unit_text)} of column {shown(header)} is not one of {symbols}"
        if not quantity.auxiliary:
            raise InputError(problem)
        notes.append(f"The {quantity.title} was left out: {problem}.")
        return None
    if len(matches) > 1:
        rival = shown(headers[matches[1].position])
        if matches[1].rank == best.rank and not quantity.auxiliary:
            raise InputError(
                f"columns {best.position + 1}, {shown(header)}, and {matches[1].position + 1}, {rival}, "
                f"could each be the {quantity.title}; rename or remove one"
            )
        notes.append(f"The {quantity.title} is column {shown(header)}, rather than {rival}.")
    return Column(quantity, best.position, header, unit)
