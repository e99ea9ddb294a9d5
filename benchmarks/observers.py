"""Every observer on every cell's scoring logs, as the manual's table of them, and `joint` log by log.

python benchmarks/observers.py DATA_FOLDER [--cells FOLDER] [DATASET ...]

Each cell is fitted twice to its fit logs, as a circuit and as physics. With --cells, they are kept in
that folder, and those that are there already are not fitted again.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from datasets import DATASETS, Source, both_cells

import iongauge as ig
from iongauge.observers.catalog import OBSERVERS
from iongauge.validation.recorded.ranking import Standing, standings

COLUMNS = ("calce", "panasonic", "a123", "lg-m50t")
ON_PHYSICS = ("feedback", "joint")
PHYSICS_MODELS = ("rom", "p2d")


def validated(
    folder: Path, sources: list[Source], cell: Any, observers: Iterable[str] | None, model: str | None = None
) -> ig.Validation:
    logs = [source.read(folder) for source in sources]
    socs, capacities = [one.soc for one in sources], [one.capacity_ah for one in sources]
    return ig.validate(logs, cell, observers, model=model, soc=socs, capacity_ah=capacities)


def figures(standing: Standing | None) -> str:
    if standing is None or standing.mean_pct is None:
        return ""
    return f"{standing.mean_pct:.2f} / {standing.worst_pct:.2f}" + (
        " (runs failed)" if standing.failures else ""
    )


def print_joint(title: str, found: ig.Validation) -> None:
    own = [outcome for outcome in found.outcomes if outcome.observer == "joint"]
    by_log = {log: [one for one in own if one.log == log] for log in dict.fromkeys(one.log for one in own)}
    for log, outcomes in {**by_log, "all": own}.items():
        joint = standings(outcomes)["joint"]
        print(
            f"{title}, {log}: {figures(joint)}; {joint.within_two_std_pct:.0f} % within two deviations; "
            f"all nine runs {joint.mean_all_pct:.2f} / {joint.worst_all_pct:.2f}; "
            f"{joint.sample_cost_us:.1f} µs"
        )


def score_dataset(folder: Path, name: str, cells: Path | None) -> dict[str, Standing]:
    """On the logs of the fitted cell itself. A log of an aged one is reported apart."""
    circuit, physics = both_cells(folder, name, cells)
    sources = DATASETS[name].scoring
    own = [source for source in sources if source.capacity_ah is None]
    on_models = {"": validated(folder, own, circuit, None)}
    for model in PHYSICS_MODELS:
        on_models[f" on the {model.upper()}"] = validated(folder, own, physics, ON_PHYSICS, model)
    for where, found in on_models.items():
        print_joint(name + where, found)
    for source in (source for source in sources if source.capacity_ah):
        print_joint(name, validated(folder, [source], circuit, ["joint"]))
        estimate = ig.estimate(ig.make_observer("joint", circuit), source.read(folder))
        print(
            f"{source.name}: {estimate.state.parameters['capacity_ah']:.3f} Ah, for {source.capacity_ah} Ah"
        )
    return {
        f"`{observer}`{where}": one
        for where, found in on_models.items()
        for observer, one in found.summary.items()
    }


def print_table(columns: dict[str, dict[str, Standing]]) -> None:
    print("\n| observer |", " | ".join(DATASETS[name].title for name in columns), "|")
    print("| --- " * (1 + len(columns)) + "|")
    on_physics = [f"`{one}` on the {model.upper()}" for model in PHYSICS_MODELS for one in ON_PHYSICS]
    for row in [*(f"`{one}`" for one in OBSERVERS), *on_physics]:
        if any(row in column for column in columns.values()):
            print(f"| {row} |", " | ".join(figures(column.get(row)) for column in columns.values()), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("datasets", nargs="*", help=f"of {', '.join(COLUMNS)}; default: all")
    parser.add_argument("--cells", type=Path, help="a folder that keeps the fitted cells")
    given = parser.parse_intermixed_args()
    print_table({name: score_dataset(given.folder, name, given.cells) for name in given.datasets or COLUMNS})
