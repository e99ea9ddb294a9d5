"""The cost of a life beside PyBaMM's, how it grows with the cycles, and the error of stepping over them.

All times are CPU times. PyBaMM is built beforehand and has one output variable. Its cost of a cycle is what
a longer run takes beyond a shorter one. Its fastest setting counts, among those whose losses are within
3 % of its finest setting's and whose discharged charge is within 0.5 %.
"""

import resource
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np
from timing import hardware

import iongauge as ig

STEPS = (
    "Discharge at 1C until 2.5 V",
    "Rest for 10 minutes",
    "Charge at 0.5C until 4.2 V",
    "Hold at 4.2 V until C/20",
)
SEI = {"SEI": "solvent-diffusion limited", "SEI porosity change": "true"}
CASES = {
    "SEI": SEI,
    "SEI, plating and stress": SEI
    | {"lithium plating": "partially reversible", "loss of active material": "stress-driven"},
}
CYCLES, PEER_CYCLES = 1000, 4
# Cells across an electrode, points in a particle, and the relative tolerance. The first is the finest.
PEER_SETTINGS = [(20, 6, 1e-4), (5, 4, 1e-3), (5, 4, 1e-2)]
LOSSES = ("lost_to_sei_ah", "lost_to_plating_ah", "lam_negative", "lam_positive")
PEER_LOSSES = (
    "Loss of capacity to negative SEI [A.h]",
    "Loss of capacity to negative lithium plating [A.h]",
    "Loss of active material in negative electrode [%]",
    "Loss of active material in positive electrode [%]",
)


def seconds(job: Callable[[], object], rounds: int = 3) -> float:
    best = np.inf
    for _ in range(rounds):
        start = process_time()
        job()
        best = min(best, process_time() - start)
    return best


def peer(
    pybamm: Any, options: dict[str, str], setting: tuple[Any, ...], cycles: int, outputs: Any = None
) -> Any:
    cells, points, tolerance = setting
    model = pybamm.lithium_ion.DFN(options)
    mesh = {"x_n": cells, "x_s": max(cells // 2, 3), "x_p": cells, "r_n": points, "r_p": points}
    return pybamm.Simulation(
        model,
        parameter_values=pybamm.ParameterValues("OKane2022").set_initial_state(1),
        experiment=pybamm.Experiment([STEPS] * cycles, period="24 hours"),
        var_pts=model.default_var_pts | mesh,
        solver=pybamm.IDAKLUSolver(rtol=tolerance, output_variables=outputs),
    )


def peer_figures(pybamm: Any, options: dict[str, str], setting: tuple[Any, ...]) -> np.ndarray:
    """The four losses, and the last cycle's discharge."""
    solution = peer(pybamm, options, setting, PEER_CYCLES).solve(calc_esoh=False)
    last = solution.last_state
    losses = [last[name].entries[-1] / (100 if "%" in name else 1) for name in PEER_LOSSES]
    return np.array([*losses, np.ptp(solution.cycles[-1].steps[0].t) * 5 / 3600])


def misses(found: np.ndarray, finest: np.ndarray) -> tuple[float, float]:
    shares = np.abs(found - finest) / np.maximum(np.abs(finest), 1e-9)
    return shares[:-1].max(), shares[-1]


def against_peer(name: str, options: dict[str, str]) -> None:
    from peer import VOLTAGE, pybamm

    model = ig.P2D(ig.from_pybamm(pybamm.ParameterValues("OKane2022"), options), thermal="isothermal")
    finest, fastest = peer_figures(pybamm, options, PEER_SETTINGS[0]), np.inf
    print(f"\n{name}")
    for setting in PEER_SETTINGS[1:]:
        loss, charge = misses(peer_figures(pybamm, options, setting), finest)
        one, more = (
            seconds(partial(peer(pybamm, options, setting, cycles, [VOLTAGE]).solve, calc_esoh=False))
            for cycles in (1, 1 + PEER_CYCLES)
        )
        cost = (more - one) / PEER_CYCLES
        print(f"  PyBaMM {setting}: {1e3 * cost:.0f} ms a cycle; losses {loss:.1%}, charge {charge:.2%} off")
        if loss <= 0.03 and charge <= 0.005:
            fastest = min(fastest, cost)
    short = ig.age(model, STEPS, cycles=PEER_CYCLES)
    loss, charge = misses(np.array([getattr(short, one)[-1] for one in (*LOSSES, "discharged_ah")]), finest)
    ours = seconds(lambda: ig.age(model, STEPS, cycles=CYCLES), 5) / CYCLES
    print(f"  iongauge: {1e3 * ours:.3f} ms a cycle; losses {loss:.1%}, charge {charge:.2%} off")
    print(f"  ratio: {fastest / ours:.0f}")

    start = process_time()
    every = ig.age(model, STEPS, cycles=CYCLES, skip_tolerance=0)
    cost, life = (process_time() - start) / CYCLES, ig.age(model, STEPS, cycles=CYCLES)
    worst = max(
        np.abs(getattr(life, one) - getattr(every, one)).max() / (getattr(every, one).max() or 1)
        for one in LOSSES
    )
    print(f"  every cycle: {1e3 * cost:.2f} ms a cycle; {life._runs} runs miss its losses by {worst:.2%}")


def one_life(cycles: int) -> None:
    model = ig.P2D(ig.load_cell("lg-m50-ageing"))
    cost = seconds(lambda: ig.age(model, STEPS, cycles=cycles))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"  {cycles} cycles: {cost:.2f} s, {peak:.0f} MB for the whole process")


def main() -> None:
    print(f"{hardware()}\n\nlg-m50-ageing, with its heat balance", flush=True)
    subprocess.run([sys.executable, __file__, "1"], check=True, capture_output=True)  # fills the cache
    for cycles in (CYCLES, 10 * CYCLES):
        subprocess.run([sys.executable, __file__, str(cycles)], check=True)
    for name, options in CASES.items():
        against_peer(name, options)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        one_life(int(sys.argv[1]))
    else:
        main()
