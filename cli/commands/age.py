"""`iongauge age`: a protocol over and over, on a cell that ages."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from iongauge.cli import console
from iongauge.cli.load import check_load, files_followed, read_steps
from iongauge.cli.models import make_model, model_for
from iongauge.cli.options import CellName, Cycles, OutTable, Plot, UntilCapacity
from iongauge.cli.outputs import check_outputs, check_table_and_plots
from iongauge.cli.reading import Reader, reads_logs
from iongauge.core.errors import InputError, whole

if TYPE_CHECKING:
    from iongauge.p2d.life.result import Life


@reads_logs
def age(
    *,
    cell: CellName,
    out: OutTable,
    step: Annotated[
        list[str], Option(metavar="TEXT", help="A step of the cycle, as for simulate. Give one for each.")
    ],
    cycles: Cycles = None,
    until_capacity: UntilCapacity = None,
    soc: Annotated[float | None, Option(metavar="X", help="The starting SOC, 0 to 1. Default: 1.")] = None,
    ambient: Annotated[
        list[float] | None, Option(metavar="DEGC", help="Default: 25. Give one, or one for each step.")
    ] = None,
    thermal: Annotated[
        str | None, Option(metavar="lumped|isothermal", help="Default: lumped, if the cell has thermal data.")
    ] = None,
    heat_transfer: Annotated[float | None, Option(metavar="W_M2_K", help="As for simulate.")] = None,
    plot: Plot = None,
    save_cell: Annotated[
        str | None, Option(metavar="FILE", help="Write the aged cell too, as an ordinary BPX file.")
    ] = None,
    at_cycle: Annotated[
        int | None, Option(metavar="N", help="The cycle after which --save-cell takes it. Default: the last.")
    ] = None,
    skip_tolerance: Annotated[
        float | None,
        Option(
            metavar="X", help="The relative error of a leap over cycles. Default: 0.002; 0 runs them all."
        ),
    ] = None,
    mesh: Annotated[tuple[int, int, int] | None, Option(metavar="N S P", help="As for simulate.")] = None,
    radial_nodes: Annotated[int | None, Option(metavar="N", help="As for simulate.")] = None,
    tolerance: Annotated[float | None, Option(metavar="V", help="As for simulate.")] = None,
    reader: Reader,
) -> None:
    """Age a cell on the P2D, and write its capacity, resistance and losses after each cycle."""
    check_load(step, None, 1, reader)
    if cycles is None and until_capacity is None:
        raise InputError("give --cycles N, or --until-capacity such as 0.8, or both")
    if at_cycle is not None:
        if save_cell is None:
            raise InputError("--at-cycle is for --save-cell")
        whole("--at-cycle", at_cycle, 0, max(cycles or 10**9, 1))
    inputs = [cell, *files_followed(step)]
    check_table_and_plots(out, [plot], inputs)
    check_outputs([out, plot, save_cell], inputs)

    import iongauge as ig
    from iongauge.p2d.life.age import SKIP_TOLERANCE

    parameters = ig.load_cell(cell)
    if model_for(parameters, None) != "p2d":
        raise InputError(
            "a circuit cell cannot age; the P2D ages an electrochemical one, such as lg-m50-ageing"
        )
    settings = dict(heat_transfer=heat_transfer, mesh=mesh, radial_nodes=radial_nodes, tolerance=tolerance)
    model, steps = make_model("p2d", parameters, thermal, **settings), read_steps(step, reader)
    with console.progress("Ageing") as progress:
        life = ig.age(
            model,
            steps,
            cycles=cycles,
            until_capacity=until_capacity,
            soc=soc,
            ambient_c=ambient[0] if ambient and len(ambient) == 1 else ambient or None,
            skip_tolerance=SKIP_TOLERANCE if skip_tolerance is None else skip_tolerance,
            progress=progress,
        )
    life.save(out)
    if plot is not None:
        life.plot(plot)
    if life.stop_reason not in ("cycles finished", "capacity limit"):
        console.remark("Warning", f"The cell died in cycle {len(life)}: {life.stop_reason}.")
    console.notes(life.notes)
    _summarise(life)
    if save_cell is not None:
        if at_cycle is not None and at_cycle > len(life):
            console.remark("Warning", f"The life ended before cycle {at_cycle}, so its last cell is saved.")
            at_cycle = None
        life.cell(at_cycle).save(save_cell)
    console.wrote(out, plot, save_cell)


def _summarise(life: "Life") -> None:
    new, capacity = life._first, life.capacity_ah[-1]
    lithium = (
        f"{life.lost_to_sei_ah[-1]:.3g} Ah to SEI, {life.lost_to_plating_ah[-1]:.3g} Ah to plating, "
        f"{life.lost_with_material_ah[-1]:.3g} Ah with lost material"
    )
    material = f"{100 * life.lam_negative[-1]:.2f} % negative, {100 * life.lam_positive[-1]:.2f} % positive"
    console.table(
        [
            ("Cycles", f"{len(life)}, over {life.time[-1] / 86400:.1f} days"),
            ("Ended by", life.stop_reason),
            (
                "Capacity",
                f"{new['capacity_ah']:.3f} to {capacity:.3f} Ah, {capacity / new['capacity_ah']:.1%}",
            ),
            ("Resistance", f"{1e3 * new['resistance']:.1f} to {1e3 * life.resistance[-1]:.1f} mΩ"),
            ("Lithium lost", lithium),
            ("Material lost", material),
        ]
    )
