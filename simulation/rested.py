"""The SOC of a cell that rests at a given voltage."""

from typing import NamedTuple

from iongauge.core.errors import InputError
from iongauge.core.units import ZERO_CELSIUS
from iongauge.simulation.interface import VOLTAGE
from iongauge.simulation.model import Model

_METER = 1e-3  # V; how well a voltage is taken to be known
_VAGUE = 0.02  # of SOC


class Rested(NamedTuple):
    voltage: float

    def soc(self, model: Model, temperature: float) -> float:
        empty, full = (_rest_voltage(model, soc, temperature) for soc in (0.0, 1.0))
        if not empty - _METER <= self.voltage <= full + _METER:
            raise InputError(
                f"at {temperature - ZERO_CELSIUS:g} °C the cell rests between {empty:.4f} V (empty) and "
                f"{full:.4f} V (full), so it cannot start at {self.voltage:g} V"
            )
        return _soc_at(model, self.voltage, temperature)

    def notes(self, model: Model, temperature: float) -> list[str]:
        low, high = (_soc_at(model, self.voltage + error, temperature) for error in (-_METER, _METER))
        if abs(high - low) < _VAGUE:
            return []
        return [
            f"The open-circuit voltage is flat at {self.voltage:g} V: {1e3 * _METER:g} mV either way spans "
            f"{100 * low:.0f} to {100 * high:.0f} % SOC. Start from an SOC if you know it."
        ]


def _rest_voltage(model: Model, soc: float, temperature: float) -> float:
    return model._rest_state(soc, temperature).item(VOLTAGE)


def _soc_at(model: Model, voltage: float, temperature: float) -> float:
    from scipy.optimize import brentq

    def excess(soc: float) -> float:
        return _rest_voltage(model, soc, temperature) - voltage

    if excess(1.0) <= 0:
        return 1.0
    return 0.0 if excess(0.0) >= 0 else float(brentq(excess, 0.0, 1.0))
