import json
import re
import subprocess
import sys
import tempfile

import pytest

from iongauge.cells.bpx import fields
from iongauge.cells.bpx.writer import bpx_document
from iongauge.cells.checked_fields import plain
from iongauge.cells.load import BUILT_IN, load_cell
from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError

CELL, ELECTROLYTE, SEPARATOR = fields.CELL, fields.ELECTROLYTE, fields.SEPARATOR
NEGATIVE, POSITIVE = fields.ELECTRODES.values()
USER, INITIAL, MODEL = fields.USER_DEFINED, fields.INITIAL, fields.MODEL

SINGLE_PARTICLE = {ELECTROLYTE: None, SEPARATOR: None} | {
    (*side, label): None
    for side in (NEGATIVE, POSITIVE)
    for label in ("Porosity", "Transport efficiency", "Conductivity [S.m-1]")
}


@pytest.fixture
def edited(tmp_path):
    """Writes the LG M50's file with some values changed. JSON's null stands for an absent value."""

    def write(changes):
        document = bpx_document(plain(load_cell("lg-m50")))
        for place, value in changes.items():
            fields.put(document, place, value)
        path = tmp_path / "cell.json"
        path.write_text(json.dumps(document))
        return path

    return write


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """Saves a cell, has the bpx package validate the file, and gives the cell read back and the values."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # bpx leaves files behind

    def save(cell):
        import bpx

        path = tmp_path / "saved.json"
        cell.save(path)
        bpx.BPX.model_validate(json.loads(path.read_text()))
        return load_cell(path), values_in(path)

    return save


# bpx uses old pyparsing names, and remarks on windows that reach past the cut-offs.
pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated", "ignore:The m.* voltage computed from the STO")


def values_in(path):
    return fields.flatten(json.loads(path.read_text()), fields.SECTIONS)


def test_our_fields_are_those_of_the_bpx_schema():
    from bpx import schema

    for section, model in {
        (): schema.BPX,
        ("Header",): schema.Header,
        ("Parameterisation",): schema.Parameterisation,
        ("State",): schema.State,
        CELL: schema.Cell,
        ELECTROLYTE: schema.Electrolyte,
        NEGATIVE: schema.ElectrodeSingle,
        SEPARATOR: schema.Contact,
        INITIAL: schema.InitialConditions,
        fields.ENVIRONMENT: schema.ThermalState,
        fields.DEGRADATION: schema.Degradation,
    }.items():
        ours = {place[len(section)] for place in fields.KNOWN if place[: len(section)] == section}
        assert ours - {fields.BLEND} == {field.alias for field in model.model_fields.values()}


@pytest.mark.parametrize("name", [name for name in BUILT_IN if isinstance(load_cell(name), Cell)])
def test_built_in_cells_are_saved_as_valid_bpx(name, saved):
    assert saved(load_cell(name))[0] == load_cell(name)


def test_the_built_in_lg_m50_is_the_reference_cell(shared):
    assert load_cell("lg-m50") == load_cell(shared / "cells" / "lg_m50.json")


@pytest.mark.parametrize("name", ["nmc_pouch_cell_BPX.json", "lfp_18650_cell_BPX.json"])
def test_a_version_0_file_is_saved_as_version_1_with_every_value(name, shared, saved):
    path = shared / "data" / "aboutenergy" / name
    cell = load_cell(path)
    copy, values = saved(cell)
    original = {fields.MOVED.get(place, place): value for place, value in values_in(path).items()}
    assert copy == cell
    assert values == original | {fields.VERSION: "1.1.0"}


def test_area_and_heat_capacity_are_products(edited):
    pairs = fields.CELL_FIELDS["electrode_pairs"]
    cell = load_cell(edited({pairs: 3}))
    assert cell.area == pytest.approx(3 * 0.1027)
    assert cell.heat_capacity == pytest.approx(2850 * 2.42e-5 * 1000)


def test_a_round_trip_keeps_what_no_model_reads(edited, saved):
    path = edited(
        {
            MODEL: "SPMe",
            (*INITIAL, "Initial state-of-charge"): 0.4,
            **dict.fromkeys(fields.LOSSES, 0),
            (*USER, "Contact resistance [Ohm]"): 0.01,
            (*USER, "description"): "Größe in µm",
            (*USER, "Ageing"): {"Rate": "2 * x", "Loop": {"x": [1, 3, 2], "y": [4, 5, 6]}},
            ("Validation",): {"1C": {"Time [s]": [0], "Current [A]": [-5], "Voltage [V]": [4.1]}},
        }
    )
    cell = load_cell(path)
    assert cell.contact_resistance == 0.01
    assert list(cell.user_defined) == ["description", "Ageing"]
    assert saved(cell)[1] == values_in(path)


def test_a_specific_heat_without_a_density_is_kept_but_gives_no_heat_capacity(edited, saved):
    path = edited({(*CELL, "Density [kg.m-3]"): None})
    assert load_cell(path).heat_capacity is None
    assert saved(load_cell(path))[1] == values_in(path)


@pytest.mark.parametrize("gaps", [{}, {"volume": None}, {"density": None}, {"volume": None, "density": None}])
def test_a_changed_cell_is_saved_as_changed(gaps, saved):
    changes = {"area": 0.7, "electrode_pairs": 3, "heat_capacity": 77.7, "contact_resistance": 0.002}
    copy, _ = saved(load_cell("lg-m50").replace(**changes, **gaps))
    assert {name: getattr(copy, name) for name in changes} == pytest.approx(changes, rel=1e-14)


@pytest.mark.parametrize("model", ["SPM", "Partial"])
def test_a_single_particle_file_has_no_electrolyte(model, edited, saved):
    cell = load_cell(edited({MODEL: model} | SINGLE_PARTICLE))
    assert cell.electrolyte is cell.separator is cell.negative.porosity is None
    assert saved(cell)[0] == cell
    assert saved(load_cell("lg-m50").replace(electrolyte=None))[0] == cell


def test_a_partial_file_that_is_complete_loads(edited):
    assert load_cell(edited({MODEL: "Partial"})) == load_cell("lg-m50")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({("Header",): None}, "Header > BPX is missing"),
        ({fields.VERSION: "2.0.0"}, "only versions 0.1 to 1.x"),
        ({MODEL: "P2D"}, "unknown Header > Model 'P2D'"),
        ({SEPARATOR: [1]}, "Separator must be a JSON object"),
        (SINGLE_PARTICLE, "section Electrolyte is missing from this DFN file"),
        ({MODEL: "Partial", POSITIVE: None}, "section Positive electrode is missing from this Partial file"),
        (
            {(*NEGATIVE, "Particle"): {"Graphite": {}, "Silicon": {}}},
            "belongs to each material under Particle",
        ),
        ({(*NEGATIVE, "OCP (lithiation) [V]"): 0.1}, "OCP (delithiation) [V] is missing"),
        ({(*USER, "Negative electrode delithiation OCP [V]"): 0.1}, "OCP (lithiation) [V] is missing"),
        ({fields.LOSSES[0]: 5}, "State > Degradation > LLI must be a fraction"),
        ({(*NEGATIVE, "Thickness [um]"): 85}, "(did you mean 'Thickness [m]'?)"),
        ({(*NEGATIVE, "Thickness [m]"): -1}, "Negative electrode > Thickness [m] must be above 0"),
        ({(*POSITIVE, "Porosity"): None}, "Positive electrode > Porosity is missing"),
        ({(*POSITIVE, "OCP [V]"): "abs(x)"}, "Positive electrode > OCP [V] cannot be used: 'abs'"),
        ({(*POSITIVE, "OCP [V]"): "exp(1e4 * x)"}, "Positive electrode > OCP [V] must be finite"),
        ({(*CELL, "Lower voltage cut-off [V]"): 5}, "Cell > Lower voltage cut-off [V] must be below"),
        ({fields.SPECIFIC_HEAT: 0}, "Cell > Specific heat capacity [J.K-1.kg-1] must be above 0"),
        ({(*USER, "Contact resistance [Ohm]"): -1}, "User-defined > Contact resistance [Ohm] must be 0 or"),
        ({(*USER, "Rate"): "open(x)"}, "User-defined > Rate cannot be stored in BPX: 'open'"),
        ({(*INITIAL, "Initial temperature [K]"): "warm"}, "Initial temperature [K] must be a finite number"),
        ({(*ELECTROLYTE, "Initial concentration [mol.m-3]"): 1200}, "[mol.m-3] disagrees with State"),
    ],
)
def test_refusals_name_the_file_and_its_field(changes, message, edited):
    with pytest.raises(InputError, match=rf"cell\.json: .*{re.escape(message)}"):
        load_cell(edited(changes))


@pytest.mark.parametrize(
    "wrong", [[], {}, "text", True, -1, 1e308, 10**400], ids=lambda value: str(value)[:6]
)
def test_a_wrong_value_anywhere_raises_nothing_but_an_input_error(wrong, edited):
    refused = 0
    for place in [*fields.KNOWN, *fields.SECTIONS]:
        try:
            load_cell(edited({place: wrong}))
        except InputError:
            refused += 1
    assert refused > len(fields.KNOWN) / 3


def test_reading_and_writing_do_not_import_the_bpx_package(tmp_path):
    script = (
        "import sys; from iongauge.cells.load import load_cell; "
        "load_cell('lg-m50').save(sys.argv[1]); load_cell(sys.argv[1]); sys.exit('bpx' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "cell.json"], check=False).returncode == 0
