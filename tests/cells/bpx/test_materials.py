"""Blends, hysteresis, losses and free functions in files."""

import json
import tempfile

import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.bpx import fields
from iongauge.cells.physics.equilibrium import sites

pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated", "ignore:The m.* voltage computed from the STO")


@pytest.fixture
def rewritten(tmp_path):
    """Saves a cell, changes values in its file, and loads that."""

    def rewrite(cell, changes):
        path = tmp_path / "cell.json"
        cell.save(path)
        document = json.loads(path.read_text())
        for place, value in changes.items():
            fields.put(document, place, value)
        path.write_text(json.dumps(document))
        return ig.load_cell(path)

    return rewrite


def test_all_that_a_cell_can_hold_comes_back_from_a_valid_file(silicon_cell, tmp_path, monkeypatch):
    import bpx

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # bpx leaves files behind
    cell = silicon_cell.replace(
        negative={"blend": {"Silicon": {"initial_hysteresis": -1, "delithiation_decay": 7}}},
        positive={"diffusivity": "1e-14 * log(2 + x) * T / 300", "conductivity_activation_energy": 3e3},
        contact_resistance=0.01,
        contact_resistance_activation_energy=2e4,
    )
    cell.save(tmp_path / "cell.json")
    document = json.loads((tmp_path / "cell.json").read_text())
    bpx.BPX.model_validate(document)
    assert ig.load_cell(tmp_path / "cell.json") == cell


def test_a_standard_field_that_was_edited_is_not_overruled_in_silence(silicon_cell, rewritten):
    with pytest.raises(ig.InputError, match=r"electrolyte\.diffusivity disagrees"):
        rewritten(silicon_cell, {(*fields.ELECTROLYTE, "Diffusivity [m2.s-1]"): 1e-10})


def test_a_contact_resistance_is_a_function_of_temperature(lg_m50, rewritten):
    place = fields.CELL_FIELDS["contact_resistance"]
    cell = rewritten(lg_m50, {place: "0.01 * exp(2000 * (1 / x - 1 / 298.15))"})
    assert (cell.contact_resistance, cell.contact_resistance_activation_energy) == pytest.approx(
        (0.01, 16628.9), rel=1e-5
    )
    assert cell.notes == ()
    assert "Arrhenius" in rewritten(lg_m50, {place: "0.04 - x / 1e4"}).notes[0]


def test_a_thermodynamic_factor_scales_the_diffusion_potential_of_every_model(lg_m50, rewritten):
    cells = [rewritten(lg_m50, {fields.THERMODYNAMIC_FACTOR: factor}) for factor in (1, 3)]
    for kind in (ig.P2D, ig.ROM):
        plain, raised = (
            ig.simulate(kind(cell, thermal="isothermal"), "Discharge at 5 A for 1200 s") for cell in cells
        )
        assert plain.voltage[-1] - raised.voltage[-1] == pytest.approx(
            0.058 if kind is ig.P2D else 0.08, abs=0.02
        )


def test_a_file_s_own_start_is_remarked_where_a_run_takes_the_default(lg_m50, rewritten):
    model = ig.ROM(rewritten(lg_m50, {fields.INITIAL_SOC: 0.4, fields.INITIAL_TEMPERATURE: 283.15}))
    soc, temperature = ig.simulate(model, "Rest for 1 s").notes
    assert "SOC of 0.4" in soc and "10 °C" in temperature
    assert ig.simulate(model, "Rest for 1 s", soc=0.4, ambient_c=10).notes == ()


@pytest.mark.parametrize("lam", [0.05, {"Graphite": 0.02, "Silicon": 0.3}])
def test_losses_leave_so_much_lithium_and_material_between_the_same_voltages(
    lg_m50, silicon_cell, rewritten, lam
):
    fresh = silicon_cell if isinstance(lam, dict) else lg_m50
    aged = rewritten(fresh, dict(zip(fields.LOSSES, (0.12, lam, 0.03), strict=True)))
    assert aged._electrodes.lithium() == pytest.approx(0.88 * fresh._electrodes.lithium())
    assert 1 - sites(aged.negative) / sites(fresh.negative) == pytest.approx(
        list(lam.values()) if fresh.negative.blend else lam
    )
    assert sites(aged.positive) == pytest.approx(0.97 * sites(fresh.positive))
    ends = np.array([0.0, 1.0])
    assert aged.ocv(ends) == pytest.approx(fresh.ocv(ends), abs=1e-4)
    assert aged.capacity_ah < 0.9 * fresh.capacity_ah
    assert rewritten(aged, {}) == aged


@pytest.mark.parametrize("name", ["blended_electrode", "user-defined_hysteresis"])
def test_the_standard_s_examples_are_read_and_saved_whole(shared, rewritten, name):
    cell = ig.load_cell(shared / "data" / "bpx" / f"nmc_pouch_cell_BPX_{name}.json")
    assert bool(cell.positive.blend) != bool(cell.negative.lithiation_ocp)
    assert rewritten(cell, {}) == cell
