"""`iongauge bench`: which model a cell needs."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from iongauge.cli import console
from iongauge.cli.options import CellName
from iongauge.cli.outputs import check_outputs


def bench(
    *,
    cell: CellName = "lg-m50",
    out: Annotated[str, Option(metavar="DIR", help="The folder for bench.csv and bench.png.")] = "bench",
) -> None:
    """Weigh each model's error against its time, and say which a cell needs."""
    from iongauge.cells.load import load_cell
    from iongauge.validation.bench.advice import advice, plot, save_results, table
    from iongauge.validation.bench.measure import run_bench

    results, picture = Path(out, "bench.csv"), Path(out, "bench.png")
    check_outputs([results, picture], inputs=[cell])
    loaded: Any = load_cell(cell)  # of either kind: the bench says which it needs
    with console.progress("Comparing the models") as progress:
        found = run_bench(loaded, progress=progress)
    console.say(found.title or cell)
    header, *rows = table(found)
    console.table(rows, header, numbers=True)
    for sentence in advice(found):
        console.say(sentence)
    console.notes(found.notes)
    save_results(found, results)
    plot(found, picture)
    console.wrote(results, picture)
