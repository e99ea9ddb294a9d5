"""The P2D once more, as a textbook writes it, to check the kernels: CasADi states it and IDAS solves it.

The equations are those of docs/theory/models.md. Only the cell's parameters are shared with the kernels:

                  kernels                          here
    unknowns      θ, ce and the ionic current      θ, ce, φe, φs, j and T
    in x and r    finite volumes                   orthogonal collocation
    in time       SDIRK, with T outside Newton     IDAS's BDF, on all unknowns at once
    materials     tables                           the cell's own expressions

A field is a polynomial in each layer. Its equation holds at the inner points, and its boundary conditions
take the equation's place at the ends. Nothing guards against an empty electrolyte or a full particle.
"""

import operator
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import casadi
import numpy as np
from casadi import SX

from iongauge.cells import expressions
from iongauge.cells.curves import Curve
from iongauge.cells.dotted import parameters
from iongauge.cells.physics.cell import Cell, Electrode, Separator
from iongauge.core.errors import InputError
from iongauge.core.units import FARADAY, GAS_CONSTANT, ZERO_CELSIUS, Array
from iongauge.validation.independent.collocation import Basis, slab_basis, sphere_basis

_OPERATIONS: dict[np.ufunc, Any] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.positive: operator.pos,
    np.negative: operator.neg,
    np.exp: casadi.exp,
    np.log: casadi.log,
    np.sqrt: casadi.sqrt,
    np.tanh: casadi.tanh,
    np.cosh: casadi.cosh,
}
_IDAS_OPTIONS: dict[str, Any] = {"reltol": 1e-6, "abstol": 1e-7, "linear_solver": "csparse"}


class Solution(NamedTuple):
    """A row at the end of each period."""

    time: Array
    voltage: Array
    temperature_c: Array
    heat: Array
    soc: Array


def solve_p2d(
    cell: Cell,
    steps: Sequence[tuple[float, float]],
    *,
    soc: float,
    ambient_c: float,
    heat_transfer: float,
    heat: str = "bulk",
    period: float = 10.0,
    points: int = 10,
    radial_points: int = 10,
) -> Solution:
    """Run `steps` of (current in A, duration in s) from rest. A duration is a whole number of periods."""
    _check_plain(cell)
    system = _System(cell, ambient_c + ZERO_CELSIUS, slab_basis(points), sphere_basis(radial_points))
    outputs = _state_equations(system, soc, heat, heat_transfer)
    dae = {name: casadi.vertcat(*parts) for name, parts in system.dae.items()}
    observe = casadi.Function("observe", [dae["x"], dae["z"], dae["p"]], [outputs])
    x, z = np.concatenate(system.start["x"]), np.concatenate(system.start["z"])
    rows = []
    for current, duration in steps:
        times = period * np.arange(1, round(duration / period) + 1)
        found = casadi.integrator("step", "idas", dae, 0, times, _IDAS_OPTIONS)(x0=x, z0=z, p=current)
        rows.append(observe.map(len(times))(found["xf"], found["zf"], current).full())
        x, z = found["xf"].full()[:, -1], found["zf"].full()[:, -1]
    columns = np.hstack(rows)
    return Solution(period * np.arange(1, columns.shape[1] + 1), *columns)


class _System:
    """dx/dt = ode and 0 = alg, in CasADi's names, as they are collected, and what all equations share."""

    def __init__(self, cell: Cell, ambient: float, across: Basis, radial: Basis) -> None:
        self.cell, self.ambient, self.across, self.radial = cell, ambient, across, radial
        self.current = SX.sym("I")
        self.dae: dict[str, list[SX]] = {"x": [], "ode": [], "z": [], "alg": [], "p": [self.current]}
        self.start: dict[str, list[Array]] = {"x": [], "z": []}
        self.temperature = SX.sym("T")

    def evolve(self, unknown: SX, rate: SX, start: float) -> None:
        self.dae["x"].append(casadi.vec(unknown))
        self.dae["ode"].append(casadi.vec(rate))
        self.start["x"].append(np.full(unknown.numel(), start))

    def algebraic(self, name: str, count: int, guess: float) -> SX:
        self.dae["z"].append(SX.sym(name, count))
        self.start["z"].append(np.full(count, guess))
        return self.dae["z"][-1]

    def require_zero(self, *residuals: SX) -> None:
        self.dae["alg"] += map(casadi.vec, residuals)

    def d_dx(self, field: SX, layer: Electrode | Separator) -> SX:
        return casadi.mtimes(self.across.derivative, field) / layer.thickness

    def arrhenius(self, energy: float) -> SX:
        return casadi.exp(
            energy / GAS_CONSTANT * (1 / self.cell.reference_temperature - 1 / self.temperature)
        )

    @property
    def thermal_voltage(self) -> SX:
        return 2 * GAS_CONSTANT * self.temperature / FARADAY


