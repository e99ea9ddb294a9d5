"""Timing on a noisy machine: the contestants take turns, and each is given its best round."""

import math
import platform
from collections.abc import Callable, Mapping
from pathlib import Path
from time import perf_counter

Job = Callable[[], object]
Clock = Callable[[], float]

_ROUNDS = 7
_ROUND_SECONDS = 0.05  # a quick job is repeated until a round lasts this long


def best_seconds(
    jobs: Mapping[str, Job], rounds: int = _ROUNDS, clock: Clock = perf_counter
) -> dict[str, float]:
    """The time of one warm call of each job."""
    for job in jobs.values():
        job()
    calls = {name: math.ceil(_ROUND_SECONDS / _seconds(job, 1, clock)) for name, job in jobs.items()}
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            best[name] = min(best[name], _seconds(job, calls[name], clock))
    return best


def _seconds(job: Job, calls: int, clock: Clock) -> float:
    start = clock()
    for _ in range(calls):
        job()
    return (clock() - start) / calls


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = f"{len(names)} x {names[0]}" if names else platform.machine()
    return f"{processor}, Python {platform.python_version()}"
