"""What holds for every observer."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iongauge as ig
from iongauge.observers import estimate as estimating
from iongauge.observers.catalog import OBSERVERS
from iongauge.observers.interface import DEVIATION, OBSERVER_HEADER
from iongauge.validation.study.randles import pulse_tests, randles_cell


@pytest.fixture(scope="module", params=OBSERVERS)
def observer(request, cell):
    needs_circuit = request.param == "ecm-ocv"
    return ig.make_observer(request.param, randles_cell(cell, pulse_tests(cell)) if needs_circuit else cell)


def changed(record, rows=slice(None), **columns):
    kept = {
        name: getattr(record, name)[rows]
        for name in ("time", "current", "voltage", "temperature_c", "ambient_c")
    }
    return ig.Record(**(kept | columns))


def test_stepping_equals_a_whole_run(observer, pulses, monkeypatch):
    voltage, temperature = pulses.voltage[:300].copy(), pulses.temperature_c[:300].copy()
    voltage[5::7] = temperature[::3] = np.nan
    record = changed(pulses, slice(300), voltage=voltage, temperature_c=temperature)
    monkeypatch.setattr(estimating, "_CHUNK", 128)
    fractions = []
    whole = ig.estimate(observer, record, soc=0.6, progress=fractions.append)
    assert fractions == [128 / 300, 256 / 300, 1]

    state = first = observer.initial_state(0.6, ambient_c=record.ambient_c[0])
    for row, dt in enumerate(np.diff(record.time, prepend=0)):
        state = observer.step(state, record.current[row], voltage[row], dt, temperature_c=temperature[row])
        assert state.soc == whole.soc[row]
        assert state.voltage == (None if whole.voltage is None else whole.voltage[row])
    assert first.soc == 0.6
    with pytest.raises(AttributeError):
        first.soc = 1


def test_going_on_from_a_state_equals_one_run(observer, pulses):
    early = ig.estimate(observer, changed(pulses, slice(1001)), soc=0.6)
    late = ig.estimate(observer, changed(pulses, slice(1000, None)), state=early.state)
    assert late.soc == pytest.approx(ig.estimate(observer, pulses, soc=0.6).soc[1000:], abs=1e-9)


def test_the_open_loop_is_the_simulation(model, pulses):
    for record in (pulses, changed(pulses, temperature_c=None)):
        found = ig.estimate(ig.OpenLoopObserver(model), record, soc=0.85)
        assert found.soc == pytest.approx(pulses.soc, abs=1e-12)
        assert found.voltage == pytest.approx(pulses.voltage, abs=1e-3)


def test_temperature_is_measured_else_given_else_recorded_else_25(cell, steady):
    observer = ig.OpenLoopObserver(ig.ROM(cell, thermal="isothermal"))

    def voltage(ambient=None, **columns):
        return ig.estimate(observer, steady(5, 60, **columns), soc=0.8, ambient_c=ambient).voltage[-1]

    cold, room = voltage(0), voltage(25)
    assert cold < room - 0.01
    assert voltage(40, temperature_c=0.0, ambient_c=30.0) == voltage(0, ambient_c=30.0) == cold
    assert voltage(ambient_c=0.0) == cold
    assert voltage() == voltage(temperature_c=-200.0) == room


def test_a_temperature_reading_stands_in_for_a_while(cell):
    observer = ig.CoulombObserver(cell, efficiency={0: 0.5, 25: 1}, capacity_ah=1)
    record = ig.Record(time=[0, 360, 720], current=[1, 1, 1], temperature_c=[0, np.nan, np.nan], ambient_c=25)
    assert ig.estimate(observer, record, soc=1).soc == pytest.approx([1, 0.95, 0.85])


def test_the_start_comes_from_the_first_voltage(observer, pulses):
    found = ig.estimate(observer, pulses)
    assert found.soc[0] == pytest.approx(0.85, abs=0.005)
    assert "taken from the first voltage" in found.notes[0]
    assert observer.initial_state(voltage=5).soc == 1
    assert observer.initial_state(voltage=1).soc == 0


def test_a_start_under_load_allows_for_the_drop(model):
    loaded = model.step(model.initial_state(0.6, 5), 7, 0)
    state = ig.FeedbackObserver(model).initial_state(voltage=loaded.voltage, current=7, ambient_c=5)
    assert state.soc == pytest.approx(0.6, abs=1e-6)


def test_charge_before_the_first_voltage_is_put_back(cell):
    record = ig.Record(
        time=[0, 360, 400], current=[0, cell.capacity_ah, 0], voltage=[np.nan, np.nan, cell.ocv(0.5)]
    )
    assert ig.estimate(ig.CoulombObserver(cell), record).soc == pytest.approx([0.6, 0.5, 0.5])


_WILD = st.floats(-1e300, 1e300) | st.floats(-50, 50)
_ROW = st.tuples(_WILD.map(abs), _WILD, _WILD | st.just(np.nan), st.floats(-270, 1e4) | st.just(np.nan))


@given(rows=st.lists(_ROW, min_size=1, max_size=12), soc=st.none() | st.floats(0, 1))
@pytest.mark.filterwarnings("error")
def test_no_log_stops_it_or_gives_nan(observer, rows, soc):
    dt, current, voltage, celsius = np.array([*rows, (1, 0, 3.7, 25)]).T
    record = ig.Record(time=np.cumsum(dt), current=current, voltage=voltage, temperature_c=celsius)
    found = ig.estimate(observer, record, soc=soc)
    assert np.isfinite(found.soc).all()
    assert found.voltage is None or np.isfinite(found.voltage).all()


def test_rows_that_overflow_are_passed_over_and_noted(observer):
    rested = observer.cell.ocv(0.5)
    record = ig.Record(time=[0, 1, 1e308], current=[0, 9.9e37, 100], voltage=[rested, 3.7, 3.7])
    found = ig.estimate(observer, record, soc=0.5)
    assert found.soc == pytest.approx([0.5, 0.5, 0.5])
    assert any("2 of 3 rows" in note for note in found.notes)


def test_another_cells_log_is_noted(model, steady):
    found = ig.estimate(ig.FeedbackObserver(model), steady(1, 60, voltage=12.6), soc=0.5)
    assert any("right cell" in note for note in found.notes)


class Reporting(ig.CoulombObserver):
    _has_std = True
    _extra_labels = ("Capacity / Ah",)

    def _start(self, soc, ambient_c):
        values = super()._start(soc, ambient_c)
        values[DEVIATION], values[OBSERVER_HEADER] = 0.02, 4.5
        return values


def test_a_saved_estimate_has_every_row_and_quantity(cell, model, pulses, tmp_path):
    found = ig.estimate(ig.FeedbackObserver(model), pulses, soc=0.6)
    found.save(tmp_path / "soc.csv")
    table = pl.read_csv(tmp_path / "soc.csv")
    columns = {"SOC / 1": found.soc, "Current / A": -pulses.current, "Voltage / V": pulses.voltage}
    for label, values in (columns | {"Predicted Voltage / V": found.voltage}).items():
        assert np.array_equal(table[label], values)
    assert "SOC Std / 1" not in table.columns

    found = ig.estimate(Reporting(cell), pulses, soc=0.6)
    found.save(tmp_path / "soc.parquet")
    assert pl.read_parquet(tmp_path / "soc.parquet")["SOC Std / 1", "Capacity / Ah"].row(-1) == (0.02, 4.5)
    assert found.state.soc_std == 0.02


def test_the_plot_shows_the_estimate(cell, pulses, tmp_path):
    found = ig.estimate(Reporting(cell), pulses, soc=0.6)
    figure = found.plot(tmp_path / "soc.png")
    assert np.array_equal(figure.axes[0].lines[-1].get_ydata(), 100 * found.soc)
    assert (tmp_path / "soc.png").read_bytes().startswith(b"\x89PNG")


def test_misuse_is_named(cell, model, pulses, steady):
    feedback, coulomb = ig.FeedbackObserver(model), ig.CoulombObserver(cell)
    state = feedback.initial_state(0.5)
    for call, message in (
        (lambda: ig.FeedbackObserver(cell), "needs a model"),
        (lambda: ig.CoulombObserver(model), "needs a cell"),
        (lambda: ig.make_observer("feedbak", cell), "did you mean 'feedback'"),
        (lambda: ig.estimate("feedback", pulses), "needs an observer"),
        (lambda: ig.estimate(feedback, "log.csv"), "needs a Record"),
        (lambda: ig.estimate(feedback, pulses, soc=80), "between 0 and 1"),
        (lambda: ig.estimate(feedback, pulses, ambient_c=298), "ambient"),
        (lambda: ig.estimate(feedback, pulses, soc=0.5, state=state), "not both"),
        (lambda: ig.estimate(coulomb, steady(1, 9)), "no voltage to take"),
        (lambda: feedback.initial_state(), "needs a soc"),
        (lambda: feedback.step(state, np.nan, 3.7, 1), "current"),
        (lambda: feedback.step(state, 1, 3.7, -1), "dt"),
        (lambda: coulomb.step(state, 1, 3.7, 1), "not from a CoulombObserver"),
        (lambda: ig.FeedbackObserver(ig.ROM(cell, order=4)).step(state, 1, 3.7, 1), "settings"),
    ):
        with pytest.raises(ig.InputError, match=message):
            call()


def test_a_cell_without_thermal_data_gets_an_isothermal_model(cell):
    cell = cell.replace(heat_transfer=15)
    assert ig.make_observer("feedback", cell).model.thermal == "lumped"
    for lack in ({"heat_capacity": None}, {"heat_transfer": None}):
        assert ig.make_observer("feedback", cell.replace(**lack)).model.thermal == "isothermal"
