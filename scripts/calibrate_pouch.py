"""Rebuild the built-in cell `pouch-15ah`: python scripts/calibrate_pouch.py [--out FILE]

The thesis's Appendix 2 gives the cell's geometry, kinetics and transport. What it leaves out is fitted here,
with the thermal P2D, to its pulse resistances (Table 4) and its 1C and 5C discharge times (Table 10). The 2C
times take no part in the fit, so they test it.
"""

import argparse
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iongauge.cells.curves import Curve
from iongauge.cells.physics.cell import Cell, Electrode, Electrolyte, Separator
from iongauge.core.units import FARADAY, ZERO_CELSIUS, Array
from iongauge.p2d.model import P2D
from iongauge.simulation.simulate import simulate
from iongauge.validation.study.published import DISCHARGE_TIMES, FITTED_RATES

BUILT_IN_FILE = Path(__file__).resolve().parents[1] / "cells" / "pouch_15ah.json"
ONE_C = 15.7  # A

# Table 4, by °C, in Ω: the jump when a 1C pulse of a minute ends (R1), and the recovery after it (R2 + R3).
PULSE_RESISTANCES = {
    0: (0.010613, 0.001772 + 0.000214),
    25: (0.005752, 0.001149 + 0.000154),
    40: (0.002181, 0.000653 + 0.000173),
}
PULSE_SOCS = (0.25, 0.5, 0.75)  # the thesis averages several pulses, and does not say where they were

# The misfit that counts as one unit. R1 strays some 20 % from any Arrhenius line, so it cannot weigh more.
TIME_SCATTER = 0.01
RESISTANCE_SCATTER = 0.2


class Unknown(NamedTuple):
    """A typical value, which is a weak prior, and the plausible range."""

    typical: float
    low: float
    high: float


UNKNOWNS = {
    "area / m2": Unknown(1.0, 0.915, 1.2),
    "contact resistance / ohm": Unknown(4e-3, 5e-4, 1e-2),
    "contact activation / J/mol": Unknown(25e3, 5e3, 60e3),
    "negative diffusion activation / J/mol": Unknown(25e3, 4e3, 70e3),
    "positive diffusion activation / J/mol": Unknown(25e3, 4e3, 70e3),
    "reaction activation / J/mol": Unknown(35e3, 15e3, 70e3),
    "electrolyte activation / J/mol": Unknown(17e3, 8e3, 30e3),
    "heat capacity / J/K": Unknown(400, 250, 650),
    "heat transfer / W/m2/K": Unknown(20, 5, 80),
    # Appendix 2 does not say at which temperature its values hold. The range is that of the thesis's tests.
    "reference temperature / degC": Unknown(25, 1, 40),
}

# The potentials of Smith, Rahn and Wang (2007), each with one term bounded outside the thesis's window.
# 1/x levels off below x = 0.005, where it would turn the potential over.
NEGATIVE_OCP = (
    "8.00229 + 5.0647 * x - 12.578 * x ** 0.5 - 8.6322e-4 / (x ** 8 + 0.005 ** 8) ** 0.125"
    " + 2.1765e-5 * x ** 1.5 - 0.46016 * exp(15 * (0.06 - x)) - 0.55364 * exp(-2.4326 * (x - 0.92))"
)
# x ** 115 levels off at 0.35, so that the potential ends at 1.6 V and not at -85 V.
POSITIVE_OCP = (
    "85.681 * x ** 6 - 357.70 * x ** 5 + 613.89 * x ** 4 - 555.65 * x ** 3 + 281.06 * x ** 2 - 76.648 * x"
    " + 13.1983 - 0.30987 * exp(5.657 * x ** 115 / (1 + (x ** 115 / 0.35) ** 32) ** 0.03125)"
)
SALT_CONCENTRATION = 1200.0  # mol/m³
PARTICLE_RADIUS = 1e-6  # m
BRUGGEMAN = 1.5