class _Liquid(NamedTuple):
    concentration: SX  # over its initial value
    potential: SX
    salt_flux: SX  # by diffusion, over the initial concentration
    current: SX


class _Solid(NamedTuple):
    potential: SX
    current: SX
    mean: SX  # stoichiometry
    surface_power: SX  # W: the reaction current times U - T dU/dT at the surfaces, over the electrode


def _check_plain(cell: Cell) -> None:
    is_mixed = any(side.blend or side.lithiation_ocp for side in (cell.negative, cell.positive))
    is_free = any(
        value.uses_temperature or name.endswith(("exchange_shape", "number", "factor"))
        for name, value in parameters(cell)
        if isinstance(value, Curve)
    )
    is_odd = any(
        side.reaction_order != 0.5 or side.conductivity_activation_energy for side in cell._electrodes
    )
    if is_mixed or is_free or is_odd or cell.ageing:
        raise InputError(
            "the independent P2D has BPX's own laws, and one material a side without hysteresis or ageing"
        )


def _state_equations(system: _System, soc: float, heat: str, heat_transfer: float) -> SX:
    """Put the whole model into `system`, and return the columns of a `Solution` that follow its time."""
    cell, current, count = system.cell, system.current, len(system.across.points)
    negative, positive = cell.negative, cell.positive
    assert cell.separator and cell.heat_capacity and cell.cooling_area
    window = negative.max_stoichiometry - negative.min_stoichiometry
    x, y = cell._electrodes.means(soc)
    j_negative, j_positive = (system.algebraic("j", count, 0) for _ in range(2))
    layers: list[tuple[Electrode | Separator, SX]] = [
        (negative, negative.surface_area_density * j_negative),
        (cell.separator, SX.zeros(count)),
        (positive, positive.surface_area_density * j_positive),
    ]
    liquids = [_electrolyte(system, layer, source, -negative.ocp(x)) for layer, source in layers]
    _join_layers(system, liquids)
    anode = _electrode(system, negative, liquids[0], j_negative, x, 0)
    cathode = _electrode(system, positive, liquids[2], j_positive, y, cell.ocv(soc))
    system.require_zero(anode.potential[0], anode.current[-1])
    system.require_zero(cathode.current[0], cathode.current[-1] - current / cell.area)

    contact = cell.contact_resistance / system.arrhenius(cell.contact_resistance_activation_energy)
    voltage = cathode.potential[-1] - anode.potential[0] - current * contact
    bulk = _enthalpy_voltage(system, positive, cathode.mean) - _enthalpy_voltage(system, negative, anode.mean)
    released = {"bulk": current * bulk, "surface": -anode.surface_power - cathode.surface_power}[heat]
    generated = released - current * voltage
    cooling = heat_transfer * cell.cooling_area * (system.temperature - system.ambient)
    system.evolve(system.temperature, (generated - cooling) / cell.heat_capacity, system.ambient)
    soc_now = (anode.mean - negative.min_stoichiometry) / window
    return casadi.vertcat(voltage, system.temperature - ZERO_CELSIUS, generated, soc_now)


def _electrolyte(system: _System, layer: Electrode | Separator, source: SX, rest_potential: float) -> _Liquid:
    """Salt and charge in one layer's pores. `source` is a j, in A/m³."""
    salt, count = system.cell.electrolyte, len(system.across.points)
    assert (
        salt and isinstance(salt.transference_number, float) and layer.porosity and layer.transport_efficiency
    )
    c0, anion_share = salt.initial_concentration, 1 - salt.transference_number
    inner, ends = SX.sym("ce", count - 2), system.algebraic("ce", 2, 1)
    c, potential = casadi.vertcat(ends[0], inner, ends[1]), system.algebraic("φe", count, rest_potential)
    diffusivity = _at(salt.diffusivity, c0 * c) * system.arrhenius(salt.diffusivity_activation_energy)
    conductivity = _at(salt.conductivity, c0 * c) * system.arrhenius(salt.conductivity_activation_energy)

    gradient = system.d_dx(c, layer)
    flux = -layer.transport_efficiency * diffusivity * gradient
    drive = (
        system.d_dx(potential, layer)
        - system.thermal_voltage * anion_share * _at(Curve(salt.thermodynamic_factor), c) * gradient / c
    )
    current = -layer.transport_efficiency * conductivity * drive
    gain = -system.d_dx(flux, layer) + anion_share * source / (FARADAY * c0)
    system.evolve(inner, gain[1:-1] / layer.porosity, 1)
    system.require_zero(layer.thickness * (system.d_dx(current, layer) - source)[1:-1])
    return _Liquid(c, potential, flux, current)


