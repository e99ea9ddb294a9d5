"""A circuit's small-signal impedance, from the equations in kernels.py. With s = iω:

    Z = R0 + Σ R / (1 + s τ) + (η OCV' / Q + |rate| M) / s

M is half the gap between the bounds of a hysteresis that moves with the charge. What differs between charge
and discharge enters as the mean of the two, which is what the sine's own frequency sees.
"""

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.core.units import HOUR, ComplexArray

_SOC_STEP = 1e-6


def circuit_impedance(
    cell: CircuitCell, s: ComplexArray, soc: float, celsius: float
) -> tuple[ComplexArray, list[str]]:
    def mean(parameter: Parameter | None, in_charge: Parameter | None = None) -> float:
        assert parameter is not None
        return float(parameter(soc, celsius) + (in_charge or parameter)(soc, celsius)) / 2

    low, high = max(soc - _SOC_STEP, 0), min(soc + _SOC_STEP, 1)
    slope = float(cell.ocv(high, celsius) - cell.ocv(low, celsius)) / (high - low)
    volts_a_coulomb = slope * (1 + mean(cell.coulombic_efficiency)) / (2 * HOUR * cell.capacity_ah)
    notes = []
    if (hysteresis := cell.hysteresis) and hysteresis.kind in ("charge", "play"):
        volts_a_coulomb += abs(mean(hysteresis.rate)) * mean(hysteresis.voltage, hysteresis.charge_voltage)
    elif hysteresis:
        notes.append(
            f'Hysteresis of the kind "{hysteresis.kind}" does not shrink with the signal, and is left out.'
        )
    ohms = mean(cell.resistance, cell.charge_resistance) + volts_a_coulomb / s
    for pair in cell.pairs:
        resistance = mean(pair.resistance, pair.charge_resistance)
        lag = mean(pair.time_constant) if pair.capacitance is None else resistance * mean(pair.capacitance)
        ohms += resistance / (1 + s * lag)
    if cell.charge_resistance or any(pair.charge_resistance for pair in cell.pairs):
        notes.append("Each resistance is the mean of those in charge and in discharge.")
    return ohms, notes
