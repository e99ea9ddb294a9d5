"""The physics fit, on simulated cells whose parameters are known."""

import json

import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.physics.scaling import rescaled
from iongauge.fitting.logs.prepare import prepare
from iongauge.fitting.physics.method import Physics
from iongauge.fitting.physics.rows import abridged
from iongauge.fitting.physics.unknowns import Unknowns, field_of
from iongauge.fitting.physics.voltage import VoltageMisfit
from iongauge.fitting.solvers.gauss_newton import Linearised, Spread

START = ig.load_cell("lg-m50")
SLOW = ["Discharge at 0.1C for 9 hours"]
PULSES = [
    "Discharge at 1.5C for 4 minutes",
    "Rest for 10 minutes",
    "Charge at 0.5C for 20 seconds",
    "Rest for 1 minute",
] * 8


def logged(cell, steps, ambient_c=25, period=10, thermal="lumped"):
    run = ig.simulate(ig.ROM(cell, thermal=thermal), steps, soc=0.98, ambient_c=ambient_c, period=period)
    noise = np.random.default_rng(0).normal(0, 5e-4, len(run.time))
    return ig.Record(
        time=run.time,
        current=run.current,
        voltage=run.voltage + noise,
        temperature_c=run.temperature_c if thermal == "lumped" else None,
        ambient_c=ambient_c,
    )


@pytest.fixture(scope="module")
def truth():
    # The window is narrower and the sites are more, so that both electrodes still hold the same charge.
    width = START.positive.max_stoichiometry - START.positive.min_stoichiometry
    return START.replace(
        negative={"diffusivity": 1.5e-14, "rate_constant": 1.2e-5, "rate_constant_activation_energy": 5e4},
        positive={
            "diffusivity": 7e-15,
            "diffusivity_activation_energy": 2.5e4,
            "min_stoichiometry": 0.28,
            "max_stoichiometry": 0.84,
            "max_concentration": START.positive.max_concentration * width / 0.56,
        },
        contact_resistance=0.008,
        heat_capacity=90.0,
        heat_transfer=12.0,
    )


@pytest.fixture(scope="module")
def recovered(truth):
    logs = [logged(truth, SLOW, period=120), logged(truth, PULSES, 10), logged(truth, PULSES, 35)]
    return ig.fit(logs, "rom", cell=START, soc=0.98, capacity_ah=truth.capacity_ah)


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("positive.min_stoichiometry", 0.02),
        ("positive.max_stoichiometry", 0.02),
        ("negative.diffusivity", 0.1),
        ("positive.diffusivity", 0.1),
        ("negative.rate_constant", 0.1),
        ("contact_resistance", 0.1),
        ("negative.rate_constant_activation_energy", 0.1),
        ("positive.diffusivity_activation_energy", 0.1),
        ("heat_capacity", 0.03),
        ("heat_transfer", 0.03),
    ],
)
def test_recovers_a_synthetic_cell(truth, recovered, name, share):
    (found,) = (parameter for parameter in recovered.parameters if parameter.name == name)
    true = field_of(truth, name)
    true = getattr(true, "constant", true)
    assert found.value == pytest.approx(true, rel=share, abs=0)
    assert 0 < found.deviation < share * true


def test_the_saved_cell_predicts_another_load(truth, recovered, tmp_path):
    recovered.cell.save(tmp_path / "cell.json")
    cell, steps = ig.load_cell(tmp_path / "cell.json"), ["Charge at 0.7C for 40 minutes", "Rest for 1 hour"]
    found, true, start = (
        ig.simulate(ig.ROM(one), steps, soc=0.15, ambient_c=20) for one in (cell, truth, START)
    )
    assert cell.capacity_ah == pytest.approx(truth.capacity_ah)
    assert np.abs(found.voltage - true.voltage).max() < 0.003 < np.abs(start.voltage - true.voltage).max() / 5
    assert np.abs(found.temperature_c - true.temperature_c).max() < 0.2
    assert len(recovered.plot().axes) == 8


def test_corrects_a_potential_and_keeps_what_one_temperature_cannot_show():
    bent = START.replace(
        positive={"ocp": f"{START.positive.ocp.source} + 0.02 * exp(-((x - 0.65) / 0.08) ** 2)"}
    )
    small = rescaled(bent, 2.0)
    logs = [
        logged(small, SLOW, period=120, thermal="isothermal"),
        logged(small, PULSES, thermal="isothermal"),
    ]
    fit = ig.fit(logs, "rom", cell=START, soc=0.98, capacity_ah=2.0)
    soc = np.linspace(0.15, 0.95, 100)
    assert fit.cell.capacity_ah == pytest.approx(2.0)
    assert np.abs(fit.cell.ocv(soc) - bent.ocv(soc)).max() < 0.003
    kept = [parameter for parameter in fit.parameters if parameter.deviation is None]
    assert {"heat_capacity", "negative.rate_constant_activation_energy"} <= {one.name for one in kept}
    assert all(one.value == one.start and one.name in " ".join(fit.notes) for one in kept)
    assert fit.cell.negative.rate_constant_activation_energy == START.negative.rate_constant_activation_energy


