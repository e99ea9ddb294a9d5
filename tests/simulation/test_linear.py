import pytest

import iongauge as ig
from iongauge.core.compiled import compiled
from iongauge.simulation.linear import lagged_drop


def drop_of(filtered, model, state):
    return lagged_drop(filtered, model, state)


@pytest.mark.parametrize(("kind", "cell"), [("P2D", "lg-m50"), ("ROM", "lg-m50"), ("ECM", "hu-lfp")])
def test_the_lagged_drop_is_what_a_rest_gives_back(kind, cell):
    model = getattr(ig, kind)(ig.load_cell(cell), thermal="isothermal")
    loaded = model.step(model.initial_state(0.8), model.cell.nominal_capacity_ah, 600)
    filtered = model._linearisation().data(model._slots)
    drop = compiled(drop_of, type(model))(filtered, model._data, loaded._values)
    regained = model.step(loaded, 0, 1e5).voltage - model.step(loaded, 0, 0).voltage
    assert regained > 0.01
    assert drop == pytest.approx(regained, rel=0.02)
