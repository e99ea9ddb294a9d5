from dataclasses import replace

import numpy as np
import pytest

import iongauge as ig

SOCS = np.linspace(0, 1, 201)
CAPACITY_AH, SERIES = 2.0, 0.04
CURVED = 3.45 + 0.4 * SOCS + 0.33 * SOCS**2 - 0.8 * np.exp(-30 * SOCS)
FLAT = 3.24 + 0.04 * SOCS + 0.02 * np.tanh(30 * (SOCS - 0.7)) + 0.03 * np.tanh(10 * (SOCS - 0.3))
FLAT += 0.25 * np.exp(-80 * (1 - SOCS)) - np.exp(-25 * SOCS)
FITTED = ig.ModelError(slow_rest=0.003, slow_load=0.003, fast_rest=0.002, fast_load=0.003)


def circuit(voltages, **others):
    cell = ig.CircuitCell(
        capacity_ah=CAPACITY_AH,
        min_voltage=2.0,
        max_voltage=4.3,
        open_circuit_voltage={"soc": SOCS, "values": voltages},
        resistance=SERIES,
        pairs=[{"resistance": 0.01, "time_constant": 20}, {"resistance": 0.02, "time_constant": 300}],
        **others,
    )
    return FITTED.stored_in(cell)


NMC = circuit(CURVED)
LFP = circuit(FLAT, hysteresis={"kind": "play", "voltage": 0.02, "rate": 80 / 7200})


