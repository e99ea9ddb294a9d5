"""`iongauge convert`: any log as a Battery Data Format table, with an account of how it was read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from iongauge.cli import console
from iongauge.cli.options import OutTable
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs

if TYPE_CHECKING:
    from iongauge.records.read import Reading
    from iongauge.records.record import Record


@reads_logs
def convert(
    file: Annotated[str, Argument(metavar="FILE", help="The log, as the cycler saved it.")],
    *,
    out: OutTable,
    reader: Reader,
) -> None:
    """Write a log in the Battery Data Format (BDF), and say what was found in it."""
    from iongauge.records.read import examine
    from iongauge.records.tables import check_table_path

    check_outputs([out], inputs=[file])
    check_table_path(out)
    reading = examine(file, **reader.keywords())
    reading.record.save(out)
    console.table([*_layout(reading), *_contents(reading.record)])
    # The notes are this command's result, so they go to stdout.
    for note in reading.record.notes:
        console.say(f"Note: {note}")
    console.wrote(out)


def _layout(reading: "Reading") -> Iterator[tuple[str, str]]:
    from iongauge.records.raw import shown

    yield "Format", reading.format
    for column in reading.columns.values():
        title, unit = column.quantity.title, column.unit.symbol if column.unit else ""
        in_unit = "" if unit in ("", "1") else f", in {unit}"
        yield title[0].upper() + title[1:], f"column {column.position + 1}, {shown(column.header)}{in_unit}"
    yield "Sign", reading.sign


def _contents(record: "Record") -> Iterator[tuple[str, str]]:
    import numpy as np

    from iongauge.records.counter import integrated_ah

    yield "Span", f"{len(record)} rows over {record.time[-1] - record.time[0]:.1f} s"
    if record.voltage is not None:
        yield "Voltage range", f"{np.nanmin(record.voltage):.4f} to {np.nanmax(record.voltage):.4f} V"
    counts = {"current": integrated_ah(record.time, record.current), "counter": record.counter_ah}
    for source, count in counts.items():
        if count is not None:
            out, back = (np.diff(side * count).clip(min=0).sum() for side in (1, -1))
            yield f"Charge by {source}", f"{out:z.5g} Ah discharged, {back:z.5g} Ah charged"
    if len(full := record.full_times()):
        more = f" and {len(full) - 5} more" if len(full) > 5 else ""
        yield "Full at", ", ".join(f"{time:.1f} s" for time in full[:5]) + more
