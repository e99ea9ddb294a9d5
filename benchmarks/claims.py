"""The tables of docs/evidence/papers.md: each paper's claim, on real logs that no fit and no tuning saw.

    python benchmarks/claims.py FOLDER [--cells DIR] [--only TABLE ...]

FOLDER is as in datasets.py. Fitted cells are kept in DIR, and those already there are used. Each table has
the paper's own form beside iongauge's observer at its defaults. The papers' tests start at about 90 % SOC, so
these do too, where a log reaches that.
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from aged_logs import aged_cases
from datasets import DATASETS, records
from paper_ekf import HU, PLAIN, ROBUST, Tuning, paper_ekf
from rls_settings import PAPER

import iongauge as ig
from iongauge.core.units import Array
from iongauge.validation.recorded.faults import HU_NOISE, UD_NOISE, Condition
from iongauge.validation.recorded.logs import Log, prepare_logs, rows_of, scored_rows
from iongauge.validation.recorded.updating import update_cell
from iongauge.validation.scores import error_points, score, time_rms
from iongauge.validation.sensors import Sensors

START_SOC = 0.9
HU_LOWEST_SOC = 0.2

Row = Sequence[str | float]
Run = tuple[Array, Array, Array]  # the time, the true SOC and the error in points
Method = str | ig.Observer | Tuning  # an observer, its name, or the tuning of a paper's own filter


class Bench(NamedTuple):
    """One cell's scoring logs, with their true SOC. Those of an aged cell are left to the ageing study."""

    name: str
    cell: ig.CircuitCell
    logs: list[Log]


def load_bench(folder: Path, name: str, cells: Path | None, method: str = "tables") -> Bench:
    kept = cells and cells / (f"{name}.json" if method == "tables" else f"{name}-{method}.json")
    if kept and kept.exists():
        cell = ig.load_cell(kept)
    else:
        cell = ig.fit(records(folder, name, "fit"), method=method).cell.replace(title=DATASETS[name].title)
        if kept:
            cell.save(kept)
    sources = [source for source in DATASETS[name].scoring if source.capacity_ah is None]
    logs = prepare_logs([source.read(folder) for source in sources], cell, soc=[one.soc for one in sources])
    return Bench(name, cell, logs)


def errors(
    bench: Bench, method: Method, guesses: Iterable[float] = (0.0,), faults: Sensors | None = None
) -> Iterator[Run]:
    """A run for each log and each error of the first guess."""
    sensors = Condition("", "", faults=faults or Sensors()).sensors(bench.cell.nominal_capacity_ah)
    for guess, log in product(guesses, bench.logs):
        rows = slice(int(np.argmax(log.truth <= START_SOC)), None)
        seen, truth = sensors.measure(rows_of(log.record, rows), seed=0), log.truth[rows]
        socs = _follow(method, bench.cell, seen, float(np.clip(truth[0] + guess, 0, 1)))
        yield seen.time, truth, error_points(socs, truth)


def _follow(method: Method, cell: ig.CircuitCell, record: ig.Record, soc: float) -> Array:
    if isinstance(method, Tuning):
        return paper_ekf(cell, method, record, soc)
    return ig.estimate(
        ig.make_observer(method, cell) if isinstance(method, str) else method, record, soc=soc
    ).soc


def largest(runs: Iterable[Run]) -> float:
    return max(
        score(time, error, where=scored_rows(time, truth)).max_error_pct for time, truth, error in runs
    )


def _hu_test(bench: Bench, method: Method) -> float:
    """The mean RMS from the first sample down to 20 % SOC, in Hu's noise, from guesses 10 points off."""
    runs = errors(bench, method, (-0.1, 0.1), HU_NOISE)
    return fmean(time_rms(time, error, where=truth > HU_LOWEST_SOC) for time, truth, error in runs)


