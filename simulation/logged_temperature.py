"""A log's temperatures in a replay: followed by a model with `thermal="measured"`, or else noted."""

from typing import NamedTuple

import numpy as np

from iongauge.core.errors import CREDIBLE_C, InputError
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.records.raw import Mask
from iongauge.records.record import Record
from iongauge.simulation.interface import TEMPERATURE, TIME

_SENSOR_ERROR = 0.5  # K; a model this close to the log would gain nothing by following it


def filled_in(time: Array, celsius: Array | None) -> Array | None:
    """A logged temperature with missing or impossible samples interpolated, or None if none is left."""
    if celsius is None or not (known := _is_credible(celsius)).any():
        return None
    return celsius if known.all() else np.interp(time, time[known], celsius[known])


def check_followable(load: object) -> None:
    """Refuse a load that gives a measured model no temperature to follow."""
    if not isinstance(load, Record):
        lack = "steps have none"
    elif load.temperature_c is None or not _is_credible(load.temperature_c).any():
        lack = f"{load.name} has none"
    else:
        return
    raise InputError(
        f'thermal="measured" follows the cell temperature in a log, and {lack}; choose "lumped", or '
        '"isothermal" to hold the cell at the ambient (--thermal)'
    )


def hole_notes(record: Record) -> list[str]:
    """Of the rows in which a followed temperature had to be made up."""
    assert record.temperature_c is not None
    known = _is_credible(record.temperature_c)
    if known.all():
        return []
    spans = np.diff(record.time[known], prepend=record.time[0], append=record.time[-1])
    rows_between = np.diff(np.flatnonzero(known), prepend=-1, append=len(record)) - 1
    return [
        f"The cell's temperature is missing or impossible in {rows_between.sum()} of {len(record)} rows, for "
        f"up to {spans[rows_between > 0].max():g} s. It was interpolated, and held at the log's ends."
    ]


class Ignored(NamedTuple):
    """A log's cell temperature that a replay did not follow. It is looked at only if the notes are."""

    time: Array
    delay: float  # of the run's clock
    celsius: Array | None

    def notes(self, thermal: str, rows: Array) -> list[str]:
        if (celsius := filled_in(self.time, self.celsius)) is None:
            return []
        logged = np.interp(rows[:, TIME], self.time + self.delay, celsius)
        miss = np.abs(rows[:, TEMPERATURE] - ZERO_CELSIUS - logged).max()
        if miss <= _SENSOR_ERROR:
            return []
        return [
            f"The {thermal} model ignores the log's cell temperature, and is up to {miss:.1f} K from it. To "
            'follow it, choose thermal="measured" (--thermal measured).'
        ]


def _is_credible(celsius: Array) -> Mask:
    return (celsius >= CREDIBLE_C[0]) & (celsius <= CREDIBLE_C[1])
