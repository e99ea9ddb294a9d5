"""The tables of docs/evidence/papers.md: each paper's claim, on real logs that no fit and no tuning saw.

    python benchmarks/claims.py FOLDER [--cells DIR] [--only TABLE ...]

FOLDER is as in datasets.py. Fitted cells are kept in DIR, and those already there are used. Every observer is
at its defaults. The papers' tests start at about 90 % SOC, so these do too, where a log has a load there.
"""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from aged_logs import aged_cases
from datasets import DATASETS, fitted_cell

import iongauge as ig
from iongauge.core.units import Array
from iongauge.validation.recorded.faults import HU_NOISE, UD_NOISE, Condition
from iongauge.validation.recorded.logs import Log, prepare_logs, scored_rows
from iongauge.validation.recorded.scoring import Case, observe_case
from iongauge.validation.scores import error_points, score, time_rms
from iongauge.validation.sensors import Sensors

START_SOC = 0.9
HU_LOWEST_SOC = 0.2

Row = Sequence[str | float]


class Bench(NamedTuple):
    """One cell's scoring logs, with their true SOC. Those of an aged cell are left to the ageing study."""

    name: str
    cell: ig.CircuitCell
    logs: list[Log]


def load_bench(folder: Path, name: str, cells: Path | None) -> Bench:
    kept = cells and cells / f"{name}.json"
    cell = ig.load_cell(kept) if kept and kept.exists() else fitted_cell(folder, name)
    if kept and not kept.exists():
        cell.save(kept)
    sources = [source for source in DATASETS[name].scoring if source.capacity_ah is None]
    logs = prepare_logs([source.read(folder) for source in sources], cell, soc=[one.soc for one in sources])
    return Bench(name, cell, [replace(log, midway=int(np.argmax(log.truth <= START_SOC))) for log in logs])


def errors(
    bench: Bench,
    observer: str | ig.Observer,
    guesses: Iterable[float] = (0.0,),
    faults: Sensors | None = None,
) -> Iterator[tuple[Array, Array, Array]]:
    """The time, the true SOC and the error in points, for each log and each error of the first guess."""
    made = ig.make_observer(observer, bench.cell) if isinstance(observer, str) else observer
    for guess in guesses:
        condition = Condition("", "", midway=True, guess_error=guess, faults=faults or Sensors())
        for log in bench.logs:
            time, truth, estimate, _ = observe_case(Case(log, condition, "", made))
            yield time, truth, error_points(estimate.soc, truth)


def largest(runs: Iterable[tuple[Array, Array, Array]]) -> float:
    return max(
        score(time, error, where=scored_rows(time, truth)).max_error_pct for time, truth, error in runs
    )


def hu(benches: Sequence[Bench]) -> Iterator[Row]:
    """RMS from the first sample down to 20 % SOC, under Hu's noise, from guesses 10 points either side."""
    yield "cell", "claim", "ekf, mean", "ekf, worst", "coulomb from the true SOC, mean"
    for bench in benches:
        filtered, counted = (
            [time_rms(time, error, where=truth > HU_LOWEST_SOC) for time, truth, error in runs]
            for runs in (
                errors(bench, "ekf", (-0.1, 0.1), HU_NOISE),
                errors(bench, "coulomb", faults=HU_NOISE),
            )
        )
        claim = "2.5" if bench.name == "a123" else "1"
        yield bench.name, claim, np.mean(filtered), max(filtered), np.mean(counted)


def robust(benches: Sequence[Bench]) -> Iterator[Row]:
    """The largest error from the true SOC, and from guesses 10 and 20 points low."""
    yield "cell", "robust-ekf", "ekf", "robust-ekf, wrong start", "ekf, wrong start"
    for bench in benches:
        starts, names = ((0.0,), (-0.1, -0.2)), ("robust-ekf", "ekf")
        yield bench.name, *(largest(errors(bench, name, guesses)) for guesses in starts for name in names)


def ud(benches: Sequence[Bench]) -> Iterator[Row]:
    """The largest error of ud-rls."""
    yield "cell", "from the true SOC", "with the paper's noise", "from 20 points low"
    for bench in benches:
        settings = ({}, {"faults": UD_NOISE}, {"guesses": (-0.2,)})
        yield bench.name, *(largest(errors(bench, "ud-rls", **setting)) for setting in settings)


def he(benches: Sequence[Bench]) -> Iterator[Row]:
    """The absolute error of rls over a cell's logs: maximum / mean / variance, in points and points²."""
    yield "cell", "no pair", "one pair", "two pairs"
    yield "He's Table 2", "23.8 / 8.1 / 62.0", "8.8 / 2.0 / 9.8", "4.3 / 1.4 / 6.3"
    for bench in benches:
        yield bench.name, *(_statistics(errors(bench, ig.RLSObserver(bench.cell, pairs=n))) for n in range(3))


def _statistics(runs: Iterable[tuple[Array, Array, Array]]) -> str:
    columns = [
        np.array([np.abs(error), np.diff(time, prepend=time[0])])[:, scored_rows(time, truth)]
        for time, truth, error in runs
    ]
    error, seconds = np.hstack(columns)
    mean = np.average(error, weights=seconds)
    return f"{error.max():.1f} / {mean:.1f} / {np.average((error - mean) ** 2, weights=seconds):.1f}"


def ageing(folder: Path, benches: Sequence[Bench]) -> Iterator[Row]:
    """The RMS of ekf: the clean run / the mean of the clean, wrong-start and offset runs."""
    yield "cell", "nothing", "R0", "R0 and RC", "all"
    for title, arguments in aged_cases(folder, {bench.name: bench.cell for bench in benches}):
        summary = ig.validate(**arguments).summary
        standings = [summary[f"ekf{level}"] for level in ("", " R0", " R0+RC", " all")]
        yield title, *(f"{one.worst_clean_pct:.2f} / {one.mean_pct:.2f}" for one in standings)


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
    benches = [load_bench(arguments.folder, name, arguments.cells) for name in names]
    for name in arguments.only:
        print(f"\n{name}: {tables[name].__doc__}\n")
        print_table(ageing(arguments.folder, benches) if name == "ageing" else tables[name](benches))


if __name__ == "__main__":
    main()
