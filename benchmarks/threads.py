"""Many runs: `sweep` on its threads against a plain loop, and the memory of 1,000 cycles.

python benchmarks/threads.py
"""

import hashlib
import math
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from timing import best_seconds, hardware

import iongauge as ig
from iongauge.core.sweep import cores

TARGET = 1.7  # on two cores
CASES, SHORT_CASES = 32, 1000
DISCHARGE = "Discharge at 1C until 2.5 V"
CYCLE = [DISCHARGE, "Charge at 1C until 4.2 V", "Hold at 4.2 V until C/20"]

Work = Callable[[float], object]  # of a case, which is a number from 0 to 1


def workloads(cell: Any) -> dict[str, tuple[Work, int, bool]]:
    """Each with its number of cases, and whether it is held to the target. A new cell is built in Python."""
    model, observer = ig.P2D(cell), ig.make_observer("ekf", cell)
    log = ig.simulate(model, "DST at 2C for 2 hours", soc=0.9, period=1).to_record()

    def at_ambient(steps: Any, repeat: int, share: float) -> float:
        return ig.simulate(model, steps, repeat=repeat, ambient_c=40 * share).state.soc

    def new_cell(steps: Any, repeat: int, share: float) -> float:
        thicker = cell.replace(negative={"thickness": cell.negative.thickness * (1 + 0.1 * share)})
        return ig.simulate(ig.P2D(thicker), steps, repeat=repeat).state.soc

    block = bytes(2 * 10**7)
    return {
        # Hashing holds no lock, so this is the most that the machine gives just now.
        "control: hashing": (lambda share: hashlib.sha256(block).digest(), CASES, False),
        "ambient, 10 cycles": (partial(at_ambient, CYCLE, 10), CASES, True),
        "new cell, 10 cycles": (partial(new_cell, CYCLE, 10), CASES, True),
        "replay of a 2 h log": (
            lambda share: ig.simulate(model, log, soc=0.8 + share / 10).state.soc,
            CASES,
            True,
        ),
        "ekf on a 2 h log": (
            lambda share: ig.estimate(observer, log, soc=0.8 + share / 10).soc[-1],
            CASES,
            True,
        ),
        "ambient, 1 discharge": (partial(at_ambient, DISCHARGE, 1), SHORT_CASES, True),
        "new cell, 1 discharge": (partial(new_cell, DISCHARGE, 1), CASES, False),
    }


def speed_up(work: Work, count: int) -> tuple[float, float]:
    """The seconds of a case in a loop, and how many times faster `sweep` is."""
    cases = np.linspace(0, 1, count).tolist()
    jobs = {"loop": lambda: list(map(work, cases)), "sweep": lambda: ig.sweep(work, cases).results}
    if jobs["loop"]() != jobs["sweep"]():
        sys.exit("sweep and the loop disagree")
    seconds = best_seconds(jobs, rounds=9)
    return seconds["loop"] / count, seconds["loop"] / seconds["sweep"]


def peak_memory(model: Any, repeat: int, **kept: Any) -> tuple[int, int]:
    """The rows of a run, and the most bytes that it held."""
    tracemalloc.start()
    run = ig.simulate(model, CYCLE, repeat=repeat, **kept)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if len(run.steps) < repeat * len(CYCLE):
        sys.exit(f"the run ended early: {run.stop_reason}")
    return len(run), peak


def main() -> int:
    cell, missed = ig.load_cell("lg-m50"), False
    print(f"{hardware()}; {cores()} threads\n\n{'':24}{'cases':>6}{'ms a case':>10}{'speed-up':>10}")
    for name, (work, count, held) in workloads(cell).items():
        seconds, ratio = speed_up(work, count)
        missed |= held and ratio < TARGET
        print(f"{name:24}{count:6}{1e3 * seconds:10.2f}{ratio:10.2f}" + held * f"  target {TARGET}")
    print(f"\n{'1,000 cycles':24}{'rows':>10}{'peak MB':>10}")
    model = ig.P2D(cell)
    for kept in ({"period": 10}, {"keep_last": 10}, {"period": math.inf}):
        rows, peak = peak_memory(model, 1000, **kept)
        print(f"{'{}={}'.format(*kept.popitem()):24}{rows:10}{peak / 1e6:10.1f}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
