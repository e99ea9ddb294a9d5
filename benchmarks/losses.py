"""How often the fit of an aged cell holds the true losses within its deviations, as the manual's table.

python benchmarks/losses.py DATA_FOLDER [--cells N] [CASE ...]

The truth is the P2D of a cell with random losses. It also has what the fit does not know of: slower
reactions, narrower pores, and 1 mV of noise.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import iongauge as ig
from iongauge.core.units import Array
from iongauge.fitting.health.candidates import Health, aged_cell

LFP = "aboutenergy/lfp_18650_cell_BPX.json"


class Case(NamedTuple):
    title: str
    cell: str
    rate: float
    socs: tuple[float, float] = (1.0, 0.0)
    potential_error: float = 0.0  # V RMS, by which the true electrodes' curves differ from the model's


CASES = {
    "slow": Case("LG M50, C/20", "lg-m50", 0.05),
    "curves": Case("the same, each potential 3 mV off", "lg-m50", 0.05, potential_error=0.003),
    "part": Case("LG M50, C/20, SOC 0.9 to 0.3", "lg-m50", 0.05, (0.9, 0.3)),
    "fast": Case("LG M50, 1C", "lg-m50", 1.0),
    "overhang": Case("`pouch-15ah`, C/20, SOC 1 to 0.3", "pouch-15ah", 0.05, (1.0, 0.3)),
    "lfp": Case("About:Energy LFP, C/20", LFP, 0.05),
}


def worn(new: ig.Cell, case: Case, rng: np.random.Generator) -> tuple[ig.Cell, Array]:
    """Redrawn until the negative electrode has room for a full charge, since otherwise lithium plates."""
    while True:
        losses = rng.uniform(0, 0.25, 3)
        ohms = rng.uniform(0, 0.05) / new.capacity_ah
        cell = aged_cell(new, Health(*losses.tolist(), ohms, *rng.uniform(0, 0.5, 2), soc=1))
        if cell.negative.max_stoichiometry < 0.97:
            break
    changes = {}
    for side in ("negative", "positive"):
        electrode = getattr(cell, side)
        changes[side] = {
            "rate_constant": electrode.rate_constant * rng.uniform(0.5, 1),
            "transport_efficiency": electrode.transport_efficiency * rng.uniform(0.7, 1),
        }
        if case.potential_error:
            x = np.linspace(0, 1, 2001)
            waves = np.cos(np.pi * np.outer(x, np.arange(1, 9)) + rng.uniform(0, 7, 8)) @ (
                1 / np.arange(1, 9)
            )
            changes[side]["ocp"] = {
                "x": x,
                "y": electrode.ocp(x) + case.potential_error * waves / waves.std(),
            }
    return cell.replace(**changes), losses


def trial(new: ig.Cell, case: Case, seed: int) -> Array:
    """The errors of the three losses and of the capacity, and their deviations, in points."""
    rng = np.random.default_rng(seed)
    cell, losses = worn(new, case, rng)
    step = f"Discharge at {case.rate}C until {cell.min_voltage} V or {case.socs[1]} SOC"
    run = ig.simulate(ig.P2D(cell, thermal="isothermal"), step, soc=case.socs[0], period=5 / case.rate)
    log = replace(run.to_record(), voltage=run.voltage + 0.001 * rng.standard_normal(len(run.time)), soc=None)
    found = ig.fit(log, "aged", cell=new).parameters[:4]
    errors = np.array([one.value for one in found]) - [*losses, cell.capacity_ah]
    return 100 * np.array([errors, [one.deviation for one in found]]) / [1, 1, 1, new.capacity_ah]


def table_row(folder: Path, case: Case, cells: int, first_seed: int) -> list[str]:
    new = ig.load_cell(folder / LFP if case.cell == LFP else case.cell)
    errors, deviations = np.stack([trial(new, case, first_seed + k) for k in range(cells)], axis=1)
    sizes = zip(np.sqrt((errors**2).mean(axis=0)), np.sqrt((deviations**2).mean(axis=0)), strict=True)
    ratios = np.abs(errors / deviations)
    within = f"{(ratios < 2).sum()} of {ratios.size}"
    return [
        case.title,
        *(f"{error:.2f} ({claim:.2f})" for error, claim in sizes),
        within,
        f"{ratios.max():.1f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; default: all")
    parser.add_argument("--cells", type=int, default=10, help="for each case")
    parser.add_argument("--seed", type=int, default=100, help="of the first cell")
    given = parser.parse_intermixed_args()
    print("| log | lithium | negative | positive | capacity | within two deviations | worst, in deviations |")
    print("| --- " * 7 + "|")
    for name in given.cases or CASES:
        print("|", " | ".join(table_row(given.folder, CASES[name], given.cells, given.seed)), "|", flush=True)
