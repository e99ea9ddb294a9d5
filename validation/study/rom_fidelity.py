"""What the reduction costs and buys: the ROM against the P2D, on the same cell under the same current."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.p2d.model import P2D
from iongauge.records.record import Record
from iongauge.rom.model import ROM
from iongauge.simulation.model import Model
from iongauge.simulation.simulate import simulate
from iongauge.validation.scores import time_rms
from iongauge.validation.study.one_test import START_SOC, Trial
from iongauge.validation.study.rig import Rig
from iongauge.validation.study.thesis_tests import Case

TIMED_RUNS = 3


@dataclass(frozen=True)
class Fidelity:
    """Both models over the rows that the ROM could follow."""

    case: Case
    time: Array
    p2d_voltage: Array
    rom_voltage: Array
    temperature_error: float  # K, the largest
    followed: float  # the share of the case's time
    stop_reason: str

    @property
    def rms_mv(self) -> float:
        return 1e3 * time_rms(self.time, self.rom_voltage - self.p2d_voltage)

    @property
    def max_mv(self) -> float:
        return 1e3 * float(np.abs(self.rom_voltage - self.p2d_voltage).max())


class Timing(NamedTuple):
    case: Case
    duration: float  # s, simulated
    p2d: float  # s on the clock
    rom: float


def compare_rom(rig: Rig, trial: Trial) -> Fidelity | None:
    """Replay the true current on a ROM of the true cell. None if it cannot follow for a single row."""
    truth = trial.truth
    assert truth.voltage is not None and truth.temperature_c is not None
    model = ROM(rig.true_cell, thermal="lumped")
    run = simulate(model, _load(truth), soc=START_SOC, ambient_c=trial.case.ambient_c)
    # A run that stops between two rows adds a last one of its own.
    rows = min(len(run.time), int(np.searchsorted(truth.time, run.time[-1], side="right")))
    if truth.time[rows - 1] == 0:
        return None
    return Fidelity(
        trial.case,
        truth.time[:rows],
        truth.voltage[:rows],
        run.voltage[:rows],
        temperature_error=float(np.abs(run.temperature_c[:rows] - truth.temperature_c[:rows]).max()),
        followed=float(truth.time[rows - 1]) / trial.duration,
        stop_reason=run.stop_reason,
    )


def time_models(rig: Rig, trial: Trial, rows: int) -> Timing:
    """Both models on the first `rows` of a case's current. Unlike the rest, this belongs to one machine."""
    load = _load(trial.truth, rows)
    p2d, rom = (_fastest(kind(rig.true_cell, thermal="lumped"), load, trial.case) for kind in (P2D, ROM))
    return Timing(trial.case, float(load.time[-1]), p2d, rom)


def _load(record: Record, rows: int | None = None) -> Record:
    """The current alone, so that a model works out its own temperature."""
    return Record(time=record.time[:rows], current=record.current[:rows])


def _fastest(model: Model, load: Record, case: Case) -> float:
    """The first run warms up, and is not counted."""
    seconds = []
    for _ in range(1 + TIMED_RUNS):
        start = time.perf_counter()
        simulate(model, load, soc=START_SOC, ambient_c=case.ambient_c)
        seconds.append(time.perf_counter() - start)
    return min(seconds[1:])
