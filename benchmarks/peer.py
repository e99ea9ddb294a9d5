"""PyBaMM at its fastest for a given job: a coarse mesh, voltage as its only output, built once."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np

from iongauge.core.units import Array

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

pybamm.set_logging_level("ERROR")

VERSION = pybamm.__version__
SOLVERS = ("IDAKLU", "Diffsol")
VOLTAGE = "Voltage [V]"
MESH = (10, 5, 10, 6)  # cells across the three layers, and its default number of modes in a particle


def simulation(model: str, solver: str, soc: float, current: Any, **settings: Any) -> Any:
    """The isothermal LG M50, with stoichiometries linear in SOC, as ours are."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = pybamm.ParameterValues.create_from_bpx(str(files("iongauge.cells.builtin") / "lg_m50.json"))
    for side, fill in (("Negative", soc), ("Positive", 1 - soc)):
        low, high = (values[f"{side} electrode {end} stoichiometry"] for end in ("minimum", "maximum"))
        full = values[f"Maximum concentration in {side.lower()} electrode [mol.m-3]"]
        initial = f"Initial concentration in {side.lower()} electrode [mol.m-3]"
        values[initial] = full * (low + fill * (high - low))
    values["Current function [A]"] = current
    return built(getattr(pybamm.lithium_ion, model)(), values, solver, **settings)


def built(equations: Any, values: Any, solver: str, mesh: tuple[int, ...] = MESH, **tolerances: float) -> Any:
    points = dict(zip(("x_n", "x_s", "x_p", "r_n", "r_p"), (*mesh, mesh[-1]), strict=True))
    made = pybamm.Simulation(
        equations,
        parameter_values=values,
        var_pts=equations.default_var_pts | points,
        solver=getattr(pybamm, f"{solver}Solver")(output_variables=[VOLTAGE], **tolerances),
    )
    made.build()
    return made


def runs(model: str, soc: float, time: Array, current: Array) -> dict[str, Callable[[], Array]]:
    """A job for each setting that may be the fastest. Each returns the voltage at `time`.

    A varying current is interpolated linearly, which is easier on PyBaMM's solvers than the jumps we take.
    """
    steady = np.ptp(current) == 0
    load = current[0] if steady else pybamm.Interpolant(time, current, pybamm.t)
    stops = {"": time[[0, -1]]} if steady else {", free steps": time[[0, -1]], ", stops at rows": time}
    made = {solver: simulation(model, solver, soc, load) for solver in SOLVERS}
    return {
        f"{model}, {solver}{manner}": partial(voltages, made[solver], stops[manner], time)
        for solver, manner in product(SOLVERS, stops)
    }


def voltages(made: Any, stops: Array, time: Array) -> Array:
    return made.solver.solve(made.built_model, stops, t_interp=time)[VOLTAGE].entries


def steps(model: str, soc: float, currents: list[float]) -> dict[str, Callable[[], float]]:
    """A job for each solver, which takes a step of 1 s at each current and reads the voltage."""
    return {
        f"{model}, {solver}": partial(_step_through, simulation(model, solver, soc, "[input]"), currents)
        for solver in SOLVERS
    }


def _step_through(made: Any, currents: list[float]) -> float:
    solution = None
    for current in currents:
        inputs = {"Current function [A]": current}
        solution = made.solver.step(solution, made.built_model, 1.0, inputs=inputs, save=False)
        voltage = solution[VOLTAGE].entries[-1]
    return voltage
