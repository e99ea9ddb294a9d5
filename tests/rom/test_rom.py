import numpy as np
import pytest

import iongauge as ig
from iongauge.rom.electrolyte import reduced_electrolyte


def test_without_an_electrolyte_the_first_drop_is_butler_volmers(lg_m50):
    pores = dict.fromkeys(("porosity", "transport_efficiency", "conductivity"))
    fast = pores | {"diffusivity": 1e-6}
    cell = lg_m50.replace(electrolyte=None, separator=None, negative=fast, positive=fast)
    model = ig.ROM(cell)
    drop = 0.0
    for electrode in (cell.negative, cell.positive):
        theta = (electrode.min_stoichiometry + electrode.max_stoichiometry) / 2
        surface = electrode.surface_area_density * electrode.thickness * cell.area
        exchange = 96485.33212 * electrode.rate_constant * np.sqrt(theta * (1 - theta)) * surface
        drop += 2 * 8.314462618 * 298.15 / 96485.33212 * np.arcsinh(7 / (2 * exchange))
    state = model.step(model.initial_state(soc=0.5), current=7, dt=0)
    assert state.voltage == pytest.approx(cell.ocv(0.5) - drop, abs=1e-7)
    with pytest.raises(ig.InputError, match="ROM only"):
        ig.P2D(cell)


def test_the_steady_salt_gap_of_a_constant_diffusivity(lg_m50):
    cell = lg_m50.replace(electrolyte={"diffusivity": 2e-10})
    salt, electrolyte = reduced_electrolyte(cell), cell.electrolyte
    layers = ((cell.negative, 3), (cell.separator, 1), (cell.positive, 3))
    path = sum(layer.thickness / layer.transport_efficiency / share for layer, share in layers)
    flux = (1 - electrolyte.transference_number) / (96485.33212 * cell.area)
    gap_per_ampere = flux * path / 2e-10 / electrolyte.initial_concentration
    gaps = np.linspace(salt["lowest"], salt["highest"], len(salt["table"]))
    np.testing.assert_allclose(gaps, gap_per_ampere * salt["table"]["current"], rtol=2e-3, atol=1e-12)


def test_at_a_low_rate_it_agrees_with_the_p2d(varied_cell):
    reduced, full = (
        ig.simulate(kind(varied_cell), "Discharge at C/5 for 4.5 hours", ambient_c=10)
        for kind in (ig.ROM, ig.P2D)
    )
    np.testing.assert_allclose(reduced.voltage, full.voltage, atol=4e-3)
    np.testing.assert_allclose(reduced.temperature_c, full.temperature_c, atol=0.05)


@pytest.mark.parametrize("order", [0, 5, 18, "high"])
def test_a_bad_order_is_refused(lg_m50, order):
    with pytest.raises(ig.InputError, match="order"):
        ig.ROM(lg_m50, order=order)
