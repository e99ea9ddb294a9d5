"""`iongauge inspect`: what was understood of a log, before anything is trusted to it."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from iongauge.cli import console
from iongauge.cli.outputs import check_outputs
from iongauge.cli.reading import Reader, reads_logs
from iongauge.core.errors import InputError

if TYPE_CHECKING:
    from iongauge.records.read import Progress


@reads_logs
def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="The log, as the cycler saved it.")],
    *,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw the log, with its gaps and full charges: .png, .svg or .pdf."),
    ] = None,
    reader: Reader,
) -> None:
    """Show how a log is read: its columns, units, sign, gaps, repairs and full charges."""
    from iongauge.cli.account import show_reading
    from iongauge.core.plots import check_plot_path
    from iongauge.records.plot import plot_record
    from iongauge.records.read import RefusedError, examine

    check_outputs([plot], inputs=[file])
    if plot is not None:
        check_plot_path(plot)
    try:
        reading = examine(file, **reader.keywords())
    except RefusedError as refusal:
        _show_refused(file, reader, refusal.progress, plot)
        raise
    show_reading(reading)
    if plot is None:
        console.remark("Note", "To see the log, add --plot FILE.")
    else:
        plot_record(reading.record, plot)
        console.wrote(plot)


def _show_refused(file: str, reader: Reader, progress: "Progress", plot: str | None) -> None:
    """Where only the sign is wanting, the log is drawn as it stands, so that the user can tell."""
    from iongauge.cli.account import show_all_but_sign, show_progress
    from iongauge.records.meaning.sign import DISCHARGE_POSITIVE
    from iongauge.records.plot import plot_record
    from iongauge.records.read import examine

    unturned = None
    if progress.columns and reader.sign is None:
        with suppress(InputError):
            unturned = examine(file, **replace(reader, sign=DISCHARGE_POSITIVE).keywords())
    if unturned is None:
        show_progress(progress)
        return
    show_all_but_sign(unturned, progress.notes)
    if plot is not None:
        plot_record(unturned.record, plot, knows_sign=False)
        console.wrote(plot)
