"""With NUMBA_DISABLE_JIT=1 the kernels run as Python, and give the numbers of their machine code."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import iongauge as ig
from iongauge.observers.catalog import OBSERVERS

STEPS = ["Discharge at 1C for 20 s", "Charge at 5 W for 10 s", "Hold at 3.7 V for 5 s", "Rest for 10 s"]
MODELS = {
    "p2d": lambda cell: ig.P2D(cell, mesh=(3, 1, 3), radial_nodes=5),
    "rom": lambda cell: ig.ROM(cell, order=4),
    "porous-rom": lambda cell: ig.PorousROM(cell, order=4, nodes=2),
    "ecm": lambda cell: ig.ECM(ig.load_cell("hu-nmc")),
}
CASES = [*MODELS, *OBSERVERS, "ekf on the rom", "fit"]


def simulated(name):
    model = MODELS[name](ig.load_cell("lg-m50"))
    run = ig.simulate(model, STEPS, soc=0.5, period=5, profiles=name == "p2d")
    inside = run.profiles.plating_margin if name == "p2d" else []
    # Far past empty, where roots and logarithms leave their domains.
    overrun = ig.simulate(model, ig.Record(time=[0, 3600], current=[0, 40]), soc=0.05)
    end = [len(overrun.stop_reason), round(overrun.soc[-1], 3)]
    return [*run.voltage, *run.current, *run.soc, *inside, model.step(run.state, 1.0, 1.0).voltage, *end]


def estimated(name):
    observer = ig.make_observer(name.split()[0], ig.load_cell("lg-m50" if "rom" in name else "hu-nmc"))
    random = np.random.default_rng(0)
    current = np.repeat(random.uniform(-2, 4, 5), 4)
    record = ig.Record(time=np.arange(20), current=current, voltage=3.8 - 0.02 * current)
    found = ig.estimate(observer, record, soc=0.5)
    return [*found.soc, observer.step(found.state, 1.0, 3.7, 0.0).soc]


def fitted():
    current = np.append(0, np.tile(np.repeat([2.0, 0.0], [10, 20]), 5))
    load = ig.Record(time=30.0 * np.arange(len(current)), current=current)
    cell = ig.load_cell("hu-nmc")
    log = ig.Record(time=load.time, current=current, voltage=ig.simulate(ig.ECM(cell), load).voltage)
    found = ig.fit(log, capacity_ah=cell.capacity_ah, soc=1.0).cell
    return ig.simulate(ig.ECM(found), load).voltage.tolist()


def numbers(name):
    if name == "fit":
        return fitted()
    return simulated(name) if name in MODELS else estimated(name)


@pytest.fixture(scope="module")
def interpreted():
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_python_gives_the_numbers_of_the_machine_code(interpreted, name):
    assert interpreted[name] == pytest.approx(numbers(name), rel=1e-7, abs=1e-9)


if __name__ == "__main__":
    print(json.dumps({name: numbers(name) for name in CASES}))
