import pickle
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iongauge as ig
from iongauge.cli.main import main
from iongauge.validation.recorded.entrants import entrants
from iongauge.validation.recorded.functions import FileFunction

CELL = ig.load_cell("hu-nmc")
TIME = np.arange(0.0, 6841, 5)  # from full to 5 % at C/2
LOG = ig.Record(
    time=TIME,
    current=np.full(len(TIME), CELL.capacity_ah / 2),
    voltage=CELL.ocv(1 - TIME / 7200),
    ambient_c=25,
    soc=1 - TIME / 7200,
    counter_ah=CELL.capacity_ah * TIME / 7200,
    step=TIME // 600,
    name="from 100 % SOC",
    notes="It starts full.",
)
needs_sh = pytest.mark.skipif(not shutil.which("sh"), reason="these programs are shell commands")


def count(record, soc):
    return (
        soc
        - np.cumsum(record.current * np.diff(record.time, prepend=record.time[0])) / 3600 / CELL.capacity_ah
    )


def runs_of(observer, log=LOG, **options):
    outcomes = ig.validate(log, CELL, {"own": observer, "coulomb": "coulomb"}, **options).outcomes
    assert not any(one.failure for one in outcomes if one.observer == "coulomb")
    return {one.run: one for one in outcomes if one.observer == "own"}


def answer(observer, time_limit=None):
    (guest,) = entrants(observer, CELL, time_limit=time_limit).values()
    return guest.answer(LOG, 1.0)


def test_a_function_sees_the_sensors_alone_and_spoils_nothing():
    seen = []

    def spoil(record, soc):
        seen.append(record)
        found = count(record, soc)
        record.current[:] = record.time[:] = 0
        return found

    runs = runs_of(spoil)
    assert (runs["clean"].rms_error_pct, runs["start-low"].rms_error_pct) == pytest.approx((0, 20), abs=1e-6)
    assert len(seen) == len(runs) == 12
    assert {(one.soc, one.counter_ah, one.step, one.name, one.notes) for one in seen} == {
        (None, None, None, "record", ())
    }


@pytest.mark.parametrize(
    ("shape", "std"),
    [
        (list, None),
        (tuple, None),
        (iter, None),
        (pd.Series, None),
        (lambda soc: soc[:, None], None),
        (lambda soc: (soc, None), None),
        (lambda soc: (soc, 0.02), 0.02),
        (lambda soc: [list(soc), pd.Series(0 * soc + 0.02)], 0.02),
        (lambda soc: [(one, 0.02) for one in soc], 0.02),
    ],
)
def test_a_function_may_answer_in_any_usual_form(shape, std):
    found = answer(lambda record, soc: shape(count(record, soc)))
    assert found.soc == pytest.approx(LOG.soc)
    assert found.soc_std == pytest.approx(None if std is None else np.full(len(LOG), std))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda record, soc: 1 / 0, r"ZeroDivisionError: division by zero \(test_own_observers.py, line"),
        (lambda record, soc: sys.exit(3), r"called exit\(3\)"),
        (lambda record, soc: None, "returned None"),
        (lambda record, soc: "done", "a str that is not plain numbers"),
        (lambda record, soc: count(record, soc)[1:], "1369 rows, and it gave 1368"),
        (lambda record, soc: np.where(record.time < 50, soc, np.nan), r"at 50 s \(row 10\) its SOC is NaN"),
        (lambda record, soc: 100 * count(record, soc), "100, which is no fraction"),
        (lambda record, soc: (count(record, soc), -1), "deviation is -1"),
    ],
)
def test_a_function_fails_with_its_reason(function, reason):
    with pytest.raises(ig.InputError, match=reason):
        answer(function)


def test_an_endless_function_is_ended_and_then_given_up():
    threads = []

    def spin(record, soc):
        threads.append(threading.current_thread())
        while True:
            time.sleep(0.001)

    failures = [one.failure for one in runs_of(spin, time_limit=0.05).values()]
    assert "no answer in 0.05 s" in failures[0]
    assert all(failures)
    for thread in threads:
        thread.join(10)
        assert not thread.is_alive()


def test_the_situations_have_their_closed_forms():
    def blind_to_gaps(record, soc):
        dt = np.diff(record.time, prepend=record.time[0])
        return soc - np.cumsum(record.current * dt * (dt < 100)) / 3600 / CELL.capacity_ah, 0.04

    runs = runs_of(blind_to_gaps)
    before, after = 1800 - 600, 6480 - 2880 - 120  # the scored seconds on either side of the gap
    assert runs["lost-rows"].final_error_pct == pytest.approx(15, abs=0.15)
    assert runs["lost-rows"].sure_and_wrong_pct == pytest.approx(100 * after / (before + after), abs=0.3)
    assert runs["sparse"].rms_error_pct < 1e-6
    assert runs["parked"].final_error_pct == pytest.approx(-7.2, abs=2)
    assert (runs["parked"].sure_and_wrong_pct, runs["start-low"].sure_and_wrong_pct) == (0, 100)


