"""The study's Randles circuit, from pulse tests on a simulated cell, as in chapter 6 of the thesis.

At each temperature, the P2D rests for 30 minutes after 1 minute at 1C, from several SOCs. The circuit's
values are the means over those pulses, so they depend on temperature alone.
"""

from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.cells.physics.cell import Cell
from iongauge.fitting.circuit.randles.pulses import Randles, mean_circuit, minimum_rest, relaxations
from iongauge.p2d.model import P2D
from iongauge.simulation.simulate import simulate
from iongauge.validation.study.one_test import PERIOD
from iongauge.validation.study.thesis_tests import AMBIENTS_C

PULSE = ("Discharge at 1C for 1 minute", "Rest for 30 minutes")
PULSE_SOCS = (0.9, 0.7, 0.5, 0.3)

_OCV_SOCS = np.linspace(0, 1, 401)
_SLOPE_SPAN = (0.1, 0.9)  # one slope of the OCV serves all rests, as in the thesis


class PulseTest(NamedTuple):
    ambient_c: int
    circuit: Randles
    r_squared: float  # the poorest pulse's
    minimum_rest: float  # s, the longest; infinite if a rest did not settle


def pulse_tests(cell: Cell) -> tuple[PulseTest, ...]:
    model = P2D(cell, thermal="lumped")
    return tuple(_pulse_test(model, ambient_c) for ambient_c in AMBIENTS_C)


def _pulse_test(model: P2D, ambient_c: int) -> PulseTest:
    runs = [simulate(model, PULSE, soc=soc, ambient_c=ambient_c, period=PERIOD) for soc in PULSE_SOCS]
    records = [run.to_record() for run in runs]
    rests = [(record, rest) for record in records for rest in relaxations(record)]
    low, high = _SLOPE_SPAN
    slope = float(model.cell.ocv(high) - model.cell.ocv(low)) / (high - low)
    return PulseTest(
        ambient_c,
        mean_circuit([rest for _, rest in rests]),
        min(rest.r_squared for _, rest in rests),
        max(minimum_rest(record, rest, slope) for record, rest in rests),
    )


def randles_cell(cell: Cell, tests: tuple[PulseTest, ...]) -> CircuitCell:
    """The tests' circuits, linear in temperature between them, behind the cell's own OCV."""

    def table(values: list[float]) -> dict[str, list[float]]:
        return {"temperature_c": [test.ambient_c for test in tests], "values": values}

    circuits = [test.circuit for test in tests]
    fields: dict[str, Any] = {
        "open_circuit_voltage": {"soc": _OCV_SOCS, "values": cell.ocv(_OCV_SOCS)},
        "resistance": table([circuit.ohmic for circuit in circuits]),
        "pairs": [
            {
                "resistance": table([circuit.resistances[pair] for circuit in circuits]),
                "time_constant": table([circuit.time_constants[pair] for circuit in circuits]),
            }
            for pair in range(2)
        ],
    }
    shared = ("title", "capacity_ah", "nominal_capacity_ah", "min_voltage", "max_voltage")
    return CircuitCell(**fields, **{name: getattr(cell, name) for name in shared})
