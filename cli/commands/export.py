"""`iongauge export`: an observer as C for a battery controller."""

from pathlib import Path
from typing import Annotated

from typer import Option

from iongauge.cli import console
from iongauge.cli.options import CellName
from iongauge.cli.outputs import check_outputs


def export(
    *,
    cell: CellName,
    out: Annotated[str, Option(metavar="DIR", help="The folder for the header, the source and an example.")],
    observer: Annotated[str, Option(metavar="NAME", help="joint, ekf, ukf, robust-ekf or feedback.")] = "ekf",
    precision: Annotated[str, Option(metavar="double|single", help="Of every number in the C.")] = "double",
) -> None:
    """Write a cell's observer as C99, for a battery controller."""
    import iongauge as ig
    from iongauge.export.writer import EXPORTED, exported_files, not_exported

    if observer not in EXPORTED:
        raise not_exported(f"the observer {observer!r}")
    estimator, name = ig.make_observer(observer, ig.load_cell(cell)), Path(cell).stem.removesuffix(".bpx")
    check_outputs(exported_files(estimator, out, name), inputs=[cell])
    console.wrote(*ig.export(estimator, out, precision=precision, name=name))
