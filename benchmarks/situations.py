"""An observer on seven real cells, in the situations that a battery meets, as the manual's table of them.

python benchmarks/situations.py DATA_FOLDER [--observer NAME] [--cells FOLDER] [DATASET ...]

An entry is the worst run's RMS error in points, and in brackets the same with hindsight (`smooth=True`).
Errors count by time, above 10 % SOC, but not in the first ten minutes nor in the two after a gap. The last
column is the largest share of a run for which the error was over 3 points and over three deviations.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from datasets import DATASETS, Source, fitted_cell, kept

import iongauge as ig
from iongauge.core.units import HOUR, Array
from iongauge.validation.recorded.logs import prepare_logs, scored_rows

CELLS = ("calce", "panasonic", "lg-hg2", "lg-m50t", "a123", "esc-lfp", "calce-aged")
SITUATIONS = ("drive", "known start", "lost rows", "clock jump", "sparse", "slow", "aged", "parked")
DAY = 24 * HOUR


class Run(NamedTuple):
    situation: str
    log: ig.Record  # with the true SOC
    wrong_by: float = 0.0
    soc_std: float | None = None


def log_of(folder: Path, source: Source, cell: Any) -> ig.Record:
    record = source.read(folder)
    if np.median(np.diff(record.time)) < 0.5:
        record = record.resample(1)
    (log,) = prepare_logs([record], cell, soc=source.soc, capacity_ah=source.capacity_ah)
    return replace(log.record, soc=log.truth)


def part(log: ig.Record, rows: Any) -> ig.Record:
    return ig.Record(**{name: values[rows] for name, values in log._columns().items()})


def drives(log: ig.Record, one_c: float) -> Iterator[Run]:
    reached = np.minimum.accumulate(log.soc)
    midway = part(log, reached < 0.7)
    yield from (Run("drive", log), Run("drive", midway, -0.2), Run("drive", midway, 0.2))
    yield from (Run("drive", replace(log, current=log.current + c * one_c)) for c in (-0.02, 0.02))
    yield Run("known start", midway, soc_std=0.01)
    yield Run("lost rows", part(log, (reached > 0.75) | (reached < 0.6)))
    has_jumped = np.maximum.accumulate((reached < 0.7) & (log.current > 0.2 * one_c))
    yield Run("clock jump", replace(log, time=log.time + DAY * has_jumped))
    yield Run("sparse", part(log, np.unique((log.time - log.time[0]) // 29, return_index=True)[1]))


def slow_runs(log: ig.Record) -> Iterator[Run]:
    for soc in (0.3, 0.45, 0.6):
        rest = part(log, slice(np.abs(log.soc - soc).argmin(), None))
        yield from (Run("slow", rest), Run("known start", rest, soc_std=0.01))


def parked(cell: Any) -> Iterator[Run]:
    """On the fitted circuit itself, so that only the sensor is at fault."""
    steps = ["Discharge at C/5 for 2 hours", "Rest for 3 days"]
    log = ig.simulate(ig.ECM(cell), steps, soc=0.95, period=60).to_record()
    noise = 0.005 * np.random.default_rng(1).standard_normal(len(log))
    for error in (-0.0002, 0.0002, noise):
        yield Run("parked", replace(log, current=log.current + error * cell.capacity_ah))


def runs(folder: Path, name: str, cell: Any) -> Iterator[Run]:
    for source in DATASETS[name].scoring:
        log = log_of(folder, source, cell)
        yield from [Run("aged", log)] if source.capacity_ah else drives(log, cell.capacity_ah)
    for source in DATASETS[name].fit:
        if source.name.startswith("C/30") and source.ambient_c == 25:
            yield from slow_runs(log_of(folder, source._replace(soc=float("discharge" in source.name)), cell))
    yield from parked(cell)


def judged(observer: Any, run: Run, smooth: bool) -> Array:
    """The RMS error in points, and the percentage of the time that it was sure and wrong."""
    time, truth = run.log.time, run.log.soc
    guess = float(np.clip(truth[0] + run.wrong_by, 0, 1))
    found = ig.estimate(observer, replace(run.log, soc=None), soc=guess, soc_std=run.soc_std, smooth=smooth)
    seconds = np.diff(time, prepend=time[0])
    resumed = np.maximum.accumulate(np.where(seconds > 120, time, -np.inf))
    weight = seconds * scored_rows(time, truth) * (time >= resumed + 120)
    error = np.abs(found.soc - truth)
    is_wrong = error > np.maximum(0.03, 3 * found.soc_std)
    return 100 * np.array([np.average(error**2, weights=weight) ** 0.5, np.average(is_wrong, weights=weight)])


def table_row(folder: Path, name: str, observer_name: str, cells: Path | None) -> list[str]:
    cell = kept(cells and cells / f"{name}.json", lambda: fitted_cell(folder, name))
    observer, worst = ig.make_observer(observer_name, cell), {}
    for run in runs(folder, name, cell):
        figures = np.array([judged(observer, run, smooth) for smooth in (False, True)])
        worst[run.situation] = np.maximum(figures, worst.get(run.situation, 0))
    errors = ["{:.1f} ({:.1f})".format(*worst[one][:, 0]) if one in worst else "" for one in SITUATIONS]
    wrong = [
        "{} {:.0f} ({:.0f})".format(one, *shares[:, 1])
        for one, shares in worst.items()
        if shares[:, 1].max() >= 0.5
    ]
    return [DATASETS[name].title, *errors, "; ".join(wrong) or "never"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("datasets", nargs="*", help=f"of {', '.join(CELLS)}; default: all")
    parser.add_argument("--observer", default="joint", help="one with a deviation")
    parser.add_argument("--cells", type=Path, help="a folder that keeps the fitted cells")
    given = parser.parse_intermixed_args()
    print("| cell |", " | ".join(SITUATIONS), "| sure and wrong, % |")
    print("| --- " * (2 + len(SITUATIONS)) + "|")
    for dataset in given.datasets or CELLS:
        print("|", " | ".join(table_row(given.folder, dataset, given.observer, given.cells)), "|", flush=True)
