"""A load on every variation of a cell and its surroundings, with a row of figures for each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

from iongauge.cells.dotted import changed, parameters
from iongauge.core.errors import InputError
from iongauge.core.files import PathLike
from iongauge.core.sweep import Failure, sweep
from iongauge.core.text import printable
from iongauge.p2d.life.age import age
from iongauge.p2d.life.summary import LifeSummary, summarise_life
from iongauge.records.record import Record
from iongauge.records.tables import write_frame
from iongauge.simulation.loop.work import LOAD_WORK, check_work
from iongauge.simulation.model import Model
from iongauge.simulation.protocol.loads import plan
from iongauge.simulation.simulate import DEFAULT_PERIOD
from iongauge.simulation.summary import RunSummary, summarise
from iongauge.validation.sweeps.blanks import blanks, filled
from iongauge.validation.sweeps.variations import MOST_CASES, Variations

CONDITIONS = ("soc", "ambient")  # what can be varied besides the cell
_MOST_STEPS, _MOST_ROWS = 2 * 10**8, 10**11

Load = Record | Sequence[str]
Case = tuple[Load, dict[str, float]]
Summary = RunSummary | LifeSummary


class Setup(NamedTuple):
    """What the cases share. It holds no model, whose tables are a hundred times a cell's size to send."""

    kind: type[Model]
    cell: Any
    settings: Mapping[str, Any]  # the model's keywords
    repeat: int
    soc: float | None
    ambient: float | None
    life: Mapping[str, Any] | None = None  # the keywords of `age` that end a life, if each case is one


@dataclass(frozen=True)
class Cases:
    loads: Sequence[Load]
    variations: Variations

    def __post_init__(self) -> None:
        if (count := len(self.loads) * self.variations.count) > MOST_CASES:
            raise InputError(f"that makes {count} cases, and a sweep takes {MOST_CASES}; give fewer values")

    def __len__(self) -> int:
        return len(self.loads) * self.variations.count

    def __iter__(self) -> Iterator[Case]:
        return ((load, values) for load in self.loads for values in self.variations)


def check_size(setup: Setup, cases: Cases, on_cluster: bool) -> None:
    """Refuse a sweep whose cases are each too much for a run, or together too much for one machine."""
    load, runs = cases.loads[0], setup.repeat * len(cases)
    if isinstance(load, Record):
        steps, rows = 1, sum(map(len, cases.loads)) / len(cases.loads)
    else:
        planned = plan(filled(load, next(iter(cases.variations))), setup.cell)
        # A step that watches a limit may be over at once, so only the others' rows are sure.
        sure = [step for step in planned if not len(step.limits)]
        steps, rows = len(planned), sum(step.duration * step.rows_a_second(DEFAULT_PERIOD) for step in sure)
    check_work(setup.repeat * steps * LOAD_WORK)
    if not on_cluster and (runs * steps > _MOST_STEPS or runs * rows > _MOST_ROWS):
        raise InputError(
            f"the sweep would take more work than the limit on one machine, {_MOST_STEPS:.0e} steps or "
            f"{_MOST_ROWS:.0e} rows in all; choose fewer cases or repeats, or a cluster (--scheduler)"
        )


def sweep_to_table(
    setup: Setup, cases: Cases, out: PathLike, executor: Executor | None, progress: Callable[[float], object]
) -> tuple[list[Summary], tuple[Failure, ...]]:
    """Write the table, and return the summaries of the cases that ran, and the failures of the others."""
    found = sweep(partial(run_variation, setup), cases, executor=executor, progress=progress)
    if len(found.failures) == len(cases):
        raise InputError(f"every case failed, the first with: {found.failures[0].reason}")
    _write_rows(out, cases, found.results, {failure.index: failure.reason for failure in found.failures})
    return [summary for summary in found.results if summary], found.failures


def run_variation(setup: Setup, case: Case) -> Summary:
    load, values = case
    of_cell = {name: value for name, value in values.items() if name not in CONDITIONS}
    if not isinstance(load, Record) and blanks(load):
        known = dict(parameters(setup.cell))
        load, of_cell = filled(load, values), {name: of_cell[name] for name in of_cell if name in known}
    model = setup.kind(changed(setup.cell, of_cell) if of_cell else setup.cell, **setup.settings)
    soc, ambient = values.get("soc", setup.soc), values.get("ambient", setup.ambient)
    if setup.life and not isinstance(load, Record):
        return summarise_life(age(model, load, soc=soc, ambient_c=ambient, **setup.life))
    return summarise(model, load, setup.repeat, soc, ambient)


def _write_rows(
    out: PathLike, cases: Cases, summaries: Sequence[Summary | None], reasons: Mapping[int, str]
) -> None:
    import polars as pl

    columns: dict[str, list[Any]] = {"case": list(range(1, len(cases) + 1))}
    for load, values in cases:
        log = {"log": printable(load.name)} if isinstance(load, Record) else {}
        for name, value in {**log, **values}.items():
            columns.setdefault(name, []).append(value)
    for field in fields(next(summary for summary in summaries if summary)):
        columns[field.name] = [summary and getattr(summary, field.name) for summary in summaries]
    columns["failure"] = [printable(reasons.get(index, "")) or None for index in range(len(cases))]
    write_frame(out, pl.DataFrame(columns, schema_overrides={"failure": pl.String}))
