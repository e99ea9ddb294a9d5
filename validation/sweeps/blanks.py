"""Steps with blanks for a sweep to fill, such as "Charge at {rate}C until 4.2 V"."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_BLANK = re.compile(r"\{([A-Za-z_][\w.]*)\}")


def blanks(steps: Sequence[Any]) -> list[str]:
    sentences = (step for step in steps if isinstance(step, str))
    return list(dict.fromkeys(name for sentence in sentences for name in _BLANK.findall(sentence)))


def filled(steps: Sequence[Any], values: Mapping[str, float]) -> list[Any]:
    def number(blank: re.Match[str]) -> str:
        return np.format_float_positional(values[blank[1]], trim="-")

    return [_BLANK.sub(number, step) if isinstance(step, str) else step for step in steps]
