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
_LOADED, _HEAVY = 0.5, 10.0  # A; the pulses of 4C and 6C are heavy


class Pulse(NamedTuple):
    current: float
    error: float  # of the limit for the pulse's own last voltage and length, over its current
    was_cut: bool  # it met the cut-off
    was_allowed: bool  # by the limit for the cut-off and the full length


def pulses(log: ig.Record, observer: ig.EKF, by_voltage: bool) -> Iterator[Pulse]:
    """Each from a rested state, at the SOC that the voltage before it shows, or else the counter."""
    assert log.voltage is not None
    assert log.temperature_c is not None
    soc = ig.reference_soc(log, observer.cell.capacity_ah, soc=1)
    edges = np.flatnonzero(np.diff(log.current > _LOADED, prepend=False, append=False))
    for rest, last in edges.reshape(-1, 2) - 1:
        seconds, voltage = log.time[last] - log.time[rest], log.voltage[last]
        if soc[rest] > 0.1 and seconds < 1.1 * SECONDS:
            current = float(np.median(log.current[rest + 1 : last + 1]))
            known = None if by_voltage else min(soc[rest], 1)
            state = observer.initial_state(
                known, voltage=log.voltage[rest], ambient_c=log.temperature_c[rest]
            )
            limit = ig.power_limits(observer, state, seconds, min_voltage=voltage).discharge_current
            allowed = ig.power_limits(observer, state, SECONDS, min_voltage=CUT_OFF).discharge_current
            yield Pulse(current, limit / current - 1, voltage < CUT_OFF + 0.005, current <= allowed)


def spread(found: list[Pulse]) -> str:
    low, median, high = 100 * np.percentile([one.error for one in found], [5, 50, 95])
    return f"{median:+z.0f} ({low:+z.0f} to {high:+z.0f})"


def main(folder: str) -> None:
    sources = (*DATASETS["panasonic"].fit, *DATASETS["panasonic"].tuning)
    cell = ig.fit([source.read(folder) for source in sources if "HPPC" not in source.name]).cell
    observer = ig.EKF(ig.ECM(cell, thermal="isothermal"))
    logs = [source.read(folder) for source in sources if "HPPC" in source.name]
    print("| log | SOC from | pulses | all / % | 4C and 6C / % | cut off, yet allowed | held, yet refused |")
    print(7 * "| --- " + "|")
    for start in ("voltage", "counter"):
        for log in logs:
            found = list(pulses(log, observer, start == "voltage"))
            heavy = [one for one in found if one.current > _HEAVY]
            cut = [one.was_allowed for one in found if one.was_cut]
            held = [not one.was_allowed for one in found if not one.was_cut]
            print(
                f"| {log.name} | {start} | {len(found)} | {spread(found)} | {spread(heavy)} "
                f"| {sum(cut)} of {len(cut)} | {sum(held)} of {len(held)} |"
            )


if __name__ == "__main__":
    main(sys.argv[1])
