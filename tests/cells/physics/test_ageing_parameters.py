"""The parameters of ageing: set by hand, saved, and taken from PyBaMM."""

import pytest

import iongauge as ig
from iongauge.cells.dotted import changed


def test_they_change_one_by_one_and_survive_a_file(quickly_ageing, tmp_path):
    cell = quickly_ageing.replace(ageing={"plating": None, "fills_pores": False, "sei": {"resistivity": 0}})
    cell = changed(cell, {"ageing.negative_stress.loss_exponent": 3.0})
    cell.save(tmp_path / "cell.json")
    loaded = ig.load_cell(tmp_path / "cell.json")
    assert loaded == cell
    assert (loaded.ageing.plating, loaded.ageing.fills_pores) == (None, False)
    assert loaded.ageing.sei == quickly_ageing.ageing.sei.replace(resistivity=0)
    assert loaded.ageing.negative_stress.loss_exponent == 3


@pytest.mark.parametrize(
    ("ageing", "message"),
    [
        ({"sie": {}}, "sie"),
        ({"sei": {"thickness": 5e-9}}, "molar_volume is missing"),
        ({"sei": {"thickness": 0, "molar_volume": 1e-4}}, "sei: thickness must"),
        (
            {"sei": {"thickness": 1e-9, "molar_volume": 1e-4, "solvent_diffusivity": 1}},
            "concentration is missing",
        ),
        ({"plating": {"rate_constant": -1}}, "plating: rate_constant must"),
        ({"fills_pores": "no"}, "True or False"),
    ],
)
def test_a_bad_one_is_named(lg_m50, ageing, message):
    with pytest.raises(ig.InputError, match=message):
        lg_m50.replace(ageing=ageing)


def test_a_blend_is_refused(silicon_cell, quickly_ageing):
    with pytest.raises(ig.InputError, match="has a blend"):
        silicon_cell.replace(ageing=quickly_ageing.ageing)


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"SEI": "tunnelling limited"}, {}, "tunnelling"),
        ({"particle mechanics": "swelling and cracking"}, {}, "cracking"),
        ({"SEI": ("constant", "constant")}, {}, "negative electrode only"),
        ({"lithium plating": "reversible"}, {"Exchange-current density for plating [A.m-2]": 0.001}, "F k c"),
    ],
)
def test_what_pybamm_has_beyond_them_is_refused(options, changes, message, monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    values = pytest.importorskip("pybamm").ParameterValues("OKane2022")
    values.update(changes)
    with pytest.raises(ig.InputError, match=message):
        ig.from_pybamm(values, options)
