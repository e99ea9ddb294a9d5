"""Error against time for our P2D and PyBaMM's DFN, over their meshes and tolerances, on a 1C discharge.

    python benchmarks/error_against_time.py docs/images/error-against-time.png

The errors are against PyBaMM on a fine mesh, and the times are processor times.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import peer
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter
from speed import ONE_C, ours, voltage
from timing import best_seconds, hardware

from iongauge.core.units import Array

TIME, AMPERES = np.arange(0, 3501, 10.0), 5.0

# Cells across the three layers, then nodes or modes in a particle.
OUR_MESHES = ((4, 1, 2, 6), (8, 2, 4, 10), (16, 4, 8, 16), (32, 8, 16, 32), (64, 16, 32, 64))
THEIR_MESHES = ((5, 3, 5, 4), peer.MESH, (20, 10, 20, 8), (40, 20, 40, 12))
FINEST = (160, 40, 160, 20)
OUR_TOLERANCES, THEIR_TOLERANCES = (5e-3, 5e-4, 5e-5), (1e-3, 1e-4, 1e-6)
COLOURS = {"iongauge": "C0", "PyBaMM, IDAKLU": "C1", "PyBaMM, Diffsol": "C2"}
MARKERS = "^os"  # from the loosest tolerance to the tightest


class Setting(NamedTuple):
    solver: str
    tolerance: float
    mesh: tuple[int, ...]


def our_job(tolerance: float, mesh: tuple[int, ...]) -> Callable[[], Array]:
    return partial(voltage, ours("P2D", mesh=mesh[:3], radial_nodes=mesh[3], tolerance=tolerance), ONE_C, 1.0)


def their_job(solver: str, tolerance: float, mesh: tuple[int, ...]) -> Callable[[], Array]:
    made = peer.simulation("DFN", solver, 1.0, AMPERES, mesh=mesh, rtol=tolerance, atol=tolerance / 100)
    return partial(peer.voltages, made, TIME[[0, -1]], TIME)


def millivolts_apart(one: Array, other: Array) -> float:
    """RMS, without row 0: ours is at rest, and PyBaMM's is under load."""
    return 1e3 * float(np.sqrt(np.mean((one[1:] - other[1:]) ** 2)))


def measure() -> dict[Setting, tuple[float, float]]:
    """The milliseconds and millivolts of each setting."""
    reference = their_job("IDAKLU", 1e-8, FINEST)()
    finest = our_job(1e-6, (*FINEST[:3], 160))()
    print(f"The two finest solutions are {millivolts_apart(finest, reference):.3f} mV RMS apart.")
    jobs = {Setting("iongauge", *each): our_job(*each) for each in product(OUR_TOLERANCES, OUR_MESHES)}
    for solver, tolerance, mesh in product(peer.SOLVERS, THEIR_TOLERANCES, THEIR_MESHES):
        jobs[Setting(f"PyBaMM, {solver}", tolerance, mesh)] = their_job(solver, tolerance, mesh)
    seconds = best_seconds({str(key): job for key, job in jobs.items()}, rounds=3, clock=process_time)
    return {key: (1e3 * seconds[str(key)], millivolts_apart(job(), reference)) for key, job in jobs.items()}


def draw(points: dict[Setting, tuple[float, float]], path: Path) -> None:
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes: Any = figure.subplots()
    for solver, colour in COLOURS.items():
        tolerances = OUR_TOLERANCES if solver == "iongauge" else THEIR_TOLERANCES
        for tolerance, marker in zip(tolerances, MARKERS, strict=True):
            line = np.array([point for key, point in points.items() if key[:2] == (solver, tolerance)])
            axes.loglog(*line.T, color=colour, marker=marker, lw=1, ms=4, label=f"{solver}, {tolerance:.0e}")
    default = ours("P2D")
    at = points[Setting("iongauge", default.tolerance, (*default.mesh, default.radial_nodes))]
    axes.annotate("our defaults", at, (-60, -40), textcoords="offset points", arrowprops={"arrowstyle": "->"})
    axes.set(xlabel="Processor time / ms", ylabel="Voltage error / mV RMS")
    axes.set_title("A 1C discharge of the LG M50; along each line the mesh grows finer", fontsize="medium")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small", title="Solver, tolerance")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("image", type=Path)
    image = parser.parse_args().image
    print(f"{hardware()}, PyBaMM {peer.VERSION}")
    warnings.filterwarnings("ignore", "The default particle discretisation")  # more modes are meant here
    points = measure()
    for (solver, tolerance, mesh), (milliseconds, error) in points.items():
        print(f"{solver:<17}{tolerance:<7.0e}{mesh!s:<18}{milliseconds:8.2f} ms{error:8.3f} mV")
    draw(points, image)


if __name__ == "__main__":
    main()