def _join_layers(system: _System, liquids: Sequence[_Liquid]) -> None:
    """All is continuous at the separator's faces, and nothing crosses a collector."""
    for left, right in pairwise(liquids):
        system.require_zero(*(before[-1] - after[0] for before, after in zip(left, right, strict=True)))
    first, last = liquids[0], liquids[-1]
    system.require_zero(first.salt_flux[0], first.current[0], last.salt_flux[-1], last.current[-1])


def _electrode(
    system: _System, electrode: Electrode, liquid: _Liquid, j: SX, rest_theta: float, rest_potential: float
) -> _Solid:
    """Charge in the solid, and Butler-Volmer solved for the overpotential."""
    assert electrode.conductivity is not None
    potential = system.algebraic("φs", j.numel(), rest_potential)
    current = -electrode.conductivity * system.d_dx(potential, electrode)
    source = electrode.surface_area_density * j
    system.require_zero(electrode.thickness * (system.d_dx(current, electrode) + source)[1:-1])

    surface, means = _particles(system, electrode, j, rest_theta)
    rate = electrode.rate_constant * system.arrhenius(electrode.rate_constant_activation_energy)
    j0 = FARADAY * rate * casadi.sqrt(liquid.concentration * surface * (1 - surface))
    overpotential = potential - liquid.potential - _ocp(system, electrode, surface)
    system.require_zero(overpotential - system.thermal_voltage * casadi.asinh(j / (2 * j0)))

    weights, volume = system.across.mean, system.cell.area * electrode.thickness
    power = volume * casadi.dot(weights, source * _enthalpy_voltage(system, electrode, surface))
    return _Solid(potential, current, casadi.dot(weights, means), power)


def _particles(system: _System, electrode: Electrode, j: SX, rest_theta: float) -> tuple[SX, SX]:
    """Fick's law in a sphere at each point. Returns their surface and mean stoichiometries.

    In u = (r/R)², which makes the centre's symmetry exact, and with g = Ds ∂θ/∂u:
    ∂θ/∂t = (6 g + 4 u ∂g/∂u) / R², and -2 g / R = j / (F c_max) at the surface.
    """
    radial, radius = system.radial, electrode.particle_radius
    inner = SX.sym("θ", len(radial.points) - 1, j.numel())
    surface = system.algebraic("θ", j.numel(), rest_theta)
    theta = casadi.vertcat(inner, surface.T)
    diffusivity = _at(electrode.diffusivity, theta) * system.arrhenius(
        electrode.diffusivity_activation_energy
    )
    g = diffusivity * casadi.mtimes(radial.derivative, theta)
    rate = (6 * g + 4 * casadi.mtimes(radial.points[:, None] * radial.derivative, g)) / radius**2
    system.evolve(inner, rate[:-1, :], rest_theta)
    system.require_zero(j + FARADAY * electrode.max_concentration * 2 * g[-1, :].T / radius)
    return surface, casadi.mtimes(theta.T, radial.mean)


def _ocp(system: _System, electrode: Electrode, theta: SX) -> SX:
    warming = system.temperature - system.cell.reference_temperature
    return _at(electrode.ocp, theta) + warming * _at(electrode.entropic_coefficient, theta)


def _enthalpy_voltage(system: _System, electrode: Electrode, theta: SX) -> SX:
    return _ocp(system, electrode, theta) - system.temperature * _at(electrode.entropic_coefficient, theta)


def _at(curve: Curve, x: SX) -> SX:
    source = curve.source
    if isinstance(source, dict):
        slopes = np.diff(source["y"]) / np.diff(source["x"])
        pieces = zip(slopes.tolist(), pairwise(source["x"]), strict=True)
        rises = (slope * (casadi.fmin(casadi.fmax(x, low), high) - low) for slope, (low, high) in pieces)
        return sum(rises, start=SX(source["y"][0]))
    stack: list[SX | float] = []
    for item in expressions.parse(str(source)):
        if isinstance(item, np.ufunc):
            stack[-item.nin :] = [_OPERATIONS[item](*stack[-item.nin :])]
        else:
            stack.append(x if isinstance(item, str) else item)
    return stack[0] * SX.ones(x.shape)
