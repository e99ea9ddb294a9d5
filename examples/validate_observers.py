"""Observers on logs: fit a circuit to one log, and score observers on another that the fit never saw.

    python validate_observers.py [LOG_TO_FIT LOG_TO_SCORE]

Each log should go from a full charge to empty. Without any, two are simulated.
"""

import sys

import iongauge as ig


def simulated_logs() -> list[ig.Record]:
    model = ig.P2D(ig.load_cell("lg-m50"))
    lab = 8 * ["DST at 2C for 24 minutes", "Rest for 15 minutes"] + ["Discharge at C/5 until 2.5 V"]
    drive = 14 * ["HPPC at 1.5C for 3 minutes", "Discharge at 0.8C for 5 minutes"]
    return [ig.simulate(model, ["Rest for 1 minute", load], period=2).to_record() for load in (lab, drive)]


to_fit, to_score = [ig.read(path) for path in sys.argv[1:]] or simulated_logs()

fit = ig.fit(to_fit)
print(f"Fitted {fit.cell.capacity_ah:.2f} Ah, to {1000 * fit.rms_error:.1f} mV RMS", *fit.notes, sep="\n")

observers = {
    "coulomb": "coulomb",
    "joint": "joint",
    "ekf": "ekf",
    "wary-ekf": ig.EKF(ig.ECM(fit.cell), drift=0.05),  # trusts the current sensor less
}
result = ig.validate(to_score, fit.cell, observers, out="report")
print(*result.notes, result.verdict, sep="\n")
for name, standing in result.summary.items():
    print(f"{name:9} mean {standing.mean_pct:5.2f}, worst {standing.worst_pct:5.2f} SOC points")
print(f"Wrote {result.report}")
