import json
from math import exp, log

import numpy as np
import pytest

import iongauge as ig

# Files of version 1 must open for ever, so this one is never edited.
VERSION_1 = """{
  "format": "iongauge circuit cell", "version": 1, "title": "[\\n 1 ] °C", "description": "d",
  "references": "r", "capacity_ah": 2, "nominal_capacity_ah": 2.1, "min_voltage": 2.5, "max_voltage": 4.2,
  "open_circuit_voltage": {"soc": [0.1, 0.5, 0.9], "values": [3.4, 3.8, 3.8]},
  "resistance": {"soc": [0, 1], "temperature_c": [0, 20], "values": [[0.08, 0.06], [0.04, 0.02]]},
  "charge_resistance": {"temperature_c": [0, 20], "values": [0.1, 0.05]},
  "pairs": [
    {"resistance": 0.02, "charge_resistance": 0, "capacitance": 1e3},
    {"resistance": 1e-7, "time_constant": {"form": "exponential", "soc_range": [0.1, 0.9],
      "temperature_c": [0, 20], "coefficients": [[10, 2, 30], [20, 4, 10]]}}
  ],
  "hysteresis": {"kind": "time", "voltage": 0.01, "charge_voltage": 0.02, "rate": 0.1},
  "coulombic_efficiency": 0.99, "heat_capacity": 40, "cooling_area": 0.004, "heat_transfer": 0,
  "soc_range": [0.1, 0.9], "temperature_range_c": [0, 20], "user_defined": {"any": {"thing": [1, "a", null]}}
}"""


@pytest.fixture
def load(tmp_path):
    """Loads the file above, with entries changed. Ellipsis removes one."""

    def changed(**changes):
        entries = {key: value for key, value in (json.loads(VERSION_1) | changes).items() if value is not ...}
        (tmp_path / "cell.json").write_text(json.dumps(entries))
        return ig.load_cell(tmp_path / "cell.json")

    return changed


def test_a_saved_cell_keeps_every_entry(load, tmp_path):
    load().save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(VERSION_1)
    assert len({load(), ig.load_cell(tmp_path / "copy.json"), load(capacity_ah=3)}) == 2


def test_parameters_are_linear_between_nodes_and_held_outside(load):
    cell = load()
    np.testing.assert_allclose(cell.resistance([0.5, -1, 2], [5, -10, 50]), [0.06, 0.08, 0.02])
    assert cell.charge_resistance(0.3, 10) == pytest.approx(0.075)
    assert cell.pairs[1].time_constant(0.5, 10) == pytest.approx(15 * exp(-1.5) + 20)
    assert cell.pairs[1].time_constant(0.0, 99) == pytest.approx(20 * exp(-0.4) + 10)


def test_the_ocv_goes_on_rising_even_past_a_flat_end(load):
    np.testing.assert_allclose(load().ocv([-0.1, 0.3, 1.0]), [3.2, 3.6, 3.8 + 0.1 * 0.2 * 1.7])


@pytest.mark.parametrize(
    ("form", "coefficients", "expected"),
    [
        ("polynomial", [0.5, 0.2, 3], 0.5 / 16 + 0.05 + 3),
        ("exponential", [-0.5, 8, 4], 4 - 0.5 * exp(-2)),
        ("power", [0.8, 0.5, 3], 3.4),
        ("combined", [4, 0.001, 0.1, 0.2, -0.05], 4 - 0.004 - 0.025 + 0.2 * log(0.25) - 0.05 * log(0.75)),
        ("double-exponential", [3, 0.4, 0.3, 8, 0.2, 0.03], 3.6 - 0.3 * exp(-2) - 0.2 * exp(-0.04)),
        ("reciprocal-exponential", [3.6, 0.01, 0.5, 4], 3.56 + 0.5 * exp(-3)),
        ("exponential-cubic", [-1, 20, 3.6, 0.4, -0.16, 0.64], 3.7 - exp(-5)),
    ],
)
def test_each_form_is_its_formula(form, coefficients, expected, load):
    cell = load(open_circuit_voltage={"form": form, "coefficients": coefficients})
    assert cell.ocv(0.25) == pytest.approx(expected)


