import base64
import csv
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError
from iongauge.ecm.model import ECM
from iongauge.p2d.model import P2D
from iongauge.simulation.simulate import simulate
from iongauge.validation.scores import Score
from iongauge.validation.study import page as study_report
from iongauge.validation.study import verdict
from iongauge.validation.study.one_test import observe, run_trial
from iongauge.validation.study.randles import pulse_tests, randles_cell
from iongauge.validation.study.rig import build_rig
from iongauge.validation.study.run import investigate, run_study
from iongauge.validation.study.thesis_tests import Case

HOSTILE_TITLE = '<script>alert("$x^$")</script> {{ 7 * 7 }}'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    fractions = []
    result = run_study(load_cell("pouch-15ah"), tmp_path_factory.mktemp("study"), progress=fractions.append)
    with result.report.with_name("results.csv").open(encoding="utf-8") as file:
        return result, result.report.read_text(encoding="utf-8"), list(csv.DictReader(file)), fractions


@pytest.fixture(scope="module")
def energy_cell():
    """A cell that cannot carry 5C."""
    return investigate(build_rig(load_cell("lg-m50").replace(title=HOSTILE_TITLE), 1), lambda fraction: None)


@pytest.fixture
def page_of(monkeypatch):
    """The page without its drawings, which take most of the time."""
    monkeypatch.setattr(study_report, "embed", lambda figure: "")
    for drawing in ("trace", "rom_voltage"):
        monkeypatch.setattr(study_report.plots, drawing, lambda *given, **options: None)
    return lambda findings: study_report.study_page(findings, lambda fraction: None)


def text_of(page):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page[page.index("<body>") :])).split())


def test_feedback_meets_the_thesis_s_target_where_counting_does_not(study):
    result, _, rows, _ = study
    assert len({(row["case"], row["observer"]) for row in rows}) == len(rows) == 36 * 7
    worst = {
        name: max(
            max(float(row["rms_error_pct"]), abs(float(row["final_error_pct"])))
            for row in rows
            if row["observer"] == name
        )
        for name in ("feedback", "coulomb")
    }
    assert worst["feedback"] <= 5 < worst["coulomb"]
    assert "all 36 cases" in result.verdict
    assert f"{worst['feedback']:.2f} points" in result.verdict


def test_the_verdict_says_that_the_thesis_s_own_gain_misses_four_cold_cases(study):
    result, _, rows, _ = study
    missed = {
        row["case"]
        for row in rows
        if row["observer"] == "feedback-thesis"
        and max(float(row["rms_error_pct"]), abs(float(row["final_error_pct"]))) > 5
    }
    assert missed == {"discharge-2C-0degC", "discharge-5C-0degC", "hppc-5C-0degC", "partial-5C-0degC"}
    assert "with iongauge's gain, a pole of -0.003/s" in result.verdict
    assert "With the thesis's own, -0.5/s (feedback-thesis), 32 of 36 cases pass" in result.verdict


def test_the_summary_leaves_out_the_cases_that_calibrated_an_observer(study):
    result, _, rows, _ = study
    seen = [row for row in rows if row["calibrated_on"] == "true"]
    assert {(row["observer"], row["test"]) for row in seen} == {
        ("empirical", "discharge"),
        ("empirical", "cycle"),
    }
    assert len(result.summary) == 7
    for name, *figures in result.summary:
        own = [row for row in rows if row["observer"] == name and row not in seen]
        rms = [float(row["rms_error_pct"]) for row in own]
        final = max(abs(float(row["final_error_pct"])) for row in own)
        assert figures == pytest.approx([sum(rms) / len(rms), max(rms), final], rel=1e-5)


def test_the_page_opens_with_the_verdict_and_needs_no_other_file(study):
    result, page, _, _ = study
    text = text_of(page)
    assert text.index(result.verdict) < text.index("The cell is simulated") < text.index("Error maps")
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert not re.search(r"<script|url\(|@import", page)
    drawings = [base64.b64decode(image) for image in re.findall(r'base64,([^"]*)"', page)]
    assert len(set(drawings)) == 2 + 36 + 3
    assert not any(re.search(rb'href="[^#]', drawing) for drawing in drawings)


