"""`iongauge fit`: a cell from logs."""

from dataclasses import replace
from math import isnan, nan
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from iongauge.cli import console
from iongauge.cli.options import Plot
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs
from iongauge.core.errors import InputError, finite
from iongauge.fitting.methods import METHODS, check_choices

if TYPE_CHECKING:
    from iongauge.fitting.interface import FittedParameter
    from iongauge.fitting.result import Fit
    from iongauge.records.record import Record

_EACH = "Once, or once for each file; `auto` stands for the default:"
_LOSSES = ("Lithium", "Negative material", "Positive material")
_PARAMETER_HEADER = ("Parameter", "start", "fitted", "±")


@reads_logs
def fit(
    files: Annotated[list[str], Argument(metavar="FILE...", help="The logs: time, current and voltage.")],
    *,
    out: Annotated[str, Option(metavar="CELL", help="The cell file to write, as JSON.")],
    model: Annotated[
        str,
        Option(metavar="NAME", help="ecm, a circuit; rom, the physics of --cell; or aged, what it has lost."),
    ] = "ecm",
    method: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "tables",
    cell: Annotated[
        str | None,
        Option(metavar="START", help="The physics to start from. A circuit takes its capacity and limits."),
    ] = None,
    capacity: Annotated[
        float | None,
        Option(
            metavar="AH", help="The charge between SOC 0 and 1. Default: the deepest discharge from full."
        ),
    ] = None,
    soc: Annotated[
        list[str] | None, Option(metavar="X", help=f"The SOC at the first row. {_EACH} from a full charge.")
    ] = None,
    ambient: Annotated[
        list[str] | None, Option(metavar="DEGC", help=f"The ambient temperature. {_EACH} the log's, or 25.")
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", help="Of the particle swarms of --method hu, and of --model aged.")
    ] = 0,
    plot: Plot = None,
    reader: Reader,
) -> None:
    """Fit a cell to logs.

    A file with several records gives all of them, or those picked as in --record script1,script3.
    """
    from iongauge.core.plots import check_plot_path

    check_choices(model, method)
    check_outputs([out, plot], inputs=[cell, *files])
    if plot is not None:
        check_plot_path(plot)
    socs, ambients = _for_each_file("--soc", soc, files), _for_each_file("--ambient", ambient, files)

    import iongauge as ig

    start = None if cell is None else ig.load_cell(cell)
    logs = []
    for index, file in enumerate(files):
        console.remark(f"Reading {index + 1} of {len(files)}", file)
        logs += [(record, index) for record in _records(reader, file)]
    with console.progress("Fitting") as progress:
        result = ig.fit(
            [record for record, _ in logs],
            model,
            cell=start,
            method=method,
            capacity_ah=capacity,
            soc=[socs[index] for _, index in logs],
            ambient_c=[ambients[index] for _, index in logs],
            seed=seed,
            progress=progress,
        )
    result.cell.save(out)
    if plot is not None:
        result.plot(plot)
    console.notes(result.notes)
    (_summarise_losses if model == "aged" else _summarise)(result)
    console.wrote(out, plot)


def _for_each_file(flag: str, texts: list[str] | None, files: list[str]) -> list[float | None]:
    values = [None if text == "auto" else finite(flag, text) for text in texts or ["auto"]]
    if len(values) not in (1, len(files)):
        raise InputError(
            f"{flag} is given {len(values)} times for {len(files)} files; give it once, or once for each"
        )
    return values * (len(files) // len(values))


def _records(reader: Reader, file: str) -> list["Record"]:
    from iongauge.records.formats.choice import SeveralRecordsError
    from iongauge.records.record import Record

    if reader.record is not None:
        picks = reader.record.split(",")
    else:
        try:
            return [reader.read(file)]
        except InputError as error:
            if not isinstance(error.__cause__, SeveralRecordsError):
                raise
            picks = [str(number + 1) for number in range(error.__cause__.count)]
    records = [replace(reader, record=pick).read(file) for pick in picks]
    return [
        Record(**{**vars(record), "name": f"{record.name} (record {pick.strip()})"})
        for record, pick in zip(records, picks, strict=True)
    ]


def _summarise(result: "Fit") -> None:
    cell, held_out = result.cell, [log.working_rms_error for log in result.held_out]
    console.table(
        [
            (log.name, *map(_millivolts, (log.rms_error, log.working_rms_error, log.slow_rms_error, unseen)))
            for log, unseen in zip(result.logs, held_out or [nan] * len(result.logs), strict=True)
        ],
        header=("RMS error, mV", "all", "SOC > 10 %", "slow", "left out"),
        numbers=True,
    )
    if result.parameters:
        console.table(list(map(_parameter_row, result.parameters)), header=_PARAMETER_HEADER, numbers=True)
        console.table(
            [("Cell", f"{cell.capacity_ah:.4g} Ah, {cell.min_voltage:g} to {cell.max_voltage:g} V")]
        )
        return
    (low, high), (cold, warm) = cell.soc_range, cell.temperature_range_c
    console.table(
        [
            ("Cell", f"{cell.capacity_ah:.4g} Ah, {cell.min_voltage:g} to {cell.max_voltage:g} V"),
            ("Circuit", f"RC pairs: {len(cell.pairs)}, {'with' if cell.hysteresis else 'no'} hysteresis"),
            ("Seen", f"SOC {100 * low:.0f} to {100 * high:.0f} %, {cold:z.1f} to {warm:z.1f} °C"),
        ]
    )


def _summarise_losses(result: "Fit") -> None:
    losses, others = result.parameters[: len(_LOSSES)], result.parameters[len(_LOSSES) :]
    console.table(
        [
            (name, f"{100 * loss.value:z.1f}", f"{100 * (loss.deviation or 0):.1f}")
            for name, loss in zip(_LOSSES, losses, strict=True)
        ],
        header=("Lost", "%", "±"),
        numbers=True,
    )
    console.table(list(map(_parameter_row, others)), header=("Parameter", "new", "aged", "±"), numbers=True)
    console.table([("RMS error", f"{_millivolts(result.rms_error)} mV")])


def _parameter_row(parameter: "FittedParameter") -> tuple[str, ...]:
    name = parameter.name.replace("_activation_energy", " Ea") + (parameter.unit and f", {parameter.unit}")
    if parameter.deviation is None:
        return name, f"{parameter.start:.3g}", "kept", "-"
    return name, f"{parameter.start:.3g}", f"{parameter.value:.3g}", f"{parameter.deviation:.2g}"


def _millivolts(volts: float) -> str:
    return "-" if isnan(volts) else f"{1e3 * volts:.1f}"
