"""Choose a file's columns, and their units, by the options and then by the table of quantities."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from numbers import Integral
from typing import NamedTuple

from iongauge.core.errors import InputError, unknown
from iongauge.records.meaning.makers import BITRODE_COLUMNS, is_bitrode_row
from iongauge.records.meaning.quantities import (
    BDF_MACHINE_NAMES,
    BOOKKEEPING,
    DATES,
    LAYOUTS,
    MEASURED,
    NET_COUNTER,
    NO_READING,
    OPTION_NAMES,
    QUANTITIES,
    Quantity,
    Unit,
    find_unit,
    folded,
)
from iongauge.records.raw import NUMBER_START, shown
from iongauge.records.tables import LABELS

OPTION_OF = {field: name for name, field in OPTION_NAMES.items()}
CHARGING = "charging_current"  # the field of a second current, where each direction has its own column


class Column(NamedTuple):
    quantity: Quantity
    position: int
    header: str
    unit: Unit | None  # None where neither the file nor an option states one
    is_named: bool = False  # by the option `columns`
    has_given_unit: bool = False  # by the option `units`


class _Match(NamedTuple):
    rank: float
    position: int
    unit_text: str


def named_fields(headers: Sequence[str], among: Iterable[Quantity] = MEASURED) -> dict[str, int]:
    """The quantities that a line of fields would name as a header, each with its likeliest position."""
    found = {quantity.field: _matches(quantity, headers, ()) for quantity in among}
    return {field: matches[0].position for field, matches in found.items() if matches}


def choose_columns(
    headers: Sequence[str],
    units_row: Sequence[str],
    notes: list[str],
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    is_pack: bool = False,
) -> dict[str, Column]:
    """`columns` gives quantities a header or a position from 1, and `units` overrules what the file states.

    A table with no header has its first row for `headers`. A pack's columns are taken before a cell's
    if `is_pack`.
    """
    named = {field: _position(key, headers) for field, key in _by_field(columns, "columns").items()}
    if len(set(named.values())) < len(named):
        raise InputError("one column is named for two quantities; give each --column its own")
    given_units = _by_field(units, "units")
    is_bare = _is_row_of_data(headers)
    names = [f"#{position + 1}" for position in range(len(headers))] if is_bare else headers
    chosen: dict[str, Column] = {}
    for quantity in QUANTITIES:
        field = quantity.field
        taken = {*named.values(), *(column.position for column in chosen.values())}
        if field in named:
            matches = [_named_match(quantity, named[field], names, units_row)]
        else:
            matches = [match for match in _matches(quantity, names, units_row) if match.position not in taken]
            matches = matches or _by_unit(quantity, names, units_row, taken, notes)
        if is_pack and field in ("current", "voltage"):
            matches = [m for m in matches if not re.search("[cz]ell", folded(names[m.position]))] or matches
        if field == "current" and (pair := _two_currents(quantity, matches, names, given_units.get(field))):
            chosen |= pair
        elif matches and (column := _best(quantity, matches, names, given_units.get(field), notes)):
            chosen[field] = column._replace(is_named=field in named)
        elif quantity.required:
            raise InputError(_how_to_name(headers) if is_bare else _lacking(quantity, headers))
        elif field in given_units:
            raise InputError(f"{_lacking(quantity, headers)}, or give it no unit")
    return _with_one_counter(chosen)


def find_column(
    quantity: Quantity,
    headers: Sequence[str],
    units_row: Sequence[str],
    key: object,
    unit: str | None,
    notes: list[str],
) -> Column | None:
    """One quantity's column: that with the header or position `key`, or without one the likeliest."""
    if key is None:
        matches = _matches(quantity, headers, units_row)
    else:
        matches = [_named_match(quantity, _position(key, headers), headers, units_row)]
    return _best(quantity, matches, headers, unit, notes) if matches else None


def is_bdf(columns: Mapping[str, Column]) -> bool:
    """Whether time and current both stand under BDF's names, which then state the sign."""
    return all(
        folded(columns[field].header).replace(" ", "")
        in (LABELS[field].lower().replace(" ", ""), machine_name)
        for field, machine_name in BDF_MACHINE_NAMES.items()
    )


def _by_field(option: Mapping[str, object] | None, title: str) -> dict[str, object]:
    if option is not None and not isinstance(option, Mapping):
        raise InputError(f"{title} takes a dictionary by quantity, not a {type(option).__name__}")
    for name in option or {}:
        if name not in OPTION_NAMES:
            raise unknown("quantity", str(name), OPTION_NAMES)
    return {OPTION_NAMES[name]: value for name, value in (option or {}).items()}


