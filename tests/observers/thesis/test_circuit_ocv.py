import numpy as np
import pytest

import iongauge as ig

RANDLES = {
    "capacity_ah": 2.0,
    "min_voltage": 2.5,
    "max_voltage": 4.4,
    "open_circuit_voltage": {"soc": [0, 1], "values": [3.4, 4.2]},
    "resistance": 0.03,
    "pairs": [{"resistance": 0.01, "time_constant": 20}, {"resistance": 0.02, "time_constant": 300}],
}


@pytest.fixture(scope="module")
def observer():
    return ig.make_observer("ecm-ocv", ig.CircuitCell(**RANDLES))


@pytest.fixture(scope="module")
def discharge():
    """At 2 A from SOC 0.9, in closed form."""
    time = np.arange(0.0, 2000, 5)
    soc = 0.9 - time / 3600
    drop = 2 * (0.03 - 0.01 * np.expm1(-time / 20) - 0.02 * np.expm1(-time / 300))
    return ig.Record(time=time, current=np.full_like(time, 2), voltage=3.4 + 0.8 * soc - drop, soc=soc)


def with_voltage(record, voltage):
    return ig.Record(time=record.time, current=record.current, voltage=voltage)


@pytest.mark.parametrize("guess", [0, 0.4, 1])
def test_it_reads_the_true_soc_from_the_first_row_whatever_the_guess(observer, discharge, guess):
    np.testing.assert_allclose(ig.estimate(observer, discharge, soc=guess).soc, discharge.soc, atol=1e-9)


def test_a_voltage_error_is_divided_by_the_slope_up_to_empty_and_full(observer, discharge):
    error = np.random.default_rng(0).normal(0, 0.15, len(discharge))
    found = ig.estimate(observer, with_voltage(discharge, discharge.voltage + error), soc=0.9).soc
    assert (found.min(), found.max()) == (0, 1)
    np.testing.assert_allclose(found, np.clip(discharge.soc + error / 0.8, 0, 1), atol=1e-9)


def test_it_counts_charge_across_missing_voltages(observer, discharge):
    gapped = np.where((discharge.time > 500) & (discharge.time < 1500), np.nan, discharge.voltage)
    found = ig.estimate(observer, with_voltage(discharge, gapped), soc=0.2).soc
    np.testing.assert_allclose(found, discharge.soc, atol=1e-9)


def test_it_inverts_tables_in_soc_temperature_and_direction_with_hysteresis():
    varied = {
        "open_circuit_voltage": {"soc": [0, 0.1, 0.45, 0.6, 1], "values": [3.0, 3.5, 3.65, 3.68, 4.2]},
        "resistance": {"soc": [0, 1], "temperature_c": [0, 25], "values": [[0.2, 0.06], [0.08, 0.03]]},
        "charge_resistance": 0.05,
        "hysteresis": {"voltage": 0.01, "rate": 0.005},
    }
    model = ig.ECM(ig.CircuitCell(**RANDLES | varied))
    current = np.repeat(np.random.default_rng(1).uniform(-2, 4, 180), 20)
    run = ig.simulate(model, ig.Record(time=np.arange(3600), current=current), soc=0.85, ambient_c=10)
    found = ig.estimate(ig.CircuitOCVObserver(model), run, soc=0.3, ambient_c=10).soc
    assert run.soc[-1] < 0.45
    np.testing.assert_allclose(found, run.soc, atol=1e-9)


def test_an_electrochemical_cell_is_refused(lg_m50):
    with pytest.raises(ig.InputError, match="needs the ECM of a circuit cell"):
        ig.make_observer("ecm-ocv", lg_m50)
