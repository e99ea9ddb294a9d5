"""A circuit cell's voltage along a log: the equations of `ECM`, at the log's own SOC and temperature."""

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell
from iongauge.core.units import HOUR, Array
from iongauge.fitting.circuit.lags import lagged, played, starting_branch
from iongauge.fitting.logs.log import Log


def circuit_voltage(cell: CircuitCell, log: Log) -> Array:
    """For the circuits that a fit makes: pairs with time constants, and hysteresis in charge or in play."""
    at = log.soc, log.temperature_c
    series = np.where(log.current < 0, (cell.charge_resistance or cell.resistance)(*at), cell.resistance(*at))
    voltage = cell.ocv(*at) - series * log.current
    for pair in cell.pairs:
        assert pair.time_constant is not None and pair.charge_resistance is None
        voltage -= lagged(
            np.exp(-log.seconds / pair.time_constant(*at)), pair.resistance(*at) * log.mean_current
        )
    hysteresis = cell.hysteresis
    if hysteresis and hysteresis.kind == "play":
        assert hysteresis.rate is not None and hysteresis.charge_voltage is None
        voltage += hysteresis.voltage(*at) * played(log, HOUR * hysteresis.rate(*at))
    elif hysteresis:
        assert hysteresis.kind == "charge" and hysteresis.rate is not None
        falling, rising = hysteresis.voltage(*at), (hysteresis.charge_voltage or hysteresis.voltage)(*at)
        branch = starting_branch(log)
        voltage += lagged(
            np.exp(-np.abs(hysteresis.rate(*at) * log.mean_current) * log.seconds),
            np.where(log.mean_current < 0, rising, -falling),
            branch * (rising if branch > 0 else falling)[0],
        )
    return voltage
