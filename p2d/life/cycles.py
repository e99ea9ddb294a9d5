"""One cycle of a protocol, of which only a few figures are kept."""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.units import HOUR, Array
from iongauge.p2d.life.checkup import Checkup
from iongauge.p2d.life.inventory import Inventory, Losses
from iongauge.p2d.model import P2D
from iongauge.simulation.interface import CHARGE, DEPLETED, NOT_REACHED, REASONS
from iongauge.simulation.loop.runner import Runner
from iongauge.simulation.protocol.loads import Step


class Cycle(NamedTuple):
    number: int
    start: Array
    end: Array
    losses: Losses  # at its end, as are the next two
    capacity_ah: float
    resistance: float
    discharged_ah: float
    charged_ah: float
    endings: tuple[int, ...]  # the reason of each step, negative at the cell's own limit
    cut_short: str  # the first step that was, and why
    death: str


class Passage:
    """Runs the steps from a state, and drops the rows as they come."""

    def __init__(self, model: P2D, steps: list[Step], ambient: list[float], start: Array) -> None:
        self.end, self.discharged, self.cut_short, self.death = start.copy(), 0.0, "", ""
        self._charge, self._runner = start[CHARGE], Runner(model, self.end, math.inf, False)
        self.endings: list[int] = []
        self._runner.on_pause = self._count
        for step, kelvin in zip(steps, ambient, strict=True):
            reason = self._runner.run_step(step, kelvin, False)
            self.endings.append(-reason if self._runner.at_cut_off else reason)
            if reason >= DEPLETED:
                self.death = REASONS[reason]
                break
            if not self.cut_short and (
                reason >= NOT_REACHED or (self._runner.at_cut_off and step.has_own_end)
            ):
                self.cut_short = f'"{step.text}" was cut short ({REASONS[reason]})'
        self._runner.on_pause = None  # or the two would keep each other alive

    def _count(self) -> None:
        for charge in self._runner.take_rows()[:, CHARGE].tolist():
            self.discharged += max(charge - self._charge, 0.0)
            self._charge = charge


class Cycler:
    def __init__(self, model: P2D, steps: list[Step], ambient: list[float]) -> None:
        self.model, self._ambient = model, ambient
        self._steps = [step._replace(period=None) for step in steps]
        self.inventory = Inventory(model)
        self._checkup = Checkup(model, self.inventory)
        self.runs = 0

    def passage(self, start: Array) -> Passage:
        self.runs += 1
        return Passage(self.model, self._steps, self._ambient, start)

    def cycle(self, number: int, start: Array) -> Cycle:
        run = self.passage(start)
        charged = max(run.discharged - (run.end[CHARGE] - start[CHARGE]), 0.0)
        passed = np.array([run.discharged, charged]) / HOUR
        return self._checked(number, start, run.end, *passed, tuple(run.endings), run.cut_short, run.death)

    def beginning(self, state: Array) -> Cycle:
        """Cycle 0, in which nothing happens."""
        return self._checked(0, state, state, 0.0, 0.0, (), "", "")

    def _checked(self, number: int, start: Array, end: Array, *outcome: Any) -> Cycle:
        losses = self.inventory.losses(end)
        return Cycle(number, start, end, losses, *self._checkup.measure(end, losses), *outcome)
