import numpy as np
import pytest

import iongauge as ig


def log(*stretches):
    """Each stretch is its rows, 10 s apart, and the current and voltage that it runs between."""
    current, voltage = (
        np.concatenate([np.linspace(*np.broadcast_to(part[column], 2), part[0]) for part in stretches])
        for column in (1, 2)
    )
    return ig.Record(time=10 * np.arange(len(current)), current=current, voltage=voltage)


def charge(top, cut_off=-0.02):
    return (100, -1, (top - 0.5, top)), (100, (-1, cut_off), top)


DISCHARGE = (300, 1, (4.05, 3.3))
LFP_DISCHARGE = (300, 1, (3.28, 3.15))


@pytest.mark.parametrize(
    ("stretches", "full"),
    [
        ([*charge(4.2), (10, 0, 4.19), DISCHARGE, *charge(4.2)], [1990, 7090]),
        ([*charge(4.1), DISCHARGE], [1990]),
        ([(5, 0, 4.18), DISCHARGE], [0]),
        ([(5, 0, 3.5), LFP_DISCHARGE], [0]),
        ([(300, -1, (3.3, 3.42)), (50, (-1, -0.02), 3.6)], [3490]),
        ([(5, 0, 4.05), DISCHARGE], []),
        ([(5, 0, 3.33), LFP_DISCHARGE], []),
        ([(5, 0, 3.55), (300, 1, (3.45, 2.7))], []),  # a nickel cell that is nearly empty
        ([(100, -1, (3.7, 4.2)), (50, 0, 4.12)], []),
        (charge(4.2, cut_off=-0.6), []),
        (charge(3.9), []),  # for storage
        ([(20, -2, (4.17, 4.2)), DISCHARGE], []),
        ([(5, 0, 4.2), DISCHARGE, *charge(4.4)], [5040]),
        ([DISCHARGE, (5, (-3, -0.1), 4.2), DISCHARGE], []),  # braking
    ],
)
def test_where_the_cell_was_full(stretches, full):
    assert log(*stretches).full_times().tolist() == full


def test_the_full_voltage_can_be_given():
    assert log(*charge(3.9)).full_times(3.9).tolist() == [1990]
    assert len(log(*charge(4.2)).full_times(4.35)) == 0


def test_the_reference_is_one_at_each_full_charge_and_counted_between():
    record = log(*charge(4.2), DISCHARGE, *charge(4.2))
    soc = ig.reference_soc(record, 2)
    assert soc[[199, -1]].tolist() == [1, 1]
    assert soc[499] == pytest.approx(1 - 3000 / 3600 / 2)
    assert soc[0] == pytest.approx(1 - (990 + 510) / 3600 / 2)


def test_without_a_full_charge_the_reference_needs_a_start():
    record = log(DISCHARGE)
    with pytest.raises(ig.InputError, match="give the SOC at its first row"):
        ig.reference_soc(record, 2)
    assert ig.reference_soc(record, 2, soc=0.8)[-1] == pytest.approx(0.8 - 2990 / 3600 / 2)
