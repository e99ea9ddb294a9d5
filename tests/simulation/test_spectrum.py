import numpy as np
import polars as pl
import pytest

import iongauge as ig
from iongauge.cli.main import main
from iongauge.core.units import FARADAY, GAS_CONSTANT

CIRCUIT = {
    "capacity_ah": 2,
    "min_voltage": 2.5,
    "max_voltage": 4.3,
    "open_circuit_voltage": {"soc": [0, 1], "values": [3.3, 4.2]},
    "resistance": 0.02,
    "pairs": [{"resistance": 0.01, "time_constant": 2}, {"resistance": 0.03, "capacitance": 2000}],
}


def by_a_sine(model, hertz, soc, ambient_c, rows=200, rounds=6):
    """The impedance from the last round of a small cosine of current, under which the SOC does not drift."""
    time = np.arange(rows * rounds + 1) / (rows * hertz)
    turn = np.exp(2j * np.pi * hertz * (time - time[1] / 2))
    sine = ig.Schedule(time=time, current=0.01 * turn.real)
    # The current is a staircase, so each stair is read at its middle.
    run = ig.simulate(model, sine, soc=soc, ambient_c=ambient_c, period=time[1] / 2)
    voltage, current = run.voltage[1::2][-rows:], run.current[1::2][-rows:]
    return -(voltage @ turn[-rows:].conj()) / (current @ turn[-rows:].conj())


@pytest.mark.parametrize("hertz", [1e-4, 3e-3, 0.03])
def test_the_p2d_answers_a_sine_as_its_spectrum_says(varied_cell, hertz):
    """The time steps have no double layer, so the spectrum gets none."""
    none = {"double_layer_capacitance": 0}
    cell = varied_cell.replace(negative=none, positive=none)
    model = ig.P2D(cell, thermal="isothermal", mesh=(30, 6, 30), radial_nodes=40, tolerance=1e-6)
    expected = by_a_sine(model, hertz, 0.4, 10)
    assert ig.impedance(model, hertz, soc=0.4, ambient_c=10).impedance[0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"charge_resistance": 0.03},
        {"hysteresis": {"kind": "charge", "voltage": 0.01, "charge_voltage": 0.01, "rate": 0.005}},
        {"hysteresis": {"kind": "play", "voltage": 0.01, "charge_voltage": 0.03, "rate": 0.005}},
    ],
)
def test_a_circuit_answers_a_sine_as_its_spectrum_says(changes):
    model = ig.ECM(ig.CircuitCell(**CIRCUIT | changes))
    for hertz in (1e-3, 0.02):
        expected = by_a_sine(model, hertz, 0.5, 25)
        assert ig.impedance(model, hertz).impedance[0] == pytest.approx(expected, rel=2e-3)


def test_a_blend_with_hysteresis_answers_a_sine_as_its_spectrum_says(lg_m50):
    graphite = lg_m50.negative
    shared = (
        "max_concentration",
        "min_stoichiometry",
        "max_stoichiometry",
        "ocp",
        "diffusivity",
        "rate_constant",
    )
    fines = {name: getattr(graphite, name) for name in shared} | {
        "particle_radius": 1e-6,
        "surface_area_density": 3e5,
        "lithiation_ocp": f"{graphite.ocp.source} - 0.03",
        "delithiation_ocp": f"{graphite.ocp.source} + 0.03",
        "hysteresis_decay": 20,
    }
    coarse = {"surface_area_density": 0.8 * graphite.surface_area_density, "blend": {"Fines": fines}}
    model = ig.P2D(lg_m50.replace(negative=coarse), thermal="isothermal", radial_nodes=40, tolerance=1e-6)
    expected = by_a_sine(model, 1e-3, 0.4, 25)
    assert ig.impedance(model, 1e-3, soc=0.4).impedance[0] == pytest.approx(expected, rel=3e-3)


@pytest.mark.filterwarnings("ignore:The default particle discretisation")
@pytest.mark.parametrize(("name", "soc", "ambient_c"), [("ORegan2022", 0.8, 10), ("Marquis2019", 0.3, 40)])
def test_a_converted_and_saved_cell_has_pybamm_s_spectrum(tmp_path, name, soc, ambient_c):
    pybamm = pytest.importorskip("pybamm")
    values, hertz = pybamm.ParameterValues(name), np.geomspace(1e-3, 10, 5)
    values["Negative electrode double-layer capacity [F.m-2]"] = 3.0
    ig.from_pybamm(values).save(tmp_path / "cell.json")
    model = ig.P2D(ig.load_cell(tmp_path / "cell.json"), thermal="isothermal")
    values.set_initial_state(soc)
    values.update(dict.fromkeys(("Ambient temperature [K]", "Initial temperature [K]"), ambient_c + 273.15))
    equations = pybamm.lithium_ion.DFN({"surface form": "differential"})
    mesh = equations.default_var_pts | dict.fromkeys(("x_n", "x_p"), 40) | {"r_n": 20, "r_p": 20}
    expected = pybamm.EISSimulation(equations, values, var_pts=mesh).solve(hertz).impedance
    assert ig.impedance(model, hertz, soc=soc, ambient_c=ambient_c).impedance == pytest.approx(
        expected, rel=0.01
    )


