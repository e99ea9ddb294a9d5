"""`iongauge validate`: observers scored on logs."""

import os
import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from iongauge.cli import console
from iongauge.cli.options import CellName, ObservedModel, OutFolder
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs
from iongauge.cli.scheduler import Scheduler
from iongauge.core.errors import InputError
from iongauge.observers.catalog import OBSERVERS

if TYPE_CHECKING:
    from iongauge.validation.recorded.ranking import Standing
    from iongauge.validation.recorded.result import Validation

_EACH = "Once, or once for each file."


@reads_logs
def validate(
    files: Annotated[list[str], Argument(metavar="FILE...", help="The logs: time, current and voltage.")],
    *,
    cell: CellName,
    out: OutFolder,
    observer: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(OBSERVERS)}, or your own as FILE.py:FUNCTION. Repeatable. Default: all "
            "that suit the cell.",
        ),
    ] = None,
    program: Annotated[
        list[str] | None,
        Option(metavar="COMMAND", help="Your own observer as a program, with any arguments. Repeatable."),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For a run of your own observer. Default: 30, and 2 ms a row."),
    ] = None,
    model: ObservedModel = None,
    soc: Annotated[
        list[float] | None,
        Option(metavar="X", help=f"The true SOC at the first row. {_EACH} Default: from a full charge."),
    ] = None,
    ambient: Annotated[
        list[float] | None,
        Option(metavar="DEGC", help=f"The ambient temperature. {_EACH} Default: the log's, or 25."),
    ] = None,
    capacity: Annotated[
        list[float] | None,
        Option(metavar="AH", help=f"The true capacity, for the reference. {_EACH} Default: the cell's."),
    ] = None,
    update_from: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Another log of the same, aged cell: compare updating nothing, R0, the RC pairs and all of "
            "a circuit cell from it. Repeatable; counts as a last FILE for the three flags above.",
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the sensors' noise.")] = 0,
    scheduler: Scheduler = None,
    reader: Reader,
) -> None:
    """Score observers on logs, and write a report."""
    import iongauge as ig
    from iongauge.core.cluster import executor_at
    from iongauge.validation.report.files import PAGE, RESULTS

    outputs = [Path(out, PAGE), Path(out, RESULTS)]
    check_outputs(outputs, inputs=[cell, *files, *(update_from or ())])
    loaded = ig.load_cell(cell)
    if update_from and (program or any(map(_names_a_function, observer or ()))):
        raise InputError(
            "--update-from makes each observer on each updated cell, so it takes none of your own"
        )
    entries = _entries(observer or [], program or [], loaded, model, time_limit)
    records = [reader.read(file) for file in files]
    updating = [reader.read(file) for file in update_from or ()]
    with executor_at(scheduler) as executor, console.progress("Validating") as progress:
        result = ig.validate(
            records,
            loaded,
            entries or None,
            out,
            model=model,
            soc=soc or None,
            ambient_c=ambient or None,
            capacity_ah=capacity or None,
            update_from=updating or None,
            seed=seed,
            time_limit=time_limit,
            executor=executor,
            progress=progress,
        )
    console.notes(result.notes)
    _summarise(result)
    console.wrote(*outputs)


def _entries(
    observers: list[str], programs: list[str], cell: Any, model: str | None, time_limit: float | None
) -> list[Any]:
    """The observers for `validate`. A wrong one is refused here, before the logs are read."""
    import iongauge as ig
    from iongauge.observers.catalog import observed_model
    from iongauge.validation.recorded.entrants import all_that_suit
    from iongauge.validation.recorded.functions import FileFunction

    entries: list[Any] = []
    for name in dict.fromkeys(observers):
        if _names_a_function(name):
            path, _, function = name.rpartition(":")
            if not path.endswith(".py"):
                raise InputError(f"give a function as FILE.py:FUNCTION, not as {name}")
            entries.append(FileFunction(path, function, time_limit))
        else:
            ig.make_observer(name, cell, model=model)
            entries.append(name)
    if not observers:
        chosen = observed_model(cell, model)
        entries += all_that_suit(cell, chosen) if programs else ()
    return entries + [ig.ProgramObserver(_words(command)) for command in dict.fromkeys(programs)]


def _names_a_function(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def _words(command: str) -> list[str]:
    """A file's name as it stands, or else words split and quoted as in a shell."""
    try:
        words = [command] if os.path.isfile(command) else shlex.split(command, posix=os.name != "nt")  # noqa: PTH113
    except ValueError as error:
        raise InputError(f"cannot read --program {command}: {error}") from None
    if words and (found := shutil.which(words[0]) or shutil.which(words[0], path=os.curdir)):
        return [str(Path(found).absolute()), *words[1:]]
    raise InputError(f"--program {command!r} names no file that can be run")


def _summarise(result: "Validation") -> None:
    console.say(result.verdict)
    console.table(
        [(name, *_figures(standing)) for name, standing in result.summary.items()],
        header=("RMS in points", "mean", "worst", "mean of all", "worst of all", "µs a sample"),
        numbers=True,
    )
    console.table(
        [
            (name, *_shown(one.worst_situation_pct, one.sure_and_wrong_pct))
            for name, one in result.summary.items()
        ],
        header=("Not ranked", "worst of lost rows, sparse, parked", "sure and wrong / %"),
        numbers=True,
    )


def _figures(one: "Standing") -> list[str]:
    return _shown(one.mean_pct, one.worst_pct, one.mean_all_pct, one.worst_all_pct, one.sample_cost_us)


def _shown(*values: float | None) -> list[str]:
    return ["failed" if value is None else f"{value:.2f}" for value in values]
