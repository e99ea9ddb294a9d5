"""`iongauge impedance`: the small-signal spectrum of a cell at rest."""

import math
from typing import Annotated

from typer import Option

from iongauge.cli import console
from iongauge.cli.models import check_flags, make_model, model_for
from iongauge.cli.options import CellName, OutTable, Plot
from iongauge.cli.outputs import check_table_and_plots
from iongauge.core.errors import whole, within


def impedance(
    *,
    cell: CellName,
    out: OutTable,
    soc: Annotated[float, Option(metavar="X", help="The SOC at which the cell rests, 0 to 1.")] = 0.5,
    ambient: Annotated[float, Option(metavar="DEGC", help="The cell's temperature.")] = 25.0,
    lowest: Annotated[float, Option(metavar="HZ", help="The first frequency.")] = 1e-3,
    highest: Annotated[float, Option(metavar="HZ", help="The last frequency.")] = 1e4,
    per_decade: Annotated[int, Option(metavar="N", help="Frequencies in each factor of ten.")] = 10,
    model: Annotated[
        str | None, Option(metavar="p2d|ecm", help="Default: p2d, or ecm for a circuit cell.")
    ] = None,
    plot: Plot = None,
) -> None:
    """Work out a cell's impedance spectrum, with Nyquist and Bode plots."""
    if model is not None:
        check_flags(model)
    check_table_and_plots(out, [plot], inputs=[cell])

    import numpy as np

    import iongauge as ig
    from iongauge.simulation.spectrum import HERTZ_RANGE

    decades = math.log10(
        within("--highest", highest, within("--lowest", lowest, *HERTZ_RANGE), HERTZ_RANGE[1]) / lowest
    )
    count = 1 + math.ceil(decades * whole("--per-decade", per_decade, 1, 10_000) - 1e-9)
    parameters = ig.load_cell(cell)
    linearised = make_model(model_for(parameters, model), parameters, "isothermal")
    spectrum = ig.impedance(linearised, np.geomspace(lowest, highest, count), soc=soc, ambient_c=ambient)
    spectrum.save(out)
    if plot is not None:
        spectrum.plot(plot)
    console.notes(spectrum.notes)
    shown = np.unique(np.linspace(0, count - 1, 1 + math.ceil(decades - 1e-9)).round().astype(int))
    rows = [
        (f"{hertz:.4g}", f"{milliohms.real:z.3f}", f"{milliohms.imag:z.3f}")
        for hertz, milliohms in zip(spectrum.hertz[shown], 1e3 * spectrum.impedance[shown], strict=True)
    ]
    console.table(rows, header=("Frequency / Hz", "Re Z / mΩ", "Im Z / mΩ"), numbers=True)
    console.wrote(out, plot)
