"""The bodies of a model's C functions. Their arguments and their callers are in source.c.jinja.

The C keeps the cell's temperature as its rise above the ambient. In single precision, a tenth of a second's
cooling would be lost in the rounding of 300 K.
"""

from typing import NamedTuple

from casadi import if_else

from iongauge.export.models import Load, SymbolicModel
from iongauge.export.printer import Printer
from iongauge.simulation.interface import AMBIENT, CURRENT, HEADER, HEAT, SOC, TEMPERATURE
from iongauge.simulation.symbolic import Slots, mean_heat, warmed


class Functions(NamedTuple):
    rest: str
    advance: str
    voltage_at: str
    polarisation: str | None
    slots: int


def model_functions(model: SymbolicModel, printer: Printer) -> Functions:
    soc, temperature = printer.leaf("soc"), printer.leaf("temperature")
    load = Load(
        printer.leaf("now->current"),
        printer.leaf("now->dt"),
        printer.leaf("now->temperature"),
        printer.leaf("now->measured", kind="int"),
    )
    # The ambient, the rise above it, the heat and the current. With no heat balance, only the first counts.
    count = 4 if model.balance.lumped else 1
    slots = printer.vector("model", count + model.size)
    ambient, rise, heat, current = (*slots[:count], 0.0, 0.0, 0.0)[:4]
    header: Slots = [0.0] * HEADER
    header[SOC], header[AMBIENT], header[TEMPERATURE] = soc, ambient, ambient + rise
    header[HEAT], header[CURRENT], own = heat, current, slots[count:]

    rested, step = model.rest(soc, temperature), model.step(header, own, load)
    relative = list(header)
    relative[TEMPERATURE] = rise + (ambient - load.ambient)
    risen = warmed(
        model.balance, relative, mean_heat(header, load.current, step.heat), 0, load.dt, load.clamped
    )
    # Past empty or full, the heat means nothing: see `predict` in observers/interface.py.
    risen = if_else(step.exhausted, if_else(load.clamped, 0, relative[TEMPERATURE]), risen)
    thermal = [load.ambient, risen, if_else(step.exhausted, 0, step.heat), load.current][:count]
    polarisation = model.polarisation(header, own, load)
    return Functions(
        printer.body(
            rested.voltage,
            {"model": [temperature, 0.0, 0.0, 0.0][:count] + rested.own, "spreads": [0.0, *rested.spreads]},
        ),
        printer.body(
            step.soc_change,
            {"model": thermal + step.own, "decays": [1.0, *step.decays], "voltage": [step.voltage]},
        ),
        printer.body(model.voltage(header, own, load)),
        None if polarisation is None else printer.body(polarisation),
        len(slots),
    )
