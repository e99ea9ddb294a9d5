import numpy as np
import pytest

import iongauge as ig

SOCS = np.linspace(0, 1, 21)


def cell_with(resistance):
    return ig.CircuitCell(
        capacity_ah=2,
        min_voltage=2.5,
        max_voltage=4.3,
        open_circuit_voltage={"soc": SOCS, "values": 3.4 + 0.8 * SOCS},
        resistance=resistance,
    )


def arrhenius(celsius):
    return 0.03 * np.exp(3500 * (1 / (celsius + 273.15) - 1 / 298.15))


def log_at(celsius, rate=1.0, lowest=0.1):
    current = 2 * rate * np.r_[0, np.tile(np.repeat([1.0, 0.0, 0.5], 6), 4000)]
    load = ig.Record(time=5.0 * np.arange(len(current)), current=current)
    rows = np.cumsum(current) * 5 / 7200 < 1 - lowest
    load = ig.Record(time=load.time[rows], current=load.current[rows])
    run = ig.simulate(ig.ECM(cell_with(arrhenius(celsius))), load, soc=1)
    return ig.Record(time=run.time, current=run.current, voltage=run.voltage, ambient_c=celsius)


def fitted(logs):
    return ig.fit(logs, soc=1, capacity_ah=2)


@pytest.fixture(scope="module")
def cold_and_warm():
    return fitted([log_at(-10), log_at(30)])


def test_what_only_the_left_out_rows_hold_shows_in_their_error():
    log = log_at(25)
    soc = ig.reference_soc(log, 2, soc=1)
    bump = 0.03 * np.exp(-(((soc - 0.625) / 0.009) ** 2))  # within one band that is left out
    plain, bumped = (
        fitted(ig.Record(time=log.time, current=log.current, voltage=log.voltage + extra, ambient_c=25))
        for extra in (0, bump)
    )
    assert plain.held_out_rms_error < 0.001
    (rows,) = bumped.held_out
    assert rows.error.min() == pytest.approx(-0.03, abs=0.002)
    assert bumped.held_out_rms_error > 1.5 * bumped.rms_error
    assert len(rows.time) == pytest.approx(len(log) / 2, rel=0.05)


@pytest.mark.parametrize("celsius", [-25, 0, 10, 20, 45])
def test_resistance_follows_arrhenius_where_no_log_was(cold_and_warm, celsius):
    assert cold_and_warm.cell.resistance(0.5, celsius) == pytest.approx(arrhenius(celsius), rel=0.06)


def test_the_stored_error_is_wider_where_no_log_was(cold_and_warm):
    def by_temperature(celsius):
        return np.interp(celsius, *ig.ModelError.of(cold_and_warm.cell).by_temperature)

    assert by_temperature(10) > 1.5 * max(by_temperature(-10), by_temperature(30))
    assert by_temperature(55) > 2 * by_temperature(30)
    light, heavy = (ig.ModelError.of(one.cell) for one in (fitted(log_at(25, 0.2, 0.5)), cold_and_warm))
    assert light.slow_load > 3 * heavy.slow_load
    assert np.interp(0.2, *light.by_soc) > 3 * np.interp(0.7, *light.by_soc)
