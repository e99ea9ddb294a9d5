"""The ROM and the ECM behind one symbolic interface, with their tables in the C file.

The SOC stands apart from a model's other states, since the C adds up its changes with their rounding errors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import casadi
import numpy as np

from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.ecm import grid
from iongauge.ecm import symbolic as circuit
from iongauge.ecm.kernels import HYSTERESIS, NO_HYSTERESIS, PAIRS
from iongauge.ecm.linear import USUAL_C_RATE
from iongauge.ecm.model import ECM
from iongauge.export.printer import Printer
from iongauge.export.tables import Tolerance, axis, spline, straight_nodes, surface
from iongauge.rom import symbolic as reduced
from iongauge.rom.electrolyte import SaltProfile
from iongauge.rom.kernels import MODES, SALT_GAP
from iongauge.rom.model import ROM
from iongauge.simulation.chemistry.materials import NEGATIVE_MEAN, POSITIVE_MEAN, rest_stoichiometries
from iongauge.simulation.interface import HEADER, HEAT, SOC, VOLTAGE
from iongauge.simulation.symbolic import Slots, Value, namespace

_WARMING = 50.0  # K from the reference temperature, over which an entropic coefficient's error counts
_KINETIC_VOLTAGE = 0.05  # 2RT/F


class Load(NamedTuple):
    current: Value
    dt: Value
    ambient: Value
    clamped: Value


class Rested(NamedTuple):
    own: Slots
    voltage: Value
    spreads: Slots  # of the lags


class Step(NamedTuple):
    own: Slots
    soc_change: Value
    voltage: Value
    heat: Value
    exhausted: Value
    decays: Slots


class SymbolicModel(ABC):
    """`header` is the slots that every model has, and `own` the `size` further states that the C keeps."""

    size: int
    balance: Struct

    @abstractmethod
    def rest(self, soc: Value, temperature: Value) -> Rested: ...

    @abstractmethod
    def step(self, header: Slots, own: Slots, load: Load) -> Step: ...

    @abstractmethod
    def voltage(self, header: Slots, own: Slots, load: Load) -> Value:
        """At this instant."""

    def polarisation(self, header: Slots, own: Slots, load: Load) -> Value | None:
        """None where it has to be found by taking the load off."""
        return None


class SymbolicROM(SymbolicModel):
    """Its own states: the positive electrode's mean at SOC 0, the salt gap, and the particles' modes."""

    def __init__(self, rom: ROM, printer: Printer) -> None:
        self._cell, self._model = rom.cell, reduced.symbolic_parameters(rom)
        cell, tolerance = self._model.cell, Tolerance.of(printer)
        for side in ("negative", "positive"):
            tables = rom._materials[side]
            for name, allowed in (
                ("ocp", tolerance.volts),
                ("entropic", tolerance.volts / _WARMING),
                ("diffusion", tolerance.share * tables["diffusion"][:, 0]),
            ):
                setattr(getattr(cell, side), name, spline(printer, f"{side}_{name}", tables[name], allowed))
        self._model.reduced.salt.profile = _salt_table(printer, self._model.reduced.salt, tolerance)
        self.size, self.balance = rom.order, cell.balance
        self._positive_window = cell.window * cell.negative.capacity / cell.positive.capacity

    def rest(self, soc: Value, temperature: Value) -> Rested:
        cell, (negative, positive) = self._model.cell, rest_stoichiometries(self._cell, soc)
        voltage = reduced.open_voltage(cell, negative, positive, temperature - cell.reference_temperature)
        return Rested([positive + soc * self._positive_window] + [0.0] * (self.size - 1), voltage, [])

    def step(self, header: Slots, own: Slots, load: Load) -> Step:
        cell = self._model.cell
        start = header + [0.0] * (SALT_GAP - HEADER) + own[1:]
        start[NEGATIVE_MEAN] = cell.empty_stoichiometry + header[SOC] * cell.window
        start[POSITIVE_MEAN] = own[0] - header[SOC] * self._positive_window
        end = casadi.vertsplit(reduced.step(self._model, casadi.vertcat(*start), *load))
        change = load.current * load.dt * (-1 / (cell.negative.capacity * cell.window))
        is_spent = reduced.exhausted(self._model, end)
        return Step([own[0], end[SALT_GAP], *end[MODES:]], change, end[VOLTAGE], end[HEAT], is_spent, [])

    def voltage(self, header: Slots, own: Slots, load: Load) -> Value:
        return self.step(header, own, load._replace(dt=casadi.SX(0))).voltage


class SymbolicECM(SymbolicModel):
    """Its own states are its lags: the hysteresis, if the cell has any, and each pair's voltage."""

    def __init__(self, ecm: ECM, printer: Printer) -> None:
        struct, values = ecm._make_data()
        data = namespace(struct)
        self._model = circuit.Circuit(data, _circuit_tables(printer, data.grid, values))
        self._first = PAIRS if data.hysteresis == NO_HYSTERESIS else HYSTERESIS
        self.size, self.balance = PAIRS + data.pairs - self._first, data.balance

    def rest(self, soc: Value, temperature: Value) -> Rested:
        data, columns = self._model
        spreads = [columns[grid.HYSTERESIS_BOUND](soc, temperature)] * (PAIRS - self._first)
        for resistance in columns[grid.FIRST_PAIR + grid.PAIR_RESISTANCE :: grid.PAIR_COLUMNS]:
            spreads.append(USUAL_C_RATE * data.one_c * resistance(soc, temperature))
        return Rested([0.0] * self.size, columns[grid.OCV](soc, temperature), spreads)

    def step(self, header: Slots, own: Slots, load: Load) -> Step:
        end, change, decays = circuit.step(self._model, self._slots(header, own), *load)
        is_spent = circuit.exhausted(self._model, end)
        return Step(end[self._first :], change, end[VOLTAGE], end[HEAT], is_spent, decays)

    def voltage(self, header: Slots, own: Slots, load: Load) -> Value:
        return circuit.terminal_voltage(self._model, self._slots(header, own), load.current)

    def polarisation(self, header: Slots, own: Slots, load: Load) -> Value:
        return circuit.polarisation(self._model, self._slots(header, own), load.current)

    def _slots(self, header: Slots, own: Slots) -> Slots:
        return header + [0.0] * (self._first - HEADER) + own


