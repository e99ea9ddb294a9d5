import numpy as np
import pytest

from iongauge.records.record import Record
from iongauge.validation.sensors import Sensors

SENSORS = Sensors(
    current_offset=0.2, current_noise=0.1, voltage_offset=-0.003, voltage_noise=0.002, temperature_noise=0.5
)


def steady(name="log", rows=40_000):
    ones = np.ones(rows)
    return Record(
        time=np.arange(rows), current=ones, voltage=4 * ones, temperature_c=25 * ones, soc=ones, name=name
    )


def test_faults_have_their_stated_sizes_and_are_independent():
    log = SENSORS.measure(steady(), seed=0)
    faults = np.array([log.current - 1, log.voltage - 4, log.temperature_c - 25])
    assert faults.std(axis=1) == pytest.approx([0.1, 0.002, 0.5], rel=0.02)
    assert faults.mean(axis=1) / faults.std(axis=1) == pytest.approx([2, -1.5, 0], abs=0.04)
    assert np.corrcoef(faults) == pytest.approx(np.eye(3), abs=0.02)
    assert (log.soc == 1).all()


def test_noise_follows_the_seed_and_the_name():
    first, again, other_seed, other_name = (
        SENSORS.measure(steady(name, 10), seed=seed).current
        for name, seed in [("a", 0), ("a", 0), ("a", 1), ("b", 0)]
    )
    assert (first == again).all()
    assert (first != other_seed).all()
    assert (first != other_name).all()


def test_a_missing_column_stays_missing():
    log = SENSORS.measure(Record(time=[0, 1], current=[0, 1]), seed=0)
    assert log.voltage is None
    assert log.temperature_c is None
