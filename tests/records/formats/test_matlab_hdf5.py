"""MATLAB 7.3 files, laid out as MATLAB does it."""

import io

import numpy as np
import pytest

import iongauge as ig

h5py = pytest.importorskip("h5py", reason="needs the extra `cyclers`")

LOG = {"Time": [0.0, 10, 20, 30], "Current": [0.0, -2, -2, 0], "Voltage": [4.0, 3.9, 3.89, 3.98]}


class StructArray(list):
    pass


def put(group, name, value):
    """A dictionary is a struct, a tuple a cell array, and a list an array of doubles."""

    def references(cells):
        store, flat = group.file.require_group("#refs#"), np.asarray(cells, dtype=object)
        return np.array([[put(store, str(len(store)), cell).ref] for cell in flat], dtype=h5py.ref_dtype)

    if isinstance(value, StructArray):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            node[field] = references(np.fromiter((element[field] for element in value), object))
    elif isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, member in value.items():
            put(node, field, member)
    elif isinstance(value, tuple):
        node, kind = group.create_dataset(name, (len(value), 1), h5py.ref_dtype), "cell"
        node[...] = references(np.fromiter(value, object))
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def mat(variables, change=None):
    saved = io.BytesIO()
    with h5py.File(saved, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        if change:
            change(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + saved.getvalue()[512:]


SAMPLES = StructArray(dict(zip(LOG, row, strict=True)) for row in zip(*LOG.values(), strict=True))
DATES = tuple(f"2024-01-01 00:00:{seconds:02.0f}" for seconds in LOG["Time"])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        (LOG, {}),
        ({"meas": {**LOG, "operator": "nobody", "mass": 45.0}}, {}),
        ({"meas": {**LOG, "Time": DATES}}, {}),
        ({"samples": SAMPLES}, {}),
        ({"cycle": StructArray([{"data": {**LOG, "Current": [9.0] * 4}}, {"data": LOG}])}, {"record": 2}),
        ({"runs": ("first", LOG)}, {}),
        ({"log": np.array(list(LOG.values())).T}, {"columns": {"time": 1, "current": 2, "voltage": 3}}),
    ],
)
def test_each_shape_of_log(read_text, variables, options):
    record = read_text(mat(variables), **options)
    assert [record.time.tolist(), (-record.current).tolist(), record.voltage.tolist()] == list(LOG.values())


def test_the_header_s_words_do_not_matter(read_text):
    header = b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM"
    assert read_text(header + mat(LOG)[128:]).voltage.tolist() == LOG["Voltage"]


def test_an_object_s_handle_and_an_empty_array_s_size_are_no_columns(read_text):
    def disguise(file):
        file["Temperature"].attrs["MATLAB_class"] = np.bytes_("duration")
        file["Step"].attrs["MATLAB_empty"] = 1

    record = read_text(mat({**LOG, "Temperature": [1, 2, 3, 4], "Step": [1, 0, 1, 1]}, disguise))
    assert record.temperature_c is None and record.step is None


def test_other_files_are_not_opened(read_text, tmp_path):
    (tmp_path / "other.mat").write_bytes(mat({"Temperature": [20.0] * 4}))
    link = h5py.ExternalLink(tmp_path / "other.mat", "Temperature")
    assert read_text(mat(LOG, lambda file: file.update(Temperature=link))).temperature_c is None
    outside = {"shape": (1, 4), "dtype": "u1", "external": tmp_path / "other.mat"}
    with pytest.raises(ig.InputError, match="damaged"):
        read_text(mat(LOG, lambda file: file.create_dataset("Temperature", **outside)))


def test_damage_loops_and_sizes_beyond_any_log_are_refused(read_text):
    for damaged in (mat(LOG)[:-100], mat({"meas": LOG}, lambda file: file["meas"].update(me=file["meas"]))):
        with pytest.raises(ig.InputError, match=r"damaged or cut-off MATLAB 7\.3"):
            read_text(damaged)
    with pytest.raises(ig.InputError, match="unpacks to more than"):
        read_text(mat(LOG, lambda file: file.create_dataset("vast", (1, 10**11), "f8", chunks=(1, 1000))))
