import numpy as np
import pytest

import iongauge as ig

FILTERS = [ig.EKF, ig.UKF, ig.RobustEKF]
SOCS = np.linspace(0, 1, 201)
PAIRS = ((0.02, 20.0), (0.03, 300.0))
SERIES, COULOMBS = 0.04, 7200.0
SETTINGS = {
    "soc_std": 0.05,
    "drift": 0.01,
    "lag_std": 0.003,
    "voltage_std": 0.01,
    "resistance_std": 0.1,
    "correlation_time": 5.0,
}


def circuit(voltages, **others):
    cell = ig.CircuitCell(
        capacity_ah=COULOMBS / 3600,
        min_voltage=2.0,
        max_voltage=4.3,
        open_circuit_voltage={"soc": SOCS, "values": voltages},
        resistance=SERIES,
        pairs=[{"resistance": resistance, "time_constant": lag} for resistance, lag in PAIRS],
        **others,
    )
    return ig.ECM(cell)


@pytest.fixture(scope="module")
def straight():
    return circuit(3.2 + SOCS)


@pytest.fixture(scope="module")
def curved():
    return circuit(3.45 + 0.4 * SOCS + 0.33 * SOCS**2 - 0.8 * np.exp(-30 * SOCS))


@pytest.fixture(scope="module")
def flat():
    voltages = 3.24 + 0.1 * SOCS - np.exp(-25 * SOCS) + 0.25 * np.exp(-80 * (1 - SOCS))
    return circuit(voltages, hysteresis={"kind": "charge", "voltage": 0.015, "rate": 0.005})


