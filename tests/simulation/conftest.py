import numpy as np
import pytest

import iongauge as ig

_SHARED_FIELDS = ("capacity_ah", "min_voltage", "max_voltage", "heat_capacity", "cooling_area")


@pytest.fixture(params=["P2D", "ROM", "PorousROM"])
def kind(request):
    """Each electrochemical model's class."""
    return getattr(ig, request.param)


@pytest.fixture(params=["P2D", "ROM", "PorousROM", "ECM"])
def any_model(request, varied_cell):
    """Each model, on a cell of about 5 Ah with every effect switched on."""
    if request.param != "ECM":
        return getattr(ig, request.param)(varied_cell)

    def table(scale):
        return {"soc": [0, 1], "temperature_c": [0, 40], "values": scale * np.array([[3, 2], [1.5, 1]])}

    socs = np.linspace(0, 1, 21)
    cell = ig.CircuitCell(
        **{name: getattr(varied_cell, name) for name in _SHARED_FIELDS},
        open_circuit_voltage={"soc": socs, "values": varied_cell.ocv(socs)},
        resistance=table(0.01),
        charge_resistance=table(0.012),
        pairs=[
            {"resistance": table(0.004), "capacitance": 3000},
            {"resistance": table(0.005), "time_constant": table(100)},
        ],
        hysteresis={"voltage": table(0.003), "rate": 0.002},
        coulombic_efficiency={"soc": [0, 1], "values": [1, 0.98]},
    )
    return ig.ECM(cell)


@pytest.fixture(scope="session")
def rom(lg_m50):
    return ig.ROM(lg_m50)
