"""Both models, at their defaults, against PyBaMM's DFN on a fine mesh."""

import json
from pathlib import Path

import numpy as np
import pytest

import iongauge as ig

OWN = Path(__file__).with_name("reference")
KINDS = {"p2d": ig.P2D, "rom": ig.ROM}


def cases(folder, name):
    return [case for case in json.loads((folder / "cases.json").read_text()) if name in case["limits"]]


def misses(case, name, folder, cell, **settings):
    """The figures of a case that are over their limits."""
    curve = ig.read(folder / case["file"], columns={"temperature": 4})  # named, since 0 °C is meant
    time = curve.time[1:]
    cooling = case["heat_transfer_W_m2_K"]
    model = KINDS[name](cell, thermal=case["thermal"], heat="surface", heat_transfer=cooling, **settings)
    run = ig.simulate(
        model, case["protocol"], soc=case["soc"], ambient_c=case["ambient_degC"], period=time[0]
    )
    found = {
        "p95_mV": 1e3 * np.percentile(abs(np.interp(time, run.time, run.voltage) - curve.voltage[1:]), 95),
        "end_pct": 100 * abs(run.time[-1] / time[-1] - 1),
        "max_K": abs(np.interp(time, run.time, run.temperature_c) - curve.temperature_c[1:]).max(),
    }
    return {key: found[key] for key, limit in case["limits"][name].items() if not found[key] <= limit}


@pytest.mark.parametrize(
    ("name", "case"),
    [pytest.param(name, case, id=f"{name}-{case['file']}") for name in KINDS for case in cases(OWN, name)],
)
def test_lg_m50(lg_m50, name, case):
    assert misses(case, name, OWN, lg_m50) == {}


@pytest.mark.parametrize("name", KINDS)
def test_nmc_and_lfp(shared, name):
    others = [case for case in cases(shared / "reference", name) if not case["file"].startswith("lg_m50")]
    assert len(others) >= 4
    for case in others:
        assert misses(case, name, shared / "reference", ig.load_cell(shared / case["cell"])) == {}, case[
            "file"
        ]


def test_no_lower_order_than_the_default_meets_the_limits(lg_m50):
    for order in range(2, ig.ROM(lg_m50).order, 2):
        assert any(misses(case, "rom", OWN, lg_m50, order=order) for case in cases(OWN, "rom"))
