"""A replay, a fit and the reference SOC invent no charge in a gap."""

import numpy as np
import pytest

import iongauge as ig
from iongauge.fitting.logs.prepare import prepare

CELL = ig.load_cell("hu-nmc")
LOAD = "Discharge at 0.5C for 20 minutes"


def holed(hidden, *, counter=False, last=LOAD):
    """A log without the middle one of three steps, and its true SOC."""
    run = ig.simulate(ig.ECM(CELL), [LOAD, hidden, last], soc=0.9, period=10)
    kept = (run.time <= run.steps[0].end_time) | (run.time > run.steps[1].end_time)
    count = np.cumsum(run.current * np.diff(run.time, prepend=0))[kept] / 3600 if counter else None
    columns = {name: getattr(run, name)[kept] for name in ("time", "current", "voltage")}
    return ig.Record(**columns, counter_ah=count), run.soc[kept]


@pytest.mark.parametrize(
    ("hidden", "options", "said"),
    [
        ("Rest for 10 hours", {}, "no charge was counted"),
        ("Rest for 20 minutes", {}, "no charge was counted"),
        ("Rest for 10 hours", {"counter": True}, "counter supplied"),
        ("Discharge at 1C for 10 minutes", {"counter": True}, "counter supplied"),
        (
            "Discharge at 0.2C for 1 hour",
            {"counter": True, "last": "Rest for 10 minutes"},
            "counter supplied",
        ),
        (LOAD, {}, None),
    ],
)
def test_the_charge_in_a_gap_is_the_true_one(hidden, options, said):
    record, truth = holed(hidden, **options)
    run = ig.simulate(ig.ECM(CELL), record, soc=0.9)
    assert np.array_equal(run.time, record.time)
    assert np.array_equal(run.current, record.current)
    assert run.soc == pytest.approx(truth, abs=1e-3)
    assert ig.reference_soc(record, CELL.capacity_ah, soc=0.9) == pytest.approx(truth, abs=1e-3)
    prepared = prepare([record], CELL.capacity_ah, [0.9], [25.0])
    (log,) = prepared.logs
    assert log.mean_current[1:] @ np.diff(log.time) / 3600 == pytest.approx(
        (0.9 - truth[-1]) * CELL.capacity_ah, rel=5e-3
    )
    for notes in (run.notes, prepared.notes):
        assert [said in note for note in notes if "gap" in note] == ([True] if said else [])


def test_a_load_that_was_written_by_hand_holds_as_it_stands():
    record = ig.Record(time=[0, 1, 2, 1802, 1803], current=CELL.capacity_ah * np.array([0, 0, 0, 1, 0]))
    assert ig.simulate(ig.ECM(CELL), record, soc=0.9).soc[-1] == pytest.approx(0.4, abs=1e-3)
