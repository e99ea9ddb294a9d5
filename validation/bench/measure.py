"""Which model a cell needs: each model's voltage error against a fine P2D, and the time that it takes.

The fine P2D runs each load, and the others replay its current. All are isothermal, so that a case is one
temperature and the cell needs no thermal data.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from iongauge.cells.physics.cell import Cell
from iongauge.core.errors import InputError
from iongauge.ecm.model import ECM
from iongauge.fitting.fit import fit
from iongauge.p2d.model import P2D
from iongauge.records.record import Record
from iongauge.rom.model import ROM
from iongauge.rom.porous import PorousROM
from iongauge.simulation.interface import FAILED, REASONS
from iongauge.simulation.model import Model
from iongauge.simulation.run import Run
from iongauge.simulation.simulate import simulate
from iongauge.validation.scores import time_rms

AMBIENTS_C = (0, 25, 40)
REFERENCE: dict[str, Any] = {"mesh": (64, 16, 32), "radial_nodes": 64, "tolerance": 1e-5}
MESHES: dict[str, dict[str, Any]] = {
    "p2d-coarse": {"mesh": (8, 2, 4), "radial_nodes": 8, "tolerance": 2e-3},
    "p2d": {},
    "p2d-fine": {"mesh": (32, 8, 16), "radial_nodes": 32, "tolerance": 5e-5},
}

_LEAST_SOC_USED = 0.1  # a load that ends sooner is beyond the cell
_WHOLE = 0.99  # of a case's time; at a cut-off, models may differ by a moment
_EARLY = 0.9  # of a case's time
_SETTLED_MV = 3.0  # at second order, the reference is off by a third of its gap to half its mesh
_TIMED_RUNS = 3


class Load(NamedTuple):
    name: str
    rate: float | None  # in C, if it is steady
    step: str
    soc: float
    period: float  # s


LOADS = (
    *(
        Load(f"{rate:g}C", rate, f"Discharge at {rate:g}C until 0% SOC", soc=1, period=10 / rate)
        for rate in (0.2, 0.5, 1, 2, 5, 10)
    ),
    Load("DST", None, "DST at 2C for 1 hour", soc=0.7, period=2),
)


class Case(NamedTuple):
    load: Load
    ambient_c: float

    def __str__(self) -> str:
        return f"{self.load.name}, {self.ambient_c:g} °C"


class Outcome(NamedTuple):
    """One model in one case. A model that stopped early has infinite errors, and no time."""

    rms_mv: float
    early_rms_mv: float  # short of the steep end of a discharge
    max_mv: float
    seconds: float | None
    followed: float  # the share of the case's time
    stop_reason: str

    @property
    def stopped(self) -> bool:
        return self.seconds is None


@dataclass(frozen=True)
class Bench:
    title: str
    outcomes: dict[str, dict[Case, Outcome]]  # by model
    cases: tuple[Case, ...]
    notes: tuple[str, ...]

    def seconds(self, model: str) -> float:
        """The median time of a run, over the cases that the model finished."""
        times = [outcome.seconds for outcome in self.outcomes[model].values() if outcome.seconds is not None]
        return float(np.median(times)) if times else math.inf


def run_bench(
    cell: Cell,
    *,
    loads: Sequence[Load] = LOADS,
    ambients_c: Sequence[float] = AMBIENTS_C,
    progress: Callable[[float], None] = lambda share: None,
) -> Bench:
    _check_cell(cell)
    notes: list[str] = []
    reference = P2D(cell, thermal="isothermal", **REFERENCE)
    cases = [Case(load, ambient_c) for ambient_c in ambients_c for load in loads]
    truths = _truths(reference, cases, notes, lambda share: progress(0.3 * share))
    models: dict[str, Model] = {
        **_circuit(cell, list(truths), notes, lambda share: progress(0.3 + 0.3 * share)),
        **_reduced(cell, notes),
        **{name: P2D(cell, thermal="isothermal", **settings) for name, settings in MESHES.items()},
    }
    outcomes: dict[str, dict[Case, Outcome]] = {name: {} for name in models}
    for done, (case, truth) in enumerate(truths.items(), start=1):
        for name, model in models.items():
            outcomes[name][case] = compare(model, case, truth)
        progress(0.6 + 0.4 * done / len(truths))
    if unsettled := [str(case) for case, fine in outcomes["p2d-fine"].items() if fine.rms_mv > _SETTLED_MV]:
        notes.append(
            f"The reference may itself be 1 mV off or more, by its mesh, in: {'; '.join(unsettled)}."
        )
    return Bench(cell.title, outcomes, tuple(truths), tuple(notes))


def compare(model: Model, case: Case, truth: Run) -> Outcome:
    load = Record(time=truth.time, current=truth.current)

    def replay() -> Run:
        return simulate(model, load, soc=case.load.soc, ambient_c=case.ambient_c)

    run = replay()
    followed = float(run.time[-1] / truth.time[-1])
    if followed < _WHOLE:
        return Outcome(math.inf, math.inf, math.inf, None, followed, run.stop_reason)
    # A run that stops between two rows adds a last one of its own.
    rows = min(len(run), int(np.searchsorted(truth.time, run.time[-1], side="right")))
    error_mv = 1e3 * (run.voltage[:rows] - truth.voltage[:rows])
    seconds = min(_seconds(replay) for _ in range(_TIMED_RUNS))
    time = truth.time[:rows]
    early = time <= _EARLY * time[-1]
    errors = time_rms(time, error_mv), time_rms(time, error_mv, where=early), float(np.abs(error_mv).max())
    return Outcome(*errors, seconds, followed, run.stop_reason)


def _seconds(job: Callable[[], object]) -> float:
    start = perf_counter()
    job()
    return perf_counter() - start


def _check_cell(cell: object) -> None:
    reason = "the bench measures each model against the P2D, which needs"
    if not isinstance(cell, Cell):
        raise InputError(
            f"{reason} an electrochemical (BPX) cell such as lg-m50; a circuit cell runs on --model ecm alone"
        )
    if cell.electrolyte is None:
        raise InputError(
            f"{reason} an electrolyte, a separator and porous electrodes; add them to this single-particle "
            "set, or run it on --model rom"
        )


def _truths(
    reference: P2D, cases: Sequence[Case], notes: list[str], progress: Callable[[float], None]
) -> dict[Case, Run]:
    """The reference's run of each case that the cell can carry."""
    truths, beyond = {}, []
    for done, case in enumerate(cases, start=1):
        load = case.load
        run = simulate(reference, load.step, soc=load.soc, ambient_c=case.ambient_c, period=load.period)
        if run.stop_reason == REASONS[FAILED]:
            notes.append(f"Left out, since the fine P2D's solver failed: {case}.")
        elif load.soc - run.soc[-1] < _LEAST_SOC_USED:
            beyond.append(str(case))
        else:
            truths[case] = run
        progress(done / len(cases))
    shortfall = f"the cell gives less than {100 * _LEAST_SOC_USED:g} % of its charge"
    if not truths:
        raise InputError(f"{shortfall} under every load; check its nominal capacity and its lower cut-off")
    if beyond:
        notes.append(f"Left out, since {shortfall}: {'; '.join(beyond)}.")
    return truths


