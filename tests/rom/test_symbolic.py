"""The CasADi step against the kernels, which run here as plain Python."""

import casadi
import numpy as np
import pytest

import iongauge as ig
from iongauge.rom import kernels, symbolic
from iongauge.simulation.chemistry.model import Fields
from iongauge.simulation.interface import BY_CURRENT, VOLTAGE, Load


def attributes(struct):
    fields = Fields(struct)
    for name, value in vars(fields).items():
        if isinstance(value, np.void):
            setattr(fields, name, attributes(value))
        elif value.dtype.names:
            setattr(fields, name, value.view(np.recarray))
    return fields


def varied_cell():
    return ig.load_cell("lg-m50").replace(
        contact_resistance=0.004,
        contact_resistance_activation_energy=9e3,
        negative={"diffusivity": "3e-14 * exp(-2 * x)", "diffusivity_activation_energy": 3e4},
        positive={"entropic_coefficient": "3e-4 * (x - 0.5)"},
        electrolyte={"diffusivity_activation_energy": 17e3, "conductivity_activation_energy": 11e3},
    )


def remembering_cell():
    cell = varied_cell()
    negative, positive = (
        {"lithiation_ocp": f"{side.ocp.source} - 0.02 * x", "delithiation_ocp": f"{side.ocp.source} + 0.01"}
        for side in (cell.negative, cell.positive)
    )
    own = {
        "hysteresis_decay": 9,
        "delithiation_decay": 14,
        "exchange_shape": "0.7 - x / 2",
        "reaction_order": 0.3,
    }
    return cell.replace(negative=negative, positive=positive | own)


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        (varied_cell(), {}),
        (remembering_cell(), {}),
        (varied_cell(), {"heat": "surface", "order": 4}),
        (ig.load_cell("lg-m50").replace(electrolyte=None), {"thermal": "isothermal", "order": 2}),
    ],
)
def test_every_slot_follows_the_kernel_until_past_empty(cell, options):
    rom = ig.ROM(cell, **options)
    data, model = kernels.ROMData(*map(attributes, rom._make_data())), symbolic.symbolic_parameters(rom)
    expected = rom.initial_state(0.9, 10)._values
    state, inputs = casadi.SX.sym("state", len(expected)), casadi.SX.sym("inputs", 5)
    *load, change = casadi.vertsplit(inputs)
    end = symbolic.step(model, symbolic.shift_soc(model, state, change), *load)
    advance = casadi.Function("advance", [state, inputs], [end, symbolic.exhausted(model, end)])
    found, random, spent = expected.copy(), np.random.default_rng(0), []
    while sum(spent) < 3:
        current, dt = random.choice([-8, 0, 5, 5, 5.1, 11]), random.choice([0, 0.1, 1, 25])
        clamped, change = random.random() < 0.05, random.normal(0, 1e-3)
        kernels.shift_soc(data, expected, change)
        kernels.propagate(data, expected, expected, Load(BY_CURRENT, current, 285.0, clamped), dt)
        found, is_spent = advance(found, [current, dt, 285.0, clamped, change])
        np.testing.assert_allclose(found.full().ravel(), expected, rtol=1e-8, atol=1e-10)
        spent.append(kernels.exhausted(data, expected))
        assert bool(is_spent) == spent[-1]
    assert len(spent) > 50


def test_a_parameter_may_be_a_symbol():
    rom = ig.ROM(ig.load_cell("lg-m50"))
    model = symbolic.symbolic_parameters(rom)
    resistance = model.cell.contact_resistance = casadi.SX.sym("resistance")
    voltage = symbolic.step(model, rom.initial_state(0.5)._values, 3.0, 1.0, 298.15, True)[VOLTAGE]
    slope = casadi.Function("slope", [resistance], [casadi.jacobian(voltage, resistance)])
    assert float(slope(0.01)) == pytest.approx(-3.0)
