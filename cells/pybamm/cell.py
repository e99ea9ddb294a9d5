"""`from_pybamm`: a cell from PyBaMM's parameter values and model options."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from iongauge.cells.bpx import fields
from iongauge.cells.entries import Entries
from iongauge.cells.physics.balance import Electrodes
from iongauge.cells.physics.cell import Cell, Electrolyte, Separator
from iongauge.cells.physics.equilibrium import sites, window
from iongauge.cells.physics.from_bpx import contact_remarks
from iongauge.cells.physics.functions import arrhenius_misfit, nearest_activation
from iongauge.cells.pybamm.ageing import ageing
from iongauge.cells.pybamm.electrodes import electrode, phases, pores, stoichiometry
from iongauge.cells.pybamm.functions import SHARES, Parameters
from iongauge.cells.pybamm.options import checked_options
from iongauge.core.errors import InputError, unknown

_SPECIFIC_HEAT = 1000.0  # J/(kg K)
_CONTACT = "Contact resistance [Ohm]"


def from_pybamm(values: Any, options: Mapping[str, Any] | None = None) -> Cell:
    """The cell that PyBaMM's DFN would run with these `pybamm.ParameterValues` and model options.

    It needs no PyBaMM afterwards. SOC 0 and 1 are where `set_initial_state` puts them. An option that our
    models lack is refused by name, and the cell's `notes` name what was carried over only roughly.
    """
    pybamm = _import_pybamm()
    if not isinstance(values, pybamm.ParameterValues):
        raise InputError(f"from_pybamm needs a pybamm.ParameterValues, not a {type(values).__name__}")
    chosen, notes = checked_options(pybamm, values, options)
    source = Parameters(pybamm, values.copy())
    separator, electrolyte = Separator(**pores(source, chosen, "Separator")), _electrolyte(source)
    ends = [_at_soc(source, chosen, soc) for soc in (0.0, 1.0)]
    electrodes = Electrodes(*(electrode(source, chosen, side, ends) for side in ("Negative", "Positive")))
    if (series := values.get("Number of cells connected in series to make a battery", 1)) != 1:
        notes.append(f"This is one cell of the {series} that PyBaMM's battery has in series.")
    geometry = pybamm.LithiumIonParameters(chosen)
    others = _contact(source, chosen) | _thermal(source, chosen, geometry)
    others["ageing"] = ageing(source, chosen)
    citations = values.get("citations") or []
    return Cell(
        title=f"{citations[0]} from PyBaMM" if citations else "A cell from PyBaMM",
        description=" ".join([f"Converted from PyBaMM {pybamm.__version__}.", *notes, *source.notes]),
        references=", ".join(citations),
        **electrodes._asdict(),
        separator=separator,
        electrolyte=electrolyte,
        area=source.evaluate(geometry.A_cc),
        nominal_capacity_ah=source.number("Nominal cell capacity [A.h]"),
        min_voltage=source.number("Lower voltage cut-off [V]"),
        max_voltage=source.number("Upper voltage cut-off [V]"),
        reference_temperature=source.reference,
        **others,
        _unread=_start(source, chosen, electrodes),
        _remarks=(*notes, *source.notes),
    )


def named_set(name: str) -> Cell:
    """One of PyBaMM's own parameter sets."""
    pybamm = _import_pybamm()
    if name not in pybamm.parameter_sets:
        raise unknown("parameter set of PyBaMM", name, pybamm.parameter_sets)
    try:
        return from_pybamm(pybamm.ParameterValues(name)).replace(title=f"{name} from PyBaMM")
    except (InputError, ModuleNotFoundError) as error:
        raise InputError(f"PyBaMM's {name}: {error}") from None


def _import_pybamm() -> Any:
    # Otherwise the first import stops to ask about it.
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    try:
        import pybamm
    except ImportError:
        raise InputError("a cell from PyBaMM needs PyBaMM: pip install 'iongauge[pybamm]'") from None
    return pybamm


def _at_soc(source: Parameters, options: Any, soc: float) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return source.values.set_initial_state(soc, options=options, inplace=False)
    except KeyError as error:
        raise InputError(f"the parameter set lacks what these options need: {error.args[0]}") from None
    except (source.pybamm.SolverError, source.pybamm.ModelError, ValueError) as error:
        raise InputError(f"PyBaMM finds no state at SOC {soc:g} for this parameter set: {error}") from None


