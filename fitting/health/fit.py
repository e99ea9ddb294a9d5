"""The fit of an aged cell: draws of the losses that explain a discharge, and the cell at their centre."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from iongauge.cells.bpx.fields import VALIDATION
from iongauge.cells.entries import Entries
from iongauge.cells.physics.aged import without_ageing
from iongauge.cells.physics.cell import Cell
from iongauge.cells.physics.equilibrium import window
from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.fitting.health.candidates import Health, aged_cell
from iongauge.fitting.health.discharge import Discharge
from iongauge.fitting.health.posterior import LEAST_LOSS, MOST_LOSS, Posterior
from iongauge.fitting.interface import FittedParameter, Progress
from iongauge.fitting.logs.log import Log
from iongauge.fitting.residuals import Residuals
from iongauge.fitting.result import Fit
from iongauge.fitting.solvers.tempering import draws_from
from iongauge.p2d.model import P2D
from iongauge.records.record import Record
from iongauge.rom.model import ROM
from iongauge.simulation.simulate import simulate

# The draws of each round. The last two count; the others settle the remainder and the size of the error.
ROUNDS = (150, 150, 150, 250, 250)
FINALISTS = 3  # of a round's draws, which the full model runs
VAGUE = 0.03  # a loss with a larger deviation is given as a range too
SLOW_RATE = 0.2  # C
POOR_ERROR = 0.015  # V RMS
OTHER_CELL = 0.1  # V RMS

_LEAD_HOURS = 100.0
_LOSSES = {
    "lost_lithium": "lithium",
    "lam_negative": "negative material",
    "lam_positive": "positive material",
}


def fit_aged(
    record: Record, new: Any, soc: float | None, ambient_c: float | None, seed: int, progress: Progress
) -> Fit:
    if not isinstance(new, Cell):
        given = "" if new is None else f", not a {type(new).__name__}"
        raise InputError(
            f"losses are counted from the physics cell as it was when new{given}; give its BPX file or a "
            "built-in cell, as in --cell lg-m50"
        )
    new = without_ageing(new)
    discharge = Discharge(record, new.capacity_ah, ambient_c)
    posterior, rng = Posterior(new, discharge, soc), np.random.default_rng(seed)
    rounds = []
    for done, count in enumerate(ROUNDS, 1):
        draws = draws_from(posterior.log_density, posterior.bounds, count, rng)
        rounds.append(draws)
        centre, cell, voltage = _central(draws, posterior, new, discharge.log)
        posterior.align(centre, voltage)
        if done > 1:
            posterior.weigh(draws)
        progress(done / len(ROUNDS))

    # Where the remainder has not settled, the last two rounds differ, and that is uncertainty too.
    draws, health = np.vstack(rounds[-2:]), Health(*centre.tolist())
    log = replace(discharge.log, soc=health.soc - discharge.passed_ah / cell.capacity_ah)
    residuals = Residuals.of(log, voltage)
    if not residuals.working_rms_error < OTHER_CELL:
        raise InputError(
            f"no loss brings the new cell within {OTHER_CELL:g} V of {record.name}; check that it is a log "
            "of one cell of that type and size (--cell), and check --soc"
        )
    spread = Health(*np.sqrt(((draws - centre) ** 2).mean(axis=0)).tolist())
    capacity_spread = float(np.sqrt(np.mean((posterior.capacities_ah(draws) - cell.capacity_ah) ** 2)))
    parameters = (
        *(FittedParameter(name, "", 0.0, getattr(health, name), getattr(spread, name)) for name in _LOSSES),
        FittedParameter("capacity_ah", "", new.capacity_ah, cell.capacity_ah, capacity_spread),
        *_rates(new, cell, spread),
    )
    notes = (*discharge.notes, *_ranges(Health(*draws.T), spread), *_caveats(residuals, cell))
    return Fit(_labelled(cell, new, health, record), (residuals,), notes, parameters)


def _central(draws: Array, posterior: Posterior, new: Cell, log: Log) -> tuple[Array, Cell, Array]:
    """The mean, or a draw near it that the full model finds far likelier, with its cell and voltage.

    The mean itself can fall off a curved ridge, or between two peaks.
    """
    draws = np.vstack([draws.mean(axis=0), draws])
    nearness = -(((draws - draws[0]) / draws.std(axis=0)) ** 2).sum(axis=1) / 2
    likeliest = np.argsort(posterior.log_density(draws) + nearness)[-FINALISTS:]
    tried = {}
    for row in {0, *likeliest.tolist()}:
        health = Health(*draws[row].tolist())
        cell = aged_cell(new, health)
        voltage = _replayed(cell, log, health.soc)
        tried[posterior.full_log_density(draws[row], voltage) + nearness[row]] = draws[row], cell, voltage
    return tried[max(tried)]


def _replayed(cell: Cell, log: Log, soc: float) -> Array:
    """The full model's voltage at each row. If it runs empty early, its last voltage holds."""
    model = (ROM if cell.electrolyte is None else P2D)(cell, thermal="measured")
    load = Record(time=log.time, current=log.mean_current, temperature_c=log.temperature_c)
    state = model.initial_state(soc=min(soc, 1.0), ambient_c=log.temperature_c[0])
    if soc > 1:
        # No run starts above SOC 1, so a charge too slow to polarise the cell leads there.
        lead = Record(
            time=[0, _LEAD_HOURS * HOUR],
            current=[0, (1 - soc) * cell.capacity_ah / _LEAD_HOURS],
            temperature_c=log.temperature_c[[0, 0]],
        )
        state = simulate(model, lead, state=state).state
    run = simulate(model, load, state=state)
    return np.interp(log.time - log.time[0], run.time - run.time[0], run.voltage)


