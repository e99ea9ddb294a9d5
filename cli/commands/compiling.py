"""`iongauge compile`: fill the kernel cache beforehand."""

from typing import Annotated

from typer import Option

from iongauge.cli import console
from iongauge.cli.models import MODELS, check_flags
from iongauge.core.errors import InputError, unknown
from iongauge.observers.catalog import OBSERVERS

_USUALLY_OBSERVED = ("rom", "ecm")


def compile_(
    *,
    cell: Annotated[
        list[str] | None,
        Option("--cell", metavar="CELL", help="Repeatable. Default: the built-in cells, which serve most."),
    ] = None,
    model: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"Repeatable: {', '.join(MODELS)}. Default: all.")
    ] = None,
    observer: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Repeatable. It is compiled on each --model, or else on rom and ecm. Default: all, or none "
            "if --model is given.",
        ),
    ] = None,
) -> None:
    """Compile now, on every core, so that no later run has to wait."""
    for name in model or ():
        check_flags(name)
    for name in observer or ():
        if name not in OBSERVERS:
            raise unknown("observer", name, OBSERVERS)

    from iongauge.cells.load import BUILT_IN, load_cell
    from iongauge.core.cache import writable_root
    from iongauge.core.sweep import sweep
    from iongauge.validation.warming import jobs_for, warm_apart

    cells = list(map(load_cell, cell or BUILT_IN))
    observers, observed = observer or ([] if model else list(OBSERVERS)), model or _USUALLY_OBSERVED
    # A process for each model, since its kernels share most of their parts.
    jobs = {name: jobs_for(cells, name, observers if name in observed else []) for name in model or MODELS}
    if model and (unsuited := [name for name in jobs if not jobs[name]]):
        raise InputError(f"--model {unsuited[0]} runs none of the cells given")
    names = sorted(filter(jobs.get, jobs), key=lambda name: -len(jobs[name]))
    folder = writable_root()
    with console.progress("Compiling") as progress:
        done = sweep(lambda name: warm_apart(jobs[name]), names, progress=progress)
    if done.failures:
        raise InputError(f"could not compile for {done.failures[0].case}: {done.failures[0].reason}")
    console.say(f"The kernels for {', '.join(sorted(names))} are in {folder}")
