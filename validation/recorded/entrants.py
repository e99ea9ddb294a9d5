"""The observers of a validation, each under a name of its own."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError
from iongauge.observers.catalog import OBSERVERS, make_observer, name_of
from iongauge.observers.observer import Observer
from iongauge.simulation.model import Model
from iongauge.validation.recorded.logs import distinct

EMPIRICAL_CELL = "pouch-15ah"  # the one cell that the empirical corrector's own tables describe

Observers = str | Observer | Iterable[str | Observer] | Mapping[str, str | Observer] | None


def entrants(observers: Observers, cell: Any, model: Model | None = None) -> dict[str, Observer]:
    if observers is None:
        return _all_that_suit(cell, model)
    if isinstance(observers, Mapping):
        chosen = {str(name): _made(observer, cell, model) for name, observer in observers.items()}
    else:
        is_several = isinstance(observers, Iterable) and not isinstance(observers, str)
        listed: list[Any] = list(observers) if is_several else [observers]  # type: ignore[arg-type]
        made = [_made(one, cell, model) for index, one in enumerate(listed) if one not in listed[:index]]
        chosen = dict(zip(distinct(map(name_of, made)), made, strict=True))
    if not chosen:
        raise InputError(f"there is no observer to score; choose from {', '.join(OBSERVERS)}")
    return chosen


def _all_that_suit(cell: Any, model: Model | None) -> dict[str, Observer]:
    made = {}
    for name in OBSERVERS:
        if name != "empirical" or cell == load_cell(EMPIRICAL_CELL):
            with suppress(InputError):
                made[name] = make_observer(name, cell, model=model)
    return made


def _made(observer: object, cell: Any, model: Model | None) -> Observer:
    if isinstance(observer, str):
        return make_observer(observer, cell, model=model)
    if not isinstance(observer, Observer):
        raise InputError(f"an observer is a name, such as 'ekf', or an instance, not {observer!r}")
    return observer
