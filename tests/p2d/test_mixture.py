"""Blends, hysteresis and free functions in the P2D. One cell has them all, so that they compile once."""

from dataclasses import fields

import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.physics.equilibrium import sites
from iongauge.cells.physics.parts import Material
from iongauge.core.units import FARADAY, GAS_CONSTANT
from iongauge.p2d.particles import VOLUME
from iongauge.simulation.chemistry.materials import CHEMISTRY_HEADER

CYCLE = [
    "Discharge at 2C for 10 minutes",
    "Rest for 10 minutes",
    "Discharge at 15 W until 2.5 V",
    "Charge at 1C until 4.1 V",
    "Hold at 4.1 V until C/50",
]


def freed(cell):
    """The same cell, in the form of functions of the temperature."""
    salt = cell.electrolyte
    return cell.replace(
        electrolyte={"transference_number": f"{salt.transference_number} + 0 * T"},
        positive={"exchange_shape": cell.positive.exchange_shape or "sqrt(x * (1 - x)) + 0 * T"},
    )


def with_branches(cell, side, gap, **others):
    ocp = getattr(cell, side).ocp.source
    branches = {"lithiation_ocp": f"{ocp} - {gap}", "delithiation_ocp": f"{ocp} + {gap}"}
    return freed(cell.replace(**{side: branches | others}))


def isothermal(cell, **settings):
    return ig.P2D(cell, thermal="isothermal", **settings)


def test_a_material_blended_with_itself_is_the_same_cell(lg_m50):
    changes = {}
    for side, share in (("negative", 0.3), ("positive", 0.6)):
        own = {field.name: getattr(getattr(lg_m50, side), field.name) for field in fields(Material)}
        area = own["surface_area_density"]
        twin = own | {"name": "Twin", "surface_area_density": share * area}
        changes[side] = {"surface_area_density": (1 - share) * area, "blend": {"Twin": twin}}
    blend = freed(lg_m50.replace(**changes))
    plain, blended = (
        ig.simulate(ig.P2D(cell, tolerance=2e-5), CYCLE[:2], profiles=True) for cell in (lg_m50, blend)
    )
    assert blended.voltage == pytest.approx(plain.voltage, abs=1e-4)
    assert blended.temperature_c == pytest.approx(plain.temperature_c, abs=0.01)
    assert blended.profiles.plating_margin == pytest.approx(plain.profiles.plating_margin, abs=1e-4)
    surfaces = blended.profiles.blend_concentration["Twin"]
    assert surfaces == pytest.approx(plain.profiles.particle_concentration, rel=1e-3, nan_ok=True)


def test_a_blend_conserves_lithium_and_salt_to_round_off(silicon_cell):
    model = ig.P2D(silicon_cell)
    run = ig.simulate(model, CYCLE, repeat=2, profiles=True)
    assert [step.cut_short for step in run.steps] == [False] * 10
    volumes, inside = model._data.radial[VOLUME].reshape(model.radial_nodes, -1)[:, 0], run.profiles
    held = np.zeros((2, len(run.time)))
    for row, side, cells in (
        (0, "negative", slice(model.mesh[0])),
        (1, "positive", slice(-model.mesh[2], None)),
    ):
        electrode = getattr(silicon_cell, side)
        for material, room in zip(electrode.materials, sites(electrode), strict=True):
            nodes = inside.blend_concentration.get(material.name, inside.particle_concentration)[:, cells]
            held[row] += room * (nodes @ volumes).mean(axis=1) / material.max_concentration
    assert np.ptp(held.sum(axis=0)) < 1e-12 * held[0, 0]
    counted = (held[0] - held[0, 0]) * silicon_cell.area * FARADAY / 3600 / silicon_cell.capacity_ah
    assert counted == pytest.approx(run.soc - 1, abs=1e-11)
    pores = model._data.mesh["pore_volume"][: sum(model.mesh)]
    assert np.average(run.state._values[CHEMISTRY_HEADER:][: len(pores)], weights=pores) == pytest.approx(
        1, abs=1e-9
    )


@pytest.mark.parametrize("soc", [0.05, 0.5, 1])
def test_a_blend_starts_in_equilibrium(silicon_cell, soc):
    run = ig.simulate(isothermal(silicon_cell), "Rest for 10 hours", soc=soc, period=600)
    assert run.voltage == pytest.approx(silicon_cell.ocv(soc), abs=2e-4)


