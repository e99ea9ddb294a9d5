import math
import pickle

import numpy as np
import pytest

from iongauge.cells.curves import Curve
from iongauge.cells.load import load_cell
from iongauge.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def cell():
    return load_cell("lg-m50")


def test_the_lg_m50_windows_span_its_cut_offs_and_hold_equal_charge(cell):
    positive = cell.positive
    window = positive.max_stoichiometry - positive.min_stoichiometry
    positive_ah = 0.665 * 75.6e-6 * 0.1027 * 63104 * window * 96485.33 / 3600
    assert cell.capacity_ah == pytest.approx(positive_ah, rel=1e-4)
    assert cell.negative.active_fraction == pytest.approx(0.75)
    assert cell.ocv(np.array([0.0, 1.0])) == pytest.approx([2.5, 4.2], abs=1e-4)


def test_a_cell_is_a_value(cell):
    tagged = cell.replace(user_defined={"Rates": {"x": [0, 1], "y": [2, 3]}})
    assert len({tagged, pickle.loads(pickle.dumps(tagged)), tagged.replace()}) == 1
    assert tagged != cell
    with pytest.raises(AttributeError):
        cell.negative.thickness = 1e-4


def test_replace_reaches_into_a_part_and_leaves_the_rest(cell):
    changed = cell.replace(negative={"porosity": 0.2, "diffusivity": "1e-14 * (1 + x)"}, area=0.2054)
    assert changed.capacity_ah == pytest.approx(2 * cell.capacity_ah)
    assert changed.negative.diffusivity == Curve("1e-14 * (1 + x)")
    assert changed.positive == cell.positive
    assert cell.negative.porosity == 0.25


def test_user_defined_entries_merge_and_cannot_be_changed_in_place(cell):
    first = cell.replace(user_defined={"A": 1, "Rates": {"Cold": {"x": np.arange(2), "y": np.ones(2)}}})
    first.user_defined["Rates"]["Cold"]["x"].append(5)
    second = first.replace(user_defined={"A": None, "B": np.float32(2)})
    assert second.user_defined == {"Rates": {"Cold": {"x": [0, 1], "y": [1, 1]}}, "B": 2}
    assert first.user_defined["A"] == 1


def test_a_curve_may_be_undefined_outside_the_window(cell):
    changed = cell.replace(positive={"diffusivity": "1e-14 * (x - 0.2) ** 0.5"})
    assert math.isnan(changed.positive.diffusivity(0.1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"area": 0}, "area must be above 0"),
        ({"area": None}, "area must be a finite number"),
        ({"area": True}, "area cannot be True"),
        ({"aera": 1}, "did you mean 'area'"),
        ({"min_voltage": 4.3}, "min_voltage must be below"),
        ({"reference_temperature": 25}, "reference_temperature must be between"),
        ({"contact_resistance": -1e-3}, "contact_resistance must be 0 or more"),
        ({"heat_capacity": math.inf}, "heat_capacity must be a finite"),
        ({"electrode_pairs": 1.5}, "electrode_pairs must be a whole"),
        ({"separator": None}, "separator is missing"),
        ({"negative": 3}, "negative must be of type Electrode"),
        ({"negative": {"thicknes": 1}}, "negative: .*did you mean 'thickness'"),
        ({"negative": {"porosity": None}}, "negative.porosity is missing"),
        ({"negative": {"porosity": 1}}, "negative: porosity must be below 1"),
        ({"negative": {"particle_radius": 1e-5}}, "surface_area_density .* not 1.28"),
        ({"negative": {"min_stoichiometry": 0.95}}, "min_stoichiometry must be below"),
        ({"negative": {"ocp": "(x - 0.5) ** 0.5"}}, "negative: ocp must be finite"),
        ({"negative": {"ocp": "sin(x)"}}, "negative: ocp .* 'sin' is not allowed"),
        ({"negative": {"ocp": "0.1 - x / T"}}, "negative: ocp cannot depend on T"),
        ({"negative": {"lithiation_ocp": 0.1}}, "negative: delithiation_ocp is missing"),
        ({"negative": {"blend": {"Silicon": {"ocp": 0.2}}}}, "negative: blend: .*particle_radius"),
        ({"electrolyte": {"transference_number": "x / 500"}}, "transference_number must be between"),
        ({"positive": {"ocp": "3 + 9 * x"}}, "must be positive and rise with SOC"),
        ({"positive": {"diffusivity": 0}}, "positive: diffusivity must be finite and above 0, not 0"),
        (
            {"positive": {"diffusivity": {"x": [0.5, 0.50001, 0.50002], "y": [1e-14, 0, 1e-14]}}},
            "is 0 at x = 0.50001",
        ),
        ({"separator": {"transport_efficiency": 1.5}}, "separator: transport_efficiency must be between"),
        ({"electrolyte": {"conductivity": "1 - x / 900"}}, "electrolyte: conductivity must be finite and"),
        (
            {"user_defined": {"Fit": {"Order": 2, "Poles": [1, 2]}}},
            "user_defined > Fit > Poles cannot be stored",
        ),
        ({"user_defined": {"Fit": math.nan}}, "'Fit' cannot be stored"),
        ({"user_defined": {"Contact resistance [Ohm]": 1}}, "set the cell's contact_resistance"),
    ],
)
def test_an_impossible_value_is_refused_by_name(cell, changes, message):
    with pytest.raises(InputError, match=message):
        cell.replace(**changes)
