"""One observer stands for all here, since each is compiled anew for the P2D."""

import pytest

import iongauge as ig
from iongauge.cli.main import main


@pytest.fixture(scope="module")
def charge(lg_m50):
    return ig.simulate(ig.P2D(lg_m50), "Charge at 2C until 4.2 V", soc=0.1, period=1, profiles=True)


@pytest.fixture(scope="module")
def observer(lg_m50):
    return ig.make_observer("ekf", lg_m50, model="p2d")


def test_from_a_wrong_start_it_finds_the_soc_and_the_inside_of_a_finer_model(observer, charge):
    # The default expects a real cell's error under load, and would take longer than this charge.
    trusting = ig.EKF(observer.model, resistance_std=0.02)
    found, late = ig.estimate(trusting, charge, soc=0.3), charge.time > 300
    assert found.soc[late] == pytest.approx(charge.soc[late], abs=0.01)
    inside, profiles = found.parameters, charge.profiles
    assert inside["plating_margin"][late] == pytest.approx(profiles.plating_margin[late], abs=0.004)
    surfaces = profiles.particle_concentration[late, -8:, -1] / observer.cell.positive.max_concentration
    assert inside["positive_surface_stoichiometry"][late] == pytest.approx(surfaces.mean(axis=1), abs=0.01)


def test_a_saved_state_goes_on_exactly(observer, charge, tmp_path):
    state = ig.estimate(observer, charge, soc=0.3).state
    state.save(tmp_path / "state.json")
    kept, loaded = (
        observer.step(one, 3, 3.8, 10) for one in (state, observer.load_state(tmp_path / "state.json"))
    )
    assert (kept.soc, kept.parameters) == (loaded.soc, loaded.parameters)
    assert kept.parameters["plating_margin"] > 0 > state.parameters["plating_margin"]
    with pytest.raises(ig.InputError, match="P2D"):
        ig.EKF(ig.P2D(observer.cell)).load_state(tmp_path / "state.json")


def test_the_commands_take_the_model(charge, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    charge.save("log.csv")
    shared = "log.csv --cell lg-m50 --observer ekf --soc 0.1 --model"
    assert main(f"estimate {shared} p2d --out out.csv".split()) == 0
    assert "Plating Margin / V" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    means = []
    for model in ("p2d", "rom"):
        assert main(f"validate {shared} {model} --out {model}".split()) == 0
        means.append(float(capsys.readouterr().out.rpartition("ekf")[2].split()[0]))
    assert means[0] < means[1]


def test_what_cannot_be_is_refused(observer, lg_m50, tmp_path):
    for call, message in (
        (lambda: ig.export(observer, tmp_path), "cannot export EKF on the P2D"),
        (lambda: ig.make_observer("coulomb", lg_m50, model="p2"), "did you mean 'p2d'"),
        (
            lambda: ig.make_observer("ekf", ig.load_cell("hu-nmc"), model="p2d"),
            "needs an electrochemical cell",
        ),
        (lambda: ig.make_observer("ekf", ig.load_cell("pouch-15ah"), model=observer.model), "another cell"),
    ):
        with pytest.raises(ig.InputError, match=message):
            call()


def test_a_blend_is_observed_on_the_one_model_that_runs_it(silicon_cell, lg_m50):
    assert type(ig.make_observer("ekf", silicon_cell).model) is ig.P2D
    assert type(ig.make_observer("ekf", lg_m50).model) is ig.ROM
