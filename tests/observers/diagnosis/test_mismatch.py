from dataclasses import replace

import numpy as np
import pytest

import iongauge as ig

CELL = ig.CircuitCell(
    capacity_ah=2.0,
    min_voltage=2.5,
    max_voltage=4.3,
    open_circuit_voltage={"soc": [0, 0.1, 0.5, 1], "values": [3.0, 3.5, 3.7, 4.2]},
    resistance=0.04,
    pairs=[{"resistance": 0.02, "time_constant": 30}],
    temperature_range_c=(25, 25),
)


def log_of(cell, steps="DST at 1C until 20% SOC", scale=1.0, offset=0.0, model=ig.ECM):
    run = ig.simulate(model(cell), steps, soc=0.9, period=2)
    return ig.Record(time=run.time, current=scale * run.current + offset, voltage=run.voltage)


def said(log, cell=CELL, observer="ekf", soc=0.9, ambient_c=25):
    notes = ig.estimate(ig.make_observer(observer, cell), log, soc=soc, ambient_c=ambient_c).notes
    return " ".join(note for note in notes if "right cell" in note or "voltage rises" in note)


@pytest.mark.parametrize("observer", ["coulomb", "ekf", "joint"])
@pytest.mark.parametrize("count", [2, 3, 6])
def test_cells_in_parallel_are_counted(observer, count):
    assert f"fits {count} of these cells in parallel" in said(log_of(CELL, scale=count), observer=observer)


def test_physics_cells_in_parallel_are_counted():
    cell = ig.load_cell("lg-m50")
    assert "fits 3 of" in said(log_of(cell, scale=3, model=ig.ROM), cell, "coulomb")
    assert not said(log_of(cell, model=ig.ROM), cell, "coulomb")


def test_the_steps_alone_count_cells_on_a_plateau():
    cell = ig.load_cell("hu-lfp")
    pulses = 6 * ["Discharge at 1C for 20 seconds", "Rest for 40 seconds"]
    assert "fits 4 of" in said(log_of(cell, pulses, scale=4), cell)
    assert not said(log_of(cell, pulses), cell, soc=0.4)


@pytest.mark.parametrize("observer", ["coulomb", "open-loop", "ekf"])
def test_a_wrong_start_an_offset_or_some_age_is_no_other_cell(observer):
    assert not said(log_of(CELL), observer=observer, soc=0.5)
    assert not said(log_of(CELL, offset=-0.04), observer=observer)
    assert not said(log_of(CELL.replace(capacity_ah=1.7, resistance=0.06)), observer=observer)


def test_lost_rows_are_no_small_cell():
    log = log_of(CELL)
    kept = np.r_[: len(log) // 6, 5 * len(log) // 6 : len(log)]
    holed = ig.Record(time=log.time[kept], current=0.99 * log.current[kept], voltage=log.voltage[kept])
    assert not said(holed, observer="coulomb")


def test_another_capacity_is_named():
    note = said(log_of(CELL.replace(capacity_ah=1.0)))
    assert float(note.split("about ")[1].split()[0]) == pytest.approx(1.0, rel=0.05)
    assert "parallel" not in note


def test_another_resistance_is_named_unless_the_cold_explains_it():
    log = log_of(CELL.replace(resistance=0.16, pairs=[{"resistance": 0.08, "time_constant": 30}]))
    assert float(said(log).split("show ")[1].split()[0]) == pytest.approx(4, rel=0.05)
    assert not said(log, ambient_c=-10)


@pytest.mark.parametrize(("logged", "given"), [("hu-nmc", "hu-lfp"), ("hu-lfp", "hu-nmc")])
def test_another_chemistry_is_noted(logged, given):
    assert "does not fit" in said(log_of(ig.load_cell(logged)), ig.load_cell(given))


def test_a_reversed_current_is_named():
    log = log_of(CELL)
    assert "sign of the current" in said(replace(log, current=-log.current))
