"""How the settings of `rls` and `ud-rls` compare, on the drive cycles that are open to tuning.

    python benchmarks/rls_settings.py FOLDER [--cells CELLS]

FOLDER holds the public logs (datasets.py). CELLS holds calce.json, panasonic.json and a123.json, if they have
been fitted already. Each entry is the mean and the worst RMS error of the clean, wrong-start and offset runs.
"""

import argparse
from pathlib import Path

import datasets

import iongauge as ig

USES = {"calce": "fit", "panasonic": "tuning", "a123": "tuning"}
PAPER = {"forgetting": 0.98, "moving_ocv": False}
SETTINGS = {
    "rls": (ig.RLSObserver, {}),
    "rls, 1 pair": (ig.RLSObserver, {"pairs": 1}),
    "rls, no pair": (ig.RLSObserver, {"pairs": 0}),
    "rls, the paper's": (ig.RLSObserver, PAPER),
    "ud-rls": (ig.UDRLSObserver, {}),
    "ud-rls, constant OCV": (ig.UDRLSObserver, PAPER),
}


def column(folder: Path, name: str, cells: Path | None) -> list[str]:
    cell = datasets.fitted_cell(folder, name) if cells is None else ig.load_cell(cells / f"{name}.json")
    sources = getattr(datasets.DATASETS[name], USES[name])
    summary = ig.validate(
        [source.read(folder) for source in sources],
        cell,
        {label: kind(cell, **options) for label, (kind, options) in SETTINGS.items()},
        soc=[source.soc for source in sources],
        capacity_ah=[source.capacity_ah for source in sources],
    ).summary
    return [f"{summary[label].mean_pct:.1f}, {summary[label].worst_pct:.1f}" for label in SETTINGS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=Path)
    arguments = parser.parse_args()
    columns = [column(arguments.folder, name, arguments.cells) for name in USES]
    for row in [("observer", *USES), *zip(SETTINGS, *columns, strict=True)]:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
