import csv

from iongauge.validation.study import run as study
from iongauge.validation.study.thesis_tests import CASES


def test_a_case_that_fails_in_any_stage_is_reported_beside_the_others(lg_m50, tmp_path, monkeypatch):
    def only(cases, work):
        def failing(first, item):
            if getattr(item, "case", item) not in cases:
                raise MemoryError("no room")
            return work(first, item)

        return failing

    monkeypatch.setattr(study, "run_trial", only(CASES[:3], study.run_trial))
    monkeypatch.setattr(study, "compare_rom", only(CASES[:1], study.compare_rom))
    monkeypatch.setattr(study, "observe", only([CASES[0], *CASES[2:]], study.observe))
    result = study.run_study(lg_m50, tmp_path)
    assert "34 could not be run" in result.verdict
    assert f"The ROM failed on {CASES[2].title}: MemoryError: no room." in result.notes
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["observer"] == "feedback"]
    assert [bool(row["rms_error_pct"]) for row in rows] == [True, False, True] + [False] * 33
    assert {row["stop_reason"] for row in rows if not row["rms_error_pct"]} == {
        "run failed: MemoryError: no room"
    }
