"""`iongauge simulate`: a protocol or a logged current on a model."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from iongauge.cli import console
from iongauge.cli.load import check_load, files_followed, read_steps
from iongauge.cli.models import MODELS, THERMAL, check_flags, make_model, model_for
from iongauge.cli.options import Ambient, CellName, OutTable, Plot
from iongauge.cli.outputs import check_table_and_plots
from iongauge.cli.reading import Reader, reads_logs
from iongauge.core.errors import InputError

if TYPE_CHECKING:
    from iongauge.simulation.run import Run

_MOST_WARNINGS = 5


@reads_logs
def simulate(
    *,
    cell: CellName,
    out: OutTable,
    step: Annotated[
        list[str] | None,
        Option(
            metavar="TEXT",
            help='A step, such as "Discharge at 1C until 3 V" or "Follow power in FILE until 3 V". '
            "Give one for each.",
        ),
    ] = None,
    current: Annotated[str | None, Option(metavar="FILE", help="A log whose current is replayed.")] = None,
    model: Annotated[
        str | None, Option(metavar="|".join(MODELS), help="Default: p2d, or ecm for a circuit cell.")
    ] = None,
    soc: Annotated[float | None, Option(metavar="X", help="The starting SOC, 0 to 1. Default: 1.")] = None,
    voltage: Annotated[
        float | None, Option(metavar="V", help="Start at rest at this voltage, in the place of --soc.")
    ] = None,
    ambient: Ambient = None,
    thermal: Annotated[
        str | None,
        Option(
            metavar=THERMAL, help="measured follows the log's. Default: lumped, if the cell has thermal data."
        ),
    ] = None,
    heat: Annotated[
        str | None, Option(metavar="bulk|surface", help="bulk, the default, counts the heat of mixing.")
    ] = None,
    heat_transfer: Annotated[
        float | None, Option(metavar="W_M2_K", help="The cooling. Default: the cell's, or still air.")
    ] = None,
    period: Annotated[
        float | None, Option(metavar="S", help="Seconds between rows. Default: 10, or the log's rows.")
    ] = None,
    repeat: Annotated[int, Option(metavar="N", help="How many times the steps run.")] = 1,
    keep_last: Annotated[
        int | None, Option(metavar="N", help="Keep all rows of the last N repeats; of the others, step ends.")
    ] = None,
    stop_at_limits: Annotated[
        bool, Option("--stop-at-limits", help="End the whole run at the cell's voltage limits.")
    ] = False,
    plot: Plot = None,
    profiles: Annotated[
        str | None, Option(metavar="FILE", help="p2d: draw the profiles through the cell.")
    ] = None,
    mesh: Annotated[
        tuple[int, int, int] | None,
        Option(metavar="N S P", help="p2d: cells in the negative electrode, separator and positive one."),
    ] = None,
    radial_nodes: Annotated[int | None, Option(metavar="N", help="p2d: nodes in each particle.")] = None,
    tolerance: Annotated[float | None, Option(metavar="V", help="p2d: the error allowed in a step.")] = None,
    order: Annotated[
        int | None, Option(metavar="N", help="rom, porous-rom: of each particle's polynomial; even.")
    ] = None,
    nodes: Annotated[int | None, Option(metavar="N", help="porous-rom: across each electrode.")] = None,
    reader: Reader,
) -> None:
    """Run steps, or a logged current, on a model of a cell."""
    resolution = dict(mesh=mesh, radial_nodes=radial_nodes, tolerance=tolerance, order=order, nodes=nodes)
    settings = dict(heat=heat, heat_transfer=heat_transfer, **resolution)
    if model is not None:
        check_flags(model)
    check_load(step, current, repeat, reader)
    if soc is not None and voltage is not None:
        raise InputError("give --soc or --voltage, not both")
    if not step and keep_last is not None:
        raise InputError("--keep-last is for --step, not for --current")
    check_table_and_plots(out, [plot, profiles], inputs=[cell, current, *files_followed(step)])

    import iongauge as ig

    parameters = ig.load_cell(cell)
    model = model_for(parameters, model)
    check_flags(model, profiles=profiles, **settings)
    simulator = make_model(model, parameters, thermal, **settings)
    load: Any = read_steps(step or [], reader) if current is None else reader.read(current)
    if current is not None and soc is None and voltage is None:
        console.remark("Note", "With no --soc, the replay starts from a full cell.")
    with console.progress("Simulating") as progress:
        run = ig.simulate(
            simulator,
            load,
            soc=soc,
            voltage=voltage,
            ambient_c=ambient,
            period=period,
            repeat=repeat,
            keep_last=keep_last,
            stop_at_limits=stop_at_limits,
            profiles=profiles is not None,
            progress=progress,
        )
    run.save(out)
    if plot is not None:
        run.plot(plot)
    if profiles is not None:
        run.profiles.plot(profiles)
    _warn_of_steps(run, planned=repeat * len(step) if step else 1)
    _warn_of_range(run, parameters)
    console.notes(run.notes)
    if keep_last is not None and keep_last < repeat:
        console.remark("Note", "With --keep-last, the extremes below are those of the rows that were kept.")
    _summarise(run, with_profiles=profiles is not None)
    console.wrote(out, plot, profiles)


def _warn_of_steps(run: "Run", planned: int) -> None:
    short = [(number, step) for number, step in enumerate(run.steps, 1) if step.cut_short]
    shown = short if len(short) <= _MOST_WARNINGS else short[:1]
    for number, step in shown:
        where = f'Step {number}, "{step.text}", was cut short'
        console.remark("Warning", f"{where}: {step.reason} (ended at {step.end_time:g} s).")
    if others := Counter(step.reason for _, step in short[len(shown) :]):
        reasons = ", ".join(f"{reason} ({count})" for reason, count in others.most_common())
        console.remark("Warning", f"{others.total()} more steps were cut short: {reasons}.")
    if len(run.steps) < planned:
        console.remark("Warning", f"The run ended in step {len(run.steps)} of {planned}: {run.stop_reason}.")


def _warn_of_range(run: "Run", cell: Any) -> None:
    """A circuit knows nothing of what its data did not cover."""
    for name, field, values, scale, unit, slack in (
        ("SOC", "soc_range", run.soc, 100, "%", 0.01),
        ("temperature", "temperature_range_c", run.temperature_c, 1, "°C", 2.0),
    ):
        low, high = getattr(cell, field, None) or (-math.inf, math.inf)
        if values.min() < low - slack or values.max() > high + slack:
            covered = f"{scale * low:z.0f} to {scale * high:z.0f} {unit}"
            console.remark("Note", f"The run leaves the {name} range of the cell's data, {covered}.")


def _summarise(run: "Run", *, with_profiles: bool) -> None:
    voltage, warmth = run.voltage, run.temperature_c
    rows = [
        ("Rows", f"{len(run)}, over {run.time[-1] - run.time[0]:.1f} s"),
        ("Ended by", run.stop_reason),
        ("SOC", f"{100 * run.soc[0]:.1f} % to {100 * run.soc[-1]:z.1f} %"),
        ("Voltage", f"{voltage[-1]:.3f} V at the end, between {voltage.min():.3f} and {voltage.max():.3f} V"),
        ("Temperature", f"{warmth[-1]:z.1f} °C at the end, {warmth.max():z.1f} °C at most"),
    ]
    if with_profiles:
        rows.append(("Plating margin", f"{1e3 * run.profiles.plating_margin.min():.1f} mV in its lowest row"))
    console.table(rows)