@pytest.mark.parametrize("kind", [ig.P2D, ig.ROM])
@pytest.mark.parametrize("side", ["negative", "positive"])
def test_one_state_hysteresis_decays_with_the_lithium_passed(lg_m50, kind, side):
    cell = with_branches(
        lg_m50, side, 0.02, hysteresis_decay=12, delithiation_decay=30, initial_hysteresis=0.5
    )
    steps = ["Discharge at C/2 for 12 minutes", "Rest for 20 hours"]
    run = ig.simulate(kind(cell, thermal="isothermal"), steps, soc=0.95, period=600)
    passed = 0.5 * 3600 / (FARADAY * sites(getattr(cell, side))[0] * cell.area)
    branch, decay, sign = (1, 30, -1) if side == "negative" else (-1, 12, 1)
    state = branch + (0.5 - branch) * np.exp(-decay * passed / 2)
    window = getattr(cell, side).max_stoichiometry - getattr(cell, side).min_stoichiometry
    assert kind(cell)._linearisation().memory()[2:] == pytest.approx((0.02, 2 / 12 / window))
    assert run.voltage[0] == pytest.approx(lg_m50.ocv(0.95) + sign * 0.01, abs=1e-5)
    assert run.voltage[-1] == pytest.approx(lg_m50.ocv(run.soc[-1]) + sign * 0.02 * state, abs=7e-4)


@pytest.mark.parametrize("kind", [ig.P2D, ig.ROM])
def test_a_switch_follows_the_current_s_sign_and_holds_any_voltage_between_its_branches(lg_m50, kind):
    model, plain = (
        kind(with_branches(lg_m50, "negative", 0.02), thermal="isothermal"),
        kind(lg_m50, thermal="isothermal"),
    )
    for step, shift in (("Discharge at 1C", -0.02), ("Charge at 1C", 0.02), ("Rest", 0)):
        ours, theirs = (
            ig.simulate(one, f"{step} for 1 minute", soc=0.5).voltage[-1] for one in (model, plain)
        )
        assert ours - theirs == pytest.approx(shift, abs=1e-4)
    inside = lg_m50.ocv(0.5) + 0.01
    steps = ["Discharge at 1C for 1 s", f"Hold at {inside} V for 20 minutes"]
    run = ig.simulate(model, steps, soc=0.5)
    assert run.stop_reason == "step finished"
    assert run.current[-1] == pytest.approx(-0.01 * lg_m50.area * np.arctanh(0.5), rel=0.05)


def test_functions_of_temperature_act_as_their_values_there(lg_m50):
    """None of these follows Arrhenius's law, so the tables alone would be far off."""
    kelvin, forms = (
        278.15,
        {
            "electrolyte": {
                "conductivity": "x / 1000 * (0.9 - (T - 298.15) ** 2 / 2000) * exp(0.4 - x / 2500)",
                "diffusivity": "3e-10 * (1 + (T - 298.15) / 30 * x / 5000)",
                "transference_number": "0.3 + (T - 298.15) / 100",
                "thermodynamic_factor": "1 + (T - 298.15) ** 2 / 200",
            },
            "positive": {"diffusivity": "1e-14 * (1 + x * (T - 298.15) / 25)"},
            "negative": {"exchange_shape": "sqrt(x * (1 - x)) * (1 + (T - 298.15) ** 2 * x / 100)"},
        },
    )
    fixed = {
        part: {name: text.replace("T", str(kelvin)) for name, text in own.items()}
        for part, own in forms.items()
    }
    free, frozen = lg_m50.replace(**forms), freed(lg_m50.replace(**fixed))
    runs = [
        ig.simulate(
            isothermal(cell, mesh=(8, 2, 8), radial_nodes=12), "Discharge at 1C for 30 minutes", ambient_c=5
        )
        for cell in (free, frozen)
    ]
    assert runs[0].voltage == pytest.approx(runs[1].voltage, abs=2e-4)
    assert any("Arrhenius" in note for note in ig.simulate(ig.ROM(free), "Rest for 1 s", ambient_c=5).notes)


def test_the_diffusion_potential_is_the_integral_of_the_thermodynamic_factor(lg_m50):
    """With no current, the electrolyte's potential is that of a concentration cell."""
    cell = freed(lg_m50).replace(electrolyte={"thermodynamic_factor": "0.5 + x / 400"})
    inside = ig.simulate(
        isothermal(cell), ["Discharge at 1C for 300 s", "Rest for 0.001 s"], profiles=True
    ).profiles
    separator = slice(16, 20)
    salt, potential = (
        inside.electrolyte_concentration[-1, separator],
        inside.electrolyte_potential[-1, separator],
    )
    integral = 2 * GAS_CONSTANT * 298.15 / FARADAY * (1 - 0.2594) * (0.5 * np.log(salt) + salt / 400)
    assert np.diff(potential) == pytest.approx(np.diff(integral), rel=0.01)


@pytest.mark.parametrize("kind", [ig.ROM, ig.PorousROM])
def test_a_reduced_model_says_that_a_blend_runs_on_the_p2d(silicon_cell, kind):
    with pytest.raises(ig.InputError, match="negative is a blend; it runs on the P2D"):
        kind(silicon_cell)


def test_the_porous_rom_says_which_models_have_hysteresis(lg_m50):
    with pytest.raises(ig.InputError, match="runs on the ROM and the P2D"):
        ig.PorousROM(with_branches(lg_m50, "positive", 0.01))
