"""Whole lives: stepping over cycles, how a life ends, and the cells that it leaves."""

import tracemalloc

import numpy as np
import polars as pl
import pytest

import iongauge as ig

LOSSES = ("lost_to_sei_ah", "lost_to_plating_ah", "lost_with_material_ah", "lam_negative", "lam_positive")
PROTOCOLS = {
    "from limit to limit": (["Discharge at 1C until 2.5 V", "Charge at 1C until 4.2 V"], 300, 1),
    "with a drifting SOC": (["Discharge at 1C for 20 minutes", "Charge at 1C for 20 minutes"], 300, 0.7),
    "into a limit": (["Discharge at 1C for 3 minutes", "Charge at 1C for 2.6 minutes"], 300, 1),
    "storage": ("Rest for 24 hours", 500, 1),
}


@pytest.fixture(scope="module")
def model(quickly_ageing):
    return ig.P2D(quickly_ageing)


@pytest.fixture(scope="module")
def life(model, cycle_steps):
    return ig.age(model, cycle_steps, until_capacity=0.8)


@pytest.mark.parametrize("name", PROTOCOLS)
def test_stepping_over_cycles_gives_what_running_each_does(model, name):
    steps, cycles, soc = PROTOCOLS[name]
    quick = ig.age(model, steps, cycles=cycles, soc=soc)
    every = ig.age(model, steps, cycles=cycles, soc=soc, skip_tolerance=0)
    assert every.measured.all()
    assert quick.measured.sum() < cycles / 2
    assert quick.measured[-1]
    for one in (*LOSSES, "capacity_ah", "resistance", "discharged_ah", "time"):
        expected = getattr(every, one)
        assert getattr(quick, one) == pytest.approx(expected, abs=0.01 * expected.max() + 1e-6), one
    assert quick.state.soc == pytest.approx(every.state.soc, abs=0.002)


def test_a_life_is_the_run_that_simulate_makes_and_can_go_on(model, cycle_steps):
    run = ig.simulate(model, cycle_steps, repeat=3, period=np.inf)
    first = ig.age(model, cycle_steps, cycles=1)
    rest = ig.age(model, cycle_steps, cycles=2, state=first.state)
    assert rest.time[-1] == pytest.approx(run.time[-1], rel=1e-9)
    assert rest.state.soc == pytest.approx(run.state.soc, rel=1e-9)
    assert rest.lost_to_sei_ah[0] > first.lost_to_sei_ah[0]


def test_a_life_ends_at_the_first_cycle_below_its_capacity(life):
    assert life.stop_reason == "capacity limit"
    assert life.capacity_ah[-1] <= 0.8 * life.cell(0).capacity_ah + 1e-5 < life.capacity_ah[-2] + 2e-5
    assert life.measured.sum() < len(life) / 10
    assert all((np.diff(getattr(life, one)) >= 0).all() for one in LOSSES if one != "lost_to_plating_ah")


def test_an_aged_cell_is_ordinary_and_behaves_as_in_its_life(life, cycle_steps, tmp_path):
    middle = len(life) // 2
    cell = life.cell(middle)
    cell.save(tmp_path / "aged.json")
    assert ig.load_cell(tmp_path / "aged.json") == cell
    assert cell.ageing is None
    assert cell.capacity_ah == pytest.approx(life.capacity_ah[middle - 1], rel=2e-4)
    for taken in (cell, life.cell(middle, ages=True)):
        before = ig.simulate(ig.P2D(taken), cycle_steps)
        seconds = ig.simulate(ig.P2D(taken), cycle_steps[0], state=before.state).time[-1] - before.time[-1]
        assert seconds * 5 / 3600 == pytest.approx(life.discharged_ah[middle], rel=0.01)
    pulse = ig.simulate(ig.P2D(cell, thermal="isothermal"), "Discharge at 1C for 10 s", soc=0.5).voltage
    assert (pulse[0] - pulse[-1]) / 5 == pytest.approx(life.resistance[middle - 1], rel=0.02)


@pytest.mark.parametrize(
    ("changes", "stored", "reason"),
    [
        ({"sei": {"solvent_diffusivity": 1e-18}}, True, "pores closed"),
        ({"sei": {"resistivity": 5e7}}, False, "no charge delivered"),
    ],
)
def test_a_cell_that_dies_says_why_and_keeps_its_results(
    quickly_ageing, cycle_steps, changes, stored, reason
):
    model, steps = (
        ig.P2D(quickly_ageing.replace(ageing=changes)),
        "Rest for 6 hours" if stored else cycle_steps,
    )
    life, again = (ig.age(model, steps, cycles=5000) for _ in range(2))
    assert life.stop_reason == reason
    assert 2 < len(life) < 5000
    assert all(np.isfinite(getattr(life, one)).all() for one in (*LOSSES, "capacity_ah", "resistance"))
    assert np.array_equal(life.capacity_ah, again.capacity_ah)
    assert life.cell().capacity_ah < life.cell(1).capacity_ah


def test_a_schedule_is_counted_row_by_row_and_its_rows_are_not_kept(model):
    def peak(hours):
        pulses = ig.Schedule(time=[0, 1, 2], current=[0, 1, -1], until=f"{hours} hours")
        tracemalloc.start()
        found = ig.age(model, pulses, cycles=1, soc=0.5)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert found.discharged_ah[0] == pytest.approx(hours / 2)
        return most

    peak(0.1)
    assert peak(1) < peak(0.1) + 50_000


def test_the_table_has_each_cycle_and_the_plot_each_loss(life, tmp_path):
    life.save(tmp_path / "life.csv")
    table = pl.read_csv(tmp_path / "life.csv")
    assert table["Capacity / Ah"].to_list() == life.capacity_ah.tolist()
    assert [len(panel.lines) for panel in life.plot().axes] == [2, 1, 4, 3]


def test_models_that_cannot_age_say_so(quickly_ageing, lg_m50):
    for other in (ig.ROM(quickly_ageing), ig.PorousROM(quickly_ageing), ig.ECM(ig.load_cell("hu-nmc"))):
        with pytest.raises(ig.InputError, match="cannot age a cell; the P2D can"):
            ig.age(other, "Rest for 1 s", cycles=1)
    assert "ROM cannot age" in ig.simulate(ig.ROM(quickly_ageing), "Rest for 1 s").notes[0]
    with pytest.raises(ig.InputError, match="no parameters for ageing"):
        ig.age(ig.P2D(lg_m50), "Rest for 1 s", cycles=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "number of cycles"),
        ({"cycles": 0}, "cycles must"),
        ({"until_capacity": 80}, "until_capacity must"),
        ({"cycles": 1, "skip_tolerance": -1}, "skip_tolerance must"),
        ({"cycles": 1, "ambient_c": [1, 2]}, "one for each step"),
    ],
)
def test_bad_input_is_refused(model, keywords, message):
    with pytest.raises(ig.InputError, match=message):
        ig.age(model, "Rest for 1 s", **keywords)
