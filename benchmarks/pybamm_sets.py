"""The P2D beside PyBaMM's DFN on each of PyBaMM's parameter sets: a 1C discharge, in processor time.

Usage: pybamm_sets.py [SET ...]. Both errors are against our P2D on a fine mesh.
"""

import sys
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from peer import SOLVERS, VERSION, built, pybamm, voltages
from timing import best_seconds, hardware

import iongauge as ig

SETS: dict[str, dict[str, Any]] = {
    "Ai2020": {},
    "Chen2020": {},
    "Chen2020_composite": {
        "particle phases": ("2", "1"),
        "open-circuit potential": (("single", "current sigmoid"), "single"),
    },
    "Ecker2015": {},
    "Marquis2019": {},
    "Mohtat2020": {},
    "MolicelP45B_AboutEnergy2026": {
        "particle phases": ("2", "1"),
        "open-circuit potential": (("single", "one-state hysteresis"), "single"),
        "contact resistance": "true",
    },
    "NCA_Kim2011": {},
    "OKane2022": {},
    "ORegan2022": {},
    "Prada2013": {},
    "Ramadass2004": {},
}
FINE: dict[str, Any] = {"mesh": (40, 10, 40), "radial_nodes": 64, "tolerance": 2e-5}


def row(name: str) -> str:
    values = pybamm.ParameterValues(name)
    cell = ig.from_pybamm(values, SETS[name])
    fine = ig.simulate(
        ig.P2D(cell, thermal="isothermal", **FINE), f"Discharge at 1C until {cell.min_voltage} V"
    )
    time = fine.time[: int(0.99 * len(fine.time))]  # both stop just short of the cut-off
    values.set_initial_state(1.0, options=SETS[name])
    values.update({"Current function [A]": cell.nominal_capacity_ah})
    values.update({f"{kind} temperature [K]": 298.15 for kind in ("Ambient", "Initial")})
    model, step = ig.P2D(cell, thermal="isothermal"), f"Discharge at 1C for {time[-1]:g} s"
    jobs = {"ours": lambda: ig.simulate(model, step).voltage}
    for solver in SOLVERS:
        made = built(pybamm.lithium_ion.DFN(SETS[name]), values, solver)
        job = partial(voltages, made, time[[0, -1]], time)
        try:
            job()
        except pybamm.SolverError:
            continue
        jobs[solver] = job
    seconds = best_seconds(jobs, rounds=3, clock=process_time)
    theirs = min(seconds.keys() - {"ours"}, key=seconds.__getitem__)
    found = [jobs[who]() for who in ("ours", theirs)]
    errors = [1e3 * np.sqrt(np.mean((one[1:-1] - fine.voltage[1 : len(one) - 1]) ** 2)) for one in found]
    times = (
        f"{1e3 * seconds['ours']:.2f} | {1e3 * seconds[theirs]:.1f} | {seconds[theirs] / seconds['ours']:.1f}"
    )
    return f"| {name} | {times} | {errors[0]:.1f} | {errors[1]:.1f} |"


if __name__ == "__main__":
    print(f"{hardware()}, PyBaMM {VERSION}\n")
    print("| set | ours / ms | PyBaMM / ms | ratio | our error / mV RMS | PyBaMM's |\n" + "| --- " * 6 + "|")
    for chosen in sys.argv[1:] or SETS:
        print(row(chosen), flush=True)