def _reduced(cell: Cell, notes: list[str]) -> dict[str, Model]:
    """The ROMs that can run this cell."""
    models: dict[str, Model] = {}
    for name, kind in (("rom", ROM), ("porous-rom", PorousROM)):
        try:
            models[name] = kind(cell, thermal="isothermal")
        except InputError as error:
            notes.append(f"Left out, since {str(error).partition(';')[0]}: {name}.")
    return models


def _circuit(
    cell: Cell, cases: Sequence[Case], notes: list[str], progress: Callable[[float], None]
) -> dict[str, Model]:
    """A circuit as a laboratory would make it, from a slow discharge and a pulse test at each temperature."""
    model, logs = P2D(cell, thermal="isothermal"), []
    for ambient_c in dict.fromkeys(case.ambient_c for case in cases):
        top_rate = max(case.load.rate or 1 for case in cases if case.ambient_c == ambient_c)
        logs += [
            simulate(model, "Discharge at C/20 until 0% SOC", ambient_c=ambient_c, period=120),
            simulate(model, _pulse_test(cell, top_rate), ambient_c=ambient_c, period=2),
        ]
    try:
        fitted: Any = fit([run.to_record() for run in logs], cell=cell, soc=1, progress=progress).cell
    except InputError as error:
        notes.append(f"No circuit could be fitted: {error}.")
        return {}
    return {"ecm": ECM(fitted, thermal="isothermal")}


def _pulse_test(cell: Cell, top_rate: float) -> list[str]:
    """From full to empty in twenty stages, each with a rest and with rates that the bench does not score."""
    until = f"until {cell.capacity_ah / 60:.9f} Ah or 0% SOC"
    steady = [f"Discharge at {share * top_rate:g}C {until}" for share in (0.15, 0.75, 0.35)]
    return 20 * [f"HPPC at {0.6 * top_rate:g}C", *steady, "Rest for 10 minutes"]
