"""Our models beside PyBaMM's, on the isothermal LG M50, in one run.

    python benchmarks/speed.py US06.csv

US06.csv holds seconds and amperes, positive on discharge; PyBaMM publishes it with its drive cycles.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peer
from timing import best_seconds, hardware

import iongauge as ig
from iongauge.core.units import Array

PAIRS = {"P2D": "DFN", "ROM": "SPMe"}
ONE_C = "Discharge at 1C for 3500 s"
US06_SOC = 0.7


def ours(name: str, thermal: str = "isothermal", **settings: Any) -> Any:
    return getattr(ig, name)(ig.load_cell("lg-m50"), thermal=thermal, **settings)


def voltage(model: Any, load: ig.Record | str, soc: float) -> Array:
    return ig.simulate(model, load, soc=soc).voltage


def step_through(model: Any, currents: list[float]) -> float:
    state = model.initial_state(US06_SOC)
    for current in currents:
        state = model.step(state, current, 1.0)
        volts = state.voltage
    return volts


def race(title: str, jobs: dict[str, Callable[[], Any]], calls: int = 1) -> None:
    seconds = best_seconds(jobs)
    print(f"\n{title}")
    for name, taken in seconds.items():
        print(f"  {name:<30}{1e3 * taken / calls:11.4f} ms")
    for name, theirs in PAIRS.items():
        fastest = min((job for job in jobs if job.startswith(theirs)), key=seconds.__getitem__)
        apart = 1e3 * np.sqrt(np.mean((jobs[name]() - jobs[fastest]()) ** 2))
        print(f"  {name} is {seconds[fastest] / seconds[name]:.1f} x {fastest}; {apart:.1f} mV RMS apart")
    print(f"  ROM is {seconds['P2D'] / seconds['ROM']:.1f} x P2D")


def whole_runs(title: str, load: ig.Record | str, soc: float) -> None:
    jobs: dict[str, Callable[[], Any]] = {}
    for name, theirs in PAIRS.items():
        jobs[name] = partial(voltage, ours(name), load, soc)
        run = ig.simulate(ours(name), load, soc=soc)
        # Our row 0 is at rest, and PyBaMM's is under load.
        jobs |= peer.runs(theirs, soc, run.time, np.append(run.current[1], run.current[1:]))
    race(title, {name: lambda job=job: job()[1:] for name, job in jobs.items()})


def single_steps(us06: ig.Record) -> None:
    currents = us06.current[1:].tolist()
    jobs: dict[str, Callable[[], Any]] = {}
    for name, theirs in PAIRS.items():
        jobs[name] = partial(step_through, ours(name), currents)
        jobs |= peer.steps(theirs, US06_SOC, currents)
    race("One step of US06 from Python", jobs, len(currents))


def growth(title: str, base: Callable[[], Any], grown: Callable[[], Any]) -> None:
    seconds = best_seconds({"base": base, "grown": grown}, rounds=15)
    print(f"  {title:<44}{seconds['grown'] / seconds['base']:6.2f} x")


def balanced(us06: ig.Record, repeats: int) -> ig.Record:
    """US06 less its mean, so that it can be repeated without emptying the cell."""
    current = np.tile(us06.current - us06.current.mean(), repeats)
    return ig.Record(time=np.arange(len(current)), current=current)


def costs(us06: ig.Record) -> None:
    def job(model: Any, load: ig.Record | str = us06) -> Callable[[], Array]:
        return partial(voltage, model, load, 1.0 if load is ONE_C else US06_SOC)

    print("\nWhat each change multiplies the time by")
    for name in PAIRS:
        plain, warming = ours(name), ours(name, "lumped")
        growth(f"{name}: heat balance, on US06", job(plain), job(warming))
        growth(f"{name}: heat balance, at 1C", job(plain, ONE_C), job(warming, ONE_C))
        short, long = (job(plain, balanced(us06, repeats)) for repeats in (10, 100))
        growth(f"{name}: 10 times the run's length", short, long)
    p2d = ours("P2D")
    growth("P2D: 10 times the cells in x", job(p2d), job(ours("P2D", mesh=[10 * n for n in p2d.mesh])))
    growth("P2D: 10 times the nodes in r", job(p2d), job(ours("P2D", radial_nodes=10 * p2d.radial_nodes)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("us06", type=Path)
    us06 = ig.read(parser.parse_args().us06, sign="discharge-positive")
    print(f"{hardware()}, PyBaMM {peer.VERSION}")
    whole_runs("1C for 3500 s from full, a row every 10 s", ONE_C, 1.0)
    whole_runs("US06 from SOC 0.7", us06, US06_SOC)
    single_steps(us06)
    costs(us06)


if __name__ == "__main__":
    main()
