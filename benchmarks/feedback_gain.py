"""The sweep that chose the feedback observer's default pole and gain bound.

    python benchmarks/feedback_gain.py FOLDER

FOLDER holds About:Energy's NMC and LFP logs and BPX files. The sweep leaves out all that the observer is
scored on: their drive cycles, and the study's rates and temperatures. Each log is run from the true SOC and
from 20 points below it, and scored by its RMS error after 600 s and above 10 % SOC.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

import iongauge as ig
from iongauge.validation.scores import error_points, time_rms
from iongauge.validation.study.rig import build_rig

POLES = (-0.5, -0.05, -0.01, -0.005, -0.003, -0.002, -0.001)
MIN_SLOPES = (0.1, 0.25, 0.5, 1.0, 2.0)
MEASURED = {"NMC": "nmc_pouch_cell_BPX.json", "LFP": "lfp_18650_cell_BPX.json"}
SIMULATED = {"pouch-15ah": (0.7, 3.0), "lg-m50": (0.3, 1.5)}  # C-rates

Logs = tuple[str, ig.ROM, list[ig.Record]]


def measured(folder: Path) -> Iterator[Logs]:
    """Constant-current discharges from full, with the counted charge for truth."""
    for name, file in MEASURED.items():
        cell, records = ig.load_cell(folder / file), []
        for rate in ("Co20", "Co2", "1C", "2C"):
            log = ig.read(folder / f"{name}_25degC_{rate}.csv")
            soc = 1 - np.cumsum(log.current * np.diff(log.time, prepend=0)) / 3600 / cell.capacity_ah
            records.append(ig.Record(time=log.time, current=log.current, voltage=log.voltage, soc=soc))
        yield name, ig.make_observer("feedback", cell).model, records


def simulated() -> Iterator[Logs]:
    """The study's aged P2D and its sensors, under other loads than the study's."""
    for name, rates in SIMULATED.items():
        rig, records = build_rig(ig.load_cell(name), seed=7), []
        for rate, ambient_c in product(rates, (10, 32)):
            cycle = [f"Discharge at {rate}C until 15% SOC", f"Charge at {rate}C until 70% SOC"]
            for steps in (cycle, [f"DST at {rate}C for 90 minutes"]):
                run = ig.simulate(ig.P2D(rig.true_cell), steps, soc=0.9, ambient_c=ambient_c, period=1)
                records.append(rig.sensors.measure(run.to_record(), seed=rig.seed))
        yield name, ig.ROM(rig.cell), records


def mean_error(observer: ig.Observer, records: list[ig.Record]) -> float:
    errors = []
    for record, offset in product(records, (0.0, -0.2)):
        error = error_points(ig.estimate(observer, record, soc=record.soc[0] + offset).soc, record.soc)
        errors.append(time_rms(record.time, error, where=(record.time > 600) & (record.soc > 0.1)))
    return float(np.mean(errors))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    groups = [*measured(parser.parse_args().folder), *simulated()]
    print("".join(f"{label:>12}" for label in ("pole", "min_slope", *(group[0] for group in groups), "mean")))
    for pole, min_slope in product(POLES, MIN_SLOPES):
        errors = [
            mean_error(ig.FeedbackObserver(model, pole=pole, min_slope=min_slope), records)
            for _, model, records in groups
        ]
        print(
            f"{pole:12g}{min_slope:12g}" + "".join(f"{error:12.2f}" for error in (*errors, np.mean(errors)))
        )


if __name__ == "__main__":
    main()
