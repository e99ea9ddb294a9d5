import numpy as np
import pytest

import iongauge as ig
from iongauge.records.meaning.sign import sign_from_voltage

TIME = np.arange(600.0)
LOADS = {
    "discharge": np.ones(600),
    "charge": -np.ones(600),
    "pulses": np.where(TIME % 60 < 10, 3.0, 0.0),
    "drive": np.random.default_rng(0).normal(0.5, 2, 600),
}


@pytest.mark.parametrize("load", LOADS)
def test_the_voltage_shows_the_sign(load):
    current = LOADS[load]
    noise = np.random.default_rng(1).normal(0, 5e-4, 600)
    voltage = 3.8 - 2e-4 * np.cumsum(current) - 0.03 * current + noise
    assert sign_from_voltage(current, voltage) == "discharge-positive"
    assert sign_from_voltage(-current, voltage) == "charge-positive"


@pytest.mark.parametrize("contents", ["t [s],I [A]\n0,1\n1,2\n", "t [s],I [A],U [V]\n0,1,3.3\n1,2,3.3\n"])
def test_where_nothing_shows_the_sign_the_option_must(read_text, contents):
    with pytest.raises(ig.InputError, match="give --sign"):
        read_text(contents)
    assert read_text(contents, sign="discharge-positive").current.tolist() == [1, 2]
    assert read_text(contents, sign="charge-positive").current.tolist() == [-1, -2]
    with pytest.raises(ig.InputError, match="unknown sign 'positive'"):
        read_text(contents, sign="positive")


@pytest.mark.parametrize("header", ["Test Time / s,Current / A", "test_time_second,current_ampere"])
def test_the_names_of_bdf_state_the_sign(read_text, header):
    assert read_text(f"{header}\n0,1\n1,2\n").current.tolist() == [-1, -2]
    overruled = read_text(f"{header}\n0,1\n1,2\n", sign="discharge-positive")
    assert overruled.current.tolist() == [1, 2]
    assert "overrules" in overruled.notes[0]


def test_a_voltage_that_contradicts_the_format_is_reported(read_bdf):
    record = read_bdf("0,0,4.1 1,2,4.0 2,2,3.9")
    assert record.current.tolist() == [0, -2, -2]
    assert "give --sign discharge-positive" in record.notes[0]
