"""Impedance spectra beside PyBaMM's: the time of each, and how far they lie apart."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from timing import best_seconds, hardware

import iongauge as ig

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

HERTZ = np.geomspace(1e-3, 1e4, 29)
BLEND = {"particle phases": ("2", "1")}
HYSTERESIS = {"open-circuit potential": (("single", "one-state hysteresis"), "single")}
CASES: list[tuple[str, dict[str, Any], float, float]] = [
    ("Chen2020", {}, 0.5, 25),
    ("ORegan2022", {}, 0.8, 10),
    ("Ecker2015", {}, 0.2, 0),
    ("Prada2013", {}, 0.6, 40),
    ("Chen2020_composite", BLEND, 0.3, 25),
    ("MolicelP45B_AboutEnergy2026", BLEND | HYSTERESIS | {"contact resistance": "true"}, 0.3, 25),
]
COARSE = {"x_n": 10, "x_s": 5, "x_p": 10}
FINE = {"x_n": 160, "x_s": 20, "x_p": 160} | dict.fromkeys(
    ("r_n", "r_p", "r_n_prim", "r_n_sec", "r_p_prim"), 16
)


def theirs(
    name: str, options: dict[str, Any], soc: float, ambient_c: float, mesh: dict[str, int]
) -> Callable[[], Any]:
    """A job that solves PyBaMM's DFN, built once and at rest."""
    model = pybamm.lithium_ion.DFN(options | {"surface form": "differential"})
    values = pybamm.ParameterValues(name)
    for side in ("Negative", "Positive"):
        if (double_layer := f"{side} electrode double-layer capacity [F.m-2]") not in values:
            values.update({double_layer: 0.2})
    values.set_initial_state(soc, options=model.options)
    values.update(dict.fromkeys(("Ambient temperature [K]", "Initial temperature [K]"), ambient_c + 273.15))
    simulation = pybamm.EISSimulation(model, parameter_values=values, var_pts=model.default_var_pts | mesh)
    return lambda: simulation.solve(HERTZ).impedance


def main() -> None:
    warnings.filterwarnings("ignore", "The default particle discretisation")
    print(f"{hardware()}, PyBaMM {pybamm.__version__}, {len(HERTZ)} frequencies, processor time")
    print("| set | SOC, °C | ours | PyBaMM | ratio | from its coarse mesh | from a fine one |")
    for name, options, soc, ambient_c in CASES:
        model = ig.P2D(ig.from_pybamm(pybamm.ParameterValues(name), options), thermal="isothermal")
        ours = partial(ig.impedance, model, HERTZ, soc=soc, ambient_c=ambient_c)
        coarse, fine = (theirs(name, options, soc, ambient_c, mesh) for mesh in (COARSE, FINE))
        seconds = best_seconds({"ours": ours, "theirs": coarse}, clock=process_time)
        apart = " | ".join(f"{100 * abs(job() / ours().impedance - 1).max():.1f} %" for job in (coarse, fine))
        own, other = seconds.values()
        times = f"{1e3 * own:.1f} ms | {1e3 * other:.0f} ms | {other / own:.0f}"
        print(f"| {name} | {soc}, {ambient_c} | {times} | {apart} |", flush=True)


if __name__ == "__main__":
    main()
