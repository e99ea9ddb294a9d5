import pytest

import iongauge as ig

ERROR = ig.ModelError(slow_rest=0.004, soc_span=0.3, by_temperature={"x": [0, 25], "y": [3, 1]})


@pytest.mark.parametrize("name", ["lg-m50", "hu-nmc"])
def test_both_cell_formats_keep_it(name, tmp_path):
    cell = ig.load_cell(name)
    assert ig.ModelError.of(cell) == ig.ModelError()
    ERROR.stored_in(cell).save(tmp_path / "cell.json")
    assert ig.ModelError.of(ig.load_cell(tmp_path / "cell.json")) == ERROR


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        ("Model error at rest [V]", -0.01),
        ("Model error at 1C [V]", "large"),
        ("Model error correlation in SOC", True),
        ("Model error factor by SOC", 2.0),
        ("Model error factor by SOC", {"x": [1, 0], "y": [1, 1]}),
        ("Model error factor by SOC", {"x": [0, 1], "y": [1]}),
        ("Model error factor by SOC", {"x": [0, 1], "y": [1, 0]}),
    ],
)
def test_a_bad_entry_is_named(entry, value):
    with pytest.raises(ig.InputError) as error:
        ig.make_observer("joint", ig.load_cell("hu-nmc").replace(user_defined={entry: value}))
    assert entry in str(error.value)
