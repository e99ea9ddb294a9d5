"""Whole processes with a cold and a warm cache: a short simulation beside PyBaMM's, and the study.

    python benchmarks/startup.py [--short-cuts]

--short-cuts measures what each of our short cuts through numba's internals saves instead.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from importlib.resources import files
from pathlib import Path
from time import perf_counter

from timing import best_seconds, hardware

STEP = "Discharge at 1C for 10 minutes"
PYBAMM = f"""
import sys
import pybamm

values = pybamm.ParameterValues.create_from_bpx(sys.argv[1])
model = pybamm.lithium_ion.DFN()
made = pybamm.Simulation(
    model,
    parameter_values=values,
    var_pts={{**model.default_var_pts, "x_n": 10, "x_s": 5, "x_p": 10}},
    experiment=pybamm.Experiment([{STEP!r}], period="10 seconds"),
)
made.solve().save_data("pybamm.csv", ["Time [s]", "Current [A]", "Voltage [V]"], to_format="csv")
"""
STEPPING = """
import timeit
import iongauge as ig

model = ig.ROM(ig.load_cell("lg-m50"))
state = model.initial_state(0.5)
print(1e3 * min(timeit.repeat(lambda: model.step(state, 1.0, 1.0), number=1000, repeat=20)))
"""
TARGET = 5  # a first P2D run over PyBaMM's script

PROGRAM = Path(sys.executable).with_name("iongauge")
CELL = str(files("iongauge.cells.builtin") / "lg_m50.json")
SIMULATE = (
    PROGRAM,
    "simulate",
    "--cell",
    CELL,
    "--step",
    STEP,
    "--thermal",
    "isothermal",
    "--out",
    "run.csv",
)

Command = tuple[str | Path, ...]


def run(folder: str, command: Command, **settings: str) -> str:
    settings |= {"IONGAUGE_CACHE": f"{folder}/cache", "PYBAMM_DISABLE_TELEMETRY": "true"}
    environment = os.environ | settings
    return subprocess.run(
        command, cwd=folder, env=environment, check=True, capture_output=True, text=True
    ).stdout


def cold_and_warm(name: str, command: Command, **settings: str) -> tuple[float, float]:
    """Seconds with an empty cache, and then the best of three."""
    with tempfile.TemporaryDirectory() as folder:
        job, start = partial(run, folder, command, **settings), perf_counter()
        job()
        cold = perf_counter() - start
        warm = best_seconds({name: job}, rounds=3)[name]
    print(f"{name:<20}{cold:8.2f}{warm:8.2f}")
    return cold, warm


def first_minute() -> None:
    first, _ = cold_and_warm("p2d", (*SIMULATE, "--model", "p2d"))
    cold_and_warm("rom", (*SIMULATE, "--model", "rom"))
    _, theirs = cold_and_warm("PyBaMM", (sys.executable, "-c", PYBAMM, CELL))
    cold_and_warm("--help", (PROGRAM, "--help"))
    cold_and_warm("study", (PROGRAM, "study", "--out", "study"))
    cold_and_warm("compile", (PROGRAM, "compile"))
    print(f"A first P2D run takes {first / theirs:.1f} times as long as PyBaMM's script; target {TARGET}")


def short_cuts() -> None:
    """The cold run shows core/linking.py, the warm one core/cache.py, and the step core/binding.py."""
    for name, plain in (("with short cuts", "0"), ("plain numba", "1")):
        cold_and_warm(name, (*SIMULATE, "--model", "p2d"), IONGAUGE_PLAIN_NUMBA=plain)
        with tempfile.TemporaryDirectory() as folder:
            step = float(run(folder, (sys.executable, "-c", STEPPING), IONGAUGE_PLAIN_NUMBA=plain))
        print(f"  a step of the ROM from Python: {step:.1f} µs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--short-cuts", action="store_true")
    measure = short_cuts if parser.parse_args().short_cuts else first_minute
    print(f"{hardware()}\n\n{'seconds':<20}{'cold':>8}{'warm':>8}")
    measure()


if __name__ == "__main__":
    main()
