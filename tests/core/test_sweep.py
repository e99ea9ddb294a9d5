import operator
import os
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest

import iongauge as ig
from iongauge.core.sweep import cores

PATIENCE = 60  # s; only a test that fails waits so long


def test_results_keep_the_order_of_the_cases_not_of_their_ends():
    second_is_done = threading.Event()

    def run(case):
        assert case != "a" or second_is_done.wait(PATIENCE)
        return case.upper()

    with ThreadPoolExecutor(2) as threads:
        found = ig.sweep(run, ["a", "b"], executor=threads, progress=lambda share: second_is_done.set())
        assert threads.submit(abs, -1).result() == 1  # it is left open
    assert (found.results, found.failures) == (["A", "B"], ())


def test_threads_that_share_a_model_give_the_results_of_a_loop(lg_m50):
    model = ig.P2D(lg_m50)

    def run(ambient_c):
        return ig.simulate(model, "Discharge at 2C until 3 V", ambient_c=ambient_c).voltage.tolist()

    expected = list(map(run, range(24)))
    assert ig.sweep(run, range(24)).results == expected
    for workers in (1, 5):
        with ThreadPoolExecutor(workers) as threads:
            assert ig.sweep(run, range(24), executor=threads).results == expected


def test_a_failure_says_why_and_loses_nothing_else(lg_m50):
    shares = []
    found = ig.sweep(lambda x: lg_m50.replace(area=1 / x).area, [2, 0, -1, 4], progress=shares.append)
    assert found.results == [0.5, None, None, 0.25]
    assert [(one.index, one.case, one.reason) for one in found.failures] == [
        (1, 0, "ZeroDivisionError: division by zero"),
        (2, -1, "area must be above 0, not -1"),
    ]
    assert "test_sweep.py" in found.failures[0].traceback
    assert shares == [0.25, 0.5, 0.75, 1]


def test_a_broken_executor_leaves_what_it_finished():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = ig.sweep(operator.call, [int, partial(os._exit, 1), int], executor=pool, window=1)
    assert found.results == [0, None, None]
    assert all(one.reason.startswith("the executor failed: BrokenProcessPool") for one in found.failures)


def test_cases_are_drawn_only_as_others_end():
    ended, ahead = [], []

    def cases():
        for case in range(500):
            ahead.append(case - len(ended))
            yield case

    with ThreadPoolExecutor(2) as threads:
        assert len(ig.sweep(ended.append, cases(), executor=threads).results) == 500
    assert max(ahead) < 8


def test_an_interrupt_stops_the_run_under_way_and_starts_no_other(lg_m50):
    model, under_way, endings = ig.ROM(lg_m50), threading.Event(), []

    def run(case):
        try:
            ig.simulate(model, "Rest for 1 s", repeat=10**6, progress=lambda share: under_way.set())
        except CancelledError:
            endings.append("cancelled")
        else:
            endings.append("finished")

    def cases():
        yield from range(3)
        under_way.wait(PATIENCE)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as thread:
        with pytest.raises(KeyboardInterrupt):
            ig.sweep(run, cases(), executor=thread)
        assert thread.submit(ig.simulate, model, "Rest for 1 s").result().time[-1] == 1
    assert endings == ["cancelled"]


COLD_START = """
import threading
from concurrent.futures import ThreadPoolExecutor
import iongauge as ig
from iongauge.core.compiled import compiled

def twice(x):
    return 2 * x

def run(x):
    together.wait()
    return compiled(twice)(x)

together = threading.Barrier(4)
print(ig.sweep(run, range(4), executor=ThreadPoolExecutor(4)).results)
"""


def test_threads_that_meet_a_cold_kernel_together_compile_it_once(tmp_path):
    script = tmp_path / "cold.py"
    script.write_text(COLD_START)
    cold = {**os.environ, "IONGAUGE_CACHE": str(tmp_path / "cache")}
    ended = subprocess.run([sys.executable, script], env=cold, capture_output=True, text=True, check=True)
    assert ended.stdout == "[0, 2, 4, 6]\n"
    assert ended.stderr.count("Compiling") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"function": [1]}, "function of one case"),
        ({"cases": "log.csv"}, "cases must be a list"),
        ({"executor": 4}, "ThreadPoolExecutor"),
        ({"window": 0}, "window"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.sweep(**{"function": abs, "cases": [1], **arguments})


def test_a_case_that_exits_ends_no_other():
    found = ig.sweep(lambda case: case or sys.exit("enough"), [1, 0, 0, 0, 0, 2])
    assert found.results == [1, None, None, None, None, 2]
    assert {one.reason for one in found.failures} == {"SystemExit: enough"}


def test_an_interrupt_leaves_the_rest_of_a_list_unstarted():
    begun, threads, interrupted = [], set(), threading.Event()

    def run(case):
        begun.append(case)
        threads.add(threading.current_thread())
        assert case == 0 or interrupted.wait(PATIENCE)

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ig.sweep(run, range(10_000), progress=interrupt)
    interrupted.set()
    for thread in threads.copy():
        thread.join(PATIENCE)
    assert len(begun) <= 1 + cores()