def drive(cell, soc=0.98, drawn_ah=1.45, period=1.0, rest=0):
    """Random pulses of 10 s about 1 A, after a rest, with 1 mV of noise."""
    random = np.random.default_rng(0)
    swings = random.uniform(-2, 2, round(360 * drawn_ah))
    pulses = np.r_[np.zeros(rest // 10), 1 + swings - swings.mean()]
    current = np.r_[0, np.repeat(pulses, round(10 / period))]
    run = ig.simulate(
        ig.ECM(cell), ig.Record(time=period * np.arange(len(current)), current=current), soc=soc
    )
    return replace(run.to_record(), voltage=run.voltage + random.normal(0, 0.001, len(current)))


def joint(cell, record, soc):
    return ig.estimate(ig.make_observer("joint", cell), record, soc=soc)


def worst(found, record, after=600):
    return np.abs(found.soc - record.soc)[record.time > record.time[0] + after].max()


@pytest.mark.parametrize("guess", [0.0, 0.5, 0.7, 0.9])
def test_it_recovers_from_any_start_under_load(guess):
    whole = drive(NMC)
    row = int(np.argmax(whole.soc < 0.7))
    record = ig.Record(**{name: getattr(whole, name)[row:] for name in ("time", "current", "voltage", "soc")})
    found = joint(NMC, record, guess)
    assert found.soc[0] == guess
    assert worst(found, record) < 0.01
    assert (np.abs(found.soc - record.soc) < 3 * found.soc_std)[60:].all()


def test_on_a_plateau_it_is_unsure_until_the_voltage_tells():
    record = drive(LFP, soc=0.58, drawn_ah=0.9)
    found = joint(LFP, record, 0.38)
    assert found.soc_std[300] > 2 * found.soc_std[-1]
    assert abs(found.soc[-1] - record.soc[-1]) < 0.01


@pytest.mark.parametrize("cell", [NMC, LFP], ids=["nmc", "lfp"])
def test_it_finds_an_aged_cell_s_capacity_and_resistance(cell):
    record = drive(cell.replace(capacity_ah=0.85 * CAPACITY_AH, resistance=1.4 * SERIES))
    found = joint(cell, record, 0.98)
    assert found.state.parameters["capacity_ah"] == pytest.approx(0.85 * CAPACITY_AH, rel=0.03)
    assert found.state.parameters["r0"] == pytest.approx(1.4 * SERIES, rel=0.03)
    assert found.parameters["capacity_ah"][0] == pytest.approx(CAPACITY_AH)
    assert found.soc_std[-1] > 0.015  # the OCV of a cell this worn is no longer the fitted one


def test_it_finds_the_capacity_of_a_physics_cell(cell):
    worn = ig.P2D(cell.replace(area=0.85 * cell.area), thermal="isothermal")
    record = ig.simulate(worn, ["Rest for 1 minute", "Discharge at 0.4C until 10% SOC"], period=5).to_record()
    found = joint(cell, record, 1.0)
    assert found.state.parameters["capacity_ah"] == pytest.approx(0.85 * cell.capacity_ah, rel=0.03)


def test_a_sound_cell_keeps_its_capacity_and_has_no_offset():
    found = joint(NMC, record := drive(NMC), 0.98)
    assert (np.abs(found.soc - record.soc) < found.soc_std).all()
    assert abs(found.soc[-1] - record.soc[-1]) < 0.001
    assert found.state.parameters["capacity_ah"] == pytest.approx(CAPACITY_AH, rel=0.01)
    assert abs(found.state.parameters["current_offset"]) < 0.004


@pytest.mark.parametrize("offset", [-0.04, 0.04])
def test_a_rest_shows_the_offset_even_on_a_plateau(offset):
    record = drive(LFP, rest=60)
    found = joint(LFP, replace(record, current=record.current + offset), 0.98)
    assert found.state.parameters["current_offset"] == pytest.approx(offset, rel=0.1)
    assert worst(found, record) < 0.01


def test_a_standby_load_at_short_stops_is_no_offset():
    trip = np.r_[np.tile(np.repeat([2.5, 0.3], 10), 5), np.full(20, 0.06)]
    current = np.r_[0, np.tile(trip, 30)]
    record = ig.simulate(ig.ECM(LFP), ig.Record(time=np.arange(len(current)), current=current), soc=0.98)
    found = joint(LFP, record.to_record(), 0.98)
    assert found.state.parameters["current_offset"] < 0.02
    assert worst(found, record) < 0.01


@pytest.mark.parametrize("is_load", [False, True])
def test_the_voltage_tells_a_slow_test_from_an_offset_before_any_load(is_load):
    cell = ig.ModelError(slow_rest=0.03).stored_in(NMC)
    time = 60.0 * np.arange(180)
    record = ig.simulate(ig.ECM(cell), ig.Record(time=time, current=0 * time + 0.04 * is_load), soc=0.9)
    found = ig.estimate(
        ig.make_observer("joint", cell),
        replace(record.to_record(), current=0 * time + 0.04),
        soc=0.9,
        soc_std=0.01,
    )
    assert abs(found.soc[-1] - record.soc[-1]) < 0.01  # of the 0.06 that the reading stands for


def test_the_voltage_shows_the_offset_of_a_cell_that_never_rests():
    current = np.r_[0, np.tile(np.repeat([1.0, -1.0], 60), 40)]
    record = ig.simulate(
        ig.ECM(NMC), ig.Record(time=10.0 * np.arange(len(current)), current=current), soc=0.7
    )
    found = joint(NMC, replace(record.to_record(), current=current + 0.04), 0.7)
    assert found.state.parameters["current_offset"] == pytest.approx(0.04, rel=0.1)
    assert worst(found, record) < 0.02


def test_a_small_steady_load_is_not_taken_for_an_offset_for_long():
    record = ig.simulate(ig.ECM(NMC), ["Discharge at 0.02C for 20 hours"], soc=0.9, period=10).to_record()
    found = joint(NMC, record, 0.9)
    assert abs(found.state.parameters["current_offset"]) < 0.004
    assert worst(found, record) < 0.03


def test_the_sampling_rate_does_not_matter():
    fine, coarse = (joint(NMC, drive(NMC, drawn_ah=0.5, period=period), 0.8) for period in (0.2, 5))
    assert fine.soc_std[-1] == pytest.approx(coarse.soc_std[-1], rel=0.1)
    assert fine.soc[-1] == pytest.approx(coarse.soc[-1], abs=0.002)


def test_spikes_and_gaps_in_the_voltage_barely_move_it():
    record = drive(NMC)
    voltage = record.voltage.copy()
    voltage[1::97], voltage[50::211], voltage[2000:2600], voltage[3000:3100] = 3.4, 60.0, np.nan, 0.0
    assert worst(joint(NMC, replace(record, voltage=voltage), 0.98), record) < 0.01


def test_it_recovers_from_charge_that_the_log_left_out():
    before, after = drive(NMC, 0.95, 0.4, rest=60), drive(NMC, 0.55, 0.7, rest=60)
    observer = ig.make_observer("joint", NMC)
    found = ig.estimate(observer, after, state=ig.estimate(observer, before, soc=0.95).state)
    assert worst(found, after, after=1200) < 0.02


def test_it_is_causal():
    record = drive(LFP, drawn_ah=0.3)
    early = ig.Record(**{name: getattr(record, name)[:500] for name in ("time", "current", "voltage")})
    assert np.array_equal(joint(LFP, early, 0.8).soc, joint(LFP, record, 0.8).soc[:500])


def test_a_poorer_model_gives_a_wider_deviation():
    record, model = drive(NMC, drawn_ah=0.3), ig.ECM(NMC)
    poor = ig.JointObserver(model, model_error=FITTED.replace(slow_rest=0.05))
    assert ig.estimate(poor, record, soc=0.6).soc_std[-1] > 1.5 * joint(NMC, record, 0.6).soc_std[-1]
    with pytest.raises(ig.InputError, match="must be a ModelError"):
        ig.JointObserver(model, model_error=0.01)


def test_it_allows_for_what_an_earlier_load_left_in_a_physics_cell(cell):
    whole = ig.simulate(ig.ROM(cell), ["Discharge at 0.5C until 30% SOC"], period=2).to_record()
    row = int(np.argmax(whole.soc < 0.7))
    names = "time", "current", "voltage", "soc", "temperature_c"
    record = ig.Record(**{name: getattr(whole, name)[row:] for name in names})
    found = joint(FITTED.stored_in(cell), record, 0.5)
    assert (np.abs(found.soc - record.soc) < 2 * found.soc_std)[30:].all()
    assert worst(found, record) < 0.01


def cut(record, rows, **changed):
    columns = {name: getattr(record, name)[rows] for name in ("time", "current", "voltage", "soc")}
    return ig.Record(**columns | changed)


def is_honest(found, record):
    return (np.abs(found.soc - record.soc) < np.maximum(3 * found.soc_std, 0.01))[1:].mean() > 0.95


def test_a_known_start_on_a_plateau_stays_with_the_count():
    whole = ig.simulate(ig.ECM(LFP), "Charge at C/30 until 65% SOC", soc=0.3, period=20).to_record()
    record = cut(whole, whole.soc > 0.4)  # the hysteresis is at its bound, and the observer does not know
    observer = ig.make_observer("joint", LFP)
    known, guessed = (ig.estimate(observer, record, soc=record.soc[0], soc_std=std) for std in (0.01, None))
    assert known.soc_std[0] == pytest.approx(0.01)
    assert worst(known, record) < 0.01
    assert worst(guessed, record) < 0.06 and is_honest(guessed, record)
    assert guessed.soc_std[100] > 3 * known.soc_std[100]


@pytest.mark.parametrize("soc_std", [0.01, 0.3])
def test_it_finds_the_soc_whatever_the_start_was_said_to_be_worth(soc_std):
    record = drive(NMC, soc=0.9, drawn_ah=0.8)
    found = ig.estimate(ig.make_observer("joint", NMC), record, soc=0.5, soc_std=soc_std)
    assert worst(found, record, after=1200) < 0.02


@pytest.mark.parametrize("cell", [NMC, LFP], ids=["nmc", "lfp"])
def test_rows_lost_under_load_are_unknown_charge(cell):
    whole = drive(cell)
    record = cut(whole, (whole.soc > 0.62) | (whole.soc < 0.45))
    found = joint(cell, record, 0.98)
    assert is_honest(found, record)
    assert abs(found.soc[-1] - record.soc[-1]) < 0.02
    assert any("gap" in note for note in found.notes)


@pytest.mark.parametrize("cell", [NMC, LFP], ids=["nmc", "lfp"])
def test_a_clock_that_jumps_moves_no_charge(cell):
    record = drive(cell)
    record = cut(record, slice(None), time=record.time + 86400 * (record.time > 3000))
    found = joint(cell, record, 0.98)
    assert np.abs(found.soc - record.soc)[3200:].max() < 0.03


def test_sparse_readings_widen_the_band_and_are_not_taken_for_ageing():
    whole = drive(NMC)
    record = cut(whole, slice(None, None, 31))
    found = joint(NMC, record, 0.98)
    assert is_honest(found, record) and worst(found, record) < 0.05
    assert found.soc_std[-1] > 2 * joint(NMC, whole, 0.98).soc_std[-1]
    assert found.state.parameters["capacity_ah"] == pytest.approx(CAPACITY_AH, rel=0.04)


@pytest.mark.parametrize(("offset", "noise"), [(-0.001, 0), (0.001, 0), (0, 0.01), (0.002, 0.01)])
def test_a_parked_lfp_cell_keeps_its_charge(offset, noise):
    steps = ["Discharge at 0.5C for 1 hour", "Rest for 14 days"]
    record = ig.simulate(ig.ECM(LFP), steps, soc=1, period=120).to_record()
    error = offset + noise * np.random.default_rng(1).standard_normal(len(record))
    found = joint(LFP, replace(record, current=record.current + error), 1)
    assert worst(found, record) < 0.015
    assert found.state.parameters["capacity_ah"] == pytest.approx(CAPACITY_AH, rel=0.02)


def test_a_drain_that_the_sensor_misses_shows_in_the_voltage():
    record = ig.simulate(ig.ECM(NMC), "Discharge at 0.001C for 10 days", soc=0.8, period=300).to_record()
    found = joint(NMC, replace(record, current=0 * record.current), 0.8)
    assert worst(found, record) < 0.03
    assert found.state.parameters["current_offset"] == pytest.approx(-0.001 * CAPACITY_AH, rel=0.2)


def test_hindsight_mends_a_wrong_start_on_a_plateau():
    record, observer = drive(LFP, soc=0.58, drawn_ah=1.05), ig.make_observer("joint", LFP)
    causal, smooth = (ig.estimate(observer, record, soc=0.38, smooth=one) for one in (False, True))
    assert worst(causal, record, after=60) > 0.05
    assert worst(smooth, record, after=-1) < 0.02 and is_honest(smooth, record)
    assert smooth.soc[-1] == causal.soc[-1] and smooth.soc_std[100] < causal.soc_std[100] / 2


def test_hindsight_gives_an_aged_cell_its_capacity_from_the_first_row():
    record = drive(NMC.replace(capacity_ah=0.85 * CAPACITY_AH))
    found = ig.estimate(ig.make_observer("joint", NMC), record, soc=0.98, smooth=True)
    assert found.parameters["capacity_ah"] == pytest.approx(0.85 * CAPACITY_AH, rel=0.03)
    assert worst(found, record) < 0.01
