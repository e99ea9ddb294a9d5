import numpy as np
import pytest

import iongauge as ig
from iongauge.core.units import FARADAY, GAS_CONSTANT
from iongauge.rom.porous_kernels import PARTICLES
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN, rest_stoichiometries


def particle_means(model, values):
    """Indexed by electrode and node, from a vector that ends with the model's state."""
    state = values[-len(model.initial_state()._values) :]
    offsets = state[PARTICLES :: model.order // 2].reshape(2, model.nodes)
    return state[[NEGATIVE_MEAN, POSITIVE_MEAN], None] + offsets


def lithium(model, values):
    electrodes = (model.cell.negative, model.cell.positive)
    sites = [side.max_concentration * side.active_fraction * side.thickness for side in electrodes]
    return particle_means(model, values).mean(axis=1) @ sites


def test_the_first_drop_converges_to_newman_and_tobias_s_resistance(lg_m50):
    cell = lg_m50.replace(negative={"diffusivity": 1e-6}, positive={"diffusivity": 1e-6})
    bulk = float(cell.electrolyte.conductivity(cell.electrolyte.initial_concentration))
    resistance = cell.separator.thickness / (bulk * cell.separator.transport_efficiency)
    for side, theta in zip((cell.negative, cell.positive), rest_stoichiometries(cell, 0.5), strict=True):
        kappa, sigma = bulk * side.transport_efficiency, side.conductivity
        exchange = FARADAY * side.rate_constant * np.sqrt(theta * (1 - theta)) * side.surface_area_density
        nu = side.thickness * np.sqrt(exchange * FARADAY / (GAS_CONSTANT * 298.15) * (1 / kappa + 1 / sigma))
        spread = (2 + (sigma / kappa + kappa / sigma) * np.cosh(nu)) / (nu * np.sinh(nu))
        resistance += side.thickness / (kappa + sigma) * (1 + spread)
    errors = []
    for nodes in (5, 10, 40):
        model = ig.PorousROM(cell, nodes=nodes)
        drop = cell.ocv(0.5) - model.step(model.initial_state(soc=0.5), current=7, dt=0).voltage
        errors.append(abs(drop / (7 * resistance / cell.area) - 1))
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)
    assert errors[2] < 1e-5


def test_the_separator_side_works_hardest_and_lithium_is_conserved(varied_cell):
    model = ig.PorousROM(varied_cell)
    state = ig.simulate(model, ["DST at 2C for 1 hour", "Discharge at 1C for 10 minutes"], soc=0.9).state
    assert (np.diff(particle_means(model, state._values)[0]) < 0).all()
    assert lithium(model, state._values) == pytest.approx(
        lithium(model, model.initial_state(0.9)._values), rel=1e-13
    )


def test_where_kinetics_are_fast_it_is_closer_to_the_p2d_than_the_rom_is():
    cell = ig.load_cell("pouch-15ah")
    full, porous, single = (
        ig.simulate(kind(cell), "Discharge at 5C for 10 minutes").voltage
        for kind in (ig.P2D, ig.PorousROM, ig.ROM)
    )
    assert np.abs(porous - full).max() < min(3e-3, np.abs(single - full).max())


@pytest.mark.parametrize("dt", [1e-3, 1, 1e2, 1e4, 1e7])
def test_unchecked_steps_of_any_length_settle_and_conserve_lithium(lg_m50, dt):
    model = ig.PorousROM(lg_m50, thermal="isothermal")
    observer, rng = ig.EKF(model), np.random.default_rng(2)
    state = observer.initial_state(0.5)
    before = lithium(model, state._values)
    for soc in rng.uniform(0.1, 0.9, 50):
        current = np.clip((state.soc - soc) * lg_m50.capacity_ah * 3600 / dt, -5, 5)
        state = observer.step(state, current, None, dt)
        assert 2.8 < state.voltage < 4.6
        assert np.ptp(particle_means(model, state._values), axis=1).max() < 0.2
    for _ in range(5):
        state = observer.step(state, 0, None, 1e7)
    assert state.voltage == pytest.approx(lg_m50.ocv(state.soc), abs=1e-5)
    assert lithium(model, state._values) == pytest.approx(before, rel=1e-13)


def test_a_kalman_filter_finds_the_soc_on_it_and_makes_no_lithium(lg_m50):
    model = ig.PorousROM(lg_m50)
    run, observer = ig.simulate(model, "DST at 2C for 1 hour", soc=0.8, period=1), ig.EKF(model)
    state = observer.initial_state(0.5)
    before = lithium(model, state._values)
    for current, voltage, dt in zip(run.current[1:], run.voltage[1:], np.diff(run.time), strict=True):
        state = observer.step(state, current, voltage, dt)
    assert state.soc == pytest.approx(run.soc[-1], abs=2e-3)
    assert lithium(model, state._values) == pytest.approx(before, rel=1e-12)


def test_bad_settings_and_a_single_particle_cell_are_refused(lg_m50):
    for name, value in (("nodes", 0), ("nodes", 65), ("order", 5)):
        with pytest.raises(ig.InputError, match=name):
            ig.PorousROM(lg_m50, **{name: value})
    pores = dict.fromkeys(("porosity", "transport_efficiency", "conductivity"))
    with pytest.raises(ig.InputError, match="ROM only"):
        ig.PorousROM(lg_m50.replace(electrolyte=None, separator=None, negative=pores, positive=pores))
