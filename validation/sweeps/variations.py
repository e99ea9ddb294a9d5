"""The cases of a sweep, from texts such as `ambient=0,25,40`, `soc=0.2:1:5` and `area=normal:0.1:0.002`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from iongauge.core.errors import InputError, finite, positive, unknown, whole
from iongauge.validation.sensors import generator

MOST_CASES = 10**6
_LAWS = ("uniform", "log-uniform", "normal")
_FORMS = "A,B,C or FIRST:LAST:COUNT or uniform:LOW:HIGH or log-uniform:LOW:HIGH or normal:MEAN:STD"


class Variations:
    """Every combination of the listed values, each with the same `draws` of the random ones.

    A name's draws depend on the seed and that name alone, and more draws only add to them.
    """

    def __init__(self, texts: Sequence[str], known: Iterable[str], draws: int | None, seed: int) -> None:
        self._draws = 1 if draws is None else whole("--draws", draws, 1, MOST_CASES)
        self._seed = whole("seed", seed, 0, 2**32 - 1)
        self._listed: dict[str, list[float]] = {}
        self._drawn: dict[str, list[float]] = {}
        self.names: list[str] = []
        choices = list(known)
        for text in texts:
            try:
                self._add(text, choices)
            except InputError as error:
                raise InputError(f"--vary {text}: {error}") from None
        if self._drawn and draws is None:
            raise InputError("random values need --draws N, the number of draws")
        if draws is not None and not self._drawn:
            raise InputError("--draws is for random values, such as --vary ambient=uniform:0:40")
        self.count = self._draws * math.prod(map(len, self._listed.values()))

    def __iter__(self) -> Iterator[dict[str, float]]:
        for listed, draw in product(product(*self._listed.values()), range(self._draws)):
            values = dict(zip(self._listed, listed, strict=True))
            yield {name: values[name] if name in values else self._drawn[name][draw] for name in self.names}

    def _add(self, text: str, known: list[str]) -> None:
        name, _, values = (part.strip() for part in text.partition("="))
        if name not in known:
            raise unknown("name", name, known)
        if name in self.names:
            raise InputError(f"{name} is varied twice; give all its values at once")
        self.names.append(name)
        match values.split(":"):
            case [listed] if listed:
                self._listed[name] = [finite("each value", value) for value in listed.split(",")]
            case [law, first, second] if law[:1].isalpha():
                self._drawn[name] = self._draw(name, law, *(finite("each value", x) for x in (first, second)))
            case [first, last, count]:
                ends = finite("FIRST", first), finite("LAST", last)
                finite("LAST less FIRST", ends[1] - ends[0])
                spaced = np.linspace(*ends, whole("the COUNT of FIRST:LAST:COUNT", count, 2, MOST_CASES))
                self._listed[name] = [float(f"{value:.15g}") for value in spaced]  # 0.6, not 0.6000…01
            case _:
                raise InputError(f"write NAME=VALUES, with VALUES as {_FORMS}")

    def _draw(self, name: str, law: str, first: float, second: float) -> list[float]:
        random = generator(self._seed, name)
        if law not in _LAWS:
            raise unknown("distribution", law, _LAWS)
        if law == "normal":
            return random.normal(first, positive("STD", second), self._draws).tolist()
        positive("HIGH less LOW", second - first)
        if law == "uniform":
            return random.uniform(first, second, self._draws).tolist()
        low, high = math.log(positive("LOW", first)), math.log(second)
        return np.exp(random.uniform(low, high, self._draws)).tolist()
