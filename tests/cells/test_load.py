import json

import pytest

from iongauge.cells.bpx.writer import bpx_document
from iongauge.cells.checked_fields import plain
from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(encoding, tmp_path):
    cell = load_cell("lg-m50").replace(title="Größe at 25 °C")
    path = tmp_path / "cell.json"
    path.write_text(json.dumps(bpx_document(plain(cell)), ensure_ascii=False), encoding=encoding)
    assert load_cell(path) == load_cell(str(path)) == cell


def test_a_file_needs_no_ending(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load_cell("LG-M50").save("mine")
    assert load_cell("mine") == load_cell("lg-m50")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n  "Header": {\n    "BPX" 1', "line 3, column 11"),
        ("", "line 1, column 1"),
        ('{\n"Header": "25 °C"}', "line 2 is not Unicode"),
        ("[1]", "one JSON object"),
        ('{"Header": {}, "Header": {}}', "'Header' is given 2 times"),
        ("[" * 200_000, "nested too deeply"),
        ('{"name": "something else"}', "not a BPX file"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json_is_refused(text, message, tmp_path):
    path = tmp_path / "cell.json"
    path.write_text(text, encoding="cp1252")
    with pytest.raises(InputError, match=message):
        load_cell(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lg-m5", "did you mean 'lg-m50'"),
        ("", "unknown cell"),
        ("absent.json", "cannot read the cell absent.json"),
        (".", "cannot read the cell"),
        (None, "by its name or path"),
    ],
)
def test_what_is_no_cell_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_cell(name)
