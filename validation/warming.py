"""Filling the kernel cache ahead of need, by the shortest use of each model and observer."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import chain
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, NamedTuple

from iongauge.cells.load import load_cell
from iongauge.core.compiled import on_compiling
from iongauge.core.errors import InputError
from iongauge.core.processes import run_apart, started, wait_for
from iongauge.core.sweep import cores
from iongauge.observers.catalog import make_observer, observed_model
from iongauge.simulation.simulate import simulate

RUNS, STEPS = "runs", "steps"
_SOC = 0.5


class Job(NamedTuple):
    cell: Any
    model: str
    use: str  # RUNS, STEPS, or an observer's name


def warm(job: Job) -> None:
    model = observed_model(job.cell, job.model)
    if job.use == RUNS:
        simulate(model, "Rest for 1 s", soc=_SOC)
    elif job.use == STEPS:
        model.step(model.initial_state(_SOC), 0.0, 1.0)
    else:
        observer = make_observer(job.use, job.cell, model=model)
        observer.step(observer.initial_state(_SOC), 0.0, None, 1.0)


def warm_apart(jobs: Sequence[Job]) -> None:
    """In a process of their own, which is waited for."""
    with _command_for(jobs) as words:
        run_apart(words)


@contextmanager
def _command_for(jobs: Sequence[Job]) -> Iterator[list[str]]:
    """This module, and three words for each job. The cells are in files that last as long as the block."""
    with TemporaryDirectory() as folder:
        words = [__spec__.name]
        for cell, model, use in jobs:
            path = Path(folder, f"{id(cell)}.json")
            if not path.exists():
                cell.save(path)
            words += [str(path), model, use]
        yield words


def jobs_for(cells: Sequence[Any], model: str, observers: Sequence[str]) -> list[Job]:
    """One for each kernel that these cells need to run on the model, with those observers that suit it."""
    jobs: list[Job] = []
    for cell in cells:
        with suppress(InputError):
            made = observed_model(cell, model)
            jobs += [Job(cell, model, RUNS), Job(cell, model, STEPS)]
            for name in observers:
                with suppress(InputError):
                    make_observer(name, cell, model=made)
                    jobs.append(Job(cell, model, name))
    return jobs


@contextmanager
def compiled_alongside(shares: Callable[[], Sequence[Sequence[Job]]]) -> Iterator[Callable[[], None]]:
    """If the block has to compile, each spare core takes one of the shares meanwhile, from the first on.

    The block is given a function that does the other shares and then waits for those cores, so that nothing
    is compiled twice. What they fail to put in the cache, the block compiles as it needs it.
    """
    unstarted = Lock()
    working: list[Popen] = []
    left: list[Job] = []

    def start() -> None:
        if unstarted.acquire(blocking=False) and (spare := cores() - 1):
            every = shares()
            left.extend(chain(*every[spare:]))
            for jobs in every[:spare]:
                with suppress(OSError, InputError):
                    words = processes.enter_context(_command_for(jobs))
                    working.append(processes.enter_context(started(words)))

    def catch_up() -> None:
        for job in left:
            warm(job)
        for process in working:
            wait_for(process)

    with ExitStack() as processes, on_compiling(start):
        yield catch_up


if __name__ == "__main__":
    _cell_in = cache(load_cell)
    for _path, _model, _use in zip(*(sys.argv[first::3] for first in (1, 2, 3)), strict=True):
        warm(Job(_cell_in(_path), _model, _use))
    gc.freeze()  # or Python would search all of numba for garbage as it ends
