"""Filling the kernel cache ahead of need, by the shortest use of each model and observer."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain
from subprocess import Popen
from threading import Lock
from typing import Any

from iongauge.core.compiled import on_compiling
from iongauge.core.errors import InputError
from iongauge.core.processes import Job, started, wait_for
from iongauge.core.sweep import cores
from iongauge.observers.catalog import make_observer, observed_model
from iongauge.simulation.simulate import simulate

_SOC = 0.5


def warm_runs(cell: Any, model: str) -> None:
    simulate(observed_model(cell, model), "Rest for 1 s", soc=_SOC)


def warm_steps(cell: Any, model: str) -> None:
    made = observed_model(cell, model)
    made.step(made.initial_state(_SOC), 0.0, 1.0)


def warm_observer(cell: Any, model: str, name: str) -> None:
    observer = make_observer(name, cell, model=model)
    observer.step(observer.initial_state(_SOC), 0.0, None, 1.0)


def jobs_for(cells: Sequence[Any], model: str, observers: Sequence[str]) -> list[Job]:
    """One for each kernel that these cells need to run on the model, with those observers that suit it."""
    jobs: list[Job] = []
    for cell in cells:
        with suppress(InputError):
            made = observed_model(cell, model)
            jobs += [partial(warm_runs, cell, model), partial(warm_steps, cell, model)]
            for name in observers:
                with suppress(InputError):
                    make_observer(name, cell, model=made)
                    jobs.append(partial(warm_observer, cell, model, name))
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
                with suppress(OSError):
                    working.append(processes.enter_context(started(jobs)))

    def catch_up() -> None:
        for job in left:
            job()
        for process in working:
            wait_for(process)

    with ExitStack() as processes, on_compiling(start):
        yield catch_up
