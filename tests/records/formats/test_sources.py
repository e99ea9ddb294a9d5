"""MATLAB, TDMS and BPX files, frames and arrays."""

import io
import json
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat
from scipy.sparse import eye

import iongauge as ig
from iongauge.records.formats import limits

LOG = {"time": [0.0, 10, 20, 30], "current": [0, -1.5, -1.5, 0], "voltage": [4.1, 4.0, 3.99, 4.08]}
SHORT = {name: values[:2] for name, values in LOG.items()}
ROWS = list(zip(*LOG.values(), strict=True))
POSITIONS = {"time": 1, "current": 2, "voltage": 3}


def assert_is_the_log(record):
    assert record.time.tolist() == LOG["time"]
    assert (-record.current).tolist() == LOG["current"]
    assert record.voltage.tolist() == LOG["voltage"]


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


MATLAB_FORMS = {
    "variables": LOG,
    "struct": {"meas": {**LOG, "cell": "A1", "mass": 45.0}},
    "beside other data": {
        "meas": LOG,
        "ocv": {"soc": [0, 1], "volts": [3, 4.2]},
        "z": np.eye(3) * 1j,
        "s": eye(3),
    },
    "struct array of samples": {"log": np.array(ROWS, dtype=[(name, object) for name in LOG])},
    "cells under a header": {"raw": np.array([list(LOG), *ROWS], dtype=object)},
    "datenum": {**LOG, "time": 738000.5 + np.array(LOG["time"]) / 86400},
    "cells of text": {"meas": {**LOG, "time": np.array(["0", "10", "20", "30"], dtype=object)}},
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", MATLAB_FORMS)
def test_matlab_forms(read_text, form, packed):
    assert_is_the_log(read_text(mat(MATLAB_FORMS[form], do_compression=packed)))


def test_a_matlab_matrix_is_named_by_position(read_text):
    assert_is_the_log(read_text(mat({"data": np.array(ROWS)}), columns=POSITIONS))


@pytest.mark.parametrize(
    ("tests", "name"),
    [
        ({"cold": SHORT, "warm": {"fast": LOG}}, "tests.warm.fast"),
        (np.array([SHORT, LOG], dtype=object), "tests(2)"),
        (np.array([tuple(SHORT.values()), tuple(LOG.values())], [(n, object) for n in LOG]), "tests(2)"),
    ],
)
def test_nested_matlab_records_are_listed_and_picked(read_text, tests, name):
    data = mat({"tests": tests})
    with pytest.raises(ig.InputError, match=r"2 records.*--record") as refusal:
        read_text(data)
    assert repr(name) in str(refusal.value)
    for record in (name, name.split(".")[-1], 2):
        assert_is_the_log(read_text(data, record=record))


def test_vectors_of_another_length(read_text):
    record = read_text(mat({**LOG, "temperature": [25, 26]}))
    assert record.temperature_c is None
    assert any("Left out" in note and "'temperature'" in note for note in record.notes)
    with pytest.raises(ig.InputError, match="'time' has 4 values, but 'voltage' has 2"):
        read_text(mat({**LOG, "voltage": [4.1, 4.0]}))


def test_matlab_refusals(read_text, monkeypatch):
    plain, packed = mat(LOG), mat(LOG, do_compression=True)
    unknown_kind = plain.replace(b"\x09\0\0\0\x20\0\0\0", b"\x63\0\0\0\x20\0\0\0")
    flagged_complex = plain[:145] + b"\x08" + plain[146:]
    for damaged in (plain[:-10], packed[:-10], packed[:-3] + b"abc", unknown_kind, flagged_complex):
        with pytest.raises(ig.InputError, match="damaged or cut-off MATLAB"):
            read_text(damaged)
    with pytest.raises(ig.InputError, match=r"MATLAB 7\.3 file"):
        read_text(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF")
    with pytest.raises(ig.InputError, match="no vectors"):
        read_text(mat({"mass": 45.0}))
    monkeypatch.setattr(limits, "MAX_BYTES", 200)
    with pytest.raises(ig.InputError, match="unpacks to more than"):
        read_text(packed)


def tdms(groups, **properties):
    file = io.BytesIO()
    with TdmsWriter(file) as writer:
        writer.write_segment(
            [
                ChannelObject(group, name, np.array(values, dtype=float), properties.get(name))
                for group, channels in groups.items()
                for name, values in channels.items()
            ]
        )
    return file.getvalue()


def test_tdms_groups_are_records(read_text):
    data = tdms({"first": SHORT, "second": LOG})
    with pytest.raises(ig.InputError, match="'first', 'second'"):
        read_text(data)
    assert_is_the_log(read_text(data, record="second"))


def test_tdms_waveforms_give_time_and_units(read_text):
    group = {"Log": {"current": np.multiply(LOG["current"], 1000), "voltage": LOG["voltage"]}}
    current = {"wf_increment": 10.0, "unit_string": "mA"}
    assert_is_the_log(read_text(tdms(group, current=current, voltage={"wf_increment": 10.0})))
    with pytest.raises(ig.InputError, match="not sampled at the same times"):
        read_text(tdms(group, current=current, voltage={"wf_increment": 5.0}))


def test_a_cut_off_tdms_file_is_reported(read_text, capfd):
    data = tdms({"Log": LOG})
    later = tdms({"Log": {**LOG, "time": [40, 50, 60, 70]}})
    record = read_text(data + later[:40])
    assert_is_the_log(record)
    assert any("cut off" in note for note in record.notes)
    with pytest.raises(ig.InputError):
        read_text(data[:40])
    assert capfd.readouterr().err == ""


def test_the_missing_extra_is_named(read_text, monkeypatch):
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(ig.InputError, match=r"iongauge\[tdms\]"):
        read_text(b"TDSm" + bytes(24))


def bpx(**experiments):
    labels = ("Time [s]", "Current [A]", "Voltage [V]")
    section = {name: dict(zip(labels, log.values(), strict=True)) for name, log in experiments.items()}
    return json.dumps({"Header": {"BPX": "1.0"}, "Validation": section}, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_bpx_experiments_are_records(read_text, encoding):
    data = bpx(short=SHORT, pulse=LOG).encode(encoding)
    with pytest.raises(ig.InputError, match="'short', 'pulse'"):
        read_text(data)
    assert_is_the_log(read_text(data, record="pulse"))


def test_bpx_states_the_sign(read_text):
    flat = {"time": [0, 1], "current": [-2, -2], "voltage": [3.3, 3.3]}
    assert read_text(bpx(flat=flat)).current.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (bpx(), "'Validation' section"),
        (bpx(pulse=LOG)[:-30], "broken on line"),
        (bpx(pulse=LOG).replace("Voltage [V]", "Current [A]"), "twice"),
        (bpx(pulse={**LOG, "current": [0, True, 1, 0]}), "not a number"),
    ],
    ids=["none", "cut off", "repeated", "truth value"],
)
def test_bpx_refusals(read_text, text, cause):
    with pytest.raises(ig.InputError, match=cause):
        read_text(text)


DATES = pd.to_datetime(LOG["time"], unit="s", utc=True)
IN_MEMORY = {
    "mapping": LOG,
    "polars": pl.DataFrame(LOG, strict=False),
    "lazy": pl.LazyFrame(LOG, strict=False),
    "pandas": pd.DataFrame(LOG),
    "pandas with text": pd.DataFrame(LOG).astype(str),
    "pandas with nullable types": pd.DataFrame(LOG).convert_dtypes(),
    "time as index": pd.DataFrame(LOG).set_index("time"),
    "dates as index": pd.DataFrame(LOG, index=DATES).drop(columns="time"),
    "durations": {**LOG, "time": np.array(LOG["time"]).astype("timedelta64[s]")},
    "structured array": np.array(ROWS, dtype=[(name, float) for name in LOG]),
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_data_in_memory(form):
    assert_is_the_log(ig.read(IN_MEMORY[form]))


@pytest.mark.parametrize("rows", [ROWS, np.array(ROWS)])
def test_an_array_is_named_by_position(rows):
    assert_is_the_log(ig.read(rows, columns=POSITIONS))


def test_a_masked_value_is_missing():
    voltage = np.ma.masked_equal([4.1, 4.0, 9.0, 4.08], 9.0)
    assert np.nanmax(ig.read({**LOG, "voltage": voltage}).voltage) == 4.1


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (np.zeros(3), {}, "two dimensions"),
        ({**LOG, "current": 1.0}, {}, "not one column"),
        ({**LOG, "current": np.ones(4, complex)}, {}, "not real numbers"),
        ({**LOG, "time": np.broadcast_to(0.0, limits.MAX_ROWS + 1)}, {}, "the limit is"),
        (LOG, {"sheet": "Log"}, "no sheets"),
        (3, {}, "a data frame"),
    ],
)
def test_refusals_in_memory(source, options, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.read(source, **options)


@pytest.mark.parametrize(
    ("name", "record", "discharged_ah"),
    [
        ("panasonic/03-09-17_17.59 3349_Dis1C_1.mat", None, 2.80),
        ("a123/A002_OCV_P25.mat", "script1", 2.58),
        ("a123/A003_DYN_25_P25.mat", "script1", 1.92),
        ("lg_m50t/capacity_test_data_W8_Diag1.mat", None, 4.877),
        ("bpx/nmc_pouch_cell_BPX.json", "1C discharge", 12.5 * 3700 / 3600),
    ],
)
def test_real_logs_move_their_published_charge(shared, name, record, discharged_ah):
    log = ig.read(shared / "data" / name, record=record)
    assert log.current[1:] @ np.diff(log.time) / 3600 == pytest.approx(discharged_ah, rel=0.01)
