from dataclasses import replace

import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.physics.aged import lithium_ah
from iongauge.fitting.health.candidates import Candidates, Health, aged_cell
from iongauge.fitting.health.discharge import Discharge
from iongauge.fitting.solvers.tempering import draws_from

NEW = ig.load_cell("lg-m50")
LOSSES = (0.12, 0.08, 0.05)


def worn(new, losses, ohms=0.0):
    return aged_cell(new, Health(*losses, ohms, 0.0, 0.0, soc=1))


def logged(cell, steps, soc=1.0):
    run = ig.simulate(ig.P2D(cell, thermal="isothermal"), steps, soc=soc, period=120)
    noise = 0.001 * np.random.default_rng(1).standard_normal(len(run.time))
    return ig.Record(time=run.time, current=run.current, voltage=run.voltage + noise, ambient_c=run.ambient_c)


def misses(fit, truths):
    """In deviations."""
    return [abs(one.value - true) / one.deviation for one, true in zip(fit.parameters, truths, strict=False)]


@pytest.fixture(scope="module")
def old():
    """With slower reactions too, which the fit does not know of."""
    return worn(NEW, LOSSES, 0.01).replace(negative={"rate_constant": NEW.negative.rate_constant / 2})


@pytest.fixture(scope="module")
def log(old):
    steps = ["Discharge at 1C for 20 minutes", "Charge at C/3 until 75% SOC", "Rest for 2 hours"]
    return logged(old, [*steps, "Discharge at C/20 until 2.5 V", "Charge at C/3 for 1 hour"], soc=0.7)


def test_a_slow_discharge_from_an_unknown_soc_gives_the_losses_and_the_cell(old, log, tmp_path):
    fit = ig.fit(log, "aged", cell=NEW)
    names = ["lost_lithium", "lam_negative", "lam_positive", "capacity_ah"]
    assert [one.name for one in fit.parameters[:4]] == names
    assert max(misses(fit, [*LOSSES, old.capacity_ah])) < 2
    assert max(one.deviation for one in fit.parameters[:3]) < 0.01
    assert fit.logs[0].soc[0] == pytest.approx(0.75, abs=0.005)
    assert fit.rms_error < 0.004
    assert "deepest discharge" in fit.notes[0]
    assert not any("hardly" in note for note in fit.notes)
    fit.cell.save(tmp_path / "old.json")
    soc = np.linspace(0.05, 1, 20)
    assert ig.load_cell(tmp_path / "old.json").ocv(soc) == pytest.approx(old.ocv(soc), abs=0.005)


def test_the_losses_of_a_simulated_life_are_found():
    faster = {"sei": {"solvent_diffusivity": 5e-21}, "positive_stress": {"loss_rate": 4e-6}}
    new = ig.load_cell("lg-m50-ageing").replace(ageing=faster)
    model = ig.P2D(new, thermal="isothermal")
    life = ig.age(model, ["Discharge at 1C until 2.5 V", "Charge at C/2 until 4.2 V"], until_capacity=0.9)
    # From the life's own state, in which the losses are uneven through each electrode.
    steps = ["Hold at 4.2 V until C/50", "Rest for 1 hour", "Discharge at C/20 until 2.5 V"]
    fit = ig.fit(ig.simulate(model, steps, state=life.state, period=120), "aged", cell=new)
    lost_ah = life.lost_to_sei_ah[-1] + life.dead_lithium_ah[-1] + life.lost_with_material_ah[-1]
    truths = [lost_ah / lithium_ah(new), life.lam_negative[-1], life.lam_positive[-1], life.capacity_ah[-1]]
    assert max(misses(fit, truths)) < 2
    assert max(one.deviation for one in fit.parameters[:3]) < 0.01


def test_a_loss_that_a_flat_electrode_hides_is_given_as_a_range():
    plateau = "3.42 - 0.002 * x + 0.6 * exp(-300 * x) - 1.5 * exp(-100 * (1 - x))"
    limits = {"min_stoichiometry": 0.003, "max_stoichiometry": 0.58}
    new = NEW.replace(positive={"ocp": plateau, **limits}, min_voltage=2.0, max_voltage=3.8)
    new = worn(new, (0, 0, 0))
    fit = ig.fit(logged(worn(new, (0.1, 0.05, 0.2)), "Discharge at C/20 until 2.2 V"), "aged", cell=new)
    assert max(misses(fit, (0.1, 0.05, 0.2))) < 2
    lithium, negative, positive = (one.deviation for one in fit.parameters[:3])
    assert max(lithium, negative) < 0.02 < 0.05 < positive
    assert [note for note in fit.notes if "hardly shows" in note and "positive material" in note]


def test_the_candidates_have_the_capacities_of_their_cells(log):
    draws = np.array([[0, 0, 0], [0.2, 0, 0], [0, 0.3, 0], [0, 0, 0.3], [0.3, 0.1, 0.2]])
    candidates = Candidates(NEW, Discharge(log, NEW.capacity_ah, None))
    _, capacities = candidates.voltages(Health(*draws.T, 0.0, 0.0, 0.0, 1.0))
    assert capacities == pytest.approx([worn(NEW, losses).capacity_ah for losses in draws], rel=1e-3)


def test_draws_follow_a_thin_ridge_and_fill_a_flat_direction():
    def density(x):
        return -(((x[:, 0] - x[:, 1]) / 0.001) ** 2 + ((x[:, 0] - 0.4) / 0.05) ** 2) / 2

    draws = draws_from(density, np.array([[0.0, 1.0]] * 3), 1000, np.random.default_rng(0))
    assert draws.mean(axis=0) == pytest.approx([0.4, 0.4, 0.5], abs=0.03)
    assert draws.std(axis=0) == pytest.approx([0.05, 0.05, 12**-0.5], rel=0.1)
    assert np.std(draws[:, 0] - draws[:, 1]) == pytest.approx(0.001, rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: {"cell": None}, "as it was when new"),
        (lambda log: {"cell": ig.load_cell("hu-nmc")}, "not a CircuitCell"),
        (lambda log: {"records": [log, log]}, "one at a time"),
        (lambda log: {"capacity_ah": 4.0}, "leave out --capacity"),
        (lambda log: {"method": "hu"}, "fits a circuit"),
        (lambda log: {"records": replace(log, voltage=None)}, "no voltage"),
        (lambda log: {"records": replace(log, current=-np.abs(log.current))}, "deepest discharge"),
        (lambda log: {"records": replace(log, voltage=2 * log.voltage)}, "one cell of that type"),
        (lambda log: {"records": replace(log, current=3 * log.current)}, "one cell of that type"),
    ],
)
def test_what_cannot_be_fitted_is_refused(log, change, message):
    with pytest.raises(ig.InputError, match=message):
        ig.fit(**{"records": log, "model": "aged", "cell": NEW} | change(log))