DESCRIPTION = (
    "A reconstruction of the cell in an Auburn University thesis on SOC estimation, not a measured parameter "
    "set. Geometry, kinetics and transport are the thesis's Appendix 2. The potentials are those of Smith, "
    "Rahn and Wang, bounded outside the windows. Area, contact resistance, activation energies, heat "
    "capacity, cooling and the reference temperature are fitted to the thesis's Table 4 and the 1C and 5C "
    "rows of its Table 10. The outer size is assumed, and there is no entropic heat. Full is 4.2 V here, "
    "4.15 V in the thesis."
)


def rate_constant(k_i0: float, max_concentration: float) -> float:
    """BPX's K from the thesis's i0 = k_i0 sqrt(ce (cs_max - cs) cs), in A/cm² and mol/cm³."""
    return 1e4 * k_i0 * math.sqrt(1e-6 * SALT_CONCENTRATION) * 1e-6 * max_concentration / FARADAY


def build_cell(unknowns: Array) -> Cell:
    """Appendix 2 in SI units, completed with values in the order of UNKNOWNS."""
    area, contact, contact_energy, negative_energy, positive_energy, *rest = unknowns
    reaction_energy, electrolyte_energy, heat_capacity, heat_transfer, reference_c = rest
    negative = Electrode(
        thickness=50e-6,
        particle_radius=PARTICLE_RADIUS,
        surface_area_density=3 * 0.58 / PARTICLE_RADIUS,
        max_concentration=35400,
        min_stoichiometry=0.1279,
        max_stoichiometry=0.7512,
        diffusivity=Curve(2.0e-16),
        diffusivity_activation_energy=negative_energy,
        ocp=Curve(NEGATIVE_OCP),
        rate_constant=rate_constant(12.9, 35400),
        rate_constant_activation_energy=reaction_energy,
        porosity=0.332,
        transport_efficiency=0.332**BRUGGEMAN,
        conductivity=58.0,  # 100 S/m times the active fraction
    )
    positive = Electrode(
        thickness=36.4e-6,
        particle_radius=PARTICLE_RADIUS,
        surface_area_density=3 * 0.5 / PARTICLE_RADIUS,
        max_concentration=52498.5,  # 52600 in the thesis, whose two windows then differ in charge
        min_stoichiometry=0.3181,
        max_stoichiometry=0.9878,
        diffusivity=Curve(3.7e-16),
        diffusivity_activation_energy=positive_energy,
        ocp=Curve(POSITIVE_OCP),
        rate_constant=rate_constant(6.28, 52600),
        rate_constant_activation_energy=reaction_energy,
        porosity=0.33,
        transport_efficiency=0.33**BRUGGEMAN,
        conductivity=5.0,  # 10 S/m times the active fraction
    )
    electrolyte = Electrolyte(
        initial_concentration=SALT_CONCENTRATION,
        transference_number=0.363,
        conductivity=Curve("1.58e-3 * x * exp(-13472 * (x / 1e6) ** 1.4)"),
        diffusivity=Curve(2.6e-10),
        conductivity_activation_energy=electrolyte_energy,
        diffusivity_activation_energy=electrolyte_energy,
    )
    return Cell(
        title="15.7 Ah power pouch cell (a reconstruction)",
        description=DESCRIPTION,
        references="Potentials: Smith, Rahn and Wang (2007)",
        negative=negative,
        positive=positive,
        separator=Separator(thickness=25.4e-6, porosity=0.5, transport_efficiency=0.5**BRUGGEMAN),
        electrolyte=electrolyte,
        area=area,
        nominal_capacity_ah=ONE_C,
        min_voltage=2.5,
        max_voltage=4.2,
        reference_temperature=round(ZERO_CELSIUS + reference_c, 6),
        contact_resistance=contact,
        contact_resistance_activation_energy=contact_energy,
        heat_capacity=heat_capacity,
        heat_transfer=heat_transfer,
        # A pouch of 200 × 150 × 6 mm, cooled on both faces.
        cooling_area=0.06,
        volume=1.8e-4,
    )


