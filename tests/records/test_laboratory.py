"""Logs from laboratories: magnitudes, unstated units, stray rows, typed headers and cold chambers."""

import numpy as np
import pytest

import iongauge as ig

ARBIN = ("Data_Point", "Test_Time(s)", "Step_Index", "Current(A)", "Voltage(V)")


def cycled(*currents, rows=40):
    """Time, current and voltage of a 2 Ah cell with one lag, under each current for `rows` rows of 20 s."""
    current = np.repeat(np.array(currents, dtype=float), rows)
    lag = np.convolve(current, 0.004 * 0.8 ** np.arange(60))[: len(current)]
    voltage = 3.8 - 0.9 * np.cumsum(current) * 20 / 7200 - 0.03 * current - lag
    return 20.0 * np.arange(len(current)), current, voltage.round(3)


@pytest.mark.parametrize(
    "currents",
    [(0, 2, 0), (0, -2, 0), (0, -3, 0, 0.6, 0), (0, 2, -2, 2, 0), (0, -3, 1), (2, -1, 0), (0, 3, 1, 0, -1)],
)
@pytest.mark.parametrize("is_arbin", [False, True])
def test_a_magnitude_takes_its_direction_from_the_voltage(currents, is_arbin):
    time, current, voltage = cycled(*currents)
    table = dict(zip(ARBIN, (time, time, 0 * time, abs(current), voltage), strict=True))
    if not is_arbin:
        del table["Data_Point"]
    np.testing.assert_array_equal(ig.read(table).current, current)


def test_a_magnitude_takes_its_direction_from_two_counters():
    current = np.random.default_rng(0).normal(0, 2, 50)
    out, back = (np.cumsum((side * current).clip(min=0)) / 3600 for side in (1, -1))
    table = {"t [s]": np.arange(50), "I [A]": abs(current), "Dis Cap [Ah]": out, "Chg Cap [Ah]": back}
    np.testing.assert_array_equal(ig.read(table).current[1:], current[1:])


def test_a_magnitude_that_hides_its_direction_is_refused():
    time, current, voltage = cycled(*np.random.default_rng(0).normal(0.3, 2, 300), rows=1)
    table = {"t [s]": time, "I [A]": abs(current), "U [V]": voltage, "Way": np.where(current > 0, "D", "C")}
    with pytest.raises(ig.InputError, match=r"never changes its sign.*--column direction"):
        ig.read(table)
    assert "never changes its sign" in ig.read(table, sign="discharge-positive").notes[0]
    np.testing.assert_array_equal(ig.read(table, columns={"direction": "Way"}).current, current)


def unsigned(time, current, voltage):
    return {"t [s]": time, "I [A]": abs(current), "U [V]": voltage}


@pytest.mark.parametrize("every", [1, 3])
def test_light_braking_does_not_pass_for_discharge(every):
    loads = np.random.default_rng(2).choice([-0.3, -0.15, 0.1, 0.3, 0.6, 1, 2], 300) / 4
    time, current, voltage = (column[::every] for column in cycled(*loads, rows=2))
    with pytest.raises(ig.InputError, match=r"--column direction.*--sign"):
        ig.read(unsigned(time, current, voltage))


def test_one_row_of_charge_among_discharges_is_not_overlooked():
    time, current, voltage = cycled(*[0] * 9, *[2] * 30, *[0] * 20, -1.5, *[0] * 9, *[2] * 30, rows=1)
    with pytest.raises(ig.InputError, match="--column direction"):
        ig.read(unsigned(time, current, voltage))


def test_maccor_s_bare_time_needs_a_witness_or_its_unit():
    time, current, voltage = cycled(0, 2, -1)
    table = {"Step": 0 * time, "TestTime": time / 60, "Amps": current, "Volts": voltage}
    with pytest.raises(ig.InputError, match="--unit time=min"):
        ig.read(table)
    np.testing.assert_allclose(ig.read(table, units={"time": "min"}).time, time)


@pytest.mark.parametrize("late", [0, 1, -1])
def test_a_load_that_only_discharges_is_left_alone(late):
    time, current, voltage = cycled(*np.random.default_rng(1).choice([0, 0.1, 0.5, 1], 40), rows=8)
    record = ig.read({"t [s]": time[1:-1], "I [A]": current[1:-1], "U [V]": np.roll(voltage, late)[1:-1]})
    np.testing.assert_array_equal(record.current, current[1:-1])
    assert ["inferred to flow one way" in note for note in record.notes] == [True]


