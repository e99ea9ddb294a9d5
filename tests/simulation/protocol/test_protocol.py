import math

import numpy as np
import pytest

import iongauge as ig


@pytest.mark.parametrize(
    ("step", "current", "seconds"),
    [
        ("Discharge at 1C for 0.25 hours", 5, 900),
        ("discharge AT c/20 FOR 1 Hour", 0.25, 3600),
        ("Charge at 0.5 C for 45 minutes", -2.5, 2700),
        ("  Discharge  at 200mA for 90s. ", 0.2, 90),
        ("Charge at 1e0 A for 2 min or until 4.2V", -1, 120),
        ("Rest for 1 day", 0, 86400),
        ("Discharge at 2 A until 500 mAh", 2, 900),
        ("Discharge at 0 A for 20 seconds", 0, 20),
        ("Charge at 0W for 20 sec", 0, 20),
        ("Hold at 1 A for 20 seconds", 1, 20),
        ("Hold at -0.2C for 1 m", -1, 60),
        ("Discharge at -1C for 1 min", -5, 60),
        ("Charge at -500 mC for 1 min or until 3 V", 2.5, 60),
        ("Discharge at 1C for 1 min or until C/50", 5, 60),
        ("DISCHARGE AT 200 MA FOR 1 MIN", 0.2, 60),
    ],
)
def test_sentences(rom, step, current, seconds):
    run = ig.simulate(rom, step, soc=0.5)
    assert (run.current[-1], run.time[-1]) == pytest.approx((current, seconds))


@pytest.mark.parametrize(
    ("step", "column", "value", "reason"),
    [
        ("Discharge at 1C until 3300 mV", "voltage", 3.3, "voltage limit"),
        ("Charge at 0.5C until 60% SOC", "soc", 0.6, "SOC limit"),
        ("Discharge at 10 W until 0.2 SOC or 2.5 V", "soc", 0.2, "SOC limit"),
        ("Discharge at 1.5C until 30 °C", "temperature_c", 30, "temperature limit"),
        ("Hold at 3.9 V until C/10", "current", -0.5, "current limit"),
        ("Hold at 3.9 V until 55% SOC", "soc", 0.55, "SOC limit"),
        ("Discharge at 15 W until > 4.5 A", "current", 4.5, "current limit"),
        ("Charge at 3.9 V until > -500 mA", "current", -0.5, "current limit"),
        ("Hold at -5 W until 3.85 V", "voltage", 3.85, "voltage limit"),
        ("Discharge at 1 Ohm until 3.4 A", "voltage", 3.4, "current limit"),
        ("Charge at 2000 mOhm until 4 V", "current", -2, "voltage limit"),
        ("DST at 2C until 1 Ah", "soc", 0.5 - 1 / ig.load_cell("lg-m50").capacity_ah, "charge limit"),
        ("DST at 2C until 30% SOC", "soc", 0.3, "SOC limit"),
    ],
)
def test_a_step_ends_on_its_limit(kind, lg_m50, step, column, value, reason):
    run = ig.simulate(kind(lg_m50), step, soc=0.5)
    assert run.stop_reason == reason
    assert getattr(run, column)[-1] == pytest.approx(value, rel=2e-5)
    assert not run.steps[0].cut_short


def test_a_rest_may_wait_for_the_cell_to_cool(rom):
    run = ig.simulate(rom, ["Discharge at 1.5C until 35 degC", "Rest until 27 degC"])
    assert run.temperature_c[-1] == pytest.approx(27)
    assert run.steps[1].end_time > run.steps[0].end_time + 100


@pytest.mark.parametrize("step", ["Charge at 1C until 4.2 V", "Charge at 1C until 80% SOC"])
def test_a_limit_that_is_already_met_ends_its_step_at_once(kind, lg_m50, step):
    run = ig.simulate(kind(lg_m50), [step, "Rest for 10 s"])
    assert [result.end_time for result in run.steps] == [0, 10]
    assert list(run.current) == [0, 0]


def test_rows_are_counted_from_each_steps_start(kind, lg_m50):
    run = ig.simulate(kind(lg_m50), ["Discharge at 1C for 25 s", "Rest for 20 s"], period=10)
    assert list(run.time) == [0, 10, 20, 25, 35, 45]
    assert list(run.current) == [0, 5, 5, 5, 0, 0]


def test_a_step_s_own_period_holds_for_it_alone(rom):
    steps = ["Discharge at 1C for 1 minute or until 3 V (20 second period)", "Rest for 10 s"]
    assert list(ig.simulate(rom, steps, period=5).time) == [0, 20, 40, 60, 65, 70]
    with pytest.raises(ig.InputError, match="choose a longer period"):
        ig.simulate(rom, "Rest for 1000 hours (1 ms period)")


def test_a_resistor_obeys_ohm_s_law(any_model):
    run = ig.simulate(any_model, "Discharge at 2 Ohm for 10 minutes", soc=0.8)
    assert run.voltage[1:] == pytest.approx(2 * run.current[1:], rel=1e-4)
    assert (run.soc[0] - run.soc[-1]) * any_model.cell.capacity_ah == pytest.approx(
        run.current[1:].mean() / 6, rel=2e-3
    )


@pytest.mark.parametrize("step", ["Discharge at 0 Ohm", "Discharge at 1 mOhm", "Charge at 1 mOhm"])
def test_a_short_circuit_is_never_put_on(any_model, step):
    run = ig.simulate(any_model, step, soc=0.5)
    assert (run.stop_reason, len(run)) == ("voltage limit", 1)