def hu(benches: Sequence[Bench], hu_benches: Sequence[Bench]) -> Iterator[Row]:
    """The mean RMS in Hu's test."""
    yield "cell", "claim", "Hu's filter, Hu's circuit", "Hu's filter, our circuit", "ekf, our circuit"
    for ours, theirs in zip(benches, hu_benches, strict=True):
        claim = "2.5" if ours.name == "a123" else "1"
        yield ours.name, claim, _hu_test(theirs, HU), _hu_test(ours, HU), _hu_test(ours, "ekf")


def robust(benches: Sequence[Bench]) -> Iterator[Row]:
    """The largest error from the true SOC / from guesses 10 and 20 points low."""
    yield "cell", "the paper's robust EKF", "the paper's plain EKF", "robust-ekf", "ekf"
    for bench in benches:
        entries = (
            " / ".join(f"{largest(errors(bench, method, guesses)):.1f}" for guesses in ((0,), (-0.1, -0.2)))
            for method in (ROBUST, PLAIN, "robust-ekf", "ekf")
        )
        yield bench.name, *entries


def ud(benches: Sequence[Bench]) -> Iterator[Row]:
    """The largest error from the true SOC / with the paper's noise too."""
    yield "cell", "constant OCV", "ud-rls"
    for bench in benches:
        entries = (
            " / ".join(f"{largest(errors(bench, method, faults=noise)):.1f}" for noise in (None, UD_NOISE))
            for method in (ig.UDRLSObserver(bench.cell, **PAPER), "ud-rls")
        )
        yield bench.name, *entries


def he(benches: Sequence[Bench]) -> Iterator[Row]:
    """The absolute error over a cell's logs: maximum / mean / variance, in points and points²."""
    yield "cell", "no pair", "one pair", "two pairs", "rls, two pairs"
    yield "He's Table 2", "23.8 / 8.1 / 62.0", "8.8 / 2.0 / 9.8", "4.3 / 1.4 / 6.3", ""
    for bench in benches:
        methods = [*(ig.RLSObserver(bench.cell, pairs=pairs, **PAPER) for pairs in range(3)), "rls"]
        yield bench.name, *(_statistics(errors(bench, method)) for method in methods)


def _statistics(runs: Iterable[Run]) -> str:
    columns = [
        np.array([np.abs(error), np.diff(time, prepend=time[0])])[:, scored_rows(time, truth)]
        for time, truth, error in runs
    ]
    error, seconds = np.hstack(columns)
    mean = np.average(error, weights=seconds)
    return f"{error.max():.1f} / {mean:.1f} / {np.average((error - mean) ** 2, weights=seconds):.1f}"


def ageing(folder: Path, benches: Sequence[Bench]) -> Iterator[Row]:
    """The mean RMS in Hu's test: Hu's filter / ekf."""
    yield "cell", "nothing", "R0", "R0 and RC", "all"
    for title, cell, scored, updating in aged_cases(folder, {bench.name: bench.cell for bench in benches}):
        levels = cell, *update_cell(cell, [updating], updating.capacity_ah).cells.values()
        entries = (
            " / ".join(f"{_hu_test(Bench(title, level, [scored]), method):.2f}" for method in (HU, "ekf"))
            for level in levels
        )
        yield title, *entries


def print_table(rows: Iterable[Row]) -> None:
    header, *body = ([item if isinstance(item, str) else f"{item:.2f}" for item in row] for row in rows)
    for row in (header, ["---"] * len(header), *body):
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    tables = {table.__name__: table for table in (hu, robust, ud, he, ageing)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=Path, metavar="DIR")
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    arguments = parser.parse_args()
    names = [name for name, dataset in DATASETS.items() if dataset.scoring]
    folder, cells = arguments.folder, arguments.cells
    benches = [load_bench(folder, name, cells) for name in names]
    for name in arguments.only:
        print(f"\n{name}: {tables[name].__doc__}\n")
        if name == "hu":
            print_table(hu(benches, [load_bench(folder, bench.name, cells, "hu") for bench in benches]))
        else:
            print_table(ageing(folder, benches) if name == "ageing" else tables[name](benches))


if __name__ == "__main__":
    main()
