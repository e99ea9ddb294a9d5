import copy

import numpy as np
import pytest

import iongauge as ig

TIME = np.arange(0.0, 101, 10)


def with_thermal(model, thermal):
    changed = copy.copy(model)
    changed.thermal = thermal
    return changed


def log(temperature_c, **columns):
    return ig.Record(time=TIME, current=np.full(len(TIME), 5.0), temperature_c=temperature_c, **columns)


@pytest.fixture(scope="module")
def measured(lg_m50):
    return ig.ROM(lg_m50, thermal="measured")


def test_following_a_run_s_temperature_gives_its_voltage(any_model):
    warm = ig.simulate(any_model, "Discharge at 1C for 15 minutes", soc=0.9, ambient_c=15, period=1)
    followed, held = (
        ig.simulate(with_thermal(any_model, thermal), warm.to_record(), soc=0.9)
        for thermal in ("measured", "isothermal")
    )
    assert abs(followed.voltage - warm.voltage).max() < 1e-3 < 0.01 < abs(held.voltage - warm.voltage).max()
    assert followed.temperature_c == pytest.approx(warm.temperature_c)
    assert followed.ambient_c == pytest.approx(15)
    assert not any("temperature" in note for note in followed.notes)
    assert f"{warm.temperature_c.max() - 15:.1f} K" in held.notes[0] and "--thermal measured" in held.notes[0]


def test_a_model_that_agrees_with_the_log_has_no_note(rom):
    run = ig.simulate(rom, "Discharge at 1C for 10 minutes")
    assert not ig.simulate(rom, run.to_record(), period=7).notes


def test_holes_and_codes_are_interpolated_with_a_note(measured):
    celsius = 10 + TIME / 10
    celsius[[0, 3, 4, 5]] = np.nan, np.nan, 6553.5, np.nan
    run = ig.simulate(measured, log(celsius), ambient_c=40)
    assert run.temperature_c == pytest.approx(np.maximum(10 + TIME / 10, 11))
    assert run.ambient_c == pytest.approx(40)
    assert "4 of 11 rows, for up to 40 s" in run.notes[0]


@pytest.mark.parametrize("load", ["Rest for 1 hour", log(None, ambient_c=25), log(np.nan * TIME)])
def test_a_load_without_a_temperature_is_refused(measured, load):
    with pytest.raises(ig.InputError, match="follows the cell temperature in a log"):
        ig.simulate(measured, load)


def test_stepping_and_going_on_equal_a_whole_replay(measured, rom):
    record = log(TIME / 5)
    whole, state = ig.simulate(measured, record), measured.initial_state(temperature_c=0)
    for celsius in record.temperature_c[1:]:
        state = measured.step(state, 5.0, 10.0, temperature_c=celsius)
    rest = ig.simulate(measured, record.cut(50), state=ig.simulate(measured, record.cut(0, 50)).state)
    assert [state.voltage, rest.voltage[-1]] == pytest.approx([whole.voltage[-1]] * 2, abs=1e-6)
    assert measured.step(whole.state, 5.0, 10.0).temperature_c == pytest.approx(20)
    with pytest.raises(ig.InputError, match="this model is lumped"):
        rom.step(state, 5.0, 10.0, temperature_c=20)


def test_an_observer_follows_the_log_or_says_that_it_could_not(measured):
    observer, record = ig.OpenLoopObserver(measured), log(TIME / 5, ambient_c=25)
    followed = ig.estimate(observer, record, soc=1)
    assert followed.voltage == pytest.approx(ig.simulate(measured, record).voltage, abs=1e-3)
    assert not any("temperature" in note for note in followed.notes)
    assert "ambient stood in" in ig.estimate(observer, log(None, ambient_c=25), soc=1).notes[0]
