"""A short simulation as a whole process: ours with a cold and a warm cache, and the same in PyBaMM.

python benchmarks/startup.py
"""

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


def run(folder: str, *command: str | Path) -> None:
    settings = {"IONGAUGE_CACHE": f"{folder}/cache", "PYBAMM_DISABLE_TELEMETRY": "true"}
    subprocess.run(command, cwd=folder, env=os.environ | settings, check=True, capture_output=True)


def main() -> None:
    program, cell = (
        Path(sys.executable).with_name("iongauge"),
        str(files("iongauge.cells.builtin") / "lg_m50.json"),
    )
    simulate = ("simulate", "--cell", cell, "--step", STEP, "--thermal", "isothermal", "--out", "run.csv")
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        jobs = {name: partial(run, folder, program, *simulate, "--model", name) for name in ("p2d", "rom")}
        for name, job in jobs.items():
            start = perf_counter()
            job()
            print(f"  {name + ', cold':<14}{perf_counter() - start:6.2f} s")
        jobs["PyBaMM"] = partial(run, folder, sys.executable, "-c", PYBAMM, cell)
        jobs["--help"] = partial(run, folder, program, "--help")
        for name, taken in best_seconds(jobs, rounds=5).items():
            print(f"  {name:<14}{taken:6.2f} s")


if __name__ == "__main__":
    main()
