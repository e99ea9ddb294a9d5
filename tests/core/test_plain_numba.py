"""A numba newer than those tried runs without our short cuts. Both paths give the same numbers."""

import gc
import json
import os
import subprocess
import sys

import pytest

from iongauge.core.compiled import compiled

# The model and the observer that compile fastest; `make plain-numba` runs all the tests on that path.
PROGRAM = """
import json
import iongauge as ig
from iongauge.core.linking import IS_TRIED

cell = ig.load_cell("hu-nmc")
model = ig.ECM(cell, thermal="isothermal")
run = ig.simulate(model, ["Discharge at 1C until 3.7 V", "Hold at 3.8 V for 1 minute"], period=60)
found = ig.estimate(ig.make_observer("coulomb", cell), run, soc=0.7)
print(json.dumps([IS_TRIED, *run.time, *run.voltage, *run.current, *found.soc]))
"""


def printed(plain):
    environment = os.environ | {"IONGAUGE_PLAIN_NUMBA": plain}
    done = subprocess.run(
        [sys.executable, "-P", "-c", PROGRAM], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_plain_numba_gives_the_same_results():
    (has_short_cuts, *plain), (_, *usual) = printed("1"), printed("0")
    assert not has_short_cuts
    assert plain == pytest.approx(usual, rel=1e-7, abs=1e-9)


def unknown_to_numba(x):
    return json.dumps(x)


@pytest.mark.parametrize("is_collecting", [True, False])
def test_even_a_failed_compilation_leaves_the_garbage_collector_as_it_was(is_collecting):
    (gc.enable if is_collecting else gc.disable)()
    try:
        with pytest.raises(Exception, match="dumps"):
            compiled(unknown_to_numba)(1.0)
        assert gc.isenabled() == is_collecting
    finally:
        gc.enable()
