import math

import numpy as np
import polars as pl
import pytest

import iongauge as ig
from iongauge.validation.bench.advice import advice, plot, save_results, table
from iongauge.validation.bench.measure import LOADS, Bench, Case, Load, Outcome, compare, run_bench

LOAD = {load.name: load for load in LOADS}
GENTLE, HARD = Case(LOAD["1C"], 25), Case(LOAD["5C"], 25)
STOPPED = Outcome(math.inf, math.inf, math.inf, None, 0.2, "electrolyte depleted")


def finished(rms_mv, seconds):
    return Outcome(rms_mv, rms_mv, 2 * rms_mv, seconds, 1.0, "step finished")


def made_up(**models):
    outcomes = {name: dict(zip((GENTLE, HARD), pair, strict=True)) for name, pair in models.items()}
    return Bench("A $cell^$", outcomes, (GENTLE, HARD), ())


def truth_of(cell, case):
    return ig.simulate(ig.P2D(cell, thermal="isothermal"), case.load.step, period=case.load.period)


def test_a_known_resistance_gives_its_voltage_as_the_error(lg_m50):
    model = ig.P2D(lg_m50.replace(contact_resistance=0.004), thermal="isothermal")
    outcome = compare(model, GENTLE, truth_of(lg_m50, GENTLE))
    assert outcome.rms_mv == pytest.approx(4 * 5, abs=0.2)
    assert not outcome.stopped


def test_a_model_that_stops_early_gets_no_error_and_no_time(lg_m50):
    case = Case(Load("2.5C", 2.5, "Discharge at 2.5C until 0% SOC", soc=1, period=4), 25)
    outcome = compare(ig.ROM(lg_m50, thermal="isothermal"), case, truth_of(lg_m50, case))
    assert (outcome.rms_mv, outcome.seconds, outcome.stop_reason) == (math.inf, None, "electrolyte depleted")
    assert 0 < outcome.followed < 0.9


def test_a_model_that_stops_is_shown_so_and_never_advised_there(tmp_path):
    bench = made_up(rom=(finished(0.1, 1e-3), STOPPED), p2d=(finished(0.2, 8e-3), finished(3, 8e-3)))
    assert advice(bench) == [
        "To be within 10 mV RMS in every case, use p2d.",
        "No model here is within 1 mV RMS in every case. The best, with 1 of 2, is rom.",
        "rom is 8.0 times as fast as p2d, and holds 10 mV at every temperature under 1C.",
    ]
    assert table(bench)[1:3] == [
        ("1C, 25 °C", "0.1", "0.2", "rom"),
        ("5C, 25 °C", "stops", "3.0", "p2d"),
    ]
    save_results(bench, tmp_path / "bench.csv")
    row = pl.read_csv(tmp_path / "bench.csv").row(1)
    assert row == ("5C", 25, "rom", None, None, None, None, 20, "electrolyte depleted")
    assert plot(bench, tmp_path / "bench.png").get_suptitle() == "A $cell^$"


def test_the_quickest_model_that_holds_is_advised():
    bench = made_up(p2d=2 * [finished(0.2, 8e-3)], rom=2 * [finished(9, 1e-3)], ecm=2 * [STOPPED])
    assert [sentence.split()[-1] for sentence in advice(bench)] == ["rom.", "p2d."]


def test_it_says_so_where_no_model_holds():
    bench = made_up(rom=(finished(40, 1e-3), STOPPED), p2d=(finished(3, 8e-3), finished(30, 8e-3)))
    assert advice(bench) == [
        "No model here is within 10 mV RMS in every case. The best, with 1 of 2, is p2d.",
        "No model here is within 1 mV RMS in any case.",
        "rom is 8.0 times as fast as p2d, and misses 10 mV under each load, at one temperature or more.",
    ]
    assert table(bench)[2][-1] == "none"


def test_a_small_bench_ranks_the_meshes_and_leaves_out_what_the_cell_cannot_carry(lg_m50):
    shares = []
    bench = run_bench(lg_m50, loads=[LOAD["1C"], LOAD["10C"]], ambients_c=[25], progress=shares.append)
    assert bench.cases == (GENTLE,)
    assert "10C, 25 °C" in bench.notes[0]
    errors = [bench.outcomes[name][GENTLE].rms_mv for name in ("p2d-fine", "p2d", "p2d-coarse", "rom", "ecm")]
    assert errors[0] > 0 and np.all(np.diff(errors) > 0) and errors[-1] < 40
    assert shares == sorted(shares) and shares[-1] == 1


def test_the_models_that_cannot_run_a_blend_are_left_out(silicon_cell):
    bench = run_bench(silicon_cell, loads=[LOADS[2]], ambients_c=[25])
    assert {"rom", "porous-rom"}.isdisjoint(bench.outcomes)
    assert bench.outcomes["p2d"][bench.cases[0]].rms_mv < 3
    assert sum("blend" in note for note in bench.notes) == 2
