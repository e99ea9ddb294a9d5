import json
import re

import numpy as np
import pytest

import iongauge as ig
from iongauge.observers.catalog import OBSERVERS


def rows(record, part):
    names = ("time", "current", "voltage", "temperature_c", "ambient_c")
    return ig.Record(**{name: getattr(record, name)[part] for name in names})


def observer_named(name, cell):
    try:
        return ig.make_observer(name, cell)
    except ig.InputError:  # it needs a circuit
        return ig.make_observer(name, ig.load_cell("hu-nmc"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


@pytest.fixture
def saved(model, path):
    """A feedback observer whose state is at `path`."""
    observer = ig.FeedbackObserver(model)
    observer.initial_state(0.625).save(path)
    return observer


@pytest.mark.parametrize("name", OBSERVERS)
def test_saving_midway_and_resuming_equals_one_whole_run(name, cell, pulses, path):
    observer = observer_named(name, cell)
    whole = ig.estimate(observer, pulses, soc=0.6)
    ig.estimate(observer, rows(pulses, slice(1001)), soc=0.6).state.save(path)

    fresh = observer_named(name, cell)
    state = fresh.load_state(path)
    for row in range(1001, 1100):
        sample = pulses.current[row], pulses.voltage[row], pulses.time[row] - pulses.time[row - 1]
        state = fresh.step(state, *sample, temperature_c=pulses.temperature_c[row])
        assert state.soc == whole.soc[row]
    assert state.parameters == {key: values[1099] for key, values in whole.parameters.items()}


def test_the_file_names_what_a_migration_needs(saved, path):
    document = json.loads(path.read_text())
    assert (document["format"], document["version"]) == ("iongauge observer state", 2)
    parts = [(document[part]["name"], document[part]["layout"]) for part in ("observer", "model")]
    assert parts == [("FeedbackObserver", 1), ("ROM", 1)]


def test_a_file_of_version_1_still_opens(cell, path):
    part = {"name": "CoulombObserver", "layout": 1, "settings": {}, "values": [298.15, 0, 0, 0.625, 0, 0]}
    header = {"format": "iongauge observer state", "version": 1, "cell": cell.title}
    path.write_text(json.dumps({**header, "observer": part, "model": None, "checksum": "cc8fcc34"}))
    assert ig.CoulombObserver(cell).load_state(path).soc == 0.625


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_reformatted_file_opens(saved, path, encoding):
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True), encoding=encoding)
    assert saved.load_state(path).soc == 0.625


def test_another_observer_or_cell_is_refused(saved, cell, path):
    with pytest.raises(ig.InputError, match="of FeedbackObserver on the ROM, not of CoulombObserver"):
        ig.CoulombObserver(cell).load_state(path)
    with pytest.raises(ig.InputError, match="state of the cell"):
        ig.make_observer("feedback", ig.load_cell("pouch-15ah")).load_state(path)


@pytest.mark.parametrize(("setting", "value"), [("pairs", 1), ("period", 7.0)])
def test_only_settings_that_change_the_layout_are_refused(cell, path, setting, value):
    state = ig.RLSObserver(cell).initial_state(0.5)
    state.save(path)
    assert ig.RLSObserver(cell, forgetting=0.9).load_state(path).parameters == state.parameters
    other = ig.RLSObserver(cell, **{setting: value})
    with pytest.raises(ig.InputError, match=f"this one has .*{setting}={value}"):
        other.load_state(path)
    with pytest.raises(ig.InputError, match="settings"):
        other.step(state, 1.0, 3.7, 1.0)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.625", "0.626", "checksum"),
        ("0.625", "NaN", "damaged"),
        ("0.625", "null", "damaged"),
        ('"values"', '"valves"', "damaged"),
        ('"version": 2', '"version": 3', "later release"),
        ('"version": 2,', "", "no format version"),
        ('"layout": 1', '"layout": 2', "layout 2 of FeedbackObserver"),
        ("observer state", "cell", "not an observer state"),
        ("}", "", "not valid JSON"),
    ],
)
def test_damage_is_named(saved, path, old, new, cause):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(ig.InputError, match=cause):
        saved.load_state(path)


def test_no_changed_byte_gives_another_state(cell, path):
    observer = ig.CoulombObserver(cell)
    state = observer.initial_state(0.625)
    state.save(path)
    good, refused = path.read_bytes(), 0
    for place in range(len(good)):
        path.write_bytes(good[:place] + b"7" + good[place + 1 :])
        try:
            np.testing.assert_array_equal(observer.load_state(path)._values, state._values)
        except ig.InputError:
            refused += 1
    assert refused > 0.9 * len(good)


def test_a_missing_file_is_named(saved, tmp_path):
    with pytest.raises(ig.InputError, match=re.escape(f"cannot read {tmp_path / 'none.json'}")):
        saved.load_state(tmp_path / "none.json")
