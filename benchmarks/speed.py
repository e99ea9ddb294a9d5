"""Our models beside PyBaMM's, on the isothermal LG M50, in one run.

    python benchmarks/speed.py US06.csv

US06.csv holds seconds and amperes, positive on discharge; PyBaMM publishes it with its drive cycles.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import peer
from timing import best_seconds, hardware

import iongauge as ig
from iongauge.core.units import Array

PAIRS = {"P2D": "DFN", "ROM": "SPMe"}


def voltage(model: ig.P2D | ig.ROM, load: ig.Record | str, soc: float) -> Array:
    return ig.simulate(model, load, soc=soc).voltage


def compare(title: str, soc: float, load: ig.Record | str) -> None:
    cell = ig.load_cell("lg-m50")
    jobs: dict[str, Callable[[], Array]] = {}
    for ours, theirs in PAIRS.items():
        model = getattr(ig, ours)(cell, thermal="isothermal")
        jobs[ours] = partial(voltage, model, load, soc)
        run = ig.simulate(model, load, soc=soc)
        current = np.append(run.current[1], run.current[1:])
        jobs |= peer.runs(theirs, soc, run.time, current)
    seconds = best_seconds(jobs, rounds=4)

    print(f"\n{title}")
    for name, taken in seconds.items():
        print(f"  {name:<30}{1e3 * taken:10.3f} ms")
    for ours, theirs in PAIRS.items():
        fastest = min((name for name in jobs if name.startswith(theirs)), key=seconds.__getitem__)
        apart = 1e3 * np.sqrt(np.mean((jobs[ours]() - jobs[fastest]())[1:] ** 2))
        print(
            f"  {ours} is {seconds[fastest] / seconds[ours]:.1f} x {fastest}, and {apart:.1f} mV RMS from it"
        )
    print(f"  ROM is {seconds['P2D'] / seconds['ROM']:.1f} x P2D")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("us06", type=Path)
    us06 = ig.read(parser.parse_args().us06, sign="discharge-positive")
    print(f"{hardware()}, PyBaMM {peer.VERSION}")
    compare("1C for 3500 s from full, a row every 10 s", 1.0, "Discharge at 1C for 3500 s")
    compare("US06 from SOC 0.7", 0.7, us06)


if __name__ == "__main__":
    main()
