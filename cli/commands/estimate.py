"""`iongauge estimate`: an observer over a log."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from iongauge.cli import console
from iongauge.cli.options import Ambient, CellName, ObservedModel, OutTable, Plot
from iongauge.cli.outputs import check_outputs, check_table_and_plots
from iongauge.cli.reading import Reader, reads_logs
from iongauge.core.errors import InputError
from iongauge.observers.catalog import OBSERVERS

if TYPE_CHECKING:
    from iongauge.observers.estimate import Estimate


@reads_logs
def estimate(
    file: Annotated[str, Argument(metavar="FILE", help="The log: time, current and voltage.")],
    *,
    cell: CellName,
    out: OutTable,
    observer: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(OBSERVERS)}.")] = "joint",
    model: ObservedModel = None,
    soc: Annotated[
        float | None, Option(metavar="X", help="The starting SOC, 0 to 1. Default: from the first voltage.")
    ] = None,
    soc_std: Annotated[
        float | None, Option(metavar="X", help="How well the start is known: its standard deviation, 0 to 1.")
    ] = None,
    smooth: Annotated[bool, Option("--smooth", help="Use the whole log for every row.")] = False,
    power_limits: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Add the largest steady currents and powers for so many seconds."),
    ] = None,
    ambient: Ambient = None,
    resume: Annotated[
        str | None, Option(metavar="FILE", help="Go on from a saved state, in place of --soc.")
    ] = None,
    save_state: Annotated[
        str | None, Option(metavar="FILE", help="Save the observer's last state, as JSON, for --resume.")
    ] = None,
    plot: Plot = None,
    reader: Reader,
) -> None:
    """Estimate the SOC at each row of a log."""
    check_table_and_plots(out, [plot], inputs=[cell, file, resume])
    check_outputs([out, plot, save_state], inputs=[cell, file, resume])
    if soc is not None and resume is not None:
        raise InputError("give --soc to start from or --resume to go on from, not both")

    import iongauge as ig

    estimator = ig.make_observer(observer, ig.load_cell(cell), model=model)
    state = None if resume is None else estimator.load_state(resume)
    record = reader.read(file)
    with console.progress("Estimating") as progress:
        result = ig.estimate(
            estimator,
            record,
            soc=soc,
            soc_std=soc_std,
            smooth=smooth,
            power_limits=power_limits,
            ambient_c=ambient,
            state=state,
            progress=progress,
        )
    result.save(out)
    if plot is not None:
        result.plot(plot)
    if save_state is not None:
        result.state.save(save_state)
    console.notes(result.notes)
    _summarise(result, observer)
    console.wrote(out, plot, save_state)


def _summarise(result: "Estimate", observer: str) -> None:
    soc = 100 * result.soc
    margins = [values for name, values in result.parameters.items() if name == "plating_margin"]
    console.table(
        [
            ("Rows", f"{len(result)}, over {result.time[-1] - result.time[0]:.1f} s"),
            ("Observer", f"{observer}: {OBSERVERS[observer]}"),
            ("SOC", f"{soc[0]:z.1f} % to {soc[-1]:z.1f} %, between {soc.min():z.1f} and {soc.max():z.1f} %"),
            *((f"Last {name}", f"{values[-1]:.4g}") for name, values in result._extra.items()),
            *(("Plating margin", f"{1e3 * margin.min():.1f} mV in its lowest row") for margin in margins),
        ]
    )