@pytest.mark.parametrize("seconds", [60, 3600])
@pytest.mark.parametrize("witness", ["DPt Time", "Amp-hr"])
def test_dates_or_a_counter_show_the_unit_of_time(seconds, witness):
    time, current, voltage = cycled(0, 2, -1)
    beside = {
        "DPt Time": np.datetime64("2024-03-01") + time.astype("timedelta64[s]"),
        "Amp-hr": np.cumsum(current) * 20 / 3600,
    }
    record = ig.read(
        {"TestTime": time / seconds, "Amps": current, "Volts": voltage, witness: beside[witness]}
    )
    np.testing.assert_allclose(record.time, time)


def test_a_counter_shows_milliamperes():
    time, current, voltage = cycled(0, 2, -1)
    table = {"t [s]": time, "I": 1000 * current, "U": voltage, "Capacity [Ah]": np.cumsum(current) / 180}
    np.testing.assert_allclose(ig.read(table).current, current)


ROWS = ["0,0,4.1", "10,-1.5,4.0", "20,-1.5,3.9", "30,-1.5,3.8"]
HEADER = "Time [s],Current [A],Voltage [V]"


def assert_is_the_sample(record):
    columns = [column.tolist() for column in (record.time, record.current, record.voltage)]
    assert columns == [[0, 10, 20, 30], [0, 1.5, 1.5, 1.5], [4.1, 4.0, 3.9, 3.8]]


@pytest.mark.parametrize(
    "stray",
    [
        "# door opened, fan off, 2 min, no action",
        "#15,-9,3.9",
        "// 1,2,3,4",
        "Step 2 total (mAh),-375.0,",
        "Mean,-1.5,3.95",
        "15,door opened,",
        ",-375.0,",
        "2 rows above",
    ],
)
@pytest.mark.parametrize("at", [2, 4])
def test_a_stray_row_is_left_out(read_text, stray, at):
    record = read_text("\n".join([HEADER, *ROWS[:at], stray, *ROWS[at:], ""]))
    assert_is_the_sample(record)
    assert f"line {at + 2}" in record.notes[0]


def test_a_label_in_an_unused_column_marks_a_summary_but_not_a_step(read_text):
    numbered = [f"{number},{row}" for number, row in enumerate(ROWS)]
    assert_is_the_sample(read_text("\n".join([f"No,{HEADER}", *numbered, "Total,60,-4.5,15.8\n"])))
    named = [f"{name},{row}" for name, row in zip(("Rest", "Load", "", ""), ROWS, strict=True)]
    assert_is_the_sample(read_text("\n".join([f"Phase,{HEADER}", *named, ""])))


def test_a_point_beside_decimal_commas_marks_thousands(read_text):
    record = read_text("t [s];I [mA];U [V]\n990;0;4,1\n1.000;-1.500;4,0\n1.010;-1.500;3,9\n")
    assert (record.time.tolist(), record.current.tolist()) == ([990, 1000, 1010], [0, 1.5, 1.5])


@pytest.mark.parametrize("form", ['"{}"\r\n', '"{}";;\n', '"{}" \n'])
def test_lines_may_be_quoted_whole(read_text, form):
    assert_is_the_sample(read_text("".join(map(form.format, ['""Time [s]"",I [A],U [V]', *ROWS]))))


@pytest.mark.parametrize(
    "header",
    [
        "seconds,amps,volts",
        "secs,pack_current,pack_voltage",
        "T,I,V",
        "Time:s,Current:A,Voltage:V",
        "Time <s>,Current <A>,Voltage <V>",
        "rel_time,pack_i,pack_v",
        "Time,CH1 Current,Cell V",
        "time,shunt_current,bus_voltage",
        '"time,current,voltage"',
        "timeS,currentA,voltageV",
        "elapsed_s,batt_current,vbat",
        "Zeit [s],Strom [A],Spannung [V]",
        "Temps (s),Courant (A),Tension (V)",
        "Tiempo,Corriente,Voltaje",
        "Время (с),Ток (А),Напряжение (В)",
        "总时间(s),电流(A),电压(V)",
    ],
)
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_plain_headers_need_no_option(read_text, header, case):
    assert_is_the_sample(read_text("\n".join([case(header), *ROWS, ""])))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,电流,电压", "gb18030"),
        ("時間,電流,電圧", "cp932"),
        ("時間,電流,電壓", "big5"),
        ("시간,전류,전압", "cp949"),
    ],
)
def test_the_word_for_current_shows_the_code_page(read_text, header, encoding):
    assert_is_the_sample(read_text("\n".join([header, *ROWS, ""]).encode(encoding)))


def test_gamry_s_curves_are_joined(read_text):
    top = "\tPt\tT\tIm\tVf\tOver\n\t#\ts\tA\tV vs. Ref.\tbits\n"
    rows = ["\t" + "\t".join([str(at), *row.split(","), "...\n"]) for at, row in enumerate(ROWS)]
    rested = "OCVCURVE\tTABLE\t1\n\tPt\tT\tVf\tVm\n\t#\ts\tV vs. Ref.\tV\n\t0\t5\t4.1\t4.1\n"
    curves = f"CURVE1\tTABLE\t2\n{top}{''.join(rows[:2])}CURVE2\tTABLE\t2\n{top}{''.join(rows[2:])}"
    assert_is_the_sample(
        read_text(f"EXPLAIN\nTAG\tCV\n{rested}{curves}EXPERIMENTABORTED\tTOGGLE\tT\tAborted\n")
    )


