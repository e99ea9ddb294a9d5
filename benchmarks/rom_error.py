"""Where a fitted ROM's voltage error on unseen logs comes from, beside that of the fitted circuit.

python benchmarks/rom_error.py DATA_FOLDER [--cells FOLDER] [DATASET ...]

The error above 10 % SOC is regressed on one more group of terms at a time, and the RMS that is left is shown.
The regression sees the logs that it explains, so it shows where an error lies, and not what a fit could gain.
"""

import argparse
from pathlib import Path

import numpy as np
from datasets import DATASETS, both_cells
from scipy.linalg import block_diag

from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.replay import circuit_voltage
from iongauge.fitting.logs.log import NEARLY_EMPTY, Log
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.physics.method import Physics

KNOTS = np.linspace(NEARLY_EMPTY, 1, 10)  # in SOC
LAGS = (3.0, 30.0, 300.0)  # s
TURN = 0.02  # of the capacity, over which hysteresis changes its side


def lagged(target: Array, elapsed: Array) -> Array:
    """A first-order lag of `target`, with each row's length in time constants."""
    values, value = np.empty(len(target)), 0.0
    for row, share in enumerate(-np.expm1(-elapsed)):
        value = values[row] = value + share * (target[row] - value)
    return values


def terms(logs: list[Log], capacity_ah: float) -> dict[str, Array]:
    """Each log is at a temperature of its own, so all but the first group have coefficients for each log."""
    curves, sides, loads = [], [], []
    for log in logs:
        curves.append(np.column_stack([np.interp(log.soc, KNOTS, hat) for hat in np.eye(len(KNOTS))]))
        passed = np.abs(log.mean_current) * log.seconds / (HOUR * capacity_ah)
        sides.append(lagged(np.sign(log.mean_current), passed / TURN)[:, None])
        currents = [log.current, *(lagged(log.mean_current, log.seconds / lag) for lag in LAGS)]
        loads.append(
            np.column_stack([current * log.soc**power for current in currents for power in range(3)])
        )
    return {
        "OCV": np.vstack(curves),
        "temperature": block_diag(*curves),
        "hysteresis": block_diag(*sides),
        "dynamics": block_diag(*loads),
    }


def report(folder: Path, name: str, cells: Path | None) -> None:
    circuit, physics = both_cells(folder, name, cells)
    sources = [source for source in DATASETS[name].scoring if source.capacity_ah is None]
    logs = [prepare([one.read(folder)], circuit.capacity_ah, [one.soc], [None]).logs[0] for one in sources]
    weights = [log.weight * (log.soc > NEARLY_EMPTY) for log in logs]
    root = np.sqrt(np.concatenate([weight / weight.sum() for weight in weights]) / len(logs))
    groups = terms(logs, circuit.capacity_ah)
    print(f"\n| {DATASETS[name].title}, mV RMS | all |", " | ".join(f"less {group}" for group in groups), "|")
    for model, voltages in (
        ("circuit", [circuit_voltage(circuit, log) for log in logs]),
        ("ROM", Physics(physics).voltages(physics, logs)),
    ):
        error = root * np.nan_to_num(np.concatenate(voltages) - np.concatenate([log.voltage for log in logs]))
        left = [np.linalg.norm(error)]
        for count in range(1, len(groups) + 1):
            basis = root[:, None] * np.hstack(list(groups.values())[:count])
            left.append(np.linalg.norm(error - basis @ np.linalg.lstsq(basis, error, rcond=None)[0]))
        print(f"| {model} |", " | ".join(f"{1e3 * value:.1f}" for value in left), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("datasets", nargs="*", help="default: calce and panasonic")
    parser.add_argument("--cells", type=Path, help="a folder that keeps the fitted cells")
    given = parser.parse_intermixed_args()
    for dataset in given.datasets or ("calce", "panasonic"):
        report(given.folder, dataset, given.cells)
