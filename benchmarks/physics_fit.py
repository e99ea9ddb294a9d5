"""How well fitted physics predicts logs that the fit never saw.

    python benchmarks/physics_fit.py DATA_FOLDER [CASE ...] [--cells FOLDER]

Errors are RMS over time. Those of the rate tests are of `simulate` with the heat balance on, over the whole
log: discharge, rest, charge and rest. The others are at the logged temperature, above 10 % SOC.
"""

import argparse
import time
from itertools import product
from pathlib import Path

import numpy as np
from datasets import DATASETS, PHYSICS_STARTS, physics_fit

import iongauge as ig
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.physics.method import Physics
from iongauge.fitting.residuals import Residuals

RATE_TESTS = list(product((0, 10, 25, 45), ("0p1", "0p5", "1")))
# Like the dark squares of a chessboard: each temperature and each rate is both fitted and predicted.
FITTED = [(0, "0p1"), (0, "1"), (10, "0p5"), (25, "0p1"), (25, "1"), (45, "0p5")]


def replayed(model: ig.ROM | ig.P2D, log: ig.Record, soc: float) -> str:
    """The errors of voltage and temperature. The cell's first reading, at rest, is taken as the ambient."""
    ambient = None if log.temperature_c is None else log.temperature_c[0]
    run = ig.simulate(model, log, soc=soc, ambient_c=ambient)
    rows = len(run.time) - (run.stop_reason != "step finished")
    seconds = np.diff(log.time[:rows], prepend=log.time[0])

    def rms(found: np.ndarray, measured: np.ndarray, lowest_soc: float = -np.inf) -> float:
        weights = seconds * (run.soc[:rows] > lowest_soc)
        return np.average((found[:rows] - measured[:rows]) ** 2, weights=weights) ** 0.5

    stop = "" if rows == len(log) else f" ({run.stop_reason} at SOC {run.soc[-1]:.2f})"
    whole, upper = (1e3 * rms(run.voltage, log.voltage, lowest) for lowest in (-np.inf, 0.2))
    heat = "" if ambient is None else f" {rms(run.temperature_c, log.temperature_c):5.2f} K"
    return f"{whole:6.1f} mV ({upper:4.1f} above 20 %){heat}{stop}"


def rate_tests(folder: Path, from_rest: bool) -> ig.Cell:
    """With `from_rest`, a log's first voltage gives its SOC. A charge in the cold stops some points short."""
    start, grid = ig.load_cell("lg-m50"), np.linspace(0, 1, 2001)
    path = folder / "lg_m50/LGM50_5Ah_RateTest.mat"
    logs = {
        test: ig.read(path, record="LGM50_5Ah_RateTest.T{}.cRate_{}C".format(*test)) for test in RATE_TESTS
    }
    socs = {test: float(np.interp(log.voltage[0], start.ocv(grid), grid)) for test, log in logs.items()}
    given = {"soc": [socs[test] for test in FITTED], "capacity_ah": start.capacity_ah} if from_rest else {}
    cell = ig.fit([logs[test] for test in FITTED], "rom", cell=start, **given).cell
    for test, log in logs.items():
        name = f"{'fit' if test in FITTED else 'scoring':8}{test[0]:3} °C {test[1].replace('p', '.'):>3}C"
        soc = socs[test] if from_rest else 1.0
        print(
            f"{name}  start {replayed(ig.ROM(start), log, soc)} | ROM {replayed(ig.ROM(cell), log, soc)}",
            end="",
        )
        print(f" | P2D {replayed(ig.P2D(cell), log, soc)}")
    return cell


def drive_cycles(folder: Path, name: str) -> ig.Cell:
    fit, dataset = physics_fit(folder, name), DATASETS[name]
    for log in fit.logs:
        print(f"{'fit':8}{log.name:24}{1e3 * log.working_rms_error:7.1f} mV")
    for use in ("tuning", "scoring"):
        for source in getattr(dataset, use):
            record = source.read(folder)
            (log,) = prepare([record], source.capacity_ah or fit.cell.capacity_ah, [source.soc], [None]).logs
            error = Residuals.of(log, Physics(fit.cell).voltages(fit.cell, [log])[0]).working_rms_error
            print(f"{use:8}{source.name:24}{1e3 * error:7.1f} mV")
            for model in (ig.ROM, ig.P2D) if source.soc else ():
                print(f"{'':8}simulate, {model.__name__:15}{replayed(model(fit.cell), record, source.soc)}")
    return fit.cell


if __name__ == "__main__":
    cases = [*PHYSICS_STARTS, "rates", "rates-from-full"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(cases)}; default: all")
    parser.add_argument("--cells", type=Path, help="a folder in which to keep the fitted cells")
    arguments = parser.parse_intermixed_args()
    for case in arguments.cases or cases:
        print(f"\n{case}")
        began = time.process_time()
        if case in PHYSICS_STARTS:
            fitted = drive_cycles(arguments.folder, case)
        else:
            fitted = rate_tests(arguments.folder, from_rest=case == "rates")
        print(f"{fitted.capacity_ah:.3f} Ah; {time.process_time() - began:.0f} s of CPU in all")
        if arguments.cells:
            fitted.save(arguments.cells / f"{case}.bpx.json")