def drive(model, soc, seconds=3600, period=1.0):
    """Random pulses of 10 s that lead towards the middle of the SOC range."""
    inward = 0.3 if soc > 0.4 else -0.3
    pulses = inward + np.r_[np.zeros(6), np.random.default_rng(0).uniform(-2, 2, seconds // 10 - 6)]
    current = np.r_[0, np.repeat(pulses, round(10 / period))]
    record = ig.Record(time=period * np.arange(len(current)), current=current)
    return ig.simulate(model, record, soc=soc).to_record()


def with_voltage(record, voltage):
    return ig.Record(time=record.time, current=record.current, voltage=voltage)


@pytest.fixture(scope="module")
def uneven(straight):
    """Noisy rows 0 to 3 s apart, some with no voltage."""
    random = np.random.default_rng(2)
    time = np.r_[0, np.cumsum(random.choice([0.0, 0.1, 1.0, 3.0], 500))]
    record = ig.Record(time=time, current=random.uniform(-2, 4, len(time)))
    voltage = ig.simulate(straight, record, soc=0.55).voltage + random.normal(0.005, 0.005, len(time))
    return with_voltage(record, np.where(random.random(len(time)) < 0.1, np.nan, voltage))


def augmented_filter(record, soc, bias_std=0.0, bias_drift=0.0, soc_gain=1.0):
    """A textbook filter of (SOC, u1, u2, bias) on the straight cell: rows of SOC, deviation and bias."""
    resistances, lags = np.transpose(PAIRS)
    settled = SETTINGS["lag_std"] ** 2 + 1e-14
    x = np.array([soc, 0, 0, 0])
    p = np.diag([SETTINGS["soc_std"] ** 2, *((1.2 * resistances) ** 2 + settled), bias_std**2])
    rows = []
    steps = np.diff(record.time, prepend=0)
    for current, voltage, dt in zip(record.current, record.voltage, steps, strict=True):
        decays = np.exp(-dt / lags)
        a = np.diag([1, *decays, 1])
        x = a @ x + current * np.array([-dt / COULOMBS, *(resistances * (1 - decays)), 0])
        q = [SETTINGS["drift"] ** 2 * dt / 3600, *(settled * (1 - decays**2)), bias_drift**2 * dt / 3600]
        p = a @ p @ a.T + np.diag(q)
        if dt > 0 and not np.isnan(voltage):
            drop, h = SERIES * current + x[1] + x[2], np.array([1, -1, -1, x[0]])
            r = SETTINGS["voltage_std"] ** 2 + (SETTINGS["resistance_std"] * drop) ** 2
            r *= np.hypot(1, 2 * SETTINGS["correlation_time"] / dt)
            k = p @ h / (h @ p @ h + r) * [soc_gain, 1, 1, 1]
            x = x + k * (voltage - (3.2 + x[0] - drop + x[3] * x[0]))
            kept = np.eye(4) - np.outer(k, h)
            p = kept @ p @ kept.T + r * np.outer(k, k)
        rows.append((x[0], np.sqrt(p[0, 0]), x[3]))
    return np.array(rows)


@pytest.mark.parametrize("kind", [ig.EKF, ig.UKF])
def test_on_a_linear_cell_it_is_the_kalman_filter(kind, straight, uneven):
    estimate = ig.estimate(kind(straight, **SETTINGS), uneven, soc=0.5)
    expected = augmented_filter(uneven, 0.5)
    np.testing.assert_allclose(np.c_[estimate.soc, estimate.soc_std], expected[:, :2], rtol=0, atol=1e-12)


@pytest.mark.parametrize("soc_gain", [1.0, 0.1])
def test_the_two_stage_filter_is_the_augmented_one(straight, uneven, soc_gain):
    bias = {"bias_std": 0.02, "bias_drift": 0.05, "soc_gain": soc_gain}
    estimate = ig.estimate(ig.RobustEKF(straight, **bias, **SETTINGS), uneven, soc=0.5)
    expected = augmented_filter(uneven, 0.5, **bias)
    np.testing.assert_allclose(np.c_[estimate.soc, estimate.soc_std], expected[:, :2], rtol=0, atol=1e-12)
    assert estimate.state.parameters["voltage_bias"] == pytest.approx(expected[-1, 2], abs=1e-12)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize(
    ("true", "guess"), [(0.7, 0.5), (0.7, 0.9), (0.2, 0), (0.01, 0.21), (1, 0.8), (0.8, 1)]
)
def test_a_wrong_start_converges(kind, true, guess, curved, flat):
    # On a plateau, a bias of a few millivolts cannot be told from several points of SOC.
    unbiased = {"bias_std": 1e-3, "bias_drift": 0} if kind is ig.RobustEKF else {}
    for observer, limit in ((kind(curved), 0.005), (kind(flat, **unbiased), 0.04), (kind(flat), 0.1)):
        record = drive(observer.model, true)
        estimate = ig.estimate(observer, record, soc=guess)
        assert abs(estimate.soc[-1] - record.soc[-1]) < min(limit, 2 * estimate.soc_std[-1])


@pytest.mark.parametrize(
    ("kind", "reduced"), [(ig.EKF, ig.PorousROM), (ig.UKF, ig.ROM), (ig.RobustEKF, ig.ROM)]
)
def test_it_recovers_the_soc_of_a_physics_model(kind, reduced, cell):
    model = reduced(cell)
    for true, guess in ((0.85, 0.65), (0.2, 0.0), (0.8, 1.0)):
        record = drive(model, true)
        assert ig.estimate(kind(model), record, soc=guess).soc[-1] == pytest.approx(record.soc[-1], abs=0.005)


@pytest.mark.parametrize("kind", FILTERS)
def test_a_long_rest_above_the_full_voltage_winds_nothing_up(kind):
    model = circuit(3.2 + SOCS, hysteresis={"kind": "charge", "voltage": 0.02, "rate": 0.002})
    steps = ["Rest for 2 hours", "Discharge at 0.5C for 20 minutes"]
    record = ig.simulate(model, steps, soc=1, period=1).to_record()
    high = with_voltage(record, record.voltage + 0.02 * (record.current == 0))
    assert np.abs(ig.estimate(kind(model), high, soc=1).soc - record.soc).max() < 0.02


def test_the_robust_filter_finds_a_bias(curved):
    record = ig.simulate(curved, ["Discharge at 0.5C until 2% SOC"], soc=0.95, period=1).to_record()
    biased = with_voltage(record, record.voltage - 0.04 * record.soc)
    robust = ig.estimate(
        ig.RobustEKF(curved, bias_std=0.05, bias_drift=0, drift=0.001, soc_std=0.01), biased, soc=0.95
    )
    plain = ig.estimate(ig.EKF(curved, drift=0.001), biased, soc=0.95)
    assert robust.state.parameters["voltage_bias"] == pytest.approx(-0.04, abs=0.004)
    assert np.abs(robust.soc - record.soc).mean() < np.abs(plain.soc - record.soc).mean() / 2


@pytest.mark.parametrize("kind", FILTERS)
def test_the_sampling_period_does_not_matter(kind, curved):
    slow, fast = (ig.estimate(kind(curved), drive(curved, 0.7, 600, dt), soc=0.5) for dt in (1.0, 0.1))
    np.testing.assert_allclose(fast.soc_std[600::10], slow.soc_std[60:], rtol=0.05)
    # The robust filter's coefficient acts on each sample, so its first large steps do depend on the period.
    first = 300 if kind is ig.RobustEKF else 60
    np.testing.assert_allclose(fast.soc[10 * first :: 10], slow.soc[first:], atol=0.003)


@pytest.mark.parametrize("kind", FILTERS)
def test_without_voltage_it_counts_charge_and_grows_less_sure(kind, curved):
    record = drive(curved, 0.7)
    blind = with_voltage(record, np.full(len(record), np.nan))
    estimate = ig.estimate(kind(curved, soc_std=0.03, drift=0.04), blind, soc=0.7)
    np.testing.assert_allclose(estimate.soc, record.soc, atol=1e-10)
    assert estimate.soc_std[-1] == pytest.approx(0.05)


@pytest.mark.parametrize("kind", FILTERS)
def test_a_spike_hardly_moves_it(kind, curved):
    record = drive(curved, 0.7)
    voltage = record.voltage.copy()
    voltage[[2000, 2500]] = 0.0, 9.9e37
    estimate = ig.estimate(kind(curved), with_voltage(record, voltage), soc=0.7)
    assert np.abs(estimate.soc - record.soc)[1900:].max() < 0.003


@pytest.mark.parametrize("kind", FILTERS)
def test_stepping_equals_a_whole_run(kind, flat, uneven):
    observer = kind(flat)
    state = observer.initial_state(0.5)
    steps = np.diff(uneven.time, prepend=0)
    for current, voltage, dt in zip(uneven.current, uneven.voltage, steps, strict=True):
        state = observer.step(state, current, voltage, dt)
    whole = ig.estimate(observer, uneven, soc=0.5)
    assert (state.soc, state.soc_std) == (whole.soc[-1], whole.soc_std[-1])


@pytest.mark.parametrize("kind", FILTERS)
def test_the_covariance_stays_positive_definite_over_a_million_samples(kind, flat):
    random, observer = np.random.default_rng(3), kind(flat)
    state = observer.initial_state(0.5)
    for _ in range(100):
        time = np.cumsum(
            random.choice([0, 0.01, 0.1, 1, 10, 1e4], 10_000, p=[0.1, 0.2, 0.3, 0.3, 0.099, 0.001])
        )
        current = np.repeat(random.normal(0, 3, 100) * (random.random(100) < 0.6), 100)
        voltage = random.uniform(2.5, 3.6) + random.normal(0, 0.02, len(time))
        estimate = ig.estimate(observer, ig.Record(time=time, current=current, voltage=voltage), state=state)
        state = estimate.state
        covariance = observer._covariance(state._values)
        scale = np.sqrt(np.diag(covariance))
        np.testing.assert_array_equal(covariance, covariance.T)
        assert np.linalg.eigvalsh(covariance / np.outer(scale, scale)).min() > 1e-9
        assert estimate.soc_std.min() > 0
        assert not any("passed over" in note for note in estimate.notes)


@pytest.mark.parametrize(
    "setting",
    [{"soc_std": 0}, {"drift": -1}, {"voltage_std": np.nan}, {"correlation_time": "long"}, {"soc_gain": 1.5}],
)
def test_a_bad_setting_is_named(setting, curved):
    with pytest.raises(ig.InputError, match=next(iter(setting))):
        ig.RobustEKF(curved, **setting)


def test_it_says_what_it_needs(curved):
    with pytest.raises(ig.InputError, match="needs a model"):
        ig.EKF(curved.cell)