@pytest.mark.parametrize("cell", ["3.712,", "word,", "a b ", "x"])
def test_one_endless_line_is_refused(read_text, cell):
    with pytest.raises(ig.InputError, match="one endless line"):
        read_text(cell * (2**20 // len(cell)))


@pytest.mark.parametrize(
    ("name", "headers", "values", "kept"),
    [
        ("log.csv", "Chamber Temp [C]", "0", ["ambient_c"]),
        ("log.csv", "Cell T [C],Chamber Setpoint (C)", "0,0", ["temperature_c", "ambient_c"]),
        ("log.csv", "Temperature [C]", "0", ["temperature_c"]),
        ("cell7_0degC.csv", "Ambient [C]", "0", ["ambient_c"]),
        ("cell7_n40degC.csv", "Ambient [C]", "-40", ["ambient_c"]),
        ("cell7-25degC.csv", "Ambient [C]", "0", []),
        ("log.csv", "Cell Temp [C],Ambient [C]", "24.5,0", ["temperature_c"]),
        ("log.csv", "Cell Temp [C],Ambient [C]", "0,24.5", ["ambient_c"]),
        ("log.csv", "Cell Temp [C],Ambient [C]", "1.5,0", ["temperature_c", "ambient_c"]),
    ],
)
def test_exactly_zero_is_a_cold_chamber_unless_something_denies_it(tmp_path, name, headers, values, kept):
    (tmp_path / name).write_text(f"t [s],I [A],{headers}\n0,0,{values}\n1,0,{values}\n")
    record = ig.read(tmp_path / name)
    assert [field for field in ("temperature_c", "ambient_c") if getattr(record, field) is not None] == kept


def test_an_soc_beside_a_cycler_s_counter_is_no_truth(read_text):
    assert read_text("t [s],I [A],SOC [-]\n0,0,0.5\n").soc.tolist() == [0.5]
    text = "t [s],I [A],SOC [-],Capacity [Ah],Timestamp\n0,0,0.5,0,2024-03-01 10:00:00\n"
    assert read_text(text).soc is None
    assert read_text(text, columns={"soc": 3}).soc.tolist() == [0.5]


def _table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


@pytest.mark.parametrize("sign", [None, "discharge-positive"])
@pytest.mark.parametrize("idle", ["0", ""])
@pytest.mark.parametrize("way", [1, -1])
def test_a_column_for_each_direction_gives_one_current(read_text, sign, idle, way):
    time, current, voltage = cycled(0.5, 2, -1, 1)
    out = [1e3 * way * one if one > 0 else idle for one in current]
    back = [-1e3 * one if one < 0 else idle for one in current]
    header = "Time (s),Charge Current (mA),Discharge Current (mA),Voltage (V)"
    record = read_text(_table(header, time, back, out, voltage), sign=sign)
    np.testing.assert_array_equal(record.current, current)


@pytest.mark.parametrize(
    "header", ["Aika (s),Virta (A),Jännite (V)", "t [s],i(t) [A],v(t) [V]", "Čas / s,Proud / A,Napětí / V"]
)
def test_the_only_column_in_a_unit_needs_no_known_name(read_text, header):
    time, current, voltage = cycled(0, 2, -1)
    record = read_text(_table(header, time, current, voltage))
    np.testing.assert_array_equal([record.time, record.current, record.voltage], [time, current, voltage])
    assert any("by its unit" in note for note in record.notes)


@pytest.mark.parametrize("others", ["Set point (A),x", "Virta (A),Toinen (A)"])
def test_a_set_point_or_a_tie_is_no_current(read_text, others):
    with pytest.raises(ig.InputError, match="no current column"):
        read_text(f"Time (s),{others},Voltage (V)\n0,0,0,4\n1,1,1,3.9\n")


def test_a_dated_remark_does_not_make_dates_of_the_time(read_text):
    text = "t [s],I [A],U [V]\n0,0,4\n10,1,3.9\n2023-01-05 10:00:00 Test resumed\n20,1,3.8\n"
    assert read_text(text).time.tolist() == [0, 10, 20]


@pytest.mark.parametrize("header", ["SOC (0-1)", "SOC [p.u.]", "True SOC", "soc_ref"])
def test_the_reference_soc_has_many_headers(read_text, header):
    assert read_text(f"t [s],I [A],{header}\n0,0,0.5\n").soc.tolist() == [0.5]
