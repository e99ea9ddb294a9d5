import csv
import pickle

import numpy as np
import pytest

import iongauge as ig
from iongauge.validation.recorded.faults import CONDITIONS, UD_NOISE
from iongauge.validation.recorded.logs import for_scoring, prepare_logs
from iongauge.validation.recorded.scoring import converge_time, run_case
from iongauge.validation.recorded.validate import cases_of

SECONDS = 6840  # from full to 5 % at C/2


def discharge(cell, name="discharge", rate=0.5, seconds=SECONDS, **columns):
    time = np.arange(0.0, seconds + 1, 5)
    voltage = cell.ocv(1 - rate * time / 3600)
    current = np.full(len(time), rate * cell.capacity_ah)
    return ig.Record(time=time, current=current, voltage=voltage, ambient_c=25, name=name, **columns)


def ramp_rms(slope, start, end):
    return abs(slope) * np.sqrt((end**3 - start**3) / (3 * (end - start)))


def by_run(result):
    return {one.run: one for one in result.outcomes}


class Broken(ig.CoulombObserver):
    def _start(self, soc, ambient_c):
        raise RuntimeError("no start")


def test_a_charge_counter_scores_its_closed_forms(lg_m50):
    result = ig.validate(discharge(lg_m50), lg_m50, "coulomb", soc=1)
    runs, scored = by_run(result), (600, 0.9 * 7200)
    drift = 2 * lg_m50.nominal_capacity_ah / lg_m50.capacity_ah / 3600
    expected = {
        "clean": (0, 0),
        "start-low": (20, -20),
        "start-high": (20, 20),
        "offset-plus": (ramp_rms(drift, *scored), -drift * scored[1]),
        "offset-minus": (ramp_rms(drift, *scored), drift * scored[1]),
        "capacity-high": (ramp_rms((1 - 1 / 1.1) / 72, *scored), 90 * (1 - 1 / 1.1)),
        "capacity-low": (ramp_rms((1 - 1 / 0.9) / 72, *scored), 90 * (1 - 1 / 0.9)),
    }
    for run, figures in expected.items():
        assert (runs[run].rms_error_pct, runs[run].final_error_pct) == pytest.approx(figures, abs=0.01)
    assert (runs["clean"].converge_time_s, runs["start-low"].converge_time_s) == (0, None)
    standing = result.summary["coulomb"]
    assert standing.mean_pct == pytest.approx((40 + 2 * expected["offset-plus"][0]) / 5, abs=0.01)
    assert standing.mean_all_pct == pytest.approx(np.mean([one.rms_error_pct for one in result.outcomes[:9]]))
    assert standing.worst_pct == pytest.approx(20)
    assert result.report is None


def test_the_reference_is_the_counter_over_the_true_capacity(lg_m50):
    counter = 0.9 * discharge(lg_m50).time / 7200 * lg_m50.capacity_ah
    record = discharge(lg_m50, counter_ah=counter)
    trusted = ig.validate(record, lg_m50, "coulomb", soc=1)
    assert by_run(trusted)["clean"].final_error_pct == pytest.approx(-9.5)
    assert any("counter part by up to" in note for note in trusted.notes)
    smaller = ig.validate(record, lg_m50, "coulomb", soc=1, capacity_ah=0.9 * lg_m50.capacity_ah)
    assert by_run(smaller)["clean"].max_error_pct < 1e-9


def test_runs_begin_at_the_full_charge_and_wrong_starts_under_load(lg_m50):
    taper = -2 * np.exp(-np.arange(200) / 50)
    current = np.concatenate([taper, np.full(108, lg_m50.capacity_ah), np.zeros(50), np.full(300, 2.0)])
    current[307] *= 0.5  # the pause comes just above 70 %
    voltage = np.where(current < 0, 4.2, 3.8)
    record = ig.Record(time=10.0 * np.arange(len(current)), current=current, voltage=voltage)
    log = for_scoring(*prepare_logs([record], lg_m50), lg_m50)
    assert (log.record.time[0], log.truth[0]) == (1990, 1)
    assert log.truth[log.midway] == pytest.approx(0.7, abs=0.002)
    assert log.record.current[log.midway] == 2
    assert log.record.soc is None


