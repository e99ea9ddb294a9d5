import pytest

import iongauge as ig


@pytest.mark.parametrize(
    ("current", "celsius", "efficiency"),
    [(2, 25, 1), (2, 60, 1), (2, 0, 0.975), (2, 10, 0.985), (2, -20, 0.975), (-2, 0, 1)],
)
def test_counts_with_table_5_on_discharge_only(cell, steady, current, celsius, efficiency):
    found = ig.estimate(ig.CoulombObserver(cell), steady(current, 1800), soc=0.5, ambient_c=celsius)
    assert found.soc == pytest.approx(0.5 - efficiency * current * found.time / 3600 / cell.capacity_ah)
    assert found.voltage is None
    assert found.soc_std is None
    assert any("efficiency" in note for note in found.notes) == (celsius < 25)


def test_own_efficiency_and_capacity(cell, steady):
    record = steady(1, 3600, temperature_c=5.0, ambient_c=30.0)
    for efficiency, expected in ((1.0, 0.5), ({10: 1.0, 0: 0.8}, 0.55)):
        observer = ig.CoulombObserver(cell, efficiency=efficiency, capacity_ah=2)
        assert ig.estimate(observer, record, soc=1).soc[-1] == pytest.approx(expected)


def test_a_rows_current_holds_over_the_interval_that_ends_there(cell):
    record = ig.Record(time=[100, 136, 136, 208], current=[50, 1, 99, -2])
    found = ig.estimate(ig.CoulombObserver(cell, capacity_ah=1), record, soc=0.5)
    assert found.soc == pytest.approx([0.5, 0.49, 0.49, 0.53])


def test_a_count_past_empty_is_kept_and_noted(cell, steady):
    found = ig.estimate(ig.CoulombObserver(cell, capacity_ah=1), steady(1, 3600), soc=0.8)
    assert found.soc[-1] == pytest.approx(-0.2)
    assert any("-20 % SOC" in note for note in found.notes)


@pytest.mark.parametrize("options", [{"efficiency": 97.5}, {"efficiency": {}}, {"capacity_ah": 0}])
def test_bad_settings_are_named(cell, options):
    with pytest.raises(ig.InputError, match=next(iter(options))):
        ig.CoulombObserver(cell, **options)