def _electrolyte(source: Parameters) -> Electrolyte:
    initial = source.number("Initial concentration in electrolyte [mol.m-3]")
    found: dict[str, Any] = {}
    for field, name in (
        ("diffusivity", "Electrolyte diffusivity [m2.s-1]"),
        ("conductivity", "Electrolyte conductivity [S.m-1]"),
    ):
        function = source.function(name, lambda x, kelvin: (x, kelvin))
        found[field], found[f"{field}_activation_energy"] = source.with_activation(name, function, initial)
    for field, name in (
        ("transference_number", "Cation transference number"),
        ("thermodynamic_factor", "Thermodynamic factor"),
    ):
        function = source.function(name, lambda x, kelvin: (x, kelvin))
        found[field] = source.curve(name, function, 6 * initial * SHARES, with_temperature=True)
    try:
        return Electrolyte(initial_concentration=initial, **found)
    except InputError as error:
        raise InputError(f"the electrolyte's {error}") from None


def _contact(source: Parameters, options: Any) -> dict[str, Any]:
    if options["contact resistance"] != "true":
        if source.values.get(_CONTACT):
            source.notes.append(
                f"{_CONTACT!r} is left out, as in PyBaMM, without the option 'contact resistance'."
            )
        return {}
    ohms = source.numeric(source.function(_CONTACT, lambda _, kelvin: (kelvin,)))
    energy = -nearest_activation(ohms, 0.0)
    source.notes += contact_remarks(arrhenius_misfit(ohms, 0.0, -energy, source.reference))
    return {
        "contact_resistance": float(ohms(0.0, source.reference)[0]),
        "contact_resistance_activation_energy": energy + 0.0,
    }


def _thermal(source: Parameters, options: Any, symbols: Any) -> dict[str, Any]:
    """As much as the set gives. Many have no thermal data."""
    scalar, found = source.pybamm.Scalar, dict[str, Any]()
    is_lumped = options["use lumped thermal capacity"] == "true"

    def heat_capacity(kelvin: float) -> Any:
        return symbols.V_cell * (
            symbols.cell_heat_capacity if is_lumped else symbols.rho_c_p_eff(scalar(kelvin))
        )

    wanted = {
        "volume": symbols.V_cell,
        "cooling_area": symbols.A_cooling,
        "heat_capacity": heat_capacity(source.reference),
    }
    for field, symbol in wanted.items():
        with suppress(InputError):
            found[field] = source.evaluate(symbol) or None
    with suppress(InputError):
        found["heat_transfer"] = source.number("Total heat transfer coefficient [W.m-2.K-1]")
    if held := found.get("heat_capacity"):
        if volume := found.get("volume"):
            # Only the product counts. These factors let a BPX file give it back to the last digit.
            found["density"] = held / (volume * _SPECIFIC_HEAT)
            found["heat_capacity"] = found["density"] * volume * _SPECIFIC_HEAT
        rise = source.evaluate(heat_capacity(source.reference + 25)) / held - 1
        if abs(rise) > 0.01:
            source.notes.append(
                f"The heat capacity is that at the reference temperature; "
                f"PyBaMM's differs by {rise:.0%} at 25 K more."
            )
    return found


def _start(source: Parameters, options: Any, electrodes: Electrodes) -> Entries:
    """Where PyBaMM would start, so that a run can say when it starts elsewhere."""
    unread: dict[str, Any] = {}
    with suppress(TypeError):  # an initial concentration may be a function
        thetas = [
            stoichiometry(source, source.values, phase, "Negative") for phase in phases(options, "Negative")
        ]
        empty, full = window(electrodes.negative)
        soc = (np.average(thetas, weights=sites(electrodes.negative)) - empty) / (full - empty)
        if 0 <= soc <= 1:
            fields.put(unread, fields.INITIAL_SOC, round(float(soc), 6))
    for place in (fields.INITIAL_TEMPERATURE, fields.AMBIENT_TEMPERATURE):
        with suppress(InputError):
            fields.put(unread, place, source.number(place[-1]))
    return Entries(unread)
