import re

import pytest

import iongauge as ig

NEW = ig.load_cell("hu-nmc")


def validated(share, out=None, **options):
    true = NEW.replace(capacity_ah=share * NEW.capacity_ah)
    run = ig.simulate(ig.ECM(true), ["DST at 2C until 25% SOC", "Rest for 20 minutes"], soc=0.9, period=2)
    log = ig.Record(time=run.time, current=run.current, voltage=run.voltage)
    return ig.validate(log, NEW, "coulomb", out, soc=0.9, ambient_c=25, **options)


@pytest.mark.parametrize("share", [0.8, 1.2])
def test_a_wrong_capacity_is_named_and_no_observer_is_ranked(share):
    result = validated(share)
    (note,) = (note for note in result.notes if "--capacity" in note)
    assert float(re.search(r"about (\S+) Ah", note)[1]) == pytest.approx(share * NEW.capacity_ah, rel=0.05)
    assert "in doubt" in result.verdict
    assert "coulomb" not in result.verdict


@pytest.mark.parametrize("share", [0.8, 1.0])
def test_the_right_capacity_gets_no_note(share):
    result = validated(share, capacity_ah=share * NEW.capacity_ah)
    assert not any("capacity" in note for note in result.notes)
    assert result.verdict.startswith("coulomb has")


def test_cells_in_parallel_are_noted_once():
    run = ig.simulate(ig.ECM(NEW), "DST at 2C until 25% SOC", soc=0.9, period=2)
    log = ig.Record(time=run.time, current=3 * run.current, voltage=run.voltage)
    result = ig.validate(log, NEW, "coulomb", soc=0.9, ambient_c=25)
    assert sum("3 of these cells in parallel" in note for note in result.notes) == 1
    assert "in doubt" in result.verdict
