"""One made-up test, as each maker's software would export it."""

import numpy as np
import pytest

import iongauge as ig

# Rest, discharge at 1.8 A, charge at 0.9 A. Each row moves 0.01 or 0.005 Ah.
TIME = [0, 20, 40, 60, 80, 100]
CURRENT = [0, 0, 1.8, 1.8, -0.9, -0.9]
VOLTAGE = [3.9, 3.9, 3.8, 3.79, 3.93, 3.94]
COUNTER = [0, 0, 0.01, 0.02, 0.015, 0.01]
STEP = [1, 1, 2, 2, 3, 3]


def rows(form):
    """The test's rows, with `form` filled in. Positive current charges."""
    lines = []
    for row, (t, current, volts, net, step) in enumerate(
        zip(TIME, CURRENT, VOLTAGE, COUNTER, STEP, strict=True)
    ):
        in_step = [0, 20, 20, 40, 20, 40][row]
        fields = {
            **{"n": row + 1, "t": t, "minutes": t / 60, "hours": t / 3600, "step": step, "in_step": in_step},
            **{"clock": f"00:{t // 60:02}:{t % 60:02}", "step_clock": f"00:00:{in_step:02}"},
            **{"a": -current, "ma": -1000 * current, "size": abs(current), "v": volts, "mv": 1000 * volts},
            **{"ah": -net, "mah": -1000 * net, "step_ah": abs(current) * in_step / 3600},
            **{"out": [0, 0, 0.01, 0.02, 0.02, 0.02][row], "back": [0, 0, 0, 0, 0.005, 0.01][row]},
            **{"state": "RDC"[step - 1], "kind": ("Rest", "CC DChg", "CC Chg")[step - 1]},
            "mode": ("REST", "DCHG", "CHRG")[step - 1],
        }
        lines.append(form.format(**fields) + "\n")
    return lines


def export(top, form):
    return top + "\n" + "".join(rows(form))


def layered(top, form, summaries):
    records = rows(form)
    return top + "".join(
        f"{line}\n{records[2 * at]}{records[2 * at + 1]}" for at, line in enumerate(summaries)
    )


