"""`iongauge sweep`: one load on many variations of a cell and its surroundings."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from iongauge.cli import console
from iongauge.cli.load import check_load, files_followed, read_steps
from iongauge.cli.models import MODELS, THERMAL, check_flags, make_model, model_for
from iongauge.cli.options import Ambient, CellName, Cycles, OutTable, UntilCapacity
from iongauge.cli.outputs import check_table_and_plots
from iongauge.cli.reading import Reader, reads_logs
from iongauge.cli.scheduler import Scheduler
from iongauge.core.errors import InputError, whole

if TYPE_CHECKING:
    from iongauge.core.sweep import Failure
    from iongauge.validation.sweeps.table import Summary
    from iongauge.validation.sweeps.variations import Variations


@reads_logs
def sweep(
    *,
    cell: CellName,
    out: OutTable,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUES",
            help="soc, ambient, a cell parameter such as negative.thickness, or a step's blank such as "
            "{rate}, over A,B,C or FIRST:LAST:COUNT, or drawn from uniform:LOW:HIGH, log-uniform:LOW:HIGH or "
            "normal:MEAN:STD. Repeatable: every combination runs.",
        ),
    ] = None,
    draws: Annotated[int | None, Option(metavar="N", help="How often the random values are drawn.")] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the random values.")] = 0,
    step: Annotated[list[str] | None, Option(metavar="TEXT", help="A step, as for simulate.")] = None,
    current: Annotated[
        list[str] | None, Option(metavar="FILE", help="A log to replay in each case. Repeatable.")
    ] = None,
    repeat: Annotated[int, Option(metavar="N", help="How many times the steps run in each case.")] = 1,
    cycles: Cycles = None,
    until_capacity: UntilCapacity = None,
    model: Annotated[str | None, Option(metavar="|".join(MODELS), help="As for simulate.")] = None,
    soc: Annotated[float | None, Option(metavar="X", help="The starting SOC. Default: 1.")] = None,
    ambient: Ambient = None,
    thermal: Annotated[str | None, Option(metavar=THERMAL, help="As for simulate.")] = None,
    heat: Annotated[str | None, Option(metavar="bulk|surface", help="As for simulate.")] = None,
    heat_transfer: Annotated[float | None, Option(metavar="W_M2_K", help="As for simulate.")] = None,
    scheduler: Scheduler = None,
    reader: Reader,
) -> None:
    """Simulate or age many variations of a cell, and write a row of figures for each."""
    check_load(step, current[0] if current else None, whole("repeat", repeat, 1, 10**9), reader)
    if not vary and not current:
        raise InputError("give something to vary, such as --vary ambient=0,25,40")
    ages = cycles is not None or until_capacity is not None
    if ages and (current or repeat != 1):
        raise InputError("--cycles and --until-capacity repeat steps; leave out --current and --repeat")
    check_table_and_plots(out, [], inputs=[cell, *(current or ()), *files_followed(step)])

    from iongauge.cells.load import load_cell
    from iongauge.core.cluster import executor_at
    from iongauge.p2d.life.age import check_ages, checked_length
    from iongauge.simulation.logged_temperature import check_followable
    from iongauge.validation.sweeps.table import Cases, Setup, check_size, sweep_to_table

    loaded, steps = load_cell(cell), read_steps(step or [], reader)
    variations = _variations(
        loaded, steps, vary or [], draws, seed, soc=soc, ambient=ambient, heat_transfer=heat_transfer
    )
    model = model_for(loaded, model)
    check_flags(model, heat=heat, heat_transfer=heat_transfer)
    given = {"heat": heat, "heat_transfer": heat_transfer}
    # A cooling that is varied counts as one that is given.
    cooling = {"heat_transfer": 0.0} if "heat_transfer" in variations.names else {}
    base = make_model(model, loaded, thermal, **(given | cooling))
    settings = {"thermal": base.thermal} | {name: value for name, value in given.items() if value is not None}
    if ages:
        check_ages(base)
        checked_length(cycles, until_capacity)
    if not steps and soc is None and "soc" not in variations.names:
        console.remark("Note", "With no --soc, each replay starts from a full cell.")
    loads: list[Any] = [steps] if steps else [reader.read(file) for file in current or ()]
    if base.thermal == "measured":
        for load in loads:
            check_followable(load)
    cases = Cases(loads, variations)
    life = {"cycles": cycles, "until_capacity": until_capacity} if ages else None
    setup = Setup(type(base), loaded, settings, repeat, soc, ambient, life)
    check_size(setup, cases, on_cluster=scheduler is not None)  # which also refuses a bad sentence, once
    with executor_at(scheduler) as executor, console.progress(f"Running {len(cases)} cases") as progress:
        summaries, failures = sweep_to_table(setup, cases, out, executor, progress)
    _summarise(summaries, failures)
    console.wrote(out)


_OF_THE_BALANCE = ("thickness", "particle_radius", "surface_area_density", "max_concentration")


def _variations(
    cell: Any, steps: list[Any], texts: list[str], draws: int | None, seed: int, **fixed: Any
) -> "Variations":
    from iongauge.cells.dotted import is_function, parameters
    from iongauge.validation.sweeps.blanks import blanks
    from iongauge.validation.sweeps.table import CONDITIONS
    from iongauge.validation.sweeps.variations import Variations

    values = dict(parameters(cell))
    variations = Variations(texts, [*CONDITIONS, *blanks(steps), *values], draws, seed)
    for name in blanks(steps):
        if name not in variations.names:
            raise InputError(f"a step has the blank {{{name}}}; give its values, as in --vary {name}=1,2")
    for name in variations.names:
        if fixed.get(name) is not None:
            raise InputError(f"give --{name.replace('_', '-')} or --vary {name}, not both")
        if is_function(values.get(name)):
            console.remark("Note", f"The cell's {name} is a curve; each case puts a constant in its place.")
    if any(
        name.rpartition(".")[2] in _OF_THE_BALANCE and "separator" not in name for name in variations.names
    ):
        console.remark("Note", "Each case keeps the full state, and solves the electrodes' windows again.")
    return variations


def _summarise(summaries: list["Summary"], failures: tuple["Failure", ...]) -> None:
    if failures:
        console.remark(
            "Warning",
            f"{len(failures)} of the cases failed, and the column `failure` says why. "
            f"Case {failures[0].index + 1}: {failures[0].reason}",
        )
    if short := sum(summary.steps_cut_short > 0 for summary in summaries):
        console.remark("Warning", f"In {short} of the cases a step was cut short.")
    endings = Counter(summary.stop_reason for summary in summaries) + Counter(failure=len(failures))
    rows = [(reason, str(count)) for reason, count in endings.most_common()]
    console.table(rows, header=("Ended by", "cases"), numbers=True)