def _position(key: object, headers: Sequence[str]) -> int:
    """The column with that very header; else in any case; else without its unit; else at that position."""
    if isinstance(key, str) and not _is_row_of_data(headers):
        for plain in (str.strip, folded, lambda text: _split(text, {})[0].strip()):
            found = [position for position, header in enumerate(headers) if plain(header) == plain(key)]
            if len(found) > 1:
                raise InputError(
                    f"columns {found[0] + 1} and {found[1] + 1} are both {shown(key)}; give the position"
                )
            if found:
                return found[0]
    if isinstance(key, Integral | str) and re.fullmatch(r"-?[0-9]{1,9}", str(key)):
        if 1 <= int(key) <= len(headers):
            return int(key) - 1
        raise InputError(f"it has no column {key}; its columns count from 1 to {len(headers)}")
    raise InputError(f"it has no column {shown(key)}; it has {_listed(headers)}")


def _is_row_of_data(headers: Sequence[str]) -> bool:
    numbers = sum(re.match(NUMBER_START, header) is not None for header in headers)
    return numbers >= 2 and not {"time", "current"} & named_fields(headers).keys()


def _listed(headers: Sequence[str]) -> str:
    listed = ", ".join(f"{position}: {shown(header)}" for position, header in enumerate(headers[:20], 1))
    return listed + (" and more" if len(headers) > 20 else "")


def _lacking(quantity: Quantity, headers: Sequence[str]) -> str:
    example = f", such as {LABELS[quantity.field]!r}" if quantity.required else ""
    return (
        f"it has no {quantity.title} column{example}; it has {_listed(headers)}. "
        f"Name one with --column {OPTION_OF[quantity.field]}=HEADER or its position (in Python, columns=...)"
    )


def _how_to_name(first_row: Sequence[str]) -> str:
    is_bitrode = is_bitrode_row(first_row)
    usual = BITRODE_COLUMNS if is_bitrode else {"time": 1, "current": 2, "voltage": 3}
    flags = " ".join(f"--column {name}={position}" for name, position in usual.items())
    return (
        f"no line names its columns, and its first row holds {_listed(first_row)}. Name them by position, "
        f"{'which in a Bitrode export is usually' if is_bitrode else 'for example'} {flags} "
        f"(in Python, columns={usual}), with --unit for any that is not in s, A, V or Ah"
    )


def _with_one_counter(chosen: dict[str, Column]) -> dict[str, Column]:
    """A net counter is best, then a pair for the two directions, then whatever is called a capacity."""
    counter = chosen.get("counter")
    is_net = counter and (counter.is_named or re.match(NET_COUNTER, _key(counter.header)))
    has_pair = {"charged", "discharged"} <= chosen.keys()
    spare = {"counter"} if has_pair and not is_net else {"charged", "discharged"}
    return {field: column for field, column in chosen.items() if field not in spare}


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", folded(name))


def _split(header: str, units: Mapping[str, Unit]) -> tuple[str, str]:
    """The name and the unit in "Time [s]", "Time (s)", "Time / s", "time_s", "Time in s" or "mAmps"."""
    # Arbin numbers a sensor after its unit: Temperature (C)_1.
    text = re.sub(r"(\([^()]*\))([_ ]\d+)$", r"\2\1", folded(header)[:200])
    if marked := re.fullmatch(r"(.+?)[\[({<]([^\[({<]*)[\])}>]", text) or re.fullmatch(r"(.+?)/(.*)", text):
        return marked[1], marked[2].strip()
    joined = re.fullmatch(r"((?:test|elapsed|total)?time|current|voltage|elapsed|[iuv])([a-z]+)", text)
    if joined and find_unit(units, joined[2]):  # as in timeMs
        return joined[1], joined[2]
    for gap in re.finditer(r"[\s_,.:-]+(in[\s_]+)?", text):
        if find_unit(units, text[gap.end() :]):
            return text[: gap.start()], text[gap.end() :]
    if glued := re.fullmatch(r"(?:chg|dchg|dis|charge|discharge)(m?ah)", text):
        return text, glued[1]
    return text, text if find_unit(units, text) else ""


def _matches(quantity: Quantity, headers: Sequence[str], units_row: Sequence[str]) -> list[_Match]:
    matches = []
    for position, (header, below) in enumerate(zip_longest(headers, units_row[: len(headers)], fillvalue="")):
        if not header or header[0].isdigit():
            continue
        name, beside = _split(header, quantity.units)
        key = _key(name)
        rank = _rank(quantity, key)
        if rank is None and beside == "v":  # in pack_v, the unit is a part of the name
            rank = _rank(quantity, key + beside)
        # In a BioLogic file |I| is an amplitude, and <I> the mean since the row before: better than a sample.
        if rank is None or name.startswith("|"):
            continue
        unit_text = _unit_text(quantity, header, beside, below)
        if find_unit(quantity.units, unit_text) or _fits_without_unit(quantity, header, key, unit_text):
            matches.append(_Match(rank - 0.5 * name.startswith("<"), position, unit_text))
    return sorted(matches) or (_capital_t(headers, units_row) if quantity.field == "time" else [])


