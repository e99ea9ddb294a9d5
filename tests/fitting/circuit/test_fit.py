"""Each method on logs that the ECM made from a known cell, and scored on a load that the fit never saw."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.fitting.circuit.hu.problem import Problem
from iongauge.fitting.circuit.method import CIRCUIT_METHODS
from iongauge.fitting.logs.log import emphasis
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.residuals import Residuals
from iongauge.fitting.solvers.swarm import swarm_search

SOCS = np.linspace(0.15, 0.95, 17)
KNOWN = ig.CircuitCell(
    capacity_ah=2.0,
    min_voltage=2.5,
    max_voltage=4.2,
    open_circuit_voltage={"form": "polynomial", "coefficients": [1.6, -2.6, 2.2, 3.0]},
    resistance={"temperature_c": [0, 25], "values": [0.08, 0.04]},
    pairs=[{"resistance": 0.02, "time_constant": 12}, {"resistance": 0.015, "time_constant": 120}],
)
FLAT = KNOWN.replace(
    open_circuit_voltage={"soc": [0, 1], "values": [3.2, 3.35]},
    resistance=0.02,
    pairs=[{"resistance": 0.01, "time_constant": 35}],
    hysteresis={"voltage": 0.02, "rate": 50 / 7200},
)


def logged(cell, current, period=2.0, soc=1.0, ambient_c=25):
    load = ig.Record(time=period * np.arange(len(current) + 1), current=np.append(0, current))
    run = ig.simulate(ig.ECM(cell), load, soc=soc, ambient_c=ambient_c)
    return ig.Record(time=load.time, current=load.current, voltage=run.voltage, ambient_c=ambient_c)


def drive(seed, ah=1.9, mean=1.5):
    """Random steps, with a rest every so often, until that charge has been drawn."""
    random = np.random.default_rng(seed)
    levels = random.normal(mean, 2, 3000) * (np.arange(3000) % 40 < 32)
    current = np.repeat(np.append(np.full(3, mean), levels), random.integers(2, 20, 3003))
    return current[: np.argmax(np.cumsum(current) * np.sign(mean) / 1800 > ah)]


def pulse_test(cell, ambient_c=25):
    return logged(cell, np.tile(np.repeat([2.0, 0.0], [190, 600]), 9), ambient_c=ambient_c)


def unseen_error(fitted, cell, ambient_c=25):
    logs = [logged(one, drive(99, ah=1.4), soc=0.9, ambient_c=ambient_c) for one in (fitted, cell)]
    return np.sqrt(np.mean((logs[0].voltage - logs[1].voltage) ** 2))


@pytest.fixture(scope="module")
def cycle():
    return logged(KNOWN, drive(1))


@pytest.fixture(scope="module")
def two_temperatures(cycle):
    return ig.fit([cycle, logged(KNOWN, drive(2), ambient_c=0)], capacity_ah=2)


def test_tables_recover_a_cell_from_drive_cycles_alone(two_temperatures):
    cell = two_temperatures.cell
    assert cell.ocv(SOCS) == pytest.approx(KNOWN.ocv(SOCS), abs=5e-3)  # 0.3 points of SOC
    assert cell.hysteresis is None
    assert cell.temperature_range_c == (0, 25)
    assert cell.soc_range == pytest.approx((0.05, 1), abs=0.01)
    for celsius in (0, 25):
        assert unseen_error(cell, KNOWN, celsius) < 2e-3


def test_between_two_temperatures_the_whole_resistance_follows_arrhenius(two_temperatures):
    warmth = (1 / 273.15 - 1 / 285.15) / (1 / 273.15 - 1 / 298.15)  # of 12 °C, from 0 to 25
    ratio = 0.115 ** (1 - warmth) * 0.075**warmth / (KNOWN.resistance(0.5, 12) + 0.035)
    between = KNOWN.replace(
        resistance=ratio * KNOWN.resistance(0.5, 12),
        pairs=[pair.replace(resistance=ratio * pair.resistance(0.5, 12)) for pair in KNOWN.pairs],
    )
    assert unseen_error(two_temperatures.cell, between, 12) < 2e-3


def test_residuals_are_those_of_the_ecm(two_temperatures, cycle):
    log = two_temperatures.logs[0]
    replayed = np.interp(log.time, cycle.time, logged(two_temperatures.cell, cycle.current[1:]).voltage)
    assert log.voltage + log.error == pytest.approx(replayed, abs=5e-4)  # the rows are thinned
    assert log.soc == pytest.approx(np.interp(log.time, cycle.time, ig.reference_soc(cycle, 2)))


def test_tables_find_hysteresis():
    logs = [logged(FLAT, drive(1, 1.6), soc=0.9), logged(FLAT, drive(2, 1.6, mean=-1.5), soc=0.1)]
    cell = ig.fit(logs, capacity_ah=2, soc=[0.9, 0.1]).cell
    assert cell.hysteresis.voltage(0.5) == pytest.approx(0.02, rel=0.1)
    assert np.diff(cell.ocv(np.linspace(0, 1, 500))).min() > 0
    assert unseen_error(cell, FLAT) < 2e-3


def test_tables_find_hysteresis_in_play():
    known = FLAT.replace(hysteresis={"kind": "play", "voltage": 0.02, "rate": 80 / 7200})
    logs = [logged(known, drive(1, 1.6), soc=0.9), logged(known, drive(2, 1.6, mean=-1.5), soc=0.1)]
    cell = ig.fit(logs, capacity_ah=2, soc=[0.9, 0.1]).cell
    assert cell.hysteresis.kind == "play"
    assert unseen_error(cell, known) < 2e-3


def test_a_drifting_count_of_charge_is_corrected(cycle):
    long = logged(KNOWN, drive(3, ah=1.6, mean=0.3))
    hidden = 0.16 * 3600 / long.time[-1]  # 8 points in all
    miscounted = ig.Record(time=long.time, current=long.current - hidden, voltage=long.voltage, ambient_c=25)
    result = ig.fit([cycle, miscounted], capacity_ah=2, soc=1)
    assert any("drifts by" in note for note in result.notes)
    assert result.logs[1].soc[-1] == pytest.approx(0.2, abs=0.02)


def test_the_cell_holds_the_size_of_its_error(cycle):
    cold = logged(KNOWN, drive(2), ambient_c=-5)
    random = np.random.default_rng(0)
    noisy = [
        ig.Record(**{**vars(log), "voltage": log.voltage + random.normal(0, size, len(log))})
        for log, size in ((cycle, 0.004), (cold, 0.012))
    ]
    error = ig.ModelError.of(ig.fit(noisy, capacity_ah=2).cell)
    typical = np.hypot(error.fast_rest, 0.8 * error.fast_load) * np.interp(0.5, *error.by_soc)
    warm, cold = typical * np.interp([25, -5], *error.by_temperature)
    assert cold > 2 * warm
    assert 0.004 < warm < 0.01 and 0.012 < cold < 0.03  # never too small, as it allows for long tails


def test_pulses_give_the_error_for_each_ampere_as_a_drive_does(cycle):
    pulses = logged(KNOWN, np.tile(np.r_[np.full(10, 6.0), np.zeros(110)], 50))
    random, sizes = np.random.default_rng(0), []
    for log in (cycle, pulses):
        noise = random.normal(0, 0.005, len(log)) * log.current
        error = ig.ModelError.of(
            ig.fit(ig.Record(**{**vars(log), "voltage": log.voltage + noise}), capacity_ah=2).cell
        )
        sizes.append(error.fast_load * np.interp(0.5, *error.by_soc) * np.interp(25, *error.by_temperature))
    assert sizes[1] == pytest.approx(sizes[0], rel=0.4)


def test_a_corrupt_stretch_does_not_bend_the_fit(cycle):
    other = logged(KNOWN, drive(3))
    faulty = ig.Record(**{**vars(other), "voltage": other.voltage + 0.2 * (np.abs(other.time - 2500) < 100)})
    assert unseen_error(ig.fit([cycle, faulty, logged(KNOWN, drive(4))], capacity_ah=2).cell, KNOWN) < 5e-3


def test_dropouts_are_left_out(cycle):
    voltage = np.where(np.arange(len(cycle)) % 300 == 7, 0, cycle.voltage)
    result = ig.fit(ig.Record(**{**vars(cycle), "voltage": voltage}), capacity_ah=2)
    assert result.rms_error < 2e-3
    assert result.cell.min_voltage > 2.5


def test_the_counter_supplies_current_that_a_log_left_out():
    whole = logged(KNOWN, np.tile(np.repeat([4.0, 0, 2, 0], [5, 200, 150, 600]), 10))
    kept = (np.arange(len(whole)) - 1) % 955 < 205
    kept |= (np.arange(len(whole)) - 1) % 955 > 940
    counter = np.cumsum(whole.current) / 1800
    gapped = ig.Record(
        time=whole.time[kept],
        current=whole.current[kept],
        voltage=whole.voltage[kept],
        counter_ah=counter[kept],
    )
    result = ig.fit(gapped, capacity_ah=2)
    assert any("counter supplied" in note for note in result.notes)
    assert result.cell.ocv(SOCS) == pytest.approx(KNOWN.ocv(SOCS), abs=5e-3)


def test_capacity_is_the_deepest_discharge_and_assumptions_are_noted():
    log = logged(KNOWN, drive(1, ah=1.59), soc=0.8)
    bare = ig.Record(time=log.time, current=log.current, voltage=log.voltage)
    adrift = ig.Record(**{**vars(bare), "name": "adrift"})
    result = ig.fit([bare, adrift], soc=[0.8, None])
    assert result.cell.capacity_ah == pytest.approx(2, rel=0.01)
    assert len(result.logs) == 1
    assert any("Left out" in note and "adrift" in note for note in result.notes)
    assert any("25 °C was assumed" in note for note in result.notes)


def test_pulses_recover_the_randles_circuit_and_the_ocv_from_rests():
    cell = ig.fit([pulse_test(KNOWN), pulse_test(KNOWN, 0)], method="pulses", capacity_ah=2).cell
    assert cell.resistance(0.5, [0, 25]) == pytest.approx([0.08, 0.04], rel=0.01)
    assert [pair.time_constant(0.5) for pair in cell.pairs] == pytest.approx([12, 120], rel=0.01)
    assert unseen_error(cell, KNOWN) < 6e-3


def test_pulses_take_the_ocv_from_a_slow_discharge_and_charge():
    slow = logged(KNOWN, np.repeat([0.1, -0.1], 1190), period=60)
    result = ig.fit([pulse_test(KNOWN), slow], method="pulses", capacity_ah=2)
    assert "The OCV is from the slow discharge and charge." in result.notes
    assert result.cell.ocv(SOCS) == pytest.approx(KNOWN.ocv(SOCS), abs=5e-4)


def test_hu_recovers_its_own_circuit():
    known = KNOWN.replace(
        resistance={"form": "exponential", "coefficients": [0.08, 8, 0.04]},
        charge_resistance=0.035,
        pairs=[{"resistance": 0.02, "time_constant": 30}],
    )
    cell = ig.fit(logged(known, drive(1, mean=3)), method="hu", capacity_ah=2).cell
    assert cell.resistance(SOCS) == pytest.approx(known.resistance(SOCS), rel=0.02)
    assert cell.pairs[0].time_constant(0.5) == pytest.approx(30, rel=0.03)
    assert unseen_error(cell, known) < 5e-4


def test_hu_fits_hysteresis_at_two_temperatures():
    current = np.append(drive(1, 1.0, mean=3), drive(2, 1.0, mean=-3))[::8]
    logs = [logged(FLAT, current, period=16, soc=0.8, ambient_c=celsius) for celsius in (10, 30)]
    result = ig.fit(logs, method="hu", capacity_ah=2, soc=0.8)
    assert result.cell.hysteresis is not None
    assert result.rms_error < 1e-3


@pytest.mark.parametrize("hysteresis", [False, True])
def test_the_swarms_and_sqp_minimise_the_same_cost(cycle, hysteresis):
    import casadi

    logs = prepare([cycle, cycle], 2.0, [None, 0.9], [None] * 2).logs
    problem = Problem(logs, emphasis(logs, 2.0), 2.0, hysteresis)
    x = np.random.default_rng(0).uniform(problem.low, problem.high)
    unknowns, cost = problem.symbolic_cost()
    assert float(casadi.Function("cost", [unknowns], [cost])(x)) == pytest.approx(problem.cost(x), rel=1e-9)


def test_swarms_are_seeded_and_find_the_deepest_of_many_wells():
    def search(seed):
        def rastrigin(x):
            return np.sum(x**2 - 10 * np.cos(2 * np.pi * x))

        return swarm_search(rastrigin, np.full(2, -4.0), np.full(2, 6.0), seed, lambda share: None)

    assert search(0)[0] == pytest.approx([0, 0], abs=1e-3)
    assert np.array_equal(search(1), search(1))


@pytest.mark.parametrize(
    ("current", "options", "missing"),
    [
        (np.full(1500, 2.0), {"capacity_ah": 2}, "current hardly varies"),
        (drive(1, ah=0.2), {"capacity_ah": 2}, "too little for an OCV curve"),
        (drive(1, ah=1.0), {}, "no log empties the cell"),
        (np.full(5, 2.0), {"capacity_ah": 2}, "usable rows"),
        (drive(1), {"capacity_ah": 2, "method": "pulses"}, "no pulse is followed by a rest"),
        (drive(1), {"ambient_c": [0, 25]}, "2 values for 1 logs"),
        (drive(1), {"soc": 80}, "between 0 and 1"),
        (drive(1), {"method": "tabels"}, "did you mean 'tables'"),
    ],
)
def test_a_refusal_says_what_is_missing(current, options, missing):
    with pytest.raises(ig.InputError, match=missing):
        ig.fit(logged(KNOWN, current), **options)


def test_logs_without_a_voltage_or_a_full_charge_or_with_the_wrong_sign_are_refused(cycle):
    with pytest.raises(ig.InputError, match="no voltage"):
        ig.fit(ig.Record(time=cycle.time, current=cycle.current))
    with pytest.raises(ig.InputError, match="--soc"):
        ig.fit(cycle.cut(start=2000))
    with pytest.raises(ig.InputError, match="--sign"):
        ig.fit(
            ig.Record(time=cycle.time, current=cycle.current, voltage=7 - cycle.voltage), soc=1, capacity_ah=2
        )


@pytest.mark.parametrize("name", ["tables", "pulses"])
def test_a_method_fitted_to_one_log_predicts_another(name, cycle):
    method = CIRCUIT_METHODS[name]()
    seen, unseen = prepare([pulse_test(KNOWN), cycle], 2.0, [1.0, 1.0], [None] * 2).logs
    cell = method.fit([seen], 2.0, lambda share: None).cell
    assert Residuals.of(unseen, *method.voltages(cell, [unseen])).working_rms_error < 0.01
