"""The observers of a validation, each under a name of its own."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError
from iongauge.observers.catalog import OBSERVERS, make_observer, name_of
from iongauge.observers.observer import Observer
from iongauge.simulation.model import Model
from iongauge.validation.recorded.functions import Function, run_function
from iongauge.validation.recorded.guests import Guest
from iongauge.validation.recorded.logs import distinct
from iongauge.validation.recorded.programs import ProgramObserver

EMPIRICAL_CELL = "pouch-15ah"  # the one cell that the empirical corrector's own tables describe

Entry = str | Observer | ProgramObserver | Function
Observers = Entry | Iterable[Entry] | Mapping[str, Entry] | None


def entrants(
    observers: Observers, cell: Any, model: Model | None = None, time_limit: float | None = None
) -> Mapping[str, Observer | Guest]:
    if observers is None:
        return all_that_suit(cell, model)
    if isinstance(observers, Mapping):
        chosen = {str(name): _made(one, cell, model, time_limit) for name, one in observers.items()}
    else:
        is_several = isinstance(observers, Iterable) and not isinstance(observers, str)
        listed: list[Any] = list(observers) if is_several else [observers]  # type: ignore[arg-type]
        listed = [one for index, one in enumerate(listed) if one not in listed[:index]]
        made = [_made(one, cell, model, time_limit) for one in listed]
        chosen = dict(zip(distinct(map(_name, listed)), made, strict=True))
    if not chosen:
        raise InputError(f"there is no observer to score; choose from {', '.join(OBSERVERS)}")
    return chosen


def all_that_suit(cell: Any, model: Model | None) -> dict[str, Observer]:
    made = {}
    for name in OBSERVERS:
        if name != "empirical" or cell == load_cell(EMPIRICAL_CELL):
            with suppress(InputError):
                made[name] = make_observer(name, cell, model=model)
    return made


def _made(entry: object, cell: Any, model: Model | None, time_limit: float | None) -> Observer | Guest:
    if isinstance(entry, str):
        return make_observer(entry, cell, model=model)
    if isinstance(entry, Observer):
        return entry
    if isinstance(entry, ProgramObserver):
        return Guest(entry._run, cell, time_limit)
    if callable(entry) and not isinstance(entry, type):
        return Guest(partial(run_function, entry), cell, time_limit)
    raise InputError(
        "an observer is a name, such as 'ekf', or an instance, a ProgramObserver or a function(record, soc), "
        f"not {entry!r}"
    )


def _name(entry: Any) -> str:
    if isinstance(entry, str):
        return entry
    if isinstance(entry, Observer):
        return name_of(entry)
    if isinstance(entry, ProgramObserver):
        return Path(entry.command[0]).name
    return getattr(entry.func if isinstance(entry, partial) else entry, "__name__", type(entry).__name__)