def _rates(new: Cell, cell: Cell, spread: Health) -> Iterator[FittedParameter]:
    ohms = new.contact_resistance, cell.contact_resistance
    yield FittedParameter("contact_resistance", "Ω", *ohms, spread.added_resistance)
    for side in ("negative", "positive"):
        middle = float(np.mean(window(getattr(new, side))))
        start, value = (
            float(getattr(one, side).diffusivity(middle, new.reference_temperature)) for one in (new, cell)
        )
        deviation = value * getattr(spread, f"{side}_slowing")
        yield FittedParameter(f"{side}.diffusivity", "m²/s", start, value, deviation)


def _ranges(draws: Health, spread: Health) -> Iterator[str]:
    for name, words in _LOSSES.items():
        low, middle, high = np.quantile(getattr(draws, name), [0.025, 0.5, 0.975])
        if getattr(spread, name) > VAGUE:
            yield (
                f"The log hardly shows the loss of {words}: anything from {100 * low:z.0f} to "
                f"{100 * high:z.0f} % explains it."
            )
        elif not LEAST_LOSS + VAGUE < middle < MOST_LOSS - VAGUE:
            yield (
                f"The loss of {words} is at the end of the range that is searched, so no loss can be "
                "trusted. Check that the new cell is of this type and size."
            )


def _caveats(residuals: Residuals, cell: Cell) -> Iterator[str]:
    rate = np.average(residuals.current, weights=residuals.weight * residuals.current.clip(0))
    if (rate := rate / cell.nominal_capacity_ah) > SLOW_RATE:
        yield (
            f"The discharge is at {rate:.2g}C, where slower transport looks like lost material. One at C/10 "
            "or less tells the losses apart better."
        )
    if residuals.working_rms_error > POOR_ERROR:
        yield (
            f"The aged cell is {1e3 * residuals.working_rms_error:.0f} mV from the log, so these losses are "
            "not all that differs. Fit the new cell to its own logs first (--model rom)."
        )


def _labelled(cell: Cell, new: Cell, health: Health, record: Record) -> Cell:
    losses = ", ".join(f"{getattr(health, name):z.1%} of its {words}" for name, words in _LOSSES.items())
    return cell.replace(
        title=f"Aged as in {record.name}",
        description=f"{new.title or 'An untitled cell'}, after losing {losses}.",
        # The validation data are those of the new cell.
        _unread=Entries({name: one for name, one in new._unread.items() if (name,) != VALIDATION}),
    )