def _by_unit(
    quantity: Quantity, headers: Sequence[str], units_row: Sequence[str], taken: set[int], notes: list[str]
) -> list[_Match]:
    """Under a name that is not known, the only column in a unit of time, current or voltage."""
    if quantity.auxiliary:
        return []
    found = []
    for position, (header, below) in enumerate(zip_longest(headers, units_row[: len(headers)], fillvalue="")):
        name, beside = _split(header, quantity.units)
        unit_text = beside if re.search(r"[\[(/]", header) else below
        if position not in taken and find_unit(quantity.units, unit_text) and not re.search(NO_READING, name):
            found.append(_Match(0, position, unit_text))
    if len(found) != 1:
        return []
    notes.append(
        f"Column {shown(headers[found[0].position])} was taken for the {quantity.title} by its unit."
    )
    return found


def _two_currents(
    quantity: Quantity, matches: list[_Match], headers: Sequence[str], given_unit: object
) -> dict[str, Column]:
    """The columns of a log that has one for discharge and one for charge, in the same unit."""
    ways = {re.sub("charg.*", "", _key(headers[match.position])): match for match in matches}
    if len(matches) != 2 or ways.keys() != {"dis", ""}:
        return {}
    out, back = (
        _best(replace(quantity, title=title), [ways[way]], headers, given_unit, [])
        for way, title in (("dis", "discharging current"), ("", "charging current"))
    )
    return {"current": out, CHARGING: back} if out and back and out.unit == back.unit else {}


def _rank(quantity: Quantity, key: str) -> int | None:
    return next((rank for rank, names in enumerate(quantity.names) if re.fullmatch(names, key)), None)


def _capital_t(headers: Sequence[str], units_row: Sequence[str]) -> list[_Match]:
    """Where nothing else is the time, a bare T is, if it stands before the current as no temperature does."""
    bare = [header.strip() for header in headers]
    if "T" not in bare:
        return []
    position, currents = bare.index("T"), _matches(MEASURED[1], headers, ())
    has_unit = any(units_row[position : position + 1])
    return [_Match(0, position, "")] if currents and position < currents[0].position and not has_unit else []


def _fits_without_unit(quantity: Quantity, header: str, key: str, unit_text: str) -> bool:
    if quantity in BOOKKEEPING:
        return not unit_text or quantity.field in ("wall_clock", "direction")  # not mAh/g, nor Step (Sec)
    # T is time or temperature, and only its unit tells. With none, the small letter is time.
    if re.fullmatch(r"t([sf]?\d*|data|vec)", key):
        return not unit_text and ("T" in header[:2]) != (quantity.field == "time")
    return key != "test"


def _named_match(
    quantity: Quantity, position: int, headers: Sequence[str], units_row: Sequence[str]
) -> _Match:
    header, below = headers[position], units_row[position] if position < len(units_row) else ""
    return _Match(0, position, _unit_text(quantity, header, _split(header, quantity.units)[1], below))


def _unit_text(quantity: Quantity, header: str, beside: str, below: str) -> str:
    first, second = find_unit(quantity.units, beside), find_unit(quantity.units, below)
    if first and second and first != second:
        raise InputError(f"column {shown(header)} has another unit, {shown(below)}, in the units row")
    # Digatron puts the sensor's name, such as T1, in the place of a temperature's unit.
    return beside or re.sub(r"(?i)^T\d+$", "", below.strip("[]() -"))


def _best(
    quantity: Quantity, matches: list[_Match], headers: Sequence[str], given_unit: object, notes: list[str]
) -> Column | None:
    best = matches[0]
    header = headers[best.position].strip()
    unit_text = best.unit_text if given_unit is None else str(given_unit)
    unit = find_unit(quantity.units, unit_text)
    if unit_text and unit is None and (given_unit is not None or quantity not in BOOKKEEPING):
        symbols = ", ".join(
            dict.fromkeys(known.symbol for known in quantity.units.values() if known.symbol not in LAYOUTS)
        )
        problem = f"the unit {shown(unit_text)} of column {shown(header)} is not one of {symbols}"
        if not quantity.auxiliary or given_unit is not None:
            raise InputError(
                f"{problem}; give one with --unit {OPTION_OF.get(quantity.field, quantity.field)}=UNIT"
            )
        notes.append(f"The {quantity.title} was left out: {problem}.")
        return None
    if len(matches) > 1 and quantity not in BOOKKEEPING:
        _report_rival(quantity, best, matches[1], headers, notes)
    return Column(quantity, best.position, header, unit, has_given_unit=given_unit is not None)


def _report_rival(
    quantity: Quantity, best: _Match, rival: _Match, headers: Sequence[str], notes: list[str]
) -> None:
    first, second = shown(headers[best.position]), shown(headers[rival.position])
    if rival.rank == best.rank and not quantity.auxiliary:
        raise InputError(
            f"columns {best.position + 1}, {first}, and {rival.position + 1}, {second}, could each be the "
            f"{quantity.title}; choose one, as with --column {quantity.field}={best.position + 1}"
        )
    if quantity.names[int(rival.rank)] != DATES:  # dates serve as the wall clock
        notes.append(f"The {quantity.title} is column {first}, rather than {second}.")