def test_a_run_starts_from_a_rested_voltage(any_model):
    run = ig.simulate(any_model, "Rest for 1 minute", voltage=3.8, ambient_c=5)
    assert run.voltage == pytest.approx(3.8, abs=1e-8)
    assert not run.notes
    replay = ig.simulate(any_model, ig.Record(time=[0, 1], current=[0, 0]), voltage=3.8, ambient_c=5)
    assert replay.soc[0] == pytest.approx(run.soc[0])


def test_a_voltage_on_a_plateau_is_remarked():
    curve = {"soc": [0, 0.1, 0.9, 1], "values": [2.5, 3.3, 3.31, 3.6]}
    cell = ig.CircuitCell(
        capacity_ah=1, min_voltage=2.5, max_voltage=3.6, open_circuit_voltage=curve, resistance=0.01
    )
    run = ig.simulate(ig.ECM(cell), "Rest for 1 s", voltage=3.305)
    assert run.soc[0] == pytest.approx(0.5)
    assert "42 to 58 % SOC" in run.notes[0]


def test_many_rows_are_all_kept(rom):
    run = ig.simulate(rom, "Discharge at 1C for 3000 s", period=0.1)
    np.testing.assert_allclose(run.time, np.arange(30001) / 10, rtol=1e-12)
    assert len(ig.simulate(rom, "Discharge at 1C for 3000 s", period=math.inf)) == 2


def test_the_cells_limit_cuts_a_step_short_and_the_protocol_goes_on(rom):
    steps = ["Discharge at 1C for 2 hours", "Rest for 1 minute"]
    run = ig.simulate(rom, steps)
    assert [(step.reason, step.cut_short) for step in run.steps] == [
        ("voltage limit", True),
        ("step finished", False),
    ]
    assert run.voltage.min() == pytest.approx(2.5)
    assert len(ig.simulate(rom, steps, stop_at_limits=True).steps) == 1


def test_a_limit_that_never_comes_is_reported(rom):
    assert ig.simulate(rom, "Rest until > 40 °C", period=3600).stop_reason == "limit not reached"


def test_repeats_and_nested_steps(rom):
    run = ig.simulate(rom, [("Discharge at 1C for 10 s", "Rest for 5 s")] * 2, repeat=3)
    assert (len(run.steps), run.time[-1]) == (12, 90)


def test_hppc_repeats_for_its_duration(rom):
    run = ig.simulate(rom, "HPPC at 4 A for 125 s", soc=0.5, period=100)
    assert list(run.time) == [0, 10, 50, 60, 70, 110, 120, 125]
    assert list(run.current) == [0, 4, 0, -3, 4, 0, -3, 4]


def test_a_pulse_that_meets_the_cells_limit_keeps_the_patterns_timing(rom):
    run = ig.simulate(rom, "HPPC at 1C for 2 minutes", soc=1)
    assert run.time[-1] == 120
    assert run.steps[0].cut_short
    assert run.voltage[run.current < 0].max(initial=0) <= 4.2 + 1e-6


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("Dischrge at 1C", "did you mean 'discharge'"),
        ("Discharge at 1 for 1 hour", "level must be a number with a unit"),
        ("DST at -1C for 1 hour", "level must be above 0"),
        ("Discharge at 1 MW for 1 hour", "M in MW means mega"),
        ("DISCHARGE AT 1MW", "M in MW means mega"),
        ("Discharge at 1 MOhm", "M in MOhm means mega"),
        ("Discharge at 1C until 2 MAh", "write mAh for milli"),
        ("Hold at 4 V until 50 MA", "write mA for milli"),
        ("Rest for 1 hour (0 s period)", "period must be above 0"),
        ("Rest at 1C for 1 hour", "a rest has no"),
        ("Discharge at 0 A", "nothing ends it"),
        ("Discharge at C/0", "divisor must be above 0"),
        ("Discharge at 1C for 1 fortnight", "duration must be a number with a unit"),
        ("Discharge at 1C for 1e999 s", "duration must be a number"),
        ("Discharge at 1C until 45C", "45 °C"),
        ("Charge at 1C until 80 SOC", "between 0 and 100%"),
        ("Hold at 5 V for 1 s", "limits are 2.5 and 4.2 V"),
        ("Rest", "nothing ends it"),
        ("Charge for 1 hour", "needs a level"),
        ("Rest a while", "a step reads like"),
    ],
)
def test_a_bad_step_is_named_with_its_fault(rom, step, message):
    with pytest.raises(ig.InputError, match=message) as caught:
        ig.simulate(rom, ["Rest for 1 s", step])
    assert repr(step) in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"soc": 80}, "soc must be between 0 and 1"),
        ({"ambient_c": 298.15}, "ambient"),
        ({"ambient_c": [10, 20]}, "one for each step"),
        ({"soc": 0.5, "voltage": 3.7}, "give soc or voltage, not both"),
        ({"voltage": 4.3}, "rests between 2.5.* and 4.2"),
        ({"period": 0}, "period"),
        ({"repeat": 1.5}, "whole number"),
        ({"profiles": True}, "no profiles"),
    ],
)
def test_bad_options(rom, options, message):
    with pytest.raises(ig.InputError, match=message):
        ig.simulate(rom, "Rest for 1 s", **options)
