"""The Kalman filters on logs that neither the fit nor their defaults saw, for docs/evidence/observers.md.

python benchmarks/kalman.py FOLDER
"""

import sys

import numpy as np
from datasets import DATASETS, fitted_cell

import iongauge as ig

FILTERS = ("ekf", "ukf", "robust-ekf")
RUNS = {"clean": ("clean",), "start": ("start-low", "start-high"), "offset": ("offset-plus", "offset-minus")}


def print_rows(folder: str, dataset: str) -> None:
    sources = [
        source for source in DATASETS[dataset].scoring if source.capacity_ah is None
    ]  # the fitted cell's
    result = ig.validate([source.read(folder) for source in sources], fitted_cell(folder, dataset), FILTERS)
    for name in FILTERS:
        errors = [
            [one.rms_error_pct for one in result.outcomes if one.observer == name and one.run in runs]
            for runs in RUNS.values()
        ]
        figures = [np.concatenate(errors).mean(), *map(np.max, errors)]
        print(
            f"| {DATASETS[dataset].title} | `{name}` |",
            *(f"{figure:.2f} |" for figure in figures),
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| cell | filter | mean |", *(f"worst {kind} |" for kind in RUNS))
    for key in ("calce", "panasonic", "a123"):
        print_rows(sys.argv[1], key)
