"""`iongauge study`: the observers against a simulated cell."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from iongauge.cli import console
from iongauge.cli.options import CellName, OutFolder
from iongauge.cli.outputs import check_outputs
from iongauge.cli.scheduler import Scheduler


def study(
    *,
    cell: CellName = "pouch-15ah",
    seed: Annotated[int, Option(metavar="N", help="Of the sensors' noise.")] = 0,
    out: OutFolder,
    scheduler: Scheduler = None,
) -> None:
    """Score the observers in 36 simulated tests, and write a report."""
    from iongauge.cells.load import load_cell
    from iongauge.core.cluster import executor_at
    from iongauge.validation.report.files import PAGE, RESULTS
    from iongauge.validation.study.run import run_study

    outputs = [Path(out, PAGE), Path(out, RESULTS)]
    check_outputs(outputs, inputs=[cell])
    loaded: Any = load_cell(cell)  # of either kind: the study says which it needs
    with executor_at(scheduler) as executor, console.progress("Running the study") as progress:
        result = run_study(loaded, out, seed=seed, executor=executor, progress=progress)
    console.say(result.verdict)
    console.table(
        [(name, *(f"{error:.2f}" for error in errors)) for name, *errors in result.summary],
        header=("Error in SOC points", "mean RMS", "worst RMS", "worst final"),
        numbers=True,
    )
    console.notes(result.notes)
    console.wrote(*outputs)