def test_a_log_that_never_passes_70_percent_starts_wrong_where_it_can(lg_m50):
    result = ig.validate(discharge(lg_m50, seconds=2400), lg_m50, "coulomb", soc=0.5)
    assert by_run(result)["start-low"].rms_error_pct == pytest.approx(20)
    assert any("wrong starts are at 50 %" in note for note in result.notes)


def test_convergence_is_not_a_passing_crossing():
    time = np.arange(2000.0)
    error = np.select([time < 100, time < 150, time < 900], [20, 0, -5], 1.0)
    assert converge_time(time + 50, error) == 900
    assert converge_time(time[:1000], error[:1000]) is None


def test_the_noise_of_the_ud_paper_has_its_variance():
    time = np.arange(60_000.0)
    quiet = ig.Record(time=time, current=0 * time, voltage=0 * time)
    noisy = next(one for one in CONDITIONS if one.faults is UD_NOISE).sensors(30).measure(quiet, seed=0)
    assert noisy.voltage.var() == pytest.approx(0.02**2 + 0.005**2 / 3 + 0.005**2 / 2, rel=0.015)
    assert noisy.current.var() == pytest.approx(1.8**2 + 0.25**2 / 3 + 0.25**2 / 2, rel=0.015)
    assert 2 * np.mean(noisy.voltage * np.sin(2 * np.pi * time / 60)) == pytest.approx(0.005, rel=0.1)


def test_a_case_gives_the_same_outcome_after_pickling(lg_m50):
    logs = prepare_logs([discharge(lg_m50)], lg_m50, soc=1)
    cases = cases_of(logs, lg_m50, {"coulomb": ig.CoulombObserver(lg_m50)}, seed=3)
    (noisy,) = (case for case in cases if case.condition.name == "noise-hu")
    sent = pickle.loads(pickle.dumps(run_case(pickle.loads(pickle.dumps(noisy)))))
    assert (
        sent.rms_error_pct == run_case(noisy).rms_error_pct != run_case(noisy._replace(seed=4)).rms_error_pct
    )


def test_the_report_keeps_text_as_text_and_survives_a_failed_observer(lg_m50, tmp_path):
    cell = lg_m50.replace(title="<script>cell</script>")
    record = discharge(cell, name="=cmd|<img src=x>")
    result = ig.validate(record, cell, {"$\\bad{<b>$": Broken(cell), "good": "coulomb"}, tmp_path, soc=1)
    assert [(name, one.failures) for name, one in result.summary.items()] == [
        ("good", 0),
        ("$\\bad{<b>$", 12),
    ]
    assert "12 of 24 runs failed" in result.verdict
    page = result.report.read_text(encoding="utf-8")
    assert not any(markup in page for markup in ("<script>", "<img src=x>", "{<b>"))
    assert "RuntimeError: no start" in page
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24
    assert rows[0]["case"] == "'=cmd|<img src=x>: clean"
    assert (rows[0]["rms_error_pct"], rows[3]["rms_error_pct"]) == ("", "20")


def test_logs_and_observers_of_one_name_stay_apart(lg_m50):
    observers = ["coulomb", "coulomb", ig.CoulombObserver(lg_m50, efficiency=0.9)]
    result = ig.validate([discharge(lg_m50)] * 2, lg_m50, observers, soc=1, ambient_c=[25, 0])
    assert list(result.summary) == ["coulomb", "coulomb (2)"]
    clean = {one.log: one for one in result.outcomes if (one.run, one.observer) == ("clean", "coulomb")}
    assert clean["discharge"].rms_error_pct < 1e-9 < 1 < clean["discharge (2)"].rms_error_pct


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"soc": [1, 1]}, "one soc for all logs or one for each, not 2 for 1"),
        ({"soc": 0.1}, "nothing to score"),
        ({"soc": 1, "capacity_ah": 0}, "capacity_ah must be above 0"),
        ({"soc": 1, "observers": []}, "no observer"),
        ({"soc": 1, "observers": [ig.CoulombObserver]}, "a name, such as 'ekf', or an instance"),
        ({"soc": 1, "records": []}, "no log"),
    ],
)
def test_bad_input_is_refused(lg_m50, arguments, message):
    with pytest.raises(ig.InputError, match=message):
        ig.validate(**{"records": discharge(lg_m50), "cell": lg_m50, "observers": "coulomb", **arguments})
