"""Files as release 0.1 wrote them. Every later release opens them whole, so they are never written again."""

from pathlib import Path

import pytest
from pytest import approx

import iongauge as ig

SAVED = Path(__file__).with_name("0.1")


def test_a_bpx_cell():
    cell = ig.load_cell(SAVED / "cell.bpx.json")
    assert (cell.title, cell.user_defined, cell.electrode_pairs) == ("Saved BPX cell", {"Batch": 7}, 1)
    assert (cell.description[:15], cell.references[:11]) == ("Electrochemical", "Chen et al.")
    assert (cell.area, cell.nominal_capacity_ah, cell.min_voltage, cell.max_voltage) == (0.1027, 5, 2.5, 4.2)
    assert (cell.contact_resistance, cell.contact_resistance_activation_energy) == (0.005, 1e4)
    assert (cell.reference_temperature, cell.cooling_area, cell.heat_transfer) == (298.15, 0.00531, 15)
    assert (cell.volume, cell.density, cell.heat_capacity) == approx((2.42e-5, 2850, 68.97))
    assert numbers_of(cell.separator) == {
        "thickness": 1.2e-5,
        "porosity": 0.47,
        "transport_efficiency": 0.32221577,
    }
    assert numbers_of(cell.electrolyte, at=1000) == approx(
        {
            "initial_concentration": 1000,
            "transference_number": 0.2594,
            "conductivity": 0.9487,
            "diffusivity": 1.7694e-10,
            "conductivity_activation_energy": 1.2e4,
            "diffusivity_activation_energy": 1.7e4,
        },
        abs=0,
        rel=1e-9,
    )
    negative, positive = numbers_of(cell.negative, at=0.75), numbers_of(cell.positive, at=0.75)
    for name, values in {
        "thickness": (8.52e-5, 7.56e-5),
        "particle_radius": (5.86e-6, 5.22e-6),
        "surface_area_density": (383959.044, 382183.908),
        "max_concentration": (33133, 63104),
        "min_stoichiometry": (0.026346, 0.263845),
        "max_stoichiometry": (0.910618, 0.853975),
        "diffusivity": (2.5e-14, 4e-15),
        "diffusivity_activation_energy": (3e4, 0),
        "ocp": (0.09202836, 3.689615),
        "entropic_coefficient": (-7e-5, -1e-4),
        "rate_constant": (7.036788e-6, 7.073294e-5),
        "rate_constant_activation_energy": (35000, 17800),
        "porosity": (0.25, 0.335),
        "transport_efficiency": (0.125, 0.19389527),
        "conductivity": (215, 0.18),
    }.items():
        assert (negative[name], positive[name]) == approx(values, abs=0, rel=1e-6), name


def numbers_of(part, at=None):
    return {name: value(at) if callable(value) else value for name, value in vars(part).items()}


def test_a_circuit_cell():
    cell = ig.load_cell(SAVED / "circuit.json")
    error = ig.ModelError(
        slow_rest=0.004,
        slow_load=0.008,
        soc_span=0.15,
        fast_rest=0.001,
        fast_load=0.005,
        correlation_time=20,
        by_soc={"x": [0, 0.2, 1], "y": [3, 1, 1]},
        by_temperature={"x": [0, 25], "y": [2, 1]},
    )
    saved = ig.CircuitCell(
        title="Saved circuit cell",
        description="Made up, to hold every kind of entry.",
        references="None.",
        capacity_ah=2.1,
        nominal_capacity_ah=2.0,
        min_voltage=2.5,
        max_voltage=4.2,
        open_circuit_voltage={"soc": [0, 0.1, 0.5, 1], "values": [3.0, 3.45, 3.7, 4.18]},
        resistance={"soc": [0, 1], "temperature_c": [0, 25], "values": [[0.09, 0.07], [0.05, 0.04]]},
        charge_resistance=0.055,
        pairs=[
            {
                "resistance": {"soc": [0, 1], "values": [0.03, 0.01]},
                "charge_resistance": 0.025,
                "time_constant": 30,
            },
            {"resistance": 0.01, "capacitance": 5e4},
        ],
        hysteresis={
            "kind": "play",
            "voltage": {"soc": [0, 1], "values": [0.02, 0.01]},
            "charge_voltage": 0.012,
            "rate": 0.005,
        },
        coulombic_efficiency=0.998,
        heat_capacity=45.0,
        cooling_area=0.004,
        heat_transfer=20.0,
        soc_range=(0.05, 1.0),
        temperature_range_c=(0, 25),
        user_defined={"Batch": "B7"},
    )
    assert ig.ModelError.of(cell) == error
    assert cell == error.stored_in(saved)
    assert (cell.resistance(1, 0), cell.resistance(0, 25)) == approx((0.07, 0.05))


def test_a_circuit_cell_still_means_what_it_did():
    record = ig.read(SAVED / "run.csv")
    run = ig.simulate(ig.ECM(ig.load_cell(SAVED / "circuit.json")), record, soc=0.8)
    assert run.voltage == approx(record.voltage, abs=1e-4)
    assert run.temperature_c == approx(record.temperature_c, abs=0.01)
    assert run.soc == approx(record.soc, abs=1e-7)


@pytest.mark.parametrize("name", ["run.csv", "run.parquet", "estimate.csv"])
def test_a_saved_result(name):
    record = ig.read(SAVED / name)
    assert record.time.tolist() == list(range(0, 241, 10))
    assert record.current.tolist() == [0] + [2] * 12 + [0] * 6 + [-1] * 6
    assert record.voltage[[0, 1, -1]] == approx([3.988, 3.853555, 4.030395])
    assert record.temperature_c[[0, -1]] == approx([10, 10.664207])
    assert set(record.ambient_c) == {10}
    if name == "estimate.csv":
        assert record.soc is None  # an estimate is never taken for the truth
    else:
        assert record.soc[[0, -1]] == approx([0.8, 0.7761746])


_IDENTIFIED = {"ocv": 3.957135, "r0": 0.06376396, "r1": 0, "tau1": 0, "r2": 0.01323447, "tau2": 40.32943}
_LEARNT = {"capacity_ah": 2.0605121, "current_offset": -7.2698905e-08, "r0": 0.059808352}
# As saved: the SOC, its deviation and the voltage; the parameters. Then the SOC and voltage 10 s later.
STATES = {
    "feedback": ("cell.bpx.json", (0.6966516, None, 4.011938), {}, (0.69451, 3.83464)),
    "ekf": ("circuit.json", (0.7753850, 0.02062423, 4.029778), {}, (0.77202, 3.83425)),
    "ud-rls": ("circuit.json", (0.6794826, None, 4.028918), _IDENTIFIED, (0.68099, 3.79957)),
    "joint": ("circuit.json", (0.7779088, 0.01415086, 4.030212), _LEARNT, (0.77091, 3.83042)),
}


@pytest.mark.parametrize("name", STATES)
def test_an_observer_goes_on_from_its_saved_state(name):
    cell, saved, parameters, later = STATES[name]
    observer = ig.make_observer(name, ig.load_cell(SAVED / cell))
    state = observer.load_state(SAVED / f"{name}.state.json")
    assert (state.soc, state.soc_std, state.voltage) == approx(saved)
    assert state.parameters == approx(parameters)
    for _ in range(10):
        state = observer.step(state, current=2.0, voltage=3.8, dt=1.0)
    # This shows that the hidden slots kept their meaning. It leaves room for a better observer.
    assert (state.soc, state.voltage) == approx(later, abs=5e-4)
