"""Each mechanism against a closed form, and all of them against conservation and PyBaMM."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import iongauge as ig
from iongauge.core.units import FARADAY, GAS_CONSTANT
from iongauge.p2d.life.inventory import Inventory
from iongauge.simulation.interface import TIME
from iongauge.simulation.loop.runner import Runner
from iongauge.simulation.protocol.loads import plan
from iongauge.simulation.simulate import first_state

PER_VOLT = FARADAY / (GAS_CONSTANT * 298.15)
FILM = {"thickness": 5e-9, "molar_volume": 1e-4}
PEER = json.loads(Path(__file__).with_name("pybamm_lives.json").read_text())


def aged(cell, ageing, steps, cycles=1, **keywords):
    return ig.age(ig.P2D(cell.replace(ageing=ageing), thermal="isothermal"), steps, cycles=cycles, **keywords)


def volume(cell):
    return cell.negative.thickness * cell.area


def anode_potential(cell, soc):
    return cell.negative.ocp(cell._electrodes.means(soc)[0])


def test_a_film_limited_by_its_solvent_grows_with_the_root_of_time(lg_m50):
    sei = FILM | {"solvent_diffusivity": 1e-21, "solvent_concentration": 2000, "lithium_ratio": 2}
    life = aged(lg_m50, {"sei": sei | {"activation_energy": 4e4}}, "Rest for 720 hours", 12, ambient_c=45)
    speed = np.exp(4e4 / GAS_CONSTANT * (1 / 298.15 - 1 / 318.15))
    thickness = np.sqrt(5e-9**2 + speed * 1e-21 * 2000 * 1e-4 * life.time)
    filled = lg_m50.negative.surface_area_density * (thickness - 5e-9)
    assert life.sei_thickness == pytest.approx(thickness, rel=2e-3)
    assert life.porosity == pytest.approx(0.25 - filled, rel=1e-3)
    assert life.lost_to_sei_ah == pytest.approx(filled * volume(lg_m50) * 2e4 * FARADAY / 3600, rel=3e-3)


@pytest.mark.parametrize("diffusivity", [None, 1e-22])
def test_the_reaction_and_the_solvent_limit_a_film_in_series(lg_m50, diffusivity):
    sei = FILM | {"exchange_current_density": 1e-7, "transfer_coefficient": 0.4}
    sei |= {"solvent_diffusivity": diffusivity, "solvent_concentration": 2000}
    life = aged(lg_m50, {"sei": sei}, "Rest for 10 minutes", soc=0.3)
    reaction = 1e-7 * np.exp(-0.4 * PER_VOLT * (anode_potential(lg_m50, 0.3) - 0.4))
    density = 1 / (1 / reaction + (5e-9 / (FARADAY * diffusivity * 2000) if diffusivity else 0))
    surface = lg_m50.negative.surface_area_density * volume(lg_m50)
    assert life.lost_to_sei_ah[0] == pytest.approx(density * surface / 6, rel=2e-3)


def test_a_film_resists_as_its_thickness_says(lg_m50):
    bare, coated = (aged(lg_m50, {"sei": FILM | {"resistivity": ohms}}, "Rest for 1 s") for ohms in (0, 2e6))
    surface = lg_m50.negative.surface_area_density * volume(lg_m50)
    assert coated.resistance - bare.resistance == pytest.approx(2e6 * 5e-9 / surface, rel=0.02)


def test_plated_lithium_finds_its_equilibrium_and_dies_at_its_rate(lg_m50):
    plating = {"rate_constant": 1e-6, "dead_lithium_rate": 1e-7}
    life = aged(lg_m50, {"plating": plating}, "Rest for 10 hours", 2, soc=0.9)
    plated = life.lost_to_plating_ah[1] - life.dead_lithium_ah[1]
    concentration = 1000 * np.exp(-PER_VOLT * anode_potential(lg_m50, life.state.soc))
    assert plated == pytest.approx(concentration * volume(lg_m50) * FARADAY / 3600, rel=3e-3)
    assert np.diff(life.dead_lithium_ah) == pytest.approx(1e-7 * 36000 * plated, rel=3e-3)


def test_material_breaks_in_tension_only_and_at_the_rate_of_a_steady_flux(lg_m50):
    stress = {"youngs_modulus": 3e11, "poissons_ratio": 0.2, "molar_volume": 1e-5, "drives_diffusion": False}
    ageing = {"positive_stress": stress | {"loss_rate": 1e-9, "critical_stress": 4e8}}
    assert aged(lg_m50, ageing, "Discharge at 1 A for 1 hour").lam_positive[0] == 0
    life, side = aged(lg_m50, ageing, "Charge at 1 A for 1 hour", 2, soc=0.2), lg_m50.positive
    emptying = 1 / (FARADAY * side.active_fraction * side.thickness * lg_m50.area)  # mol/(m³ s)
    tension = 2 * 1e-5 * 3e11 / (9 * 0.8) * emptying * side.particle_radius**2 / (15 * side.diffusivity(0.5))
    expected = 3600 * 1e-9 * (tension / 4e8) ** 2 / side.active_fraction
    assert np.diff(life.lam_positive) == pytest.approx(expected, rel=0.02)


def test_material_takes_along_the_lithium_that_it_held_as_it_broke(lg_m50):
    """At a steady rate of loss, that is the mean over the charge, however long the time steps are."""
    stress = {"youngs_modulus": 3e11, "poissons_ratio": 0.2, "molar_volume": 1e-5, "drives_diffusion": False}
    cell = lg_m50.replace(positive={"diffusivity": 1e-12})
    ageing = {"positive_stress": stress | {"loss_rate": 1e-4, "loss_exponent": 1, "critical_stress": 4e8}}
    life, side = aged(cell, ageing, "Charge at C/10 until 80% SOC", soc=0.2), cell.positive
    sites = side.max_concentration * side.active_fraction * side.thickness * cell.area * FARADAY / 3600
    held = life.lost_with_material_ah[0] / (life.lam_positive[0] * sites)
    assert held == pytest.approx(cell._electrodes.means(0.5)[1], rel=3e-3)


@pytest.mark.parametrize("skip_tolerance", [0, 0.01])
def test_lithium_and_salt_are_conserved(quickly_ageing, cycle_steps, skip_tolerance):
    model = ig.P2D(quickly_ageing)
    life = ig.age(model, cycle_steps, cycles=60, ambient_c=5, skip_tolerance=skip_tolerance)
    assert min(life.lost_to_sei_ah[-1], life.dead_lithium_ah[-1], life.lost_with_material_ah[-1]) > 0.002
    inventory, start = Inventory(model), model.initial_state()._values
    for amount in (inventory.lithium, inventory.salt):
        assert amount(life.state._values) == pytest.approx(amount(start), rel=1e-9)


@pytest.mark.parametrize("name", PEER["cases"])
def test_mixtures_of_mechanisms_agree_with_pybamm(name, monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    case = PEER["cases"][name]
    values = pytest.importorskip("pybamm").ParameterValues(case["set"])
    values.update(case["changes"])
    model = ig.P2D(ig.from_pybamm(values, case["options"]), thermal="isothermal")
    life = ig.age(model, PEER["steps"], cycles=PEER["cycles"], ambient_c=case["ambient_c"])
    for quantity, expected in case["expected"].items():
        limit = 0.005 if quantity == "discharged_ah" else 0.02
        assert getattr(life, quantity)[-1] == pytest.approx(expected, rel=limit), quantity


def test_a_cold_charge_that_plates_always_finds_its_limit():
    case = PEER["cases"]["reversible"]
    values = pytest.importorskip("pybamm").ParameterValues(case["set"])
    values.update(case["changes"])
    model = ig.P2D(ig.from_pybamm(values, case["options"]), thermal="isothermal")
    for ambient in np.linspace(-1, 1, 100):
        run = ig.simulate(model, PEER["steps"], repeat=4, ambient_c=ambient, period=np.inf)
        assert run.stop_reason == "current limit"


def test_a_day_on_float_takes_few_steps():
    model = ig.P2D(ig.load_cell("lg-m50-ageing"), thermal="isothermal")
    runner = Runner(model, first_state(model, 1.0, 318.15), math.inf, False)
    (step,) = plan("Hold at 4.2 V for 24 hours", model.cell)
    runner.run_step(step, 318.15, True)
    assert runner.state[TIME] == 86400
    assert runner.work < 20_000
