import datetime as dt
import io

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import iongauge as ig
from iongauge.records.formats import limits

HEADER = ["Time [s]", "Current [A]", "Voltage [V]"]
ROWS = [[0, 0, 4.1], [10, -1.5, 4.0], [20, -1.5, 3.99], [30, 0, 4.08]]
ARBIN = ["Data_Point", "Test_Time(s)", "Step_Index", "Cycle_Index", "Current(A)", "Voltage(V)"]
FORMATS = {dt.datetime: "yyyy-mm-dd hh:mm:ss", dt.timedelta: "[h]:mm:ss", dt.time: "hh:mm:ss"}


def workbook(sheets, corner=(0, 0), **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, **options}) as book:
        formats = {kind: book.add_format({"num_format": form}) for kind, form in FORMATS.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows, start=corner[0]):
                for column, cell in enumerate(cells, start=corner[1]):
                    sheet.write(row, column, cell, formats.get(type(cell)))
    return file.getvalue()


def arbin(rows):
    return [ARBIN, *([1, time, 1, 1, current, voltage] for time, current, voltage in rows)]


def assert_is_the_log(record):
    assert record.time.tolist() == [0, 10, 20, 30]
    assert record.current.tolist() == [0, 1.5, 1.5, 0]
    assert record.voltage.tolist() == [4.1, 4.0, 3.99, 4.08]


def test_arbin_sheets_are_joined_and_its_summary_is_passed_over(read_text):
    sheets = {
        "Info": [["TEST REPORT"], ["Channel", "Start_DateTime"], [8, dt.datetime(2020, 1, 1)]],
        "Channel_1-008": arbin(ROWS[:2]),
        "Channel_1-008_1": arbin([[str(cell) for cell in row] for row in ROWS[2:]]),
        "Statistics_1-008": arbin(ROWS[-1:]),
    }
    record = read_text(workbook(sheets))
    assert_is_the_log(record)
    assert any("'Channel_1-008', 'Channel_1-008_1', joined" in note for note in record.notes)


def test_an_error_names_the_row_and_the_continuation_sheet(read_text):
    sheets = {"Channel_1_1": arbin(ROWS), "Channel_1_2": arbin([[40, 0, 4.08], [50, "oops", 4.08]])}
    with pytest.raises(ig.InputError, match=r"'oops'.*row 3 of sheet 'Channel_1_2'"):
        read_text(workbook(sheets))


def test_neware_record_sheet(read_text):
    header = ["DataPoint", "Cycle Index", "Step Index", "Time", "Total Time", "Current(mA)", "Voltage(V)"]
    rows = [[1, 1, 1, "00:00:00", f"00:00:{t:02}", 1000 * i, v] for t, i, v in ROWS]
    steps = [["Step Index", "Time", "Current(mA)"], [1, "00:00:30", 5]]
    assert_is_the_log(read_text(workbook({"unit": [], "step": steps, "record": [header, *rows]})))


@pytest.mark.parametrize("names", [("Cell", "Cell_2"), ("Channel_1", "Channel_2")])
def test_two_logs_need_a_choice(read_text, names):
    data = workbook({names[0]: [HEADER, *ROWS[:2]], names[1]: [HEADER, *ROWS]})
    with pytest.raises(ig.InputError, match=f"--sheet.*'{names[0]}', '{names[1]}'"):
        read_text(data)
    for sheet in (names[1].lower(), 2, "2"):
        assert_is_the_log(read_text(data, sheet=sheet))
    with pytest.raises(ig.InputError, match="'other' names no single sheet"):
        read_text(data, sheet="other")


def test_positions_count_from_column_a(read_text):
    data = workbook({"Notes": [["by hand"]], "Log": ROWS}, corner=(2, 1))
    assert_is_the_log(read_text(data, columns={"time": 2, "current": 3, "voltage": 4}))