def test_the_cell_is_the_model_that_was_fitted_and_the_slopes_are_its_own():
    (log,) = prepare([logged(START, PULSES[:12], 5)], START.capacity_ah, [0.98], [None]).logs
    unknowns, random = Unknowns(START), np.random.default_rng(1)
    misfit = VoltageMisfit(unknowns, [log])
    x = random.normal(0, 0.1, unknowns.size).clip(*unknowns.bounds.T)
    np.testing.assert_allclose(
        Physics(START).voltages(unknowns.cell(x), [log])[0], misfit.voltage(x), atol=2e-4
    )
    way = 1e-6 * random.normal(size=unknowns.size)
    change = (misfit.errors(x + way) - misfit.errors(x - way)) / 2
    np.testing.assert_allclose(misfit.slopes(x) @ way, change, atol=1e-4 * np.abs(change).max())


def test_uncertainty_allows_for_errors_that_persist():
    rows, lasting, random = 4800, 50, np.random.default_rng(2)
    errors = np.repeat(random.normal(size=rows // lasting), lasting)
    spread = Spread(
        Linearised(errors - errors.mean(), np.ones((rows, 1))), np.arange(rows) // 200, np.zeros(1)
    )
    assert spread.deviations(np.array([0]))[0] == pytest.approx(np.sqrt(lasting / rows), rel=0.3)


def test_a_long_log_is_abridged_with_its_charge_and_weight():
    time = np.arange(40_000.0)
    current = np.random.default_rng(3).normal(0.3, 3, len(time)) * (time % 4000 < 3000)
    record = ig.Record(time=time, current=current, voltage=np.full(len(time), 3.7))
    (log,) = prepare([record], 5.0, [0.9], [25.0]).logs
    (short,) = abridged([log], 5.0)
    assert len(short.time) < len(log.time) / 2
    moved = [np.cumsum(one.mean_current * one.seconds) for one in (log, short)]
    np.testing.assert_allclose(np.interp(short.time, log.time, moved[0]), moved[1], atol=1e-6)
    assert short.weight.sum() == pytest.approx(log.weight.sum(), rel=0.05)


def test_a_rescaled_cell_has_the_same_voltage_at_the_same_rate(truth):
    large, small = (
        ig.simulate(ig.ROM(cell, thermal="isothermal"), ["Discharge at 1C for 30 minutes"])
        for cell in (truth, rescaled(truth, 2.0))
    )
    np.testing.assert_allclose(small.voltage, large.voltage, atol=1e-6)
    assert small.current[-1] / large.current[-1] == pytest.approx(2.0 / truth.capacity_ah)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"cell": None}, "--cell lg-m50"),
        ({}, {"method": "hu"}, "fits a circuit"),
        ({"voltage": np.full(100, 3.2)}, {}, "same chemistry"),
        ({"current": np.zeros(100)}, {}, "under load"),
    ],
)
def test_refuses_what_it_cannot_fit(change, options, message):
    columns = {"time": 10.0 * np.arange(100), "current": np.ones(100), "voltage": np.full(100, 4.0)}
    with pytest.raises(ig.InputError, match=message):
        ig.fit(ig.Record(**columns | change), "rom", **{"cell": START, "soc": 0.9} | options)


@pytest.mark.parametrize("gap", [0, 0.015])
def test_a_hysteresis_is_found_only_where_the_logs_have_one(gap):
    ocp = START.positive.ocp.source
    branches = {
        "lithiation_ocp": f"{ocp} - {gap}",
        "delithiation_ocp": f"{ocp} + {gap}",
        "hysteresis_decay": 25,
    }
    steps = [
        "Discharge at 0.3C for 80 minutes",
        "Rest for 20 minutes",
        "Charge at 0.5C for 30 minutes",
        "Rest for 20 minutes",
    ] * 2
    log = logged(START.replace(positive=branches), steps, period=60, thermal="isothermal")
    found = ig.fit([log], "rom", cell=START, soc=0.98, capacity_ah=START.capacity_ah).cell
    if gap:
        assert ig.ROM(found)._linearisation().memory().hysteresis == pytest.approx(gap, rel=0.1)
        assert found.positive.hysteresis_decay == pytest.approx(25, rel=0.2)
    else:
        assert found.positive.lithiation_ocp is None


def test_a_fitted_cell_drops_its_start_s_validation_data(tmp_path):
    data = {"1C": {"Time [s]": [0], "Current [A]": [-5], "Voltage [V]": [4.1]}}
    START.save(path := tmp_path / "cell.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"Validation": data}))
    log = logged(START, SLOW, period=300, thermal="isothermal")
    ig.fit([log], "rom", cell=ig.load_cell(path), soc=0.98, capacity_ah=START.capacity_ah).cell.save(path)
    assert "Validation" not in json.loads(path.read_text())
