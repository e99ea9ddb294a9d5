import csv

import pytest

from iongauge.core.errors import InputError
from iongauge.observers.colours import COLOURS
from iongauge.validation.report.files import check_folder, write_report


def test_a_spreadsheet_gets_text_as_text_and_numbers_as_numbers(tmp_path):
    names = ["=1+1", " @sum", "-20 °C.csv", 'a, "b"\nc']
    write_report(tmp_path, "page", [{"case": name, "error": -1.5, "blank": None} for name in names])
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["case"] for row in rows] == ["'=1+1", "' @sum", "'-20 °C.csv", 'a, "b"\nc']
    assert {(row["error"], row["blank"]) for row in rows} == {("-1.5", "")}


def test_a_failed_write_keeps_the_old_pair(tmp_path):
    write_report(tmp_path, "old", [{"case": "old"}])
    with pytest.raises(TypeError):
        write_report(tmp_path, "new", [{"case": "new"}, {"case": object()}])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "report.html": "old",
        "results.csv": "case\nold\n",
    }


def test_a_folder_that_cannot_take_a_report_is_refused(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "report.html").mkdir()
    check_folder(tmp_path / "new" / "deeper")
    for out in (tmp_path / "file", tmp_path / "file" / "inside", tmp_path):
        with pytest.raises(InputError, match="cannot write"):
            check_folder(out)


def test_no_two_observers_share_a_colour():
    assert len(set(COLOURS.values())) == len(COLOURS) == 12
