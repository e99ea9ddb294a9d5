"""`iongauge validate`: observers scored on logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from iongauge.cli import console
from iongauge.cli.options import CellName, ObservedModel, OutFolder
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs
from iongauge.cli.scheduler import Scheduler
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
            help=f"One of {', '.join(OBSERVERS)}. Repeatable. Default: all that suit the cell.",
        ),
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
    for name in observer or ["joint"]:
        ig.make_observer(name, loaded, model=model)  # a wrong one is refused before the logs are read
    records = [reader.read(file) for file in files]
    updating = [reader.read(file) for file in update_from or ()]
    with executor_at(scheduler) as executor, console.progress("Validating") as progress:
        result = ig.validate(
            records,
            loaded,
            observer or None,
            out,
            model=model,
            soc=soc or None,
            ambient_c=ambient or None,
            capacity_ah=capacity or None,
            update_from=updating or None,
            seed=seed,
            executor=executor,
            progress=progress,
        )
    console.notes(result.notes)
    _summarise(result)
    console.wrote(*outputs)


def _summarise(result: "Validation") -> None:
    console.say(result.verdict)
    console.table(
        [(name, *_figures(standing)) for name, standing in result.summary.items()],
        header=("RMS in points", "mean", "worst", "mean of all", "worst of all", "µs a sample"),
        numbers=True,
    )


def _figures(one: "Standing") -> list[str]:
    values = (one.mean_pct, one.worst_pct, one.mean_all_pct, one.worst_all_pct, one.sample_cost_us)
    return ["failed" if value is None else f"{value:.2f}" for value in values]
