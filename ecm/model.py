"""The equivalent-circuit model, as users meet it."""

import numpy as np

from iongauge.cells.circuit.cell import CircuitCell, Parameter
from iongauge.core.compiled import struct
from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, ZERO_CELSIUS, Array, ComplexArray
from iongauge.ecm.grid import tabulate
from iongauge.ecm.impedance import circuit_impedance
from iongauge.ecm.kernels import CIRCUIT, IN_CHARGE, IN_PLAY, IN_TIME, NO_HYSTERESIS, PAIRS, ECMData
from iongauge.ecm.linear import CircuitLinearisation
from iongauge.simulation.heat import heat_balance
from iongauge.simulation.interface import VOLTAGE
from iongauge.simulation.model import Model

_HYSTERESIS_LAWS = {"charge": IN_CHARGE, "switch": IN_CHARGE, "time": IN_TIME, "play": IN_PLAY}
_SOC_MARGIN = 0.25  # beyond empty and full: a replayed log may hold more charge than the cell


class ECM(Model):
    """An equivalent circuit: a voltage source, a series resistance, RC pairs and hysteresis.

    thermal: "lumped", "isothermal" at the ambient temperature, or "measured" to follow a log's. Default:
        lumped if the cell has a heat capacity and a cooling area.
    heat_transfer: W/(m² K). Default: the cell's, or 10.
    """

    cell: CircuitCell
    _for_observers = True
    _bend_tolerance = 1e-4

    def __init__(
        self, cell: CircuitCell, *, thermal: str | None = None, heat_transfer: float | None = None
    ) -> None:
        if not isinstance(cell, CircuitCell):
            raise InputError(
                "ECM needs a circuit cell (one made by `iongauge fit --model ecm`, or a built-in one such as "
                f"hu-nmc, from load_cell), not a {type(cell).__name__}"
            )
        has_thermal_data = cell.heat_capacity is not None and cell.cooling_area is not None
        if thermal is None:
            thermal = "lumped" if has_thermal_data or heat_transfer is not None else "isothermal"
        if thermal == "lumped" and not has_thermal_data:
            raise InputError(
                "the lumped heat balance needs the cell's heat_capacity and cooling_area; add them, or "
                "choose the isothermal model (--thermal isothermal)"
            )
        super().__init__(cell, thermal, (len(cell.pairs), cell.hysteresis is not None))
        self._balance = heat_balance(cell, thermal, heat_transfer)
        self._grid, self._values = tabulate(cell)

    def _make_data(self) -> ECMData:
        cell = self.cell
        circuit = struct(
            CIRCUIT,
            per_coulomb=1 / (HOUR * cell.capacity_ah),
            one_c=cell.nominal_capacity_ah,
            lowest_soc=-_SOC_MARGIN,
            highest_soc=1 + _SOC_MARGIN,
            fixed_efficiency=_constant(cell.coulombic_efficiency),
            pairs=len(cell.pairs),
            hysteresis=_HYSTERESIS_LAWS[cell.hysteresis.kind] if cell.hysteresis else NO_HYSTERESIS,
            balance=self._balance,
            grid=self._grid,
        )
        for index, pair in enumerate(cell.pairs):
            circuit["by_capacitance"][index] = pair.capacitance is not None
            circuit["fixed_lag"][index] = _constant(pair.time_constant or pair.capacitance)
        return ECMData(circuit, self._values)

    def _linearisation(self) -> CircuitLinearisation:
        return CircuitLinearisation(self)

    def _impedance(self, s: ComplexArray, soc: float, temperature: float) -> tuple[ComplexArray, list[str]]:
        return circuit_impedance(self.cell, s, soc, temperature - ZERO_CELSIUS)

    def _rest_state(self, soc: float, temperature: float) -> Array:
        """The history is unknown, so the hysteresis starts midway, at 0."""
        values = np.zeros(PAIRS + len(self.cell.pairs))
        values[VOLTAGE] = self.cell.ocv(soc, temperature - ZERO_CELSIUS)
        return values


def _constant(parameter: Parameter | None) -> float:
    """The parameter's value if it has but one, which spares the kernel a look-up. Otherwise 0."""
    values = np.zeros(1) if parameter is None else parameter.on_nodes()
    return values.item(0) if values.min() == values.max() else 0.0
