"""Time and peak memory of `ig.read` on long CSV logs, beside bare `polars.read_csv`.

    python benchmarks/reading.py

Each reading has a fresh process, so that the peak is its own. Needs about 1 GB of temporary disk space.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import polars as pl
from timing import hardware

import iongauge as ig

ROWS = (1_000_000, 10_000_000)
ROUNDS = 3
TARGET_RATIO = 3.0


def write_log(path: Path, rows: int) -> None:
    """Pulses at 10 Hz, in the four columns that a reader cannot skip."""
    time = np.arange(rows) / 10
    noise = np.random.default_rng(0).normal(0, 1e-3, rows)
    current = 5 * np.sign(np.sin(time / 20)) + noise
    columns = {
        "Time [s]": time,
        "Current [A]": current,
        "Voltage [V]": 3.7 + 0.03 * current,
        "Temperature [degC]": 25 + np.sin(time / 900),
    }
    pl.DataFrame(columns).write_csv(path, float_precision=5)


def measure(reader: str, path: Path) -> tuple[float, float]:
    """The best round in s, and the peak in MB after the first."""
    read = ig.read if reader == "ours" else pl.read_csv
    rounds = []
    for _ in range(ROUNDS):
        start = perf_counter()
        read(path)
        rounds.append((perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
    return min(rounds)[0], rounds[0][1] / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    print(hardware())
    print("| rows | file | `ig.read` | `polars.read_csv` | ratio |\n| --- | --- | --- | --- | --- |")
    ratios = []
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, fresh:
        path = Path(folder, "log.csv")
        for rows in ROWS:
            fresh.submit(write_log, path, rows).result()
            ours, bare = (fresh.submit(measure, reader, path).result() for reader in ("ours", "bare"))
            ratios.append(ours[0] / bare[0])
            cells = " | ".join(f"{seconds:.2f} s, {peak:.0f} MB" for seconds, peak in (ours, bare))
            print(f"| {rows:,} | {path.stat().st_size / 1e6:.0f} MB | {cells} | {ratios[-1]:.1f} |")
    return int(max(ratios) > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