EXPORTS = {
    "Arbin": export(
        "Data_Point,Test_Time(s),Date_Time,Step_Time(s),Step_Index,Current(A),Voltage(V),Charge_Capacity(Ah),"
        "Discharge_Capacity(Ah),dV/dt(V/s),Aux_Voltage_1(V),Aux_Temperature(C)_1",
        "{n},{t},\t03/04/2024 {clock}.000,{in_step},{step},{a},{v},{back},{out},0,1.5,25",
    ),
    "Maccor, unsigned": export(
        "Today's Date\t03/04/2024\n\n"
        "Rec#\tCyc#\tStep\tTest (Min)\tStep (Min)\tAmp-hr\tAmps\tVolts\tState\tES",
        "{n}\t0\t{step}\t{minutes}\t0\t{step_ah}\t{size}\t{v}\t{state}\t0",
    ),
    "Maccor, mV under Volts": export(
        "Rec#\tCyc#\tStep\tTestTime\tAmp-hr\tmAmps\tVolts\tMD\tDPt Time",
        "{n}\t0\t{step}\t  0d {clock}.00\t{step_ah}\t{ma}\t{mv}\t{state}\t03/24/2024 {clock}",
    ),
    "BioLogic": export(
        "EC-Lab ASCII FILE\nNb header lines : 5\nNs   0   1   2\n\n"
        "mode\tNs\ttime/s\t(Q-Qo)/mA.h\tcontrol/V/mA\tEwe/V\tI Range\t"
        "Q charge/discharge/mA.h\tI/mA\t<I>/mA\t",
        "1\t{step}\t{t:.7E}\t{mah:.7E}\t0\t{v:.7E}\t39\t0\t7\t{ma:.7E}",
    )
    .replace(".", ",")
    .replace("mA,h", "mA.h"),
    "BioLogic, dated": export(
        "BT-Lab ASCII FILE\n\nNs\ttime/s\tEcell/V\tI/mA\t(Q-Qo)/mA.h\tstep time/s\tTemperature/\ufffdC\t",
        "{step}\t11/20/2024 {clock}.000\t{v}\t{ma}\t{mah}\t{in_step}\t25",
    ),
    "Neware, flat": export(
        "DataPoint,Step Index,Step Type,Time,Cumulative Time,Current(mA),Voltage(V),Capacity(Ah),"
        "Spec. Cap.(mAh/g),Chg. Cap.(Ah),DChg. Cap.(Ah),T1(℃)",
        "{n},{step},{kind},{step_clock},{clock},{ma},{v},{step_ah},0,{back},{out},25",
    ),
    "Neware, layered": layered(
        "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah)\n,Step Index,Step Number,Step Type,Step Time\n"
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V),Capacity(Ah),T1(?)\n",
        ",,{n},{step_clock},{clock},{a},{v},{step_ah},25",
        ("1,0,0.02,1,1,Rest,00:00:20", ",2,2,CC DChg,00:00:40", "2,0.01,0\n,3,3,CC Chg,00:00:40"),
    ),
    "Neware, layered with time by step": layered(
        "Cycle ID\tCap_Chg(mAh)\n\tStep ID\tStep Name\n"
        "\t\tRecord ID\tTime(h:min:s.ms)\tVoltage(mV)\tCurrent(A)\tCapacity(Ah)\tRealtime\n",
        "\t\t{n}\t{step_clock}.000\t{mv}\t{size}\t{step_ah}\t2024-03-04 {clock}",
        ("1\t10\n\t1\tRest", "\t2\tCC_DChg", "\t3\tCC_Chg"),
    ),
    "Basytec": export(
        "~Resultfile from Basytec\n~\n"
        "~Time[h] DataSet t-Step[h] Line Command U[V] I[A] Ah[Ah] Ah-Step T1[°C]",
        "{hours} {n} 0 {step} Pause {v} {a} {ah} 0 25",
    ),
    "Digatron": export(
        "Nominal Current, 3\n\0\nStep,Status,Step Time,Prog Time,Voltage,Current,AhAccu,LogTempPositive,"
        "LogTempMid,\n[],[],[ss.xxx],[ss.xxx],[V],[A],[Ah],[T1],[T1],",
        "{step},PAU,{in_step},{t},{v},{a},{ah},27,25,",
    ),
    "Novonix": export(
        "[Summary]\nCapacity (Ah): 5\n[End Summary]\n[Data]\nRun Time (h),Step Time (h),Current (A),"
        "Potential (V),Capacity (Ah),Temperature (°C),Circuit Temperature (°C),Step Number",
        "{hours},0,{a},{v},{ah},25,31,{step}",
    ),
    "Landt": export(
        "cell id: ,,,\nchannel_index,step_index,date_time_iso_string,test_time_s,current_A,voltage_V,"
        "discharge_capacity_Ah,charge_capacity_Ah,temperature_1_C",
        "{n},{step},04/30/2024 {clock},{t},{a},{v},{out},{back},0,",
    ),
    "Bitrode": export(
        'Test Name,x\nExclude,"Total Time, (h:m:s)",Step,"Current, A","Voltage, V","Amp-Hours, AH",Mode',
        "No,{clock}.0,{step},{a},{v},{ah},{mode}",
    ),
    "BDF": export(
        "Test Time / s,Current / A,Voltage / V,Step Count / 1,Net Capacity / Ah", "{t},{a},{v},{step},{ah}"
    ),
}
BARE_BITRODE = "".join(rows("No,{t},1,1,1,1,{step},{in_step},{a},{v},0,{ah},0,{mode}, ,"))


def assert_is_the_test(record):
    read = (record.time, record.current, record.voltage, record.counter_ah, record.step)
    np.testing.assert_allclose(read, (TIME, CURRENT, VOLTAGE, COUNTER, STEP), atol=1e-9)


@pytest.mark.parametrize("form", EXPORTS)
def test_each_export_reads_with_no_option(read_text, form):
    record = read_text(EXPORTS[form])
    assert_is_the_test(record)
    assert record.temperature_c is None or set(record.temperature_c) == {25}
    assert not [note for note in record.notes if "Check" in note or "to judge by" in note]


