"""Public logs, against the values that their README gives and against a plain parse."""

import numpy as np
import pytest

import iongauge as ig


@pytest.mark.parametrize("load", ["Co20", "Co2", "1C", "2C", "DriveCycle"])
@pytest.mark.parametrize(("cell", "capacity_ah"), [("NMC", 12.5), ("LFP", 2.0)])
def test_about_energy_logs_discharge_their_cell(shared, cell, capacity_ah, load):
    path = shared / "data/aboutenergy" / f"{cell}_25degC_{load}.csv"
    record = ig.read(path)
    time, charging, voltage = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    np.testing.assert_array_equal((record.time, record.current, record.voltage), (time, -charging, voltage))
    assert record.current[1:] @ np.diff(record.time) / 3600 == pytest.approx(capacity_ah, rel=0.06)


@pytest.mark.parametrize(
    ("pattern", "rows", "span", "currents", "voltages", "note"),
    [
        ("*Landt*", 25162, 262657.7, (-0.0002, 0.0002), (2.9215, 0.1086), "exactly 0 °C"),
        ("*Time_Bug*", 13086, 125628.2, (-59.459, 2.182), (3.8133, 2.9995), "line 724 and 18 more"),
    ],
)
def test_bdf_samples(shared, pattern, rows, span, currents, voltages, note):
    (path,) = (shared / "data/formats/bdf").glob(pattern)
    record = ig.read(path)
    assert len(record) == rows
    assert record.time[-1] - record.time[0] == pytest.approx(span, abs=0.05)
    assert (-record.current.max(), -record.current.min()) == pytest.approx(currents, rel=3e-4)
    assert (record.voltage[0], record.voltage[-1]) == voltages
    assert note in " ".join(record.notes)


def test_a_schedule_needs_its_sign(shared):
    path = shared / "data/schedules/US06.csv"
    with pytest.raises(ig.InputError, match="give --sign"):
        ig.read(path)
    record = ig.read(path, sign="discharge-positive")
    np.testing.assert_array_equal(record.current, np.loadtxt(path, delimiter=",")[:, 1])