def test_table_10_marks_the_fitted_rows(study):
    rows = re.findall(r"(\d)C, \d+ °C ([\d.]+) ([\d.]+) \S+ (fitted|predicted)", text_of(study[1]))
    assert [role for *_, role in rows] == 3 * ["fitted"] + 3 * ["predicted"] + 3 * ["fitted"]
    assert rows[3][2] == "1532.1"
    unaged = simulate(P2D(load_cell("pouch-15ah")), ["Discharge at 2C until 2.5 V"], ambient_c=0)
    assert float(rows[3][1]) == pytest.approx(unaged.time[-1], abs=0.1)


def test_the_circuit_is_of_the_cell_as_given_and_predicts_a_load_that_it_never_saw(energy_cell):
    assert energy_cell.pulses == pulse_tests(energy_cell.rig.cell) != pulse_tests(energy_cell.rig.true_cell)
    cell = load_cell("pouch-15ah")
    circuit = ECM(randles_cell(cell, pulse_tests(cell)))
    for ambient_c in (0, 40):
        full, randles = (
            simulate(model, "DST at 1C for 1 hour", soc=0.7, ambient_c=ambient_c, period=1)
            for model in (P2D(cell, thermal="isothermal"), circuit)
        )
        drop = full.voltage - cell.ocv(full.soc)
        assert np.std(randles.voltage - full.voltage) < 0.05 * np.std(drop)


def test_the_page_gives_the_circuit_beside_the_thesis_s(study):
    assert re.search(r"25 °C 4\.\d\d [\d. ]+ thesis 5\.75 1\.15 26 ", text_of(study[1]))


def test_progress_rises_from_nothing_to_all(study):
    fractions = study[3]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)


def test_another_cell_s_page_says_what_ended_early_and_keeps_its_title_text(energy_cell, page_of):
    page = page_of(energy_cell)
    text = text_of(page)
    for test in ("Discharge", "Full cycle", "Five partial cycles"):
        assert re.search(rf"{test}, 5C, 0 °C: (voltage limit|electrolyte depleted) after \d\d s", text)
    assert re.search(r"could not finish \d+ of", verdict.verdict(energy_cell.outcomes))
    assert "Table 10" not in text
    assert "<script" not in page
    assert HOSTILE_TITLE in text


@pytest.mark.parametrize("bad", [Score(5.01, 6, 0), Score(1, 6, -5.01)])
def test_one_miss_turns_the_verdict(energy_cell, bad):
    scores = {"feedback": Score(1, 9, 1), "feedback-thesis": Score(7, 9, 1)}
    outcomes = [replace(outcome, scores=scores) for outcome in energy_cell.outcomes]
    assert verdict.passed(outcomes)
    assert "(feedback-thesis), 0 of 36 cases pass; its worst is 7.00" in verdict.verdict(outcomes)
    outcomes[1] = replace(outcomes[1], scores=scores | {"feedback": bad})
    assert not verdict.passed(outcomes)
    assert "only 35 of 36 cases; its worst is 5.01 points (Discharge, 1C, 25 °C)" in verdict.verdict(outcomes)


def test_a_case_that_cannot_start_is_neither_a_success_nor_dropped(energy_cell, page_of):
    weak = build_rig(energy_cell.rig.cell.replace(contact_resistance=0.2), seed=0)
    stalled = observe({}, run_trial(weak, Case("discharge", 5, 0)))
    outcomes = [stalled if outcome.case == stalled.case else outcome for outcome in energy_cell.outcomes]
    findings = replace(energy_cell, outcomes=outcomes)
    assert not verdict.passed(outcomes)
    assert "1 could not be run" in verdict.verdict(outcomes)
    assert "Discharge, 5C, 0 °C: not run, voltage limit" in text_of(page_of(findings))
    rows = [row for row in study_report.result_rows(findings) if row["case"] == stalled.case.name]
    assert [row["rms_error_pct"] for row in rows] == [None] * 7


def test_bad_input_leaves_no_file(tmp_path):
    cell = load_cell("lg-m50")
    with pytest.raises(InputError, match="seed"):
        run_study(cell, tmp_path, seed=-1)
    with pytest.raises(InputError, match="runs none"):
        run_study(cell.replace(contact_resistance=10.0), tmp_path)
    assert not list(tmp_path.iterdir())
