"""`iongauge convert`: any log as a Battery Data Format table, with an account of how it was read."""

from typing import Annotated

from typer import Argument

from iongauge.cli import console
from iongauge.cli.options import OutTable
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs


@reads_logs
def convert(
    file: Annotated[str, Argument(metavar="FILE", help="The log, as the cycler saved it.")],
    *,
    out: OutTable,
    reader: Reader,
) -> None:
    """Write a log in the Battery Data Format (BDF), and say what was found in it."""
    from iongauge.cli.account import show_reading
    from iongauge.records.read import examine
    from iongauge.records.tables import check_table_path

    check_outputs([out], inputs=[file])
    check_table_path(out)
    reading = examine(file, **reader.keywords())
    reading.record.save(out)
    show_reading(reading)
    console.wrote(out)
