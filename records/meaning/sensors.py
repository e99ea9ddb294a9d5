"""A temperature that never leaves 0 or -40 °C: a cold chamber's set point, or a sensor that is not connected.

It is taken for the chamber, unless something in the file shows otherwise.
"""

import re
from collections.abc import Mapping

import numpy as np

from iongauge.core.units import Array
from iongauge.records.meaning.columns import OPTION_OF, Column
from iongauge.records.raw import shown

IDLE_READINGS_C = (0.0, -40.0)
# At some time, a cell is this close to its chamber.
NEAR_C = 10.0
# As in cell7_25degC.csv, or n10degC for -10.
NAMED_CELSIUS = r"(?i)(?<![\d.])((?<![a-z])[nm]|minus|(?<![a-z\d])-)?(\d\d?) ?(?:°|deg_?)c"
OTHER = {"temperature_c": "ambient_c", "ambient_c": "temperature_c"}


def without_dead_sensors(
    numbers: Mapping[str, Array], columns: Mapping[str, Column], name: str, is_cycler: bool, notes: list[str]
) -> dict[str, Array]:
    """`name` is the file's. A simulation, known by its SOC, means every value."""
    live = dict(numbers)
    for field in OTHER:
        if field not in numbers or "soc" in numbers or columns[field].is_named:
            continue
        if (level := _idle_level(numbers[field])) is None:
            continue
        header, other = columns[field].header, numbers.get(OTHER[field])
        start = f"Column {shown(header)} is exactly {level:zg} °C throughout"
        if doubt := _doubt(level, header, other, name, is_cycler):
            del live[field]
            notes.append(
                f"{start}, but {doubt}. It was left out, as a sensor that is not connected; "
                f"--column {OPTION_OF[field]}=HEADER keeps it, or takes another."
            )
        elif other is None:
            notes.append(f"{start}, and was taken for a cold chamber. If no sensor was connected, remove it.")
    return live


def _idle_level(values: Array) -> float | None:
    lowest = float(np.fmin.reduce(values))
    return lowest if lowest in IDLE_READINGS_C and np.fmax.reduce(values) == lowest else None


def _doubt(level: float, header: str, other: Array | None, name: str, is_cycler: bool) -> str | None:
    if other is not None and _idle_level(other) is None:
        is_far = np.fmin.reduce(np.abs(other - level)) > NEAR_C
        return "the other temperature never comes near it" if is_far else None
    if named := [-int(size) if minus else int(size) for minus, size in re.findall(NAMED_CELSIUS, name)]:
        is_far = min(abs(celsius - level) for celsius in named) > NEAR_C
        return f"the file's name says {named[0]} °C" if is_far else None
    if is_cycler and re.search(r"(?i)\d|aux", header) and not re.search("(?i)chamber|amb", header):
        return "it is one of a cycler's sensor inputs, which flicker when they measure"
    return None