def discharge(model: P2D, rate: int, ambient_c: float) -> tuple[float, float]:
    """The time from full to 2.5 V, and the peak temperature in °C."""
    run = simulate(model, [f"Discharge at {rate}C until 2.5 V"], soc=1.0, ambient_c=ambient_c, period=60)
    return run.time[-1], run.temperature_c.max()


def pulse_resistances(model: P2D, ambient_c: float) -> Array:
    """The jump and the recovery of Table 4, as the thesis measured them."""
    steps = ["Discharge at 1C for 60 seconds", "Rest for 0.1 seconds", "Rest for 30 minutes"]
    runs = [simulate(model, steps, soc=soc, ambient_c=ambient_c, period=3600) for soc in PULSE_SOCS]
    return np.mean([np.diff(run.voltage[-3:]) for run in runs], axis=0) / ONE_C


def misfit(scaled: Array) -> Array:
    """Weighted log errors. `scaled` is log(value / typical), so a factor of e costs a prior one unit."""
    model = P2D(build_cell(typical_values() * np.exp(scaled)), thermal="lumped")
    times = [
        math.log(discharge(model, rate, ambient_c)[0] / published) / TIME_SCATTER
        for rate in FITTED_RATES
        for ambient_c, published in DISCHARGE_TIMES[rate].items()
    ]
    resistances = [
        np.log(pulse_resistances(model, ambient_c) / published) / RESISTANCE_SCATTER
        for ambient_c, published in PULSE_RESISTANCES.items()
    ]
    return np.concatenate([times, *resistances, scaled])


def typical_values() -> Array:
    return np.array([unknown.typical for unknown in UNKNOWNS.values()])


def jacobian(scaled: Array) -> Array:
    """Central differences over steps wide enough to clear the noise of the solver's error control."""
    step = 0.01
    shifts = step * np.eye(len(scaled))
    return np.transpose([misfit(scaled + shift) - misfit(scaled - shift) for shift in shifts]) / (2 * step)


def fit() -> Array:
    typical, low, high = np.transpose(list(UNKNOWNS.values()))
    bounds = np.log(low / typical), np.log(high / typical)
    solution = least_squares(misfit, np.zeros(len(typical)), jacobian, bounds, ftol=1e-5, xtol=1e-5)
    if not solution.success:
        raise SystemExit(f"the fit failed: {solution.message}")
    return np.array([float(f"{value:.3g}") for value in typical * np.exp(solution.x)])


def report(unknowns: Array) -> None:
    print(f"{'':38}{'fitted':>9}{'typical':>9}  range")
    for (name, (typical, low, high)), value in zip(UNKNOWNS.items(), unknowns, strict=True):
        print(f"{name:38}{value:9g}{typical:9g}  {low:g} to {high:g}")
    model = P2D(build_cell(unknowns), thermal="lumped")
    print("\nTable 10    thesis / s   ours / s     error   peak / °C")
    for rate, row in DISCHARGE_TIMES.items():
        for ambient_c, published in row.items():
            time, peak = discharge(model, rate, ambient_c)
            figures = f"{published:13.1f}{time:11.1f}{time / published - 1:+10.1%}{peak:12.1f}"
            print(f"{rate}C, {ambient_c:2} °C{figures}  {'fitted' if rate in FITTED_RATES else 'predicted'}")
    print("\nTable 4 / mΩ   R1 thesis   ours   R2 + R3 thesis   ours")
    for ambient_c, (jump, recovery) in PULSE_RESISTANCES.items():
        ours = 1e3 * pulse_resistances(model, ambient_c)
        print(f"{ambient_c:2} °C{1e3 * jump:19.2f}{ours[0]:7.2f}{1e3 * recovery:17.2f}{ours[1]:7.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Fit the unpublished values of pouch-15ah and write its file."
    )
    parser.add_argument("--out", type=Path, default=BUILT_IN_FILE, help="default: the built-in cell's file")
    out = parser.parse_args().out
    unknowns = fit()
    report(unknowns)
    build_cell(unknowns).save(out)
    print(f"\nWrote {out}")


if __name__ == "__main__":
    main()
