"""`age`: a protocol over and over, on a cell that ages."""

from array import array
from typing import Any

import numpy as np

from iongauge.core.errors import InputError, whole, within
from iongauge.p2d.life.cycles import Cycle, Cycler
from iongauge.p2d.life.result import MEASURED, Life
from iongauge.p2d.life.skipping import measured_cycles
from iongauge.p2d.model import P2D
from iongauge.simulation.interface import TIME
from iongauge.simulation.model import Model, State
from iongauge.simulation.protocol.loads import Steps, plan
from iongauge.simulation.simulate import Ambient, Progress, ambient_kelvin, checked_start, first_state

MOST_CYCLES = 10**6
SKIP_TOLERANCE = 2e-3
_DEFAULT_CYCLES = 10**5  # for a life that ends at a share of the capacity
_TRICKLE = 0.01  # of the charge that a cycle once passed to and fro
_INSTANT = 1e-3  # s; a shorter cycle met a limit at the start of each step


def age(
    model: Model,
    steps: Steps,
    *,
    cycles: int | None = None,
    until_capacity: float | None = None,
    soc: float | None = None,
    ambient_c: Ambient = None,
    state: State | None = None,
    skip_tolerance: float = SKIP_TOLERANCE,
    progress: Progress | None = None,
) -> Life:
    """Repeat steps (sentences and schedules) on a P2D whose cell ages. One round of them is a cycle.

    cycles: how many. Default: up to 100,000, with `until_capacity`.
    until_capacity: end once the capacity has fallen to this share of the new cell's, such as 0.8.
    soc, state: start at rest at this SOC (default 1), or go on from the state of an earlier life or run.
    ambient_c: one temperature, or one for each step. Default: the state's, or 25.
    skip_tolerance: the error that a leap over cycles may add to each loss, as a share of it. 0 runs them all.
    progress: called now and then with the share that is done.
    """
    p2d = check_ages(model)
    most, share = checked_length(cycles, until_capacity)
    tolerance = within("skip_tolerance", skip_tolerance, 0, 0.1)
    start, planned = checked_start(p2d, soc, None, state), plan(steps, p2d.cell)
    ambient = ambient_kelvin(ambient_c, start, len(planned), "step").tolist()
    cycler = Cycler(p2d, planned, ambient)
    last = first = cycler.beginning(first_state(p2d, start, ambient[0]))
    new = first if state is None else cycler.beginning(first_state(p2d, 1.0, ambient[0]))
    least_ah = share * new.capacity_ah
    rows, cut_short, swing = array("d", _row(first)), dict[str, int](), 0.0
    for last in measured_cycles(cycler, first, most, least_ah, tolerance):
        rows.extend(_row(last))
        if last.cut_short:
            cut_short.setdefault(last.cut_short, last.number)
        if progress:
            faded = (first.capacity_ah - last.capacity_ah) / (first.capacity_ah - least_ah)
            progress(min(max(last.number / most, faded), 1.0))
        swing = max(swing, min(last.discharged_ah, last.charged_ah))
        has_failed = swing > _TRICKLE * new.capacity_ah and last.discharged_ah < _TRICKLE * swing
        if has_failed or last.end[TIME] - last.start[TIME] < _INSTANT:
            last = last._replace(death=last.death or "no charge delivered")
            break
    reason = last.death or ("capacity limit" if last.capacity_ah <= least_ah else "cycles finished")
    table = np.frombuffer(rows).reshape(-1, len(MEASURED))
    return Life(p2d.cell, table, State(last.end, p2d._shape), reason, cycler.runs, cut_short)


def check_ages(model: Any) -> P2D:
    if not isinstance(model, Model):
        raise InputError(f"age needs a model, such as P2D(cell), not a {type(model).__name__}")
    if not isinstance(model, P2D):
        raise InputError(f"the {type(model).__name__} cannot age a cell; the P2D can")
    if model.cell.ageing is None:
        raise InputError(
            "this cell has no parameters for ageing; take lg-m50-ageing, give from_pybamm options such as "
            "'SEI', or add them with cell.replace(ageing=...)"
        )
    if model.thermal == "measured":
        raise InputError('thermal="measured" follows a log\'s temperature, and a life has no log')
    return model._frozen


def checked_length(cycles: int | None, until_capacity: float | None) -> tuple[int, float]:
    """The most cycles, and the share of the capacity at which to end."""
    if cycles is None and until_capacity is None:
        raise InputError("give the number of cycles, or the share of the capacity at which the life ends")
    share = 0.0 if until_capacity is None else within("until_capacity", until_capacity, 0, 1)
    if share == 1:
        raise InputError("until_capacity must be below 1, such as 0.8")
    return _DEFAULT_CYCLES if cycles is None else whole("cycles", cycles, 1, MOST_CYCLES), share


def _row(cycle: Cycle) -> list[float]:
    values = cycle._asdict() | cycle.losses._asdict()
    return [values[name] for name in MEASURED]