def test_replace_sets_some_user_entries_and_keeps_the_rest(load):
    cell = load().replace(user_defined={"error": np.arange(2)})
    assert set(cell.user_defined) == {"any", "error"}
    assert dict(cell.replace(user_defined={"any": None}).user_defined) == {"error": [0, 1]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2, "novelty": 1}, "version 2.*upgrade iongauge"),
        ({"version": ...}, '"version" must be a whole number'),
        ({"format": ...}, '"format": "iongauge circuit cell"'),
        ({"resistence": 1}, "did you mean 'resistance'"),
        ({"capacity_ah": ...}, "capacity_ah is missing"),
        ({"capacity_ah": "2"}, "capacity_ah must be a number"),
        ({"min_voltage": 5}, "must be below the upper cut-off"),
        ({"resistance": None}, "resistance: the value must be a number"),
        ({"resistance": float("nan")}, "must be finite"),
        ({"resistance": {"soc": [0, 1], "values": [1, -1]}}, "resistance must be 0 or more"),
        ({"resistance": {"soc": [0, 100], "values": [1, 1]}}, "soc must rise within"),
        ({"resistance": {"soc": [1, 0], "values": [1, 1]}}, "soc must rise from each node"),
        ({"resistance": {"temperature_c": [273, 298], "values": [1, 1]}}, "temperature_c must rise within"),
        (
            {"resistance": {"soc": [0, 1], "temperature_c": [0], "values": [[1], [1]]}},
            r"each temperature_c \(1\)",
        ),
        ({"resistance": {"soc": [0, 1], "value": [1, 1]}}, "unknown table key 'value'"),
        ({"resistance": {"form": "cubic", "coefficients": [1]}}, "unknown form 'cubic'"),
        ({"resistance": {"form": "power", "coefficients": [1, 2]}}, "a list of 3 numbers"),
        ({"resistance": {"form": "power", "coefficients": [1, -1, 0], "soc_range": [0, 1]}}, "not finite"),
        ({"open_circuit_voltage": {"soc": [0, 1], "values": [4, 3]}}, "must rise with SOC"),
        ({"pairs": [{"resistance": 1}]}, r"pairs\[0\]: .* time_constant or a capacitance"),
        ({"pairs": {"resistance": 1}}, "pairs must be a list"),
        ({"hysteresis": {"voltage": 0.01}}, "hysteresis: rate is missing"),
        ({"hysteresis": {"kind": "swich", "voltage": 0.01}}, "did you mean 'switch'"),
        ({"coulombic_efficiency": 99}, "must be 1 or less"),
    ],
)
def test_a_slip_in_a_file_is_named(changes, message, load):
    with pytest.raises(ig.InputError, match=rf"cell\.json: .*{message}"):
        load(**changes)


def test_built_in_cells_give_the_papers_values():
    nmc, lfp, randles = map(ig.load_cell, ("hu-nmc", "hu-lfp", "pouch-15ah-randles"))
    # Each from the straight lines in temperature as they are printed.
    c1, c2, c3 = 0.0741 * 8 + 0.0337, -1.0925 * 8 - 17.7848, -0.0005 * 8 + 0.0972
    assert nmc.charge_resistance(0.1, 30) == pytest.approx(c1 * exp(0.1 * c2) + c3)
    assert -lfp.hysteresis.voltage(0.5, 22) == pytest.approx(
        np.polyval([0.4134, -0.7478, 0.3857, -0.0613], 0.5)
    )
    assert (nmc.ocv(0.5, 22), lfp.ocv(0.5, 22)) == pytest.approx((3.8268, 3.2898), abs=1e-4)
    assert randles.pairs[1].capacitance(0.5, 40) == 8202080
    soc = np.linspace(0, 1, 3001)
    np.testing.assert_allclose(randles.ocv(soc), ig.load_cell("pouch-15ah").ocv(soc), atol=1e-3)
