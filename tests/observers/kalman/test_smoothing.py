"""A known start, and the smoother."""

import numpy as np
import pytest

import iongauge as ig

# Linear, so that the smoother has an exact answer.
CELL = ig.CircuitCell(
    capacity_ah=2.0,
    min_voltage=2.5,
    max_voltage=4.5,
    open_circuit_voltage={"soc": [0, 1], "values": [3.0, 4.0]},
    resistance=0.05,
    pairs=[{"resistance": 0.02, "time_constant": 40}],
)
MODEL = ig.ECM(CELL, thermal="isothermal")
TEXTBOOK = dict(drift=0.05, lag_std=0.003, voltage_std=0.01, resistance_std=0, correlation_time=0)


@pytest.fixture(scope="module")
def run():
    return ig.simulate(MODEL, "DST at 3C for 1 hour", soc=0.9, period=2)


@pytest.mark.parametrize("kind", [ig.EKF, ig.UKF, ig.RobustEKF])
def test_smoothing_equals_least_squares_over_the_whole_record(kind):
    rows, dt = 30, 10.0
    lags = abs(np.subtract.outer(np.arange(rows), np.arange(rows)))
    earlier = np.minimum.outer(np.arange(rows), np.arange(rows))
    decay, spread = np.exp(-dt / 40), 0.6 * 2.0 * 0.02
    of_soc = 0.02**2 + 0.05**2 * dt / 3600 * earlier
    of_voltage = (
        of_soc + decay**lags * (0.003**2 + spread**2 * decay ** (2 * earlier)) + 0.01**2 * np.eye(rows)
    )
    settings = TEXTBOOK
    if kind is ig.RobustEKF:
        settings = TEXTBOOK | dict(soc_gain=1, bias_std=0.02, bias_drift=0.03)
        of_voltage += 0.5**2 * (0.02**2 + 0.03**2 * dt / 3600 * earlier)
    misses = np.random.default_rng(0).normal(0.002, 0.005, rows)
    record = ig.Record(time=dt * np.arange(rows), current=np.zeros(rows), voltage=3.5 + misses)
    found = ig.estimate(kind(MODEL, **settings), record, soc=0.5, soc_std=0.02, smooth=True)
    gain = of_soc @ np.linalg.inv(of_voltage)
    slack = 0.02 if kind is ig.RobustEKF else 1e-6  # its bias is multiplied by the SOC, which is not linear
    assert found.soc - 0.5 == pytest.approx(gain @ misses, abs=slack * 0.005)
    assert found.soc_std == pytest.approx(np.sqrt(np.diag(of_soc - gain @ of_soc)), rel=slack)


@pytest.mark.parametrize("kind", [ig.EKF, ig.UKF, ig.RobustEKF])
def test_smoothing_mends_a_wrong_start_and_carries_nothing_across_a_gap(kind, run):
    kept = abs(run.time - 1800) > 500
    current = np.where(run.time == 400, 9.9e37, run.current)
    record = ig.Record(time=run.time[kept], current=current[kept], voltage=run.voltage[kept])
    filtered, found = (ig.estimate(kind(MODEL), record, soc=0.6, smooth=smooth) for smooth in (False, True))
    assert abs(filtered.soc - run.soc[kept]).max() > 0.1
    assert abs(found.soc - run.soc[kept]).max() < 0.01
    assert (found.soc_std <= filtered.soc_std + 1e-9)[current[kept] < 1e3].all()
    assert found.soc[-1] == filtered.soc[-1] == found.state.soc


def test_a_known_start_is_the_filters_own_setting(run):
    given = ig.estimate(ig.EKF(MODEL), run, soc=0.8, soc_std=0.01)
    assert np.array_equal(given.soc, ig.estimate(ig.EKF(MODEL, soc_std=0.01), run, soc=0.8).soc)


def test_one_row_can_be_smoothed():
    record = ig.Record(time=[0], current=[0], voltage=[3.5])
    assert ig.estimate(ig.EKF(MODEL), record, soc=0.5, smooth=True).soc == pytest.approx([0.5])


def test_what_cannot_be_done_is_named(run):
    ekf, coulomb = ig.EKF(MODEL), ig.CoulombObserver(CELL)
    for observer, options, message in (
        (coulomb, {"smooth": True}, "CoulombObserver cannot smooth"),
        (coulomb, {"soc_std": 0.01}, "CoulombObserver cannot take a soc_std"),
        (ekf, {"soc_std": 5}, "soc_std"),
        (ekf, {"soc_std": 0.01, "state": ekf.initial_state(0.5)}, "fresh start"),
    ):
        with pytest.raises(ig.InputError, match=message):
            ig.estimate(observer, run, **options)