def test_a_situation_changes_no_rank():
    def fragile(record, soc):
        return count(record, soc) if np.diff(record.time).max() < 20 else None

    summary = ig.validate(LOG, CELL, {"high": lambda *given: count(*given) + 0.1, "fragile": fragile}).summary
    assert [(name, one.failures) for name, one in summary.items()] == [("fragile", 3), ("high", 0)]


def test_a_jump_of_the_clock_hides_no_charge():
    jumped = ig.Record(**{**vars(LOG), "time": TIME + 86400 * (TIME > 3000), "soc": None})
    assert not any("counter" in note for note in ig.validate(jumped, CELL, "coulomb", soc=1).notes)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_exported_filter_scores_as_the_python_one(tmp_path):
    ekf = ig.make_observer("ekf", CELL)
    _, *sources = ig.export(ekf, tmp_path)
    subprocess.run(["cc", *sources, "-lm", "-o", tmp_path / "an observer"], check=True)
    program = pickle.loads(pickle.dumps(ig.ProgramObserver(tmp_path / "an observer")))
    theirs, ours = runs_of(program), runs_of(ekf)
    for run, outcome in ours.items():
        assert theirs[run].rms_error_pct == pytest.approx(outcome.rms_error_pct, abs=0.01), run


@needs_sh
@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo no table >&2; exit 3", "status 3, saying: no table"),
        ("kill -SEGV $$", "died: Segmentation fault"),
        ("echo hello", "0 lines of numbers for 1369 rows; the first other line is 'hello'"),
        ("yes", "far more than a line for each row"),
        ("yes >&2", "far more than a line for each row"),
        ("cat", 'must all be "time,soc"'),
        ("sed 's/.*/0.5,0.5/'", "the time 0.5 for the row at 5 s"),
        ("sed 's/,.*/,nan/'", "SOC is NaN"),
    ],
)
def test_a_program_fails_with_its_reason(script, reason):
    with pytest.raises(ig.InputError, match=reason):
        answer(ig.ProgramObserver(["sh", "-c", script]))


def test_a_missing_program_costs_only_its_own_runs(tmp_path):
    assert "cannot be started" in runs_of(ig.ProgramObserver([tmp_path / "absent"]))["clean"].failure


@needs_sh
@pytest.mark.parametrize("ending", ["exit 1", "wait"])
def test_a_program_leaves_no_child_behind(tmp_path, ending):
    beats = tmp_path / "beats"
    script = f'echo >"$0"; (for i in $(seq 500); do echo >>"$0"; sleep 0.01; done) & {ending}'
    with pytest.raises(ig.InputError, match=r"status 1|no answer in 0\.5 s"):
        answer(ig.ProgramObserver(["sh", "-c", script, beats]), time_limit=0.5)
    time.sleep(0.05)
    size = beats.stat().st_size
    time.sleep(0.1)
    assert beats.stat().st_size == size


@needs_sh
def test_the_command_takes_a_file_and_a_program(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LOG.save("log.csv")
    Path("beside_mine.py").write_text("HELD = 0.5\n")
    Path("mine.py").write_text(
        "from beside_mine import HELD\ndef hold(log, soc):\n    return 0 * log.time + HELD\n"
    )
    Path("quits.py").write_text("raise SystemExit(2)\n")
    command = ["validate", "log.csv", "--cell", "hu-nmc", "--out", "report"]
    program = "sh -c 'echo time,soc; sed s/,.*/,0.5/'"
    assert main([*command, "--observer", "mine.py:hold", "--program", program]) == 0
    scores = pd.read_csv("report/results.csv").groupby("observer")["rms_error_pct"].sum()
    assert scores["hold"] == pytest.approx(scores["sh"])
    assert pickle.loads(pickle.dumps(FileFunction("mine.py", "hold")))(LOG, 1.0)[0] == 0.5
    for flag, value, message in [
        ("--observer", "mine.py:held", "did you mean 'hold'"),
        ("--observer", "mine.py", "FILE.py:FUNCTION"),
        ("--observer", "absent.py:hold", "no file absent.py"),
        ("--observer", "quits.py:hold", "cannot import quits.py: it called exit(2)"),
        ("--program", "./absent", "no file that can be run"),
    ]:
        assert main([*command, flag, value]) == 2
        assert message in capsys.readouterr().err
