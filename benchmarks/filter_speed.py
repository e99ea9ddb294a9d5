"""Our `ekf` beside filterpy's and beside `joint`, on the same two-pair circuit and the same log, in one run.

python benchmarks/filter_speed.py
"""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from timing import best_seconds, hardware

import iongauge as ig
from iongauge.core.units import HOUR, Array

CAPACITY_AH, SERIES = 2.0, 0.05
RESISTANCES, TIME_CONSTANTS = np.array([0.02, 0.03]), np.array([10.0, 200.0])
OCV = (3.3, 1.2, -0.9, 0.6)  # a polynomial in SOC, lowest power first
GUESS = 0.7


def circuit() -> ig.CircuitCell:
    socs = np.linspace(0, 1, 101)
    return ig.CircuitCell(
        capacity_ah=CAPACITY_AH,
        min_voltage=2.5,
        max_voltage=4.3,
        open_circuit_voltage={"soc": socs.tolist(), "values": [open_circuit(soc) for soc in socs]},
        resistance=SERIES,
        pairs=[
            {"resistance": r, "time_constant": tau}
            for r, tau in zip(RESISTANCES, TIME_CONSTANTS, strict=True)
        ],
    )


def open_circuit(soc: float) -> float:
    return OCV[0] + soc * (OCV[1] + soc * (OCV[2] + soc * OCV[3]))


def slopes(x: Array) -> Array:
    return np.array([[OCV[1] + x[0] * (2 * OCV[2] + 3 * x[0] * OCV[3]), -1.0, -1.0]])


def terminal(x: Array, current: float) -> float:
    return open_circuit(x[0]) - x[1] - x[2] - SERIES * current


def filterpy_soc(log: ig.Record) -> float:
    """With its matrices made once, for rows a second apart."""
    decays = np.exp(-1 / TIME_CONSTANTS)
    kalman = ExtendedKalmanFilter(dim_x=3, dim_z=1)
    kalman.x, kalman.P = np.array([GUESS, 0, 0]), np.diag([0.04, 1e-4, 1e-4])
    kalman.F, kalman.B = np.diag([1, *decays]), np.r_[-1 / (HOUR * CAPACITY_AH), RESISTANCES * (1 - decays)]
    kalman.Q, kalman.R = np.diag([3e-8, 1e-7, 1e-8]), np.array([[0.02]])
    for current, voltage in zip(log.current[1:].tolist(), log.voltage[1:].tolist(), strict=True):
        kalman.predict(current)
        kalman.update(voltage, slopes, terminal, hx_args=current)
    return kalman.x[0]


def main() -> None:
    model = ig.ECM(circuit())
    log = ig.simulate(model, "DST at 2C for 2 hours", soc=0.9, period=1).to_record()
    observer, joint = ig.EKF(model), ig.JointObserver(model)
    jobs = {
        "ekf": lambda: ig.estimate(observer, log, soc=GUESS).soc[-1],
        "joint": lambda: ig.estimate(joint, log, soc=GUESS).soc[-1],
        "filterpy": lambda: filterpy_soc(log),
    }
    seconds = best_seconds(jobs)
    print(f"{hardware()}; {len(log)} samples, ending at SOC {log.soc[-1]:.4f}")
    for name, taken in seconds.items():
        print(f"  {name:<10}{1e6 * taken / len(log):8.3f} µs a sample, ends at {jobs[name]():.4f}")
    print(f"  ekf is {seconds['filterpy'] / seconds['ekf']:.0f} x filterpy")
    print(f"  joint takes {seconds['joint'] / seconds['ekf']:.1f} x ekf")


if __name__ == "__main__":
    main()
