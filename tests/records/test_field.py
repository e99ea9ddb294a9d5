"""Logs from vehicles and packs: packed time, codes for no reading, rows on change, archives and counts."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

import iongauge as ig
from iongauge.records.schedules import read_schedule

SIGN = {"sign": "discharge-positive"}


def read_times(times, header="time", **options):
    return ig.read({header: np.array(times, dtype=float), "I [A]": np.zeros(len(times))}, **options)


@pytest.mark.parametrize(
    "form",
    [
        "%H%M%S",
        "%d%H%M%S",
        "%m%d%H%M%S",
        "%y%m%d%H%M%S",
        "%Y%m%d%H%M%S",
        "%d%m%Y%H%M%S",
        "%d%m%y%H%M%S",
        "%Y%j%H%M%S",
        "%Y%m%d.%H%M%S",
    ],
)
@pytest.mark.parametrize("start", ["2023-06-30 23:41:17", "2023-12-31 23:59:01", "2024-02-29 23:50:00"])
@pytest.mark.parametrize("jitter", [0, 20])
def test_a_calendar_number_becomes_seconds(form, start, jitter):
    seconds = np.append(0, np.cumsum(10 + np.random.default_rng(0).integers(0, jitter + 1, 200)))
    dates = [datetime.fromisoformat(start) + timedelta(seconds=int(second)) for second in seconds]
    record = read_times([float(date.strftime(form)) for date in dates])
    np.testing.assert_array_equal(record.time, seconds)
    assert "calendar number" in record.notes[0]


def written(start, seconds, form):
    return [(datetime.fromisoformat(start) + timedelta(seconds=int(s))).strftime(form) for s in seconds]


@pytest.mark.parametrize(
    ("start", "form"),
    [("2023-12-31 23:40", "%m%d%H%M"), ("2024-02-29 23:40", "%y%m%d%H%M"), ("2024-06-10 00:00", "%H%M%S")],
)
def test_a_calendar_number_may_lack_seconds_or_start_at_midnight(start, form):
    seconds = np.arange(0, 3000, 15 if "%S" in form else 60)
    np.testing.assert_array_equal(read_times(written(start, seconds, form)).time, seconds)


def test_a_layout_settles_what_the_digits_cannot():
    times = written("2025-01-09 09:41", 60 * np.arange(40), "%m%d%H%M")
    with pytest.raises(ig.InputError, match="--unit time=DDhhmmss or --unit time=MMDDhhmm"):
        read_times(times)
    assert read_times(times, units={"time": "MMDDhhmm"}).time[-1] == 39 * 60


@pytest.mark.parametrize(
    "form",
    [
        *("%Y%m%d,%H%M%S", "%Y%m%d,%H:%M:%S", "%Y-%m-%d,%H%M%S", ",%Y%m%d %H:%M:%S", ",%a %b %d %H:%M:%S %Y"),
        *(",%Y年%m月%d日 %H:%M:%S", ",%Y-%m-%d_%H-%M-%S", ",%Y-%m-%d %H:%M:%S UTC"),
    ],
)
@pytest.mark.parametrize("start", ["2023-12-31 00:00", "2023-12-31 17:00"])
def test_days_without_a_row_count_however_the_date_is_written(read_text, form, start):
    seconds = 20 * np.arange(100) + (3 * 86400 - 1000) * (np.arange(100) >= 50)
    rows = [f"{date},0\n" for date in written(start, seconds, form)]
    np.testing.assert_array_equal(read_text("".join(["Date,Time,I [A]\n", *rows])).time, seconds)


@pytest.mark.parametrize("start", [0, 10_000, 401_042_900, 1_104_120_000, 1_709_287_200])
@pytest.mark.parametrize("period", [0.1, 1, 10, 50, 60])
def test_a_count_of_seconds_is_no_calendar_number(start, period):
    time = start + period * np.arange(30)
    np.testing.assert_array_equal(read_times(time).time, time)


def test_a_time_that_could_be_either_needs_its_unit():
    times = [401042100, 401042200, 401042300]
    with pytest.raises(ig.InputError, match="--unit time=s or --unit time=calendar"):
        read_times(times)
    assert np.ptp(read_times(times, units={"time": "s"}).time) == 200
    assert np.ptp(read_times(times, units={"time": "calendar"}).time) == 120
    with pytest.raises(ig.InputError, match="holds no dates"):
        read_times([0, 70, 140], units={"time": "calendar"})


def test_a_time_of_day_takes_the_date_beside_it(read_text):
    record = read_text("Date,Time,I [A]\n2024-03-01,18:00:00,0\n2024-03-04,07:00:00,0\n")
    assert record.time.tolist() == [0, 61 * 3600]


@pytest.mark.parametrize(
    ("header", "field", "usual", "code", "expected"),
    [
        *(("U [V]", "voltage", 3.7, code, 3.7) for code in (65535, 65534, 65.535, 6.5535, 0, -1, 255, 8191)),
        *(("U [V]", "voltage", 3.7, code, 3.7) for code in (8.191, 0.001, -888)),
        ("U [mV]", "voltage", 52000, 65535, 52),
        ("U [V]", "voltage", 580, 655.35, 580),
        *(("Temp [C]", "temperature_c", 22, code, 22) for code in (-55, 200, 1372)),
        *(("SOC [%]", "soc", 60, code, 0.6) for code in (-1, 127.5)),
        ("U [V]", "voltage", 350, 6553.5, 350),
        ("U [mV]", "voltage", 3700, 65535, 3.7),
        ("Voltage", "voltage", 3700, 0, 3.7),
        *(("Temp [C]", "temperature_c", 22, code, 22) for code in (-40, 0, 85, 255, -127, 6553.5)),
        ("Temperature", "temperature_c", 295.15, 0, 22),
        ("SOC", "soc", 0.6, 255, 0.6),
    ],
)
@pytest.mark.parametrize("rows", [[0, 7, 8, 19], [row for row in range(20) if row % 5 != 2]])
def test_a_code_is_no_reading(header, field, usual, code, expected, rows):
    values = usual * (1 + 1e-4 * np.arange(20))
    values[rows] = code
    record = ig.read({"t [s]": np.arange(20), "I [A]": np.zeros(20), header: values})
    assert np.flatnonzero(np.isnan(getattr(record, field))).tolist() == rows
    assert np.nanmean(getattr(record, field)) == pytest.approx(expected, rel=0.02)
    assert "no reading" in record.notes[0]


@pytest.mark.parametrize(
    ("header", "field", "values"),
    [
        ("U [V]", "voltage", [3.29, 3.28, 3.2767, 3.2767]),
        ("U [V]", "voltage", [0.2, 0.1, 0.01, 0]),
        ("U [V]", "voltage", [655.1, 655.2, 655.35, 655.3]),
        ("Temp [C]", "temperature_c", [-37, -39, -40, -40]),
        ("Temp [C]", "temperature_c", [0, 0, 1, 2]),
        ("Ambient [C]", "ambient_c", [25, 25, -40, -40]),
        ("Ambient [C]", "ambient_c", [23, 0, 0, 23]),
    ],
)
def test_a_true_reading_is_no_code(header, field, values):
    record = ig.read({"t [s]": [0, 1, 2, 3], "I [A]": [0] * 4, header: values})
    assert getattr(record, field).tolist() == values


def test_a_few_readings_beside_two_codes_are_kept():
    record = ig.read({"t [s]": [0, 1, 2, 3], "I [A]": [0] * 4, "U [mV]": [3700, 65535, 65534, 3701]})
    np.testing.assert_array_equal(record.voltage, [3.7, np.nan, np.nan, 3.701])


def test_a_run_s_temperature_may_leap(read_text):
    rows = "0,0,23,1\n1,0,0,1\n2,0,23,1\n"
    record = read_text("Test Time / s,Current / A,Surface Temperature / degC,SOC / 1\n" + rows)
    assert record.temperature_c.tolist() == [23, 0, 23]


def test_a_code_is_no_current():
    record = ig.read({"t [s]": [0, 1, 2, 3], "I [A]": [10, 5553.5, 20, 6553.5]}, **SIGN)
    assert record.current.tolist() == [10, 20, 20, 20]


def test_a_huge_current_is_a_code_unless_the_voltage_answers_it():
    current = np.array([2, 3, 2, -1000, 2, 3, 2, 2.0])
    table = {"t [s]": np.arange(8), "I [A]": current}
    assert ig.read(table | {"U [V]": 350 - 0.05 * current.clip(2)}, **SIGN).current[3] == 2
    assert ig.read(table | {"U [V]": 350 - 0.05 * current}, **SIGN).current[3] == -1000


@pytest.mark.parametrize("side", [1, -1])
def test_a_held_current_s_drift_does_not_turn_its_sign(side):
    table = {"t [s]": [0, 300, 2100, 2700, 4500, 5000], "U [V]": [4.1, 4.03, 3.85, 3.9, 3.96, 3.96]}
    record = ig.read(table | {"I [A]": side * np.array([0, 2, 0, -1, 0, 0])}, hold="forward")
    assert record.counter_ah[-1] == pytest.approx(0.5)


ON_CHANGE = {
    "t [s]": [0, 7200, 8400, 8410, 8420, 8430, 9000, 20000],
    "I [A]": [0, 2, 0, 5, 1, 3, 0, 0],
    "U [V]": [4.09, 4.02, 4.0, 3.85, 3.96, 3.9, 3.95, 3.97],
}


def test_a_current_can_hold_until_the_next_row(lg_m50):
    record = ig.read(ON_CHANGE, hold="forward")
    drawn_ah = (2 * 1200 + 50 + 10 + 3 * 570) / 3600
    assert record.current[1:] @ np.diff(record.time) / 3600 == pytest.approx(drawn_ah)
    measured = ~np.isnan(record.voltage)
    assert [column[measured].tolist() for column in (record.time, record.current, record.voltage)] == list(
        ON_CHANGE.values()
    )
    counted = ig.estimate(ig.make_observer("coulomb", lg_m50), record, soc=0.9).soc
    assert counted[-1] == pytest.approx(0.9 - drawn_ah / lg_m50.capacity_ah)


def test_a_held_current_may_be_left_empty():
    table = {"t [s]": [0, 10, 20, 30, 40], "I [A]": [2, None, None, None, 0]}
    with pytest.raises(ig.InputError, match="--hold forward"):
        ig.read(table, **SIGN)
    assert ig.read(table, hold="forward", **SIGN).counter_ah[-1] == pytest.approx(80 / 3600)


def test_only_a_log_that_looks_written_on_change_says_so():
    def says_so(table, **options):
        return any("--hold forward" in note for note in ig.read(table, **SIGN, **options).notes)

    assert says_so(ON_CHANGE)
    assert not says_so(ON_CHANGE, hold="backward")
    sleeping = 10 * np.arange(200) + 30_000 * (np.arange(200) // 50)
    assert not says_so({"t [s]": sleeping, "I [A]": np.random.default_rng(0).normal(5, 20, 200)})


PACK = "t [s],I [A],cell_voltage,pack_voltage,Net Capacity [Ah]\n0,0,3.9,{},0\n36,-100,3.8,{},-1\n"


@pytest.mark.parametrize(("series", "scale"), [(4, 1), (4, 1000), (96, 1), (384, 1)])
def test_a_pack_is_read_as_its_mean_cell(read_text, series, scale):
    record = read_text(PACK.format(3.8 * series * scale, 3.7 * series * scale), series=series, parallel=4)
    assert [*record.voltage, record.current[1], record.counter_ah[1]] == pytest.approx([3.8, 3.7, 25, 0.25])


@pytest.mark.parametrize(("quantity", "level"), [("current", 5), ("power", 20), ("voltage", 4)])
def test_a_pack_s_schedule_is_shared_among_its_cells(tmp_path, quantity, level):
    (tmp_path / "pack.csv").write_text("t [s],I [A],U [V],Power [W]\n0,10,40,400\n1,10,40,400\n")
    assert read_schedule(tmp_path / "pack.csv", quantity, series=10, parallel=2, **SIGN).levels[1] == level


@pytest.mark.parametrize("options", [{"series": 0}, {"parallel": 1.5}, {"series": "many"}, {"hold": "on"}])
def test_a_wrong_count_or_hold_is_refused(options):
    with pytest.raises(ig.InputError, match=next(iter(options))):
        ig.read(ON_CHANGE, **options)


def test_a_pack_on_a_cell_is_told_its_count(lg_m50):
    table = ON_CHANGE | {"U [V]": 14 * np.array(ON_CHANGE["U [V]"])}
    record = ig.read(table)
    assert "--series" in record.notes[-1]
    assert "Check the count in series" in ig.read(table, series=2).notes[-1]
    with pytest.raises(ig.InputError, match="--series 14"):
        ig.validate([record], lg_m50, soc=0.9)
    assert "--series 14" in ig.estimate(ig.make_observer("ekf", lg_m50), record).notes[0]
    assert "--series 14" in " ".join(ig.simulate(ig.ROM(lg_m50), record.cut(end=8400), soc=0.9).notes)


def archive(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as file:
        for name, contents in members.items():
            file.writestr(name, contents)
    return packed.getvalue()


def test_a_zip_archive_gives_its_log(read_text):
    first, second = (f"t [s],I [A]\n0,0\n{end},0\n" for end in (1, 2))
    clutter = {"logs/": "", "README.txt": "Logs.", "__MACOSX/._a.csv": "x"}
    assert read_text(archive({**clutter, "logs/a.csv": first})).time[-1] == 1
    both = archive({"a.csv": first, "b.csv": second})
    assert read_text(both, record="b.csv").time[-1] == 2
    assert read_text(archive({"x/a.csv": first, "x/licence_plate.csv": second}), record="a.csv").time[-1] == 1
    for contents, message in (
        (both, "--record .* 'a.csv', 'b.csv'"),
        (archive(clutter), "no log in it"),
        (archive({"a.csv": first})[:-30], "damaged, cut off"),
        (archive({"a.csv": bytes(70 * 2**20)}), "unpacks to more than"),
    ):
        with pytest.raises(ig.InputError, match=message):
            read_text(contents)