def test_a_circuit_s_closed_form():
    hertz = np.array([10, 1e-4, 0.1])
    s = 2j * np.pi * hertz
    expected = 0.02 + 0.01 / (1 + 2 * s) + 0.03 / (1 + 60 * s) + 0.9 / (7200 * s)
    cell = ig.CircuitCell(**CIRCUIT, hysteresis={"kind": "switch", "voltage": 0.01})
    spectrum = ig.impedance(ig.ECM(cell), hertz, soc=1)
    assert spectrum.impedance == pytest.approx(expected)
    assert "left out" in spectrum.notes[0]


def test_at_high_frequency_each_electrode_is_a_transmission_line(lg_m50):
    """Newman and Tobias's porous electrode, whose surface is a resistor and a capacitor in parallel."""
    cell = lg_m50.replace(
        negative={"double_layer_capacitance": 0.5}, positive={"double_layer_capacitance": 0.1}
    )
    hertz, salt = np.geomspace(1e3, 1e6, 7), cell.electrolyte
    conductivity = salt.conductivity(salt.initial_concentration)
    expected = cell.separator.thickness / (conductivity * cell.separator.transport_efficiency)
    for side in (cell.negative, cell.positive):
        x = (side.min_stoichiometry + side.max_stoichiometry) / 2
        reaction = FARADAY**2 * side.rate_constant * np.sqrt(x * (1 - x)) / (GAS_CONSTANT * 298.15)
        surface = side.surface_area_density * (reaction + 2j * np.pi * hertz * side.double_layer_capacitance)
        kappa, sigma = conductivity * side.transport_efficiency, side.conductivity
        nu = side.thickness * np.sqrt(surface * (1 / kappa + 1 / sigma))
        ends = (4 * np.exp(-nu) / (1 - np.exp(-2 * nu)) + (kappa / sigma + sigma / kappa) / np.tanh(nu)) / nu
        expected = expected + side.thickness / (kappa + sigma) * (1 + ends)
    found = ig.impedance(ig.P2D(cell), hertz)
    assert found.impedance == pytest.approx(expected / cell.area + cell.contact_resistance, rel=2e-3)
    assert not found.notes


def test_at_low_frequency_a_cell_is_the_capacitor_that_its_ocv_makes(lg_m50):
    hertz = np.array([1e-9, 1e-8])
    ohms = ig.impedance(ig.P2D(lg_m50), hertz, soc=0.7).impedance
    farads = 3600 * lg_m50.capacity_ah * 2e-6 / (lg_m50.ocv(0.7 + 1e-6) - lg_m50.ocv(0.7 - 1e-6))
    assert -1 / (2 * np.pi * hertz * ohms.imag) == pytest.approx(farads, rel=1e-3)
    assert ohms[0].real == pytest.approx(ohms[1].real, rel=1e-4)


@pytest.mark.parametrize("soc", [0, 0.5, 1])
def test_a_cell_is_passive_at_every_frequency(lg_m50, soc):
    spectrum = ig.impedance(ig.P2D(lg_m50), np.geomspace(1e-7, 1e9, 100), soc=soc, ambient_c=-20)
    assert (spectrum.impedance.imag < 0).all()
    assert (np.diff(spectrum.impedance.real, append=0) < 0).all()
    assert "0.2 F/m²" in spectrum.notes[0]


def test_a_model_without_a_spectrum_says_which_has_one(rom):
    with pytest.raises(ig.InputError, match=r"ROM has no impedance spectrum.*the P2D has one"):
        ig.impedance(rom, [1])


@pytest.mark.parametrize(
    ("hertz", "options", "message"),
    [
        ([], {}, "a list of them"),
        ([1j], {}, "a list of them"),
        ([1, 0], {}, "frequency .* between 1e-09"),
        ([1, np.nan], {}, "finite"),
        (1, {"soc": 50}, "soc must be between"),
        (1, {"ambient_c": 298}, "ambient"),
    ],
)
def test_bad_input(lg_m50, hertz, options, message):
    with pytest.raises(ig.InputError, match=message):
        ig.impedance(ig.P2D(lg_m50), hertz, **options)


def test_the_command_writes_the_table_and_the_plots(tmp_path, lg_m50):
    flags = "impedance --cell lg-m50 --soc 0.8 --ambient 10 --lowest 0.1 --highest 100 --per-decade 2"
    assert main([*flags.split(), "--out", str(tmp_path / "z.csv"), "--plot", str(tmp_path / "z.svg")]) == 0
    hertz, real, imaginary, size, degrees = pl.read_csv(tmp_path / "z.csv").to_numpy().T
    assert hertz == pytest.approx(10 ** np.arange(-1, 2.1, 0.5))
    expected = ig.impedance(ig.P2D(lg_m50), hertz, soc=0.8, ambient_c=10).impedance
    assert real + 1j * imaginary == pytest.approx(expected)
    assert size * np.exp(1j * np.radians(degrees)) == pytest.approx(expected)
    assert "Phase" in (tmp_path / "z.svg").read_text(encoding="utf-8")