def test_layered_rows_keep_their_lines_and_need_their_records(read_text):
    text = EXPORTS["Neware, layered"]
    assert_is_the_test(read_text(text.replace(",", ", ").replace("\n", "\r\n")))
    with pytest.raises(ig.InputError, match=r"'x' in column 'Voltage.*line 9"):
        read_text(text.replace("3.79", "x"))
    with pytest.raises(ig.InputError, match="with the record layer"):
        read_text("\n".join(line for line in text.split("\n") if not line.startswith(",,")))


def test_a_bare_bitrode_file_says_how_to_name_its_columns(read_text):
    with pytest.raises(
        ig.InputError, match=r"Bitrode .* --column time=2 --column current=9 --column voltage=10"
    ):
        read_text(BARE_BITRODE)
    columns = {"time": 2, "current": 9, "voltage": "10", "counter": 12, "step": 7}
    assert_is_the_test(read_text(BARE_BITRODE, columns=columns))


@pytest.mark.parametrize(
    ("top", "units"),
    [
        ("Zelle 7\nZeit;Strom;Spannung;Ladung;Nr", {"time": "min", "current": "mA"}),
        ("Zeit [min];Strom [mA];Spannung [V];Ladung [Ah];Nr", None),
        ("Zeit;Strom;Spannung;Ladung;Nr\nmin;mA;V;Ah;", None),
        ("Zeit [h];Strom [Ampère];Spannung;Ladung;Nr", {"time": "min", "current": "mA"}),
    ],
)
def test_options_name_foreign_columns_and_overrule_units(read_text, top, units):
    text = export(top, "{minutes};{ma};{v};{ah};{step}").replace(".", ",").replace("Zeit", "Aika")
    if units is None:
        assert_is_the_test(read_text(text, columns={"counter": "Ladung", "step": "Nr"}))
    else:
        with pytest.raises(ig.InputError, match=r"no time column.*1: 'Aika.*--column time=|--unit current="):
            read_text(text)
    columns = {"time": "aika", "current": "Strom", "voltage": 3, "counter": "Ladung", "step": "Nr"}
    assert_is_the_test(read_text(text, columns=columns, units=units))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"tme": 1}}, "did you mean 'time'"),
        ({"columns": {"time": 0}}, "count from 1 to 5"),
        ({"columns": {"time": "Zeit"}}, "no column 'Zeit'"),
        ({"columns": {"time": 1, "current": 1}}, "two quantities"),
        ({"columns": ["time"]}, "takes a dictionary"),
        ({"units": {"current": "V"}}, "not one of A, mA"),
        ({"units": {"temperature": "K"}}, "no cell temperature column"),
    ],
)
def test_a_wrong_option_is_refused(read_text, options, message):
    with pytest.raises(ig.InputError, match=message):
        read_text(EXPORTS["BDF"], **options)


def test_the_option_settles_two_equal_columns(read_text):
    text = export("Time [s],Current [A],Current [A],Voltage [V]", "{t},5,{a},{v}")
    with pytest.raises(ig.InputError, match="--column current=2"):
        read_text(text)
    assert read_text(text, columns={"current": 3}).current.tolist() == CURRENT


@pytest.mark.parametrize("sign", ["charge-positive", "discharge-positive"])
def test_the_sign_option_cannot_turn_a_current_whose_direction_is_stated(read_text, sign):
    assert_is_the_test(read_text(EXPORTS["Maccor, unsigned"], sign=sign))


def test_a_dead_sensor_is_left_out_unless_named(read_text):
    record = read_text(EXPORTS["Landt"])
    assert record.temperature_c is None
    assert any("not connected" in note for note in record.notes)
    assert not read_text(EXPORTS["Landt"], columns={"temperature": "temperature_1_C"}).temperature_c.any()


def test_a_chamber_at_zero_is_kept_beside_a_cold_cell(read_text):
    record = read_text(
        export("Time,Current,Voltage,Battery_Temp_degC,Chamber_Temp_degC", "{t},{a},{v},0.6,0")
    )
    assert record.ambient_c.tolist() == [0] * 6


def test_lone_quotes_leave_no_trace_of_the_parser(read_text, capfd):
    with pytest.raises(ig.InputError):
        read_text('t [s],I [A],U [V]\n0,1,"\n1,1,"\n2,x",3"\n')
    assert not capfd.readouterr().err
