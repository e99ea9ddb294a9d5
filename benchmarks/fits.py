"""The voltage error of fitted circuits, on the logs that they were fitted to and on others.

python benchmarks/fits.py DATA_FOLDER [--method NAME] [DATASET ...]
"""

import argparse
import time

from datasets import DATASETS, Source, records

import iongauge as ig
from iongauge.fitting.circuit.replay import circuit_voltage
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.methods import METHODS
from iongauge.fitting.residuals import Residuals


def predicted(cell: ig.CircuitCell, source: Source, folder: str) -> Residuals:
    (log,) = prepare([source.read(folder)], source.capacity_ah or cell.capacity_ah, [source.soc], [None]).logs
    return Residuals.of(log, circuit_voltage(cell, log))


def report(folder: str, name: str, method: str) -> None:
    dataset, logs = DATASETS[name], records(folder, name, "fit")
    start = time.perf_counter()
    try:
        fit = ig.fit(logs, method=method)
    except ig.InputError as error:
        print(f"\n{dataset.title}: {error}")
        return
    print(f"\n{dataset.title}: {fit.cell.capacity_ah:.3f} Ah, in {time.perf_counter() - start:.1f} s")
    print(f"{'mV above 10 % SOC':32}{'RMS':>7}{'slow':>7}")
    for use, residuals in (
        ("fit", fit.logs),
        ("tuning", [predicted(fit.cell, source, folder) for source in dataset.tuning]),
        ("scoring", [predicted(fit.cell, source, folder) for source in dataset.scoring]),
    ):
        for log in residuals:
            print(f"{use:8}{log.name:24}{1e3 * log.working_rms_error:7.1f}{1e3 * log.slow_rms_error:7.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("datasets", nargs="*", help=f"of {', '.join(DATASETS)}; default: all")
    parser.add_argument("--method", choices=METHODS, default="tables")
    arguments = parser.parse_intermixed_args()
    for dataset_name in arguments.datasets or DATASETS:
        report(arguments.folder, dataset_name, arguments.method)
