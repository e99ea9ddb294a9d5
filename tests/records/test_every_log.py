"""Every public log reads with no option but a truly needed one, to the values published with it."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.records.counter import integrated_ah


@pytest.fixture
def logs(shared):
    def read(pattern, count=1, **options):
        paths = sorted((shared / "data").glob(pattern))
        assert len(paths) == count
        return [ig.read(path, **options) for path in paths]

    return read


def warnings(record):
    return [note for note in record.notes if note.startswith("Check")]


@pytest.mark.parametrize(
    ("pattern", "rows", "span", "currents", "voltages"),
    [
        ("arbin/2017*", 287, 1022.9, (0.000155, 6.6006), (3.2987, 3.4120)),
        ("arbin/sample*", 13, 271.2, (0, 2.6501), (3.5346, 3.5996)),
        ("basytec/*", 74, 70.2, (0, 0.4535), (3.5258, 3.5329)),
        ("landt/*", 25162, 262657.7, (-0.0002, 0.0002), (2.9215, 0.1086)),
        ("biologic/*timestamped*", 8, 12.5, (0, 0.45), (4.1466, 4.1546)),
        ("biologic/gcpl*", 132, 629.8, (-0.00003, 0.00003), (3.4229, 3.4320)),
        ("digatron/*", 397, 3921.5, (-3.0011, 0), (4.1927, 3.0716)),
        ("maccor/maccor_three.txt", 4009, 326843.4, (-0.8974, 0.1833), (1.8538, 1.3001)),
        ("maccor/sample*", 15, 13.1, (0, 28.844), (3.668, 3.716)),
        ("neware/*", 9295, 100543, (-0.5, 0.5), (4.3185, 4.1544)),
        ("novonix/*", 207, 12287.5, (0, 0.5), (3.8432, 4.1287)),
    ],
)
def test_cycler_exports(logs, pattern, rows, span, currents, voltages):
    (record,) = logs(f"formats/{pattern}")
    assert len(record) == rows
    assert np.ptp(record.time) == pytest.approx(span, abs=0.06)
    assert (-record.current.max(), -record.current.min()) == pytest.approx(currents, rel=3e-3)
    assert record.voltage[[0, -1]] == pytest.approx(voltages, abs=6e-5)
    assert record.counter_ah is not None


def test_the_bitrode_file_needs_its_columns_named(logs):
    with pytest.raises(ig.InputError, match="--column time=2"):
        logs("formats/bitrode/*")
    (record,) = logs("formats/bitrode/*", columns={"time": 2, "current": 9, "voltage": 10, "counter": 12})
    assert (len(record), record.current[0], record.voltage[0]) == (2684, 91.8, 3.991)


def test_calce_cells_are_full_at_the_end_of_step_3(logs):
    for record in logs("calce/*.xls", 6):
        assert record.full_times().tolist() == [record.cut(steps=3).time[-1]]
        assert not warnings(record)
        # Each profile starts at 80 % of the capacity that it then runs out.
        soc = ig.reference_soc(record, np.ptp(record.counter_ah))
        assert soc[(record.step == 7).argmax()] == pytest.approx(0.8, abs=0.02)
    (slow,) = logs("calce/*.xlsx")
    assert np.ptp(integrated_ah(slow.time, slow.current)) == pytest.approx(2.1, abs=0.1)
    assert slow.voltage.max() == pytest.approx(4.2, abs=0.01)


def test_panasonic_logs_start_full_and_only_pulse_tests_lack_charge(logs):
    records = logs("panasonic/*", 19)
    for record in records:
        assert len(warnings(record)) == ("HPPC" in record.name)
        # The plain discharges open under load, with nothing to show what the voltage was at rest.
        assert record.full_times().tolist() == ([] if "Dis1C" in record.name else [record.time[0]])
        assert 2 < np.ptp(record.counter_ah) < 3.01
    capacities = [record.counter_ah[-1] for record in records if "Dis1C" in record.name]
    assert capacities == pytest.approx([2.80, 2.43], abs=0.005)


def test_a123_logs_discharge_from_full_whatever_their_sign(logs):
    with pytest.raises(ig.InputError, match="--record"):
        logs("a123/A003*")
    scripted = logs("a123/A00[23]_[DO]*", 7, record="script1")
    records = {record.name: record for record in (*scripted, *logs("a123/*UDDS*"), *logs("a123/A004*"))}
    for record in records.values():
        assert record.full_times().tolist() == [record.time[0]]
        assert record.counter_ah[-1] > 1.9
        assert not warnings(record)
    for name, capacity in (("A002_OCV_P25", 2.58), ("A004_DYN_P25_FSAE", 2.43), ("A003_DYN_25_P25", 1.92)):
        assert records[f"{name}.mat"].counter_ah[-1] == pytest.approx(capacity, abs=0.01)


def test_counters_show_the_sign_where_the_voltage_is_held(logs):
    (record,) = logs("a123/A003*", record="script2")
    assert record.current.max() > 0.8


def test_lg_m50_logs_are_full_after_their_first_charge(logs):
    for record in logs("lg_m50/*.csv", 7):
        soc = ig.reference_soc(record, 5)
        assert record.voltage[soc == 1][0] == pytest.approx(4.2, abs=0.002)
        assert soc.max() < 1.01
        assert 0 < soc.min() < 0.2
        assert record.temperature_c is not None
        assert not warnings(record)
    with pytest.raises(ig.InputError, match="16 records"):
        logs("lg_m50/*.mat")
    (slow,) = logs("lg_m50/*.mat", record="LGM50_5Ah_RateTest.T45.cRate_0p1C")
    assert len(slow.full_times()) == 2


def test_of_the_m50t_logs_only_udds_starts_below_full(logs):
    pulses, udds, capacity = logs("lg_m50t/*.mat", 3)
    assert [record.full_times().tolist() for record in (pulses, udds, capacity)] == [[0], [], [0]]
    assert ig.reference_soc(capacity, 4.877)[-1] == pytest.approx(0, abs=2e-4)


def test_about_energy_logs_start_full(logs):
    assert [record.full_times().tolist() for record in logs("aboutenergy/*.csv", 10)] == [[0]] * 10
