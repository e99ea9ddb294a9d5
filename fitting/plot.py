"""A fit at a glance: the cell's OCV and resistance, then a row for each log."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.cells.physics.cell import Cell
from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.text import printable
from iongauge.core.units import HOUR
from iongauge.fitting.residuals import Residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_LOGS = 24


def plot_fit(cell: Cell | CircuitCell, residuals: Sequence[Residuals], path: PathLike | None) -> "Figure":
    logs = residuals[:MOST_LOGS]
    shown = f" (the first {len(logs)} of {len(residuals)} logs)" if len(logs) < len(residuals) else ""
    figure, axes = panels(1 + len(logs), 2, title=cell.title + shown, share_x=False)
    if isinstance(cell, CircuitCell):
        _draw_cell(cell, axes[0], axes[1])
    else:
        _draw_electrodes(cell, axes[0], axes[1])
    for log, left, right in zip(logs, axes[2::2], axes[3::2], strict=True):
        _draw_log(log, left, right)
    axes[2].legend(fontsize="small")
    return finish(figure, path)


def _draw_cell(cell: CircuitCell, left: "Axes", right: "Axes") -> None:
    lowest, highest = cell.soc_range or (0, 1)
    soc = np.linspace(lowest, highest, 400)
    knots = (
        cell.resistance.source.get("temperature_c", []) if isinstance(cell.resistance.source, dict) else []
    )
    for celsius in knots or [np.mean(cell.temperature_range_c or 25)]:
        (line,) = left.plot(100 * soc, ocv := cell.ocv(soc, celsius), linewidth=1, label=f"{celsius:z.0f} °C")
        if hysteresis := cell.hysteresis:
            low, high = hysteresis.voltage, hysteresis.charge_voltage or hysteresis.voltage
            branches = ocv - low(soc, celsius), ocv + high(soc, celsius)
            left.fill_between(100 * soc, *branches, color=line.get_color(), alpha=0.2, linewidth=0)
        series = cell.resistance(soc, celsius)
        steady = series + sum(pair.resistance(soc, celsius) for pair in cell.pairs)
        right.plot(100 * soc, 1e3 * steady, color=line.get_color(), linewidth=1)
        right.plot(100 * soc, 1e3 * series, "--", color=line.get_color(), linewidth=1)
    left.set(xlabel="SOC / %", ylabel="OCV / V")
    right.set(xlabel="SOC / %", ylabel="Resistance / mΩ", ylim=(0, None))
    left.set_title("OCV, and the band of hysteresis" if cell.hysteresis else "OCV", fontsize="medium")
    right.set_title("Steady resistance, and its series part (dashed)", fontsize="medium")
    left.legend(fontsize="small")


def _draw_electrodes(cell: Cell, left: "Axes", right: "Axes") -> None:
    soc = np.linspace(0, 1, 400)
    left.plot(100 * soc, cell.ocv(soc), color="0.3", linewidth=1, label="cell")
    for side, fill in (("negative", soc), ("positive", 1 - soc)):
        electrode = getattr(cell, side)
        theta = np.interp(fill, (0, 1), (electrode.min_stoichiometry, electrode.max_stoichiometry))
        (line,) = left.plot(100 * soc, electrode.ocp(theta), linewidth=1, label=side)
        right.semilogy(100 * soc, electrode.diffusivity(theta), color=line.get_color(), linewidth=1)
    left.set(xlabel="SOC / %", ylabel="Potential / V")
    right.set(xlabel="SOC / %", ylabel="Diffusivity / (m²/s)")
    left.set_title("OCV, and each electrode's potential", fontsize="medium")
    right.set_title("Diffusivity in the particles", fontsize="medium")
    left.legend(fontsize="small")


def _draw_log(log: Residuals, left: "Axes", right: "Axes") -> None:
    hours = (log.time - log.time[0]) / HOUR
    left.plot(hours, log.voltage, color="0.55", linewidth=1.2, label="measured")
    left.plot(hours, log.voltage + log.error, color="C0", linewidth=0.5, label="fitted")
    left.set(xlabel="Time / h", ylabel="Voltage / V")
    left.set_title(printable(log.name), fontsize="medium", parse_math=False)
    right.plot(100 * log.soc, 1e3 * log.error, color="C3", linewidth=0.5)
    # The last minutes before the cut-off would dwarf all else.
    reach = max(1.5e3 * np.quantile(np.abs(log.error), 0.98), 1.0)
    right.set(xlabel="SOC / %", ylabel="Error / mV", ylim=(-reach, reach))
    right.set_title(f"Fitted less measured: {1e3 * log.rms_error:.1f} mV RMS", fontsize="medium")
