"""Seeded random hard loads, over the built-in physics cells and PyBaMM's parameter sets.

It prints each load that ends in "solver failed" or holds a value that is not finite, and exits with 1 if any
does. A load depends on its number alone, so `hard_loads.py 1 --first N` runs load N again.
"""

import argparse
import sys
from collections import Counter
from functools import cache
from time import process_time
from typing import Any

import numpy as np
from peer import pybamm
from pybamm_sets import SETS
from random_loads import random_load

import iongauge as ig

CELLS = ("lg-m50", "lg-m50-ageing", "pouch-15ah", *SETS)
_UNBLENDED = tuple(name for name in CELLS if "particle phases" not in SETS.get(name, {}))


@cache
def cell_named(name: str) -> Any:
    return ig.from_pybamm(pybamm.ParameterValues(name), SETS[name]) if name in SETS else ig.load_cell(name)


@cache
def model_of(kind: str, name: str, thermal: str) -> Any:
    cell = cell_named(name)
    return getattr(ig, kind)(cell, thermal=thermal if cell.heat_capacity else "isothermal")


def ending(kind: str, number: int) -> tuple[str, str]:
    """How load `number` ends, and what it is."""
    rng = np.random.default_rng(number)
    names = CELLS if kind == "P2D" else _UNBLENDED
    name, thermal = names[number % len(names)], str(rng.choice(["lumped", "isothermal"]))
    soc, ambient = round(min(max(rng.uniform(-0.2, 1.2), 0), 1), 3), round(rng.uniform(-25, 60), 1)
    model = model_of(kind, name, thermal)
    load = random_load(rng, model.cell)
    period = None if isinstance(load, ig.Record) else int(rng.choice([10, 5000]))
    run = ig.simulate(model, load, soc=soc, ambient_c=ambient, period=period)
    is_finite = np.isfinite([run.current, run.voltage, run.soc, run.temperature_c]).all()
    case = f"{name}, {thermal}, SOC {soc}, {ambient} °C, {load}, period {period}, at {run.time[-1]:.6g} s"
    return run.stop_reason if is_finite else "not finite", case


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--model", choices=("P2D", "ROM", "PorousROM"), default="P2D")
    arguments = parser.parse_args()
    endings: Counter[str] = Counter()
    faults = ("solver failed", "not finite")
    for done, number in enumerate(range(arguments.first, arguments.first + arguments.count), 1):
        reason, case = ending(arguments.model, number)
        endings[reason] += 1
        if reason in faults:
            print(f"load {number}, {reason}: {case}", flush=True)
        if done % 1000 == 0 or done == arguments.count:
            print(f"{done} loads in {process_time():.0f} s: {dict(endings.most_common())}", flush=True)
    return int(any(endings[fault] for fault in faults))


if __name__ == "__main__":
    sys.exit(main())