def test_excel_97(read_text):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Log")
    for row, cells in enumerate([["A title"], HEADER, *ROWS]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(file)
    assert_is_the_log(read_text(file.getvalue()))


def test_a_typed_comma_is_not_judged_by_true_numbers_beside_it(read_text):
    with pytest.raises(ig.InputError, match="could mark decimals or thousands"):
        read_text(workbook({"Log": [HEADER, *ROWS, [40, "-1,234", 4.0]]}))


def test_a_truth_value_is_no_current(read_text):
    with pytest.raises(ig.InputError, match=r"'true'.*row 6"):
        read_text(workbook({"Log": [HEADER, *ROWS, [40, True, 4.0]]}))


def test_damage_is_refused(read_text):
    data = workbook({"Log": [HEADER, *ROWS]})
    at = data.index(b"sheet1.xml") + 100
    for damaged in (data[:-200], data[:at] + bytes(8) + data[at + 8 :], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(ig.InputError, match="damaged"):
            read_text(damaged)


def test_limits(read_text, monkeypatch):
    with pytest.raises(ig.InputError, match="reaches to cell XFD1048576"):
        read_text(workbook({"Log": [[1, 2], [3, 4]]}, corner=(2**20 - 2, 2**14 - 2)))
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(ig.InputError, match="unpacks to more than"):
        read_text(workbook({"Log": [HEADER, *ROWS]}))


TIME_CELLS = {
    "s": lambda seconds: seconds,
    "h": lambda seconds: seconds / 3600,
    "duration": lambda seconds: dt.timedelta(seconds=seconds),
    "date": lambda seconds: dt.datetime(2024, 2, 28, 23) + dt.timedelta(seconds=seconds),
}


@given(
    time_form=st.sampled_from(list(TIME_CELLS)),
    milli=st.booleans(),
    units_row=st.booleans(),
    typed=st.sampled_from([0, 0.5, 1]),
    mark=st.sampled_from(".,"),
    extras=st.sets(st.sampled_from(["preamble", "empty row", "footer", "cover", "1904"])),
    corner=st.tuples(st.integers(0, 3), st.integers(0, 3)),
    order=st.permutations(range(3)),
    seed=st.integers(0, 99),
)
def test_every_dialect_gives_the_same_record(
    tmp_path_factory, time_form, milli, units_row, typed, mark, extras, corner, order, seed
):
    random = np.random.default_rng(seed)
    time = np.arange(12) * 9000.25
    current = random.uniform(-2, 2, 12) * 10.0 ** -random.integers(0, 7)
    voltage = 3.7 - 0.1 * current / np.abs(current).max()

    def cell(value):
        return repr(value).replace(".", mark) if type(value) is float and random.random() < typed else value

    prefix, scale = ("m", 1000) if milli else ("", 1)
    names, units = (
        ["Time", "Current", "Voltage"],
        ["h" if time_form == "h" else "s", f"{prefix}A", f"{prefix}V"],
    )
    head = [names, units] if units_row else [[f"{n} ({u})" for n, u in zip(names, units, strict=True)]]
    body = [
        [cell(TIME_CELLS[time_form](t)), cell(-i * scale), cell(v * scale)]
        for t, i, v in np.column_stack([time, current, voltage]).tolist()
    ]
    if "empty row" in extras:
        body.insert(5, [None] * 3)
    if "footer" in extras:
        body.append(["End of test", None, None])
    rows = [[row[at] for at in order] for row in head + body]
    preamble = [["Cell 7"], ["Started", dt.datetime(2024, 1, 1)], []] if "preamble" in extras else []
    cover = {"Cover": [["Mass", "Capacity"], [45.1, 3.2]]} if "cover" in extras else {}
    path = tmp_path_factory.getbasetemp() / "dialect.xlsx"
    path.write_bytes(workbook({**cover, "Log": preamble + rows}, corner, date_1904="1904" in extras))

    record = ig.read(path)
    np.testing.assert_allclose(record.time, time, rtol=1e-12)
    np.testing.assert_allclose(record.current, current, rtol=1e-12)
    np.testing.assert_allclose(record.voltage, voltage, rtol=1e-12)


def test_a_time_of_day_runs_past_midnight(read_text):
    clock = [dt.time(23, 59, 40), dt.time(23, 59, 50), dt.time(0, 0, 0), dt.time(0, 0, 10)]
    rows = [[time, *row[1:]] for time, row in zip(clock, ROWS, strict=True)]
    assert np.diff(read_text(workbook({"Log": [HEADER, *rows]})).time).tolist() == [10, 10, 10]


@pytest.mark.parametrize(
    ("name", "rows", "first_voltage", "peak"),
    [
        ("11_05_2015_SP20-2_DST_80SOC.xls", 12561, 3.9382, 4.0),
        ("11_5_2015_low current OCV test_SP20-1.xlsx", 169412, 4.184, 0.11),
    ],
)
def test_calce(shared, name, rows, first_voltage, peak):
    record = ig.read(shared / "data" / "calce" / name)
    assert len(record.time) == rows
    assert record.voltage[0] == pytest.approx(first_voltage, abs=1e-4)
    assert record.current.max() == pytest.approx(peak, abs=0.01)
