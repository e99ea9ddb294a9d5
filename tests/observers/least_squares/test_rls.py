"""`rls` and `ud-rls`, against circuits whose voltage is worked out here."""

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import iongauge as ig
from iongauge.observers.least_squares.regression import SCALARS, WEIGHT

R0, PAIRS = 0.02, ((0.01, 4.0), (0.015, 40.0))
TRUTH = {"r0": 0.02, "r1": 0.01, "tau1": 4.0, "r2": 0.015, "tau2": 40.0}
CELL = ig.CircuitCell(
    capacity_ah=5.0,
    min_voltage=2.5,
    max_voltage=4.2,
    open_circuit_voltage={"soc": [0, 0.1, 0.6, 1], "values": [3.0, 3.4, 3.8, 4.2]},
    resistance=1.0,  # of no concern to these observers
)
LEVELS = np.random.default_rng(0).uniform(-5, 7, 1000)


@pytest.fixture(params=[ig.RLSObserver, ig.UDRLSObserver])
def kind(request):
    return request.param


def drive(time):
    return LEVELS[((time - 1e-6) // 7).astype(int) % len(LEVELS)]


def measured(time, current, pairs=PAIRS, soc=0.85):
    steps = np.diff(time, prepend=time[0])
    socs = soc - np.cumsum(current * steps) / 3600 / CELL.capacity_ah
    voltage = CELL.ocv(socs) - R0 * current
    for resistance, time_constant in pairs:
        drop = 0.0
        for row, decay in enumerate(np.exp(-steps / time_constant).tolist()):
            drop = decay * drop + (1 - decay) * resistance * current[row]
            voltage[row] -= drop
    return ig.Record(time=time, current=current, voltage=voltage, soc=socs)


def driven(steps=(1.0,) * 4000, **options):
    time = np.r_[0, np.cumsum(steps)]
    return measured(time, drive(time), **options)


def with_voltage(record, voltage):
    return ig.Record(time=record.time, current=record.current, voltage=voltage, soc=record.soc)


def late_error(found, record):
    return np.abs(found.soc - record.soc)[record.time > 0.75 * record.time[-1]].max()


def covariance(observer, state):
    size = 2 * observer.pairs + 2
    matrix = state._values[-(size**2) :].reshape(size, size)
    upper = np.triu(matrix, 1) + np.eye(size)
    return upper * np.diag(matrix) @ upper.T if isinstance(observer, ig.UDRLSObserver) else matrix


@pytest.mark.parametrize("step", [1.0, 0.1])
def test_it_recovers_the_circuit_and_the_soc_from_a_wrong_start(kind, step):
    record = driven(np.full(round(4000 / step), step))
    found = ig.estimate(kind(CELL), record, soc=0.65)
    assert late_error(found, record) < 0.002
    assert found.state.parameters == pytest.approx({"ocv": CELL.ocv(record.soc[-1]), **TRUTH}, rel=0.02)


@pytest.mark.parametrize("pairs", [0, 1, 2])
def test_each_order_recovers_a_circuit_of_that_order(pairs):
    record = driven(pairs=PAIRS[:pairs])
    found = ig.estimate(ig.RLSObserver(CELL, pairs=pairs), record, soc=0.65)
    assert list(found.state.parameters.values())[1:] == pytest.approx(
        [R0, *np.ravel(PAIRS[:pairs])], rel=0.02
    )
    assert found.voltage[-500:] == pytest.approx(record.voltage[-500:], abs=1e-4)


def test_each_pair_lowers_the_voltage_error():
    record = driven()
    found = [ig.estimate(ig.RLSObserver(CELL, pairs=pairs), record, soc=0.85) for pairs in range(3)]
    none, one, two = (np.std((each.voltage - record.voltage)[600:]) for each in found)
    assert none > 3 * one > 9 * two


def test_with_a_constant_ocv_it_is_the_papers_regression():
    record = driven(pairs=PAIRS)
    observer = ig.RLSObserver(CELL, pairs=1, forgetting=0.98, moving_ocv=False)
    volts, amps = record.voltage, record.current
    regressors = np.column_stack([np.ones(4000), volts[:-1], amps[1:], amps[:-1]])
    weights = np.sqrt(0.98 ** np.arange(4000)[::-1])
    constant, a1, *_ = np.linalg.lstsq(regressors * weights[:, None], volts[1:] * weights)[0]
    found = ig.estimate(observer, record, soc=0.65)
    assert found.state.parameters["ocv"] == pytest.approx(constant / (1 - a1), abs=1e-7)


def test_the_factorised_form_equals_the_plain_one():
    time = np.arange(9000.0)
    record = measured(time, drive(time) * ((time < 2000) | (time > 8000)))  # the rest reaches the ceilings
    record = with_voltage(record, record.voltage + np.random.default_rng(1).normal(0, 1e-3, len(time)))
    observers = [kind(CELL, forgetting=0.99, moving_ocv=False) for kind in (ig.RLSObserver, ig.UDRLSObserver)]
    plain, factorised = (ig.estimate(observer, record, soc=0.7) for observer in observers)
    assert factorised.voltage == pytest.approx(plain.voltage, abs=1e-9)
    assert factorised.parameters["ocv"] == pytest.approx(plain.parameters["ocv"], abs=1e-9)
    expected = covariance(observers[0], plain.state)
    assert covariance(observers[1], factorised.state) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("choices", "limit"), [((0.97, 1.0, 1.04), 0.01), ((0, 0.1, 0.5, 1, 2.5), 0.025), ((10.0,), 0.025)]
)
def test_it_copes_with_uneven_and_sparse_samples(kind, choices, limit):
    record = driven(np.random.default_rng(2).choice(choices, round(4000 / np.mean(choices))))
    assert late_error(ig.estimate(kind(CELL), record, soc=0.65), record) < limit


@pytest.mark.parametrize("code", [np.nan, 9.9e37])
def test_it_rides_out_missing_voltages(kind, code):
    record = driven()
    voltage = record.voltage.copy()
    voltage[np.random.default_rng(3).random(len(voltage)) < 0.1] = voltage[3200:3500] = code
    assert late_error(ig.estimate(kind(CELL), with_voltage(record, voltage), soc=0.65), record) < 0.01


def test_a_gap_does_not_disturb_it(kind):
    time = np.r_[np.arange(3500.0), 90_000 + np.arange(500.0)]
    record = measured(time, drive(time) * (time != 90_000))
    found = ig.estimate(kind(CELL), record, soc=0.65)
    assert found.soc[3400:] == pytest.approx(record.soc[3400:], abs=0.003)
    assert found.state.parameters["tau2"] == pytest.approx(40, rel=0.05)


@pytest.mark.parametrize("held", [0.0, 0.2])
def test_it_does_not_wind_up_in_ten_hours_of_one_current(kind, held):
    time = np.arange(41_000.0)
    record = measured(time, np.where((time > 3000) & (time < 39_000), held, drive(time)))
    noisy = with_voltage(record, record.voltage + np.random.default_rng(4).normal(0, 2e-4, len(time)))
    found = ig.estimate(kind(CELL), noisy, soc=0.85)
    assert found.soc[3000:] == pytest.approx(record.soc[3000:], abs=0.02)
    assert found.parameters["r0"][3000:] == pytest.approx(R0, rel=0.3)


def test_the_covariance_stays_positive_definite_over_a_million_samples(kind):
    random, rows = np.random.default_rng(5), 10_000
    observer, time = kind(CELL, forgetting=0.98), np.arange(rows + 1.0)
    state = observer.initial_state(0.5)
    for part in range(100):  # by turns a drive, a rest and a constant current, with and without noise
        swings = np.repeat(random.uniform(0, 8, rows // 10), 10) * np.tile(np.repeat([1, -1], 5), rows // 10)
        current = np.r_[0, (swings, 0 * swings, np.full(rows, 0.3 * (-1) ** part))[part % 3]]
        drop = R0 * current + lfilter([0.001], [1, -0.9], current)
        voltage = 3.7 - drop + random.normal(0, 0.002 * (part % 2), rows + 1)
        found = ig.estimate(observer, ig.Record(time=time, current=current, voltage=voltage), state=state)
        state, matrix = found.state, covariance(observer, found.state)
        scale = np.sqrt(np.diag(matrix))
        assert np.linalg.eigvalsh(matrix / np.outer(scale, scale)).min() > 0
        assert (np.diag(matrix) <= observer._ceilings).all()
        assert not any("passed over" in note for note in found.notes)


def test_the_switch_takes_hysteresis_out_of_the_soc():
    cell = CELL.replace(
        resistance=R0,
        pairs=[{"resistance": resistance, "time_constant": time} for resistance, time in PAIRS],
        hysteresis={"kind": "switch", "voltage": 0.03, "rate": 0.005},
    )
    time = np.arange(4000.0)
    load = ig.Record(time=time, current=np.abs(drive(time)) / 2)
    record = ig.simulate(ig.ECM(cell), load, soc=0.9).to_record()
    assert late_error(ig.estimate(ig.UDRLSObserver(cell), record, soc=0.7), record) < 0.003
    assert late_error(ig.estimate(ig.UDRLSObserver(CELL), record, soc=0.7), record) > 0.03


def test_the_blend_follows_the_excitation():
    observer, time = ig.UDRLSObserver(CELL), np.arange(2000.0)
    weights = []
    for current in (drive(time), 3 + drive(time) / 20):
        state = ig.estimate(observer, measured(time, current), soc=0.85).state
        weights.append(state._values[-observer._private_slots :][:SCALARS][WEIGHT])
    assert weights[0] == 1
    assert weights[1] < 0.1


@pytest.mark.parametrize("pairs", [0, 2])
def test_under_one_current_it_counts_charge_and_says_so(pairs):
    record = measured(np.arange(1800.0), np.full(1800, 5.0), pairs=())
    found = ig.estimate(ig.RLSObserver(CELL, pairs=pairs), record, soc=0.85)
    assert found.soc == pytest.approx(record.soc)
    assert "mostly counted charge" in found.notes[-1]
    assert "counted" not in "".join(ig.estimate(ig.RLSObserver(CELL), driven(), soc=0.85).notes)


def test_the_ocv_is_read_at_the_cells_temperature(steady):
    table = {"soc": [0, 1], "temperature_c": [0, 40], "values": [[3.0, 4.0], [3.2, 4.2]]}
    observer = ig.RLSObserver(CELL.replace(open_circuit_voltage=table))
    found = ig.estimate(observer, steady(0.0, 600, rows=601, voltage=3.6, temperature_c=10.0), soc=0.2)
    assert found.soc[-1] == pytest.approx(0.55, abs=1e-4)


def test_the_table_has_the_identified_circuit_and_reads_back(kind, tmp_path):
    record = driven()
    found = ig.estimate(kind(CELL), record, soc=0.85)
    found.save(tmp_path / "soc.csv")
    table = pl.read_csv(tmp_path / "soc.csv")
    np.testing.assert_array_equal(table["Tau2 / s"], found.parameters["tau2"])
    np.testing.assert_array_equal(ig.read(tmp_path / "soc.csv").voltage, record.voltage)


@pytest.mark.parametrize("options", [{"pairs": 6}, {"pairs": 1.5}, {"forgetting": 1.1}, {"period": 0}])
def test_bad_settings_are_named(options):
    with pytest.raises(ig.InputError, match=next(iter(options))):
        ig.RLSObserver(CELL, **options)


def test_a_model_is_refused_for_a_cell(kind, model):
    with pytest.raises(ig.InputError, match="needs a cell"):
        kind(model)
