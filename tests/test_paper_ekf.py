"""The papers' own filters, by which benchmarks/claims.py tests their claims."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import iongauge as ig
from iongauge.ecm.linear import USUAL_C_RATE

PAIR = 0.02  # ohm


def test_on_a_straight_ocv_they_are_our_filters_with_the_additions_off():
    paper = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/paper_ekf.py"))
    variances, tuning, follow = paper["Variances"], paper["Tuning"], paper["paper_ekf"]
    cell = ig.CircuitCell(
        open_circuit_voltage={"soc": [0, 1], "values": [3.2, 4.2]},
        resistance=0.03,
        pairs=[{"resistance": PAIR, "time_constant": 40}],
        capacity_ah=1,
        min_voltage=2.5,
        max_voltage=4.3,
    )
    model = ig.ECM(cell)
    record = ig.simulate(model, "DST at 2C for 20 minutes", soc=0.7, period=1).to_record()
    record = ig.Record(time=record.time, current=record.current + 0.05, voltage=record.voltage)
    off = {"soc_std": 0.1, "drift": 0.06, "lag_std": 0, "voltage_std": 0.02, "resistance_std": 0}
    for observer, bias, wander in (
        (ig.EKF(model, correlation_time=0, **off), 0, 0),
        (
            ig.RobustEKF(model, correlation_time=0, soc_gain=1, bias_std=0.02, bias_drift=0.06, **off),
            4e-4,
            1e-6,
        ),
    ):
        ours = ig.estimate(observer, record, soc=0.6).soc
        start = variances(0.01, 0, (USUAL_C_RATE * PAIR) ** 2, bias)
        theirs = follow(cell, tuning(start, variances(1e-6, 0, 0, wander), 4e-4), record, 0.6)
        assert np.ptp(ours) > 0.05
        assert theirs == pytest.approx(ours, abs=1e-6)
