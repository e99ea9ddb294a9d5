"""The observers' errors through the simulated life of lg-m50-ageing, as the manual's table.

python benchmarks/observers_in_life.py [--model NAME]

At each percent of lost capacity, the aged cell's P2D makes one trip. A fresh observer sees that trip alone,
and the carried one has seen a trip for every cycle before. They know only the new cell. The refitted one is
fresh, on the cell that `fit` makes of a slow discharge at that age.
"""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np

import iongauge as ig
from iongauge.core.units import Array
from iongauge.validation.recorded.logs import scored_rows
from iongauge.validation.sensors import Sensors

# At its published rates the cell needs some 20,000 cycles to lose a fifth.
FASTER = {
    "sei": {"solvent_diffusivity": 5e-21},
    "negative_stress": {"loss_rate": 2e-6},
    "positive_stress": {"loss_rate": 4e-6},
}
CYCLE = ["Discharge at 1C until 2.5 V", "Charge at C/3 until 4.2 V", "Hold at 4.2 V until C/20"]
TRIP_SOC = 0.85
TRIP = [
    "DST at 1.5C until 20% SOC",
    "Rest for 20 minutes",
    f"Charge at C/5 until {TRIP_SOC} SOC",
    "Rest for 20 minutes",
]
PERIOD = 2.0  # s
SENSORS = Sensors(current_offset=0.01, current_noise=0.01, voltage_noise=0.001)
SHOWN = (100, 90, 80, 70)  # percent of the new capacity
FRESH = ("coulomb", "open-loop", "feedback", "ekf", "ukf", "robust-ekf", "rls", "ud-rls", "joint")


def judged(found: ig.Estimate, log: ig.Record, capacity_ah: float) -> Array:
    """In percent: the SOC's RMS and largest error, the time sure and wrong, and the last capacity's error."""
    scored = scored_rows(log.time, log.soc)
    error = np.abs(found.soc - log.soc)[scored]
    wrong = np.nan if found.soc_std is None else np.mean(error > np.maximum(0.03, 3 * found.soc_std[scored]))
    believed = found.parameters.get("capacity_ah", [np.nan])[-1]
    return 100 * np.array([np.sqrt(np.mean(error**2)), error.max(), wrong, believed / capacity_ah - 1])


def trip_of(cell: ig.Cell) -> ig.Record:
    run = ig.simulate(ig.P2D(cell, thermal="isothermal"), TRIP, soc=TRIP_SOC, period=PERIOD)
    if abs(run.soc[-1] - TRIP_SOC) > 1e-3:
        raise SystemExit(
            f"a trip of {cell.title} ends at SOC {run.soc[-1]:.3f}, so the next cannot follow it"
        )
    return run.to_record()


def refitted(new: ig.Cell, cell: ig.Cell) -> ig.Cell:
    run = ig.simulate(ig.P2D(cell, thermal="isothermal"), "Discharge at C/20 until 2.5 V")
    return ig.fit(replace(SENSORS, current_offset=0).measure(run.to_record(), seed=0), "aged", cell=new).cell


def misread(new: ig.Cell, cell: ig.Cell) -> float:
    """The RMS points by which the new cell's OCV misreads the aged cell at rest, over a trip's SOCs."""
    soc, grid = np.linspace(0.2, TRIP_SOC, 200), np.linspace(0, 1, 1001)
    return 100 * float(np.sqrt(np.mean((np.interp(cell.ocv(soc), new.ocv(grid), grid) - soc) ** 2)))


def print_row(title: str, entries: Any) -> None:
    print("|", " | ".join([title, *entries]), "|")


def main(model: str) -> None:
    life = ig.age(
        ig.P2D(ig.load_cell("lg-m50-ageing").replace(ageing=FASTER), thermal="isothermal"),
        CYCLE,
        until_capacity=0.7,
    )
    new = life.cell(0)
    percents = 100 * np.append(new.capacity_ah, life.capacity_ah) / new.capacity_ah
    if percents[-1] > SHOWN[-1]:
        raise SystemExit(f"the life ended early: {life}")
    stages = {
        percent: int(np.argmax(percents <= percent + 1e-9)) for percent in range(100, SHOWN[-1] - 1, -1)
    }
    observers = {name: ig.make_observer(name, new, model=model) for name in FRESH}
    shown: dict[str, list[Array]] = {name: [] for name in (*FRESH, "carried", "refitted")}
    carried, state = [], None
    for percent, cycle in stages.items():
        cell = life.cell(cycle)
        trip = trip_of(cell)
        while len(carried) <= cycle:
            log = SENSORS.measure(trip, seed=len(carried))
            found = ig.estimate(observers["joint"], log, state=state)
            state = found.state
            carried.append(judged(found, log, cell.capacity_ah))
        if percent in SHOWN:
            shown["carried"].append(carried[-1])
            observers["refitted"] = ig.make_observer("joint", refitted(new, cell), model=model)
            for name, observer in observers.items():
                shown[name].append(judged(ig.estimate(observer, log), log, cell.capacity_ah))

    print_row("capacity left", (f"{percent} %, cycle {stages[percent]}" for percent in SHOWN))
    print("| --- " * (1 + len(SHOWN)) + "|")
    titles = {name: f"`{name}`" for name in FRESH} | {
        "carried": "`joint`, carried",
        "refitted": "`joint`, refitted",
    }
    print_row("the new OCV, read at rest", (f"{misread(new, life.cell(stages[p])):.1f}" for p in SHOWN))
    for name, rows in shown.items():
        print_row(titles[name], (f"{row[0]:.1f} ({row[1]:.1f})" for row in rows))
    print_row(
        "capacity error of the new cell, %", (f"{1e4 / percents[stages[p]] - 100:+z.1f}" for p in SHOWN)
    )
    for name in ("joint", "carried", "refitted"):
        print_row(f"capacity error of {titles[name]}, %", (f"{row[3]:+z.1f}" for row in shown[name]))
    for name in ("ekf", "joint", "carried", "refitted"):
        print_row(f"sure and wrong, {titles[name]}, %", (f"{row[2]:.0f}" for row in shown[name]))
    worst = np.abs(carried).max(axis=0)
    print(
        f"\nOver all {len(carried)} trips, the carried joint's worst RMS error was {worst[0]:.1f} points,",
        f"and its worst capacity error {worst[3]:.1f} %. It was sure and wrong for",
        f"{np.mean(carried, axis=0)[2]:.1f} % of the time, and {worst[2]:.0f} % of its worst trip.",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="rom", help="that the observers run")
    main(parser.parse_args().model)