def _salt_table(printer: Printer, salt: Struct, tolerance: Tolerance) -> Callable[[Value], SaltProfile]:
    names = salt.table.dtype.names
    values = np.column_stack([salt.table[name] for name in names])
    gaps = (np.arange(len(values)) - salt.rest_row) / (salt.rows_per_gap or 1.0)
    allowed = tolerance.relative(values)
    allowed[:, names.index("log_ratio")] = tolerance.volts / _KINETIC_VOLTAGE
    kept = straight_nodes(gaps, values, allowed)
    locate = axis(printer, "salt_gaps", gaps[kept])
    stored = [
        printer.array(f"salt_{name}", column) for name, column in zip(names, values[kept].T, strict=True)
    ]

    def profile(gap: Value) -> SaltProfile:
        if len(kept) == 1:
            return SaltProfile(values.item(0), 0.0, *values[0, 1:].tolist())
        current, *others = (printer.leaf(f"linear({name}, {{}})", locate(gap)) for name in stored)
        return SaltProfile(current, printer.leaf(f"gradient({stored[0]}, {{}})", locate(gap)), *others)

    return profile


def _circuit_tables(printer: Printer, axes: Struct, values: Array) -> list[circuit.Column]:
    socs, temperatures = (each.nodes[: each.count] for each in (axes.soc, axes.temperature))
    names = ["ocv", "efficiency", "hysteresis_rate", "resistance", "charge_resistance"]
    names += ["falling_hysteresis", "rising_hysteresis"]
    for pair in range(1, (axes.columns - grid.FIRST_PAIR) // grid.PAIR_COLUMNS + 1):
        names += [f"pair_{pair}_{name}" for name in ("resistance", "charge_resistance", "lag")]
    tolerance, made, columns = Tolerance.of(printer), {}, []
    for name, table in zip(names, values.reshape(-1, axes.columns).T, strict=True):
        is_voltage = name.endswith(("ocv", "hysteresis"))
        allowed = np.full(len(table), tolerance.volts) if is_voltage else tolerance.relative(table)
        if (key := table.tobytes()) not in made:
            shaped = (each.reshape(len(temperatures), len(socs)) for each in (table, allowed))
            made[key] = surface(printer, f"{name}_table", socs, temperatures, *shaped)
        columns.append(made[key])
    return columns
