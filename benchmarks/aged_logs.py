"""The aged cells of claims.py, each with a log to score and a log to update the new cell's circuit from.

Each real one has a single log. Its part above SPLIT_SOC updates the cell, and its part below is scored.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from datasets import DATASETS, Source

import iongauge as ig
from iongauge.validation.recorded.logs import Log, prepare_logs, rows_of
from iongauge.validation.study.rig import aged

SPLIT_SOC = 0.7
CAPACITY_LOSSES = (0.10, 0.03)  # of the simulated cells: those of Hu's NMC and LFP cells
RESISTANCE_RISE = 1.5


class AgedCase(NamedTuple):
    title: str
    cell: ig.CircuitCell
    scored: Log
    updating: Log


def aged_cases(folder: Path, cells: Mapping[str, ig.CircuitCell]) -> Iterator[AgedCase]:
    yield from simulated(folder)
    source = DATASETS["a123"].scoring[-1]
    yield _split("A003 on the model of A002", source.read(folder), cells["a123"], None, source.capacity_ah)
    march, july = (Source("1C", f"panasonic/{day}*Dis1C*", 25).read(folder) for day in ("03-09", "07-22"))
    # No slow discharge was logged in July, so the capacity is taken to have faded as that at 1C did.
    capacity_ah = cells["panasonic"].capacity_ah * np.ptp(july.counter_ah) / np.ptp(march.counter_ah)
    yield _split("Panasonic in July, 1C", july, cells["panasonic"], 1.0, capacity_ah)


def _split(
    title: str, record: ig.Record, cell: ig.CircuitCell, soc: float | None, capacity_ah: float
) -> AgedCase:
    (log,) = prepare_logs([record], cell, soc=soc, capacity_ah=capacity_ah)
    row = int(np.argmax(log.truth < SPLIT_SOC))
    parts = [rows_of(log.record, slice(row, None)), rows_of(log.record, slice(row))]
    logs = prepare_logs(parts, cell, soc=[log.truth[row], log.truth[0]], capacity_ah=capacity_ah)
    return AgedCase(title, cell, *logs)


def simulated(folder: Path) -> Iterator[AgedCase]:
    """A circuit fitted to the new cell's P2D, updated from the aged one's pulses, and scored on its US06."""
    new = ig.load_cell("lg-m50")
    slow = _run(new, ["Discharge at C/20 until 2.5 V"], period=60)
    circuit = ig.fit([slow, _pulses(new)], capacity_ah=new.capacity_ah, soc=1.0).cell
    current = np.tile(np.loadtxt(folder / "schedules/US06.csv", delimiter=",")[:, 1], 28)
    for loss in CAPACITY_LOSSES:
        old = aged(new, capacity=1 - loss, resistance=RESISTANCE_RISE)
        drive = _run(old, ig.Record(time=np.arange(len(current)), current=current))
        logs = prepare_logs([drive, _pulses(old)], circuit)
        yield AgedCase(f"simulated, {100 * loss:.0f} % less capacity", circuit, *logs)


def _pulses(cell: ig.Cell) -> ig.Record:
    block = [
        "Discharge at 1.5C for 10 seconds",
        "Rest for 40 seconds",
        "Discharge at C/2 for 10 minutes",
        "Rest for 20 minutes",
        "Charge at C/2 for 10 seconds",
        "Rest for 40 seconds",
    ]
    return _run(cell, 10 * block, period=1)


def _run(cell: ig.Cell, load: Any, **options: Any) -> ig.Record:
    return ig.simulate(ig.P2D(cell, thermal="isothermal"), load, soc=1.0, ambient_c=25, **options).to_record()
