"""The hard loads that hard_loads.py and the tests draw."""

from typing import Any

import numpy as np

import iongauge as ig

_HIGHEST_RATE = 15


def random_load(rng: np.random.Generator, cell: Any) -> list[str] | ig.Record:
    """Three steps under current, power or voltage control, or a ragged record."""
    peak = rng.uniform(0.1, _HIGHEST_RATE) * cell.nominal_capacity_ah
    if rng.random() < 0.2:
        time = np.cumsum(rng.choice([0, 1e-3, 1, 30, 300], 12))
        return ig.Record(time=time, current=rng.uniform(-peak, peak, 12))
    steps = []
    for action, share in zip(rng.choice(["Charge", "Discharge"], 3), rng.uniform(0.1, 1, 3), strict=True):
        levels = (
            f"{action} at {share * peak:.4g} A",
            f"{action} at {3.5 * share * peak:.4g} W",
            f"Hold at {rng.uniform(cell.min_voltage, cell.max_voltage):.3f} V",
        )
        steps.append(f"{rng.choice(levels)} for {rng.choice([10, 600, 4000])} s")
    return steps
