"""What the CALCE CS2_35 cell lost over four months of cycling, as the manual's table, and a plot.

python benchmarks/calce_losses.py DATA_FOLDER [--plot FILE] [START ...]

The new cell is one of PyBaMM's LCO cells, fitted to the first day's log. The second day's log, which that
fit never saw, is the control: the cell had lost next to nothing by then.
"""

import argparse
from pathlib import Path

import numpy as np
import pybamm

import iongauge as ig
from iongauge.core.plots import finish, panels

DAYS = {"8_18": "18 August", "9_8": "8 September", "11_24": "24 November", "12_23": "23 December"}
STARTS = ("Ai2020", "Ramadass2004")


def log_of(folder: Path, day: str) -> ig.Record:
    return ig.read(folder / f"calce_aged/CS2_35_{day}_10.xlsx")


def fits_from(start: str, first: ig.Record, later: list[ig.Record]) -> list[ig.Fit]:
    cell = ig.from_pybamm(pybamm.ParameterValues(start)).replace(min_voltage=2.7)
    new = ig.fit(first, "rom", cell=cell, ambient_c=25).cell
    return [ig.fit(log, "aged", cell=new, ambient_c=25) for log in later]


def table_row(start: str, day: str, fit: ig.Fit) -> list[str]:
    *losses, capacity, resistance = fit.parameters[:5]
    return [
        start,
        day,
        *(f"{100 * loss.value:z.0f} ± {100 * loss.deviation:.0f}" for loss in losses),
        f"{capacity.value:.2f} ± {capacity.deviation:.2f}",
        f"{1e3 * (resistance.value - resistance.start):z.0f} ± {1e3 * resistance.deviation:.0f}",
        f"{1e3 * fit.logs[0].working_rms_error:.0f}",
    ]


def plot(fits: dict[str, list[ig.Fit]], path: Path) -> None:
    figure, axes = panels(len(fits), 2, title="CALCE CS2_35 at 1C", share_x=False)
    for (start, found), left, right in zip(fits.items(), axes[::2], axes[1::2], strict=True):
        for day, fit in zip(DAYS.values(), found, strict=True):
            (log,) = fit.logs
            passed = (log.soc[0] - log.soc) * fit.cell.capacity_ah
            (line,) = left.plot(passed, log.voltage + log.error, linewidth=1, label=day)
            left.plot(passed[::3], log.voltage[::3], ".", color=line.get_color(), markersize=3)
        for k, name in enumerate(("lithium", "negative", "positive")):
            losses = 100 * np.array([(fit.parameters[k].value, fit.parameters[k].deviation) for fit in found])
            right.errorbar(
                np.arange(len(found)) + 0.1 * (k - 1), *losses.T, fmt="os^"[k], color=str(0.3 * k), label=name
            )
        left.set(
            xlabel="Charge / Ah",
            ylabel="Voltage / V",
            ylim=(2.6, 4.25),
            title=f"From {start}: fitted, and measured (dots)",
        )
        right.set(ylabel="Lost / %", xticks=range(len(DAYS)), xticklabels=DAYS.values())
    for one in axes[:2]:
        one.legend(fontsize="small")
    finish(figure, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("starts", nargs="*", help=f"PyBaMM's sets; default: {', '.join(STARTS)}")
    parser.add_argument("--plot", type=Path)
    given = parser.parse_intermixed_args()
    first, later = log_of(given.folder, "8_17"), [log_of(given.folder, day) for day in DAYS]
    print("| new cell | log | lithium, % | negative, % | positive, % | capacity, Ah | added mΩ | error, mV |")
    print("| --- " * 8 + "|")
    fits = {}
    for start in given.starts or STARTS:
        fits[start] = fits_from(start, first, later)
        for day, fit in zip(DAYS.values(), fits[start], strict=True):
            print("|", " | ".join(table_row(start, day, fit)), "|", flush=True)
    if given.plot:
        plot(fits, given.plot)
