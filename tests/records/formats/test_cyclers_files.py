"""Neware's and Arbin's own files, written here byte by byte, and read through the real libraries."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import iongauge as ig

# Ten minutes of rest, of discharge at 2 A and of charge at 1 A, with a row each minute.
STEP, STEP_TIME = np.repeat([1, 2, 3], 10), np.tile(60.0 * np.arange(1, 11), 3)
TIME, CHARGING = 60.0 * np.arange(1, 31), np.repeat([0.0, -2.0, 1.0], 10)
STEP_AH = CHARGING * STEP_TIME / 3600
VOLTAGE, CELSIUS = np.round(3.9 + 0.05 * CHARGING + 0.1 * STEP_AH, 4), 20 + np.arange(30) / 10
STEP_TYPES = {1: 4, 2: 2, 3: 1}  # Neware's codes for rest, discharge and charge
PAGE = 4096


def assert_is_the_log(record):
    assert record.time == pytest.approx(TIME)
    assert record.current == pytest.approx(-CHARGING)
    assert record.voltage == pytest.approx(VOLTAGE)
    assert record.temperature_c == pytest.approx(CELSIUS)
    assert record.step.tolist() == STEP.tolist()
    assert record.counter_ah == pytest.approx(np.cumsum(-CHARGING) / 60, abs=1e-6)
    assert not any("Check" in note for note in record.notes)


def nda(version=29, charging=CHARGING):
    """In the range of 6 A, current counts in 0.1 mA and charge in 0.1 mA s."""
    parts = [b"NEWARE20240101" + bytes([version]) + bytes(1009)]
    for row, (step, ah) in enumerate(zip(STEP, STEP_AH, strict=True)):
        head = (0x55, row + 1, 0, step, STEP_TYPES[step], step, int(1e3 * STEP_TIME[row]))
        measured = (round(1e4 * VOLTAGE[row]), int(1e4 * charging[row]))
        charges = (round(3.6e7 * max(ah, 0)), round(3.6e7 * max(-ah, 0)), 0, 0)
        parts.append(
            struct.pack("<BxIIHBBQii8x4qH5Bxi4x", *head, *measured, *charges, 2024, 1, 1, 0, row, 0, 6000)
        )
        parts.append(struct.pack("<BBI28xh50x", 0x65, 1, row + 1, round(10 * CELSIUS[row])))
    return b"".join(parts)


def ndax():
    """Version 11, whose samples, times, steps and sensors each have a member."""

    def member(kind, layout, rows):
        present = np.packbits(np.arange(1024) < len(rows), bitorder="little").tobytes()
        block = bytes(4) + present + b"".join(struct.pack(layout, *row) for row in rows)
        return bytes([kind, 0, 11]).ljust(PAGE, b"\0") + block.ljust(PAGE, b"\0")

    runs = [
        (
            int(1e3 * seconds),
            3.6e6 * max(ah, 0),
            3.6e6 * max(-ah, 0),
            60_000,
            1704067200 + 60 * row,
            step,
            row,
        )
        for row, (seconds, ah, step) in enumerate(zip(STEP_TIME, STEP_AH, STEP, strict=True), 1)
    ]
    members = {
        "data.ndc": member(1, "<ff", np.column_stack([1e4 * VOLTAGE, 1e3 * CHARGING])),
        "data_runInfo.ndc": member(18, "<Ixff16xiIII2x", runs),
        "data_step.ndc": member(7, "<4xI16xB12x", list(STEP_TYPES.items())),
        "data_AUX_1_1_1.ndc": member(5, "<B4xh", [(0x65, round(10 * celsius)) for celsius in CELSIUS]),
        "TestInfo.xml": '<root><config><TestInfo><Aux1 AuxID="1" ChlType="103"/></TestInfo></config></root>',
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return packed.getvalue()


def access(tables):
    """A Jet 4 database, with a page of definitions and a page of rows for each table."""
    kinds = {int: (4, "<i"), float: (7, "<d"), str: (10, "64s")}  # text must come last, and is UTF-16

    def field(value):
        return struct.pack(kinds[type(value)][1], value.encode("utf-16-le") if type(value) is str else value)

    catalogue = [
        {"Id": 2 + 2 * at, "Type": 1, "Flags": 0, "LvProp": 0, "Name": name}
        for at, name in enumerate(["MSysObjects", *tables])
    ]
    pages = [b"\0\1\0\0Standard Jet DB\0\1\0\0\0", b""]
    for rows in (catalogue, *tables.values()):
        width, owner, offset = len(rows[0]), len(pages), 0
        definition = struct.pack("<2s14xI20xBHHH16x", b"\2\1", len(rows), 0x4E, width, 0, width)
        for at, value in enumerate(rows[0].values()):
            code, layout = kinds[type(value)]
            definition += struct.pack("<B4xH2xH4xB5xHH", code, at, at, 1, offset, struct.calcsize(layout))
            offset += struct.calcsize(layout)
        definition += b"".join(
            struct.pack("<H", 2 * len(name)) + name.encode("utf-16-le") for name in rows[0]
        )
        records = [struct.pack("<H", width) + b"".join(map(field, row.values())) for row in rows]
        mask = (2**width - 1).to_bytes((width + 7) // 8, "little")  # no field is null
        records = [record + mask for record in records]
        starts = PAGE - np.cumsum([len(record) for record in records])
        head = struct.pack(f"<2s2xI4xH{len(rows)}H", b"\1\1", owner, len(rows), *starts)
        pages += [definition, head.ljust(starts[-1], b"\0") + b"".join(reversed(records))]
    return b"".join(page.ljust(PAGE, b"\0") for page in pages)


def res(tests=1):
    samples = [
        {
            "Test_ID": test,
            "Data_Point": row + 1,
            "Test_Time": TIME.item(row),
            "Step_Index": STEP.item(row),
            "Current": CHARGING.item(row) / test,
            "Voltage": VOLTAGE.item(row),
            "Charge_Capacity": max(STEP_AH.item(row), 0.0) / test,
            "Discharge_Capacity": float(-STEP_AH[min(row, 19)]) / test,
        }
        for test in range(1, tests + 1)
        for row in np.random.default_rng(0).permutation(30).tolist()
    ]
    sensors = [
        {"Test_ID": 1, "Data_Point": row + 1, "Auxiliary_Index": 0, "Data_Type": kind, "X": values.item(row)}
        for kind, values in enumerate([VOLTAGE / 2, CELSIUS])
        for row in range(30)
    ]
    return access({"Channel_Normal_Table": samples, "Auxiliary_Table": sensors})


FILES = {"nda": ("fastnda", nda), "ndax": ("fastnda", ndax), "res": ("access_parser", res)}


@pytest.fixture(params=FILES)
def contents(request):
    library, write = FILES[request.param]
    pytest.importorskip(library, reason="needs the extra `cyclers`")
    return write()


def test_values_units_sign_steps_and_counter(read_text, contents):
    assert_is_the_log(read_text(contents))
    assert_is_the_log(read_text(gzip.compress(contents)))


def test_a_cut_off_file_is_called_damaged(read_text, contents):
    with pytest.raises(ig.InputError, match=r"damaged or cut-off (Neware|Arbin)"):
        read_text(contents[: len(contents) * 2 // 3 if contents[:2] != b"NE" else 1000])


def test_without_the_extra_the_message_names_it(read_text, contents, monkeypatch):
    for module in ("fastnda", "fastnda.ndax", "access_parser"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ig.InputError, match=r"pip install 'iongauge\[cyclers\]'"):
        read_text(contents)


def test_neware_s_unsigned_current_and_unknown_version(read_text):
    pytest.importorskip("fastnda")
    assert_is_the_log(read_text(nda(charging=abs(CHARGING))))
    with pytest.raises(ig.InputError, match=r"version 99.*export it"):
        read_text(nda(version=99))


def test_an_nda_that_ends_within_its_samples_says_so(read_text):
    assert "cut off" in read_text(nda()[:-500]).notes[0]
    head = (b"NEWARE20240101" + bytes([14])).ljust(64, b"\0") + struct.pack("<II", 1024, 60 * 86)
    pointed = head + nda()[len(head) :]
    assert not any("cut off" in note for note in read_text(pointed).notes)
    assert any("cut off" in note for note in read_text(pointed[: -10 * 86]).notes)


def test_reading_a_neware_file_leaves_zlib_as_it_was(tmp_path):
    pytest.importorskip("fastnda")
    (tmp_path / "log.ndax").write_bytes(ndax())
    code = "import zlib, iongauge; iongauge.read('log.ndax'); print(zlib.decompressobj.__module__)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "zlib"


def test_arbin_s_tests_are_records_and_other_databases_are_named(read_text):
    pytest.importorskip("access_parser")
    with pytest.raises(ig.InputError, match=r"--record.*'test 1', 'test 2'"):
        read_text(res(tests=2))
    second = read_text(res(tests=2), record=2)
    assert second.current == pytest.approx(-CHARGING / 2)
    assert second.temperature_c is None
    with pytest.raises(ig.InputError, match="Access database, but not Arbin's"):
        read_text(access({"Orders": [{"Id": 1}]}))
