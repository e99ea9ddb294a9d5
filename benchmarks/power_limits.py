"""Power limits against the measured pulses of the Panasonic HPPC logs.

    python benchmarks/power_limits.py DATA_FOLDER

A pulse that ends at some voltage is the true limit for that voltage and that length of time. The circuit is
fitted to drive cycles and the slow test alone, so it has seen no pulse.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from datasets import DATASETS

import iongauge as ig

CUT_OFF, SECONDS = 2.5, 10.0  # of the test
_LOADED = 0.5  # A


class Pulse(NamedTuple):
    error: float  # of the limit at the pulse's own last voltage and length, over its current
    was_cut: bool  # it met the cut-off
    was_allowed: bool  # by the limit for the cut-off and the full length


def pulses(log: ig.Record, model: ig.ECM) -> Iterator[Pulse]:
    assert log.voltage is not None
    assert log.temperature_c is not None
    soc = ig.reference_soc(log, model.cell.capacity_ah, soc=1)
    edges = np.flatnonzero(np.diff(log.current > _LOADED, prepend=False, append=False))
    for rest, last in edges.reshape(-1, 2) - 1:
        seconds, voltage = log.time[last] - log.time[rest], log.voltage[last]
        if soc[rest] > 0.1 and seconds < 1.1 * SECONDS:
            current = float(np.median(log.current[rest + 1 : last + 1]))
            state = model.initial_state(min(soc[rest], 1), log.temperature_c[rest])
            limit = ig.power_limits(model, state, seconds, min_voltage=voltage).discharge_current
            allowed = ig.power_limits(model, state, SECONDS, min_voltage=CUT_OFF).discharge_current
            yield Pulse(limit / current - 1, voltage < CUT_OFF + 0.005, current <= allowed)


def main(folder: str) -> None:
    panasonic = DATASETS["panasonic"]
    others = [
        source.read(folder) for source in (*panasonic.fit, *panasonic.tuning) if "HPPC" not in source.name
    ]
    model = ig.ECM(ig.fit(others).cell, thermal="isothermal")
    print(
        "| log | pulses | median / % | 5 to 95 % of pulses | cut off, yet allowed | held, yet refused |"
    )
    print(6 * "| --- " + "|")
    for source in (source for source in panasonic.fit if "HPPC" in source.name):
        found = list(pulses(source.read(folder), model))
        low, median, high = 100 * np.percentile([one.error for one in found], [5, 50, 95])
        cut = [one.was_allowed for one in found if one.was_cut]
        held = [not one.was_allowed for one in found if not one.was_cut]
        print(
            f"| {source.name} | {len(found)} | {median:+.0f} | {low:+.0f} to {high:+.0f} "
            f"| {sum(cut)} of {len(cut)} | {sum(held)} of {len(held)} |"
        )


if __name__ == "__main__":
    main(sys.argv[1])
