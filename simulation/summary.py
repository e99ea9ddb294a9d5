"""A run in a few figures, in memory that does not grow with its repeats."""

from dataclasses import dataclass

import numpy as np

from iongauge.core.units import HOUR
from iongauge.records.record import Record
from iongauge.simulation.interface import CHARGE, DEPLETED, REASONS
from iongauge.simulation.loop.work import LOAD_WORK, Forecast
from iongauge.simulation.model import Model
from iongauge.simulation.protocol.loads import Steps
from iongauge.simulation.run import Run
from iongauge.simulation.simulate import simulate

_JUMP = 0.2  # a current that changes by this share between rows was switched


@dataclass
class RunSummary:
    stop_reason: str = ""
    steps_cut_short: int = 0
    duration_s: float = 0.0
    discharged_ah: float = 0.0
    charged_ah: float = 0.0
    discharged_wh: float = 0.0
    charged_wh: float = 0.0
    final_soc: float = np.nan
    final_voltage_v: float = np.nan
    min_voltage_v: float = np.inf
    max_voltage_v: float = -np.inf
    max_temperature_c: float = -np.inf

    def add(self, run: Run) -> None:
        """Take in a run that goes on from the last."""
        charge = np.diff(run._rows[:, CHARGE]) / HOUR
        # The voltage from before a jump in current says nothing of the interval after it.
        is_smooth = abs(np.diff(run.current)) <= _JUMP * abs(run.current[1:])
        energy = charge * (run.voltage[1:] - is_smooth * np.diff(run.voltage) / 2)
        self.stop_reason = run.stop_reason
        self.steps_cut_short += sum(step.cut_short for step in run.steps)
        self.duration_s += float(run.time[-1] - run.time[0])
        self.discharged_ah += float(charge[charge > 0].sum())
        self.charged_ah -= float(charge[charge < 0].sum())
        self.discharged_wh += float(energy[charge > 0].sum())
        self.charged_wh -= float(energy[charge < 0].sum())
        self.final_soc, self.final_voltage_v = run.state.soc, run.state.voltage
        self.min_voltage_v = min(self.min_voltage_v, float(run.voltage.min()))
        self.max_voltage_v = max(self.max_voltage_v, float(run.voltage.max()))
        self.max_temperature_c = max(self.max_temperature_c, float(run.temperature_c.max()))


def summarise(
    model: Model, load: Steps | Record, repeat: int, soc: float | None, ambient_c: float | None
) -> RunSummary:
    summary, state = RunSummary(), None
    work, forecast = 0, Forecast(repeat, 0, 0, 1.0 if soc is None else soc)
    for done in range(1, repeat + 1):
        run = simulate(model, load, soc=soc, ambient_c=ambient_c, state=state)
        summary.add(run)
        if run.stop_reason in REASONS[DEPLETED:]:
            break
        soc, state = None, run.state
        work += len(run) + LOAD_WORK * len(run.steps)
        forecast.check(work, done, state.soc)
    return summary
