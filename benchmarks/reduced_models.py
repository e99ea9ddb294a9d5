"""Where the reduced models hold: their voltage against a fine P2D's, as the table of docs/models.md.

    python benchmarks/reduced_models.py

The P2D discharges from full to the cut-off, and each reduced model replays its current. All are isothermal,
so that each column is one temperature.
"""

import numpy as np

import iongauge as ig

RATES = {"pouch-15ah": (0.2, 1, 2, 5, 10), "lg-m50": (0.2, 0.5, 1, 2)}
AMBIENTS_C = (0, 25, 40)
REDUCED = (ig.PorousROM, ig.ROM)


def voltage_errors(cell: ig.Cell, rate: float, ambient_c: float) -> list[str]:
    """Each reduced model's RMS error in mV, marked if it stopped before the P2D did."""
    full = ig.P2D(cell, thermal="isothermal", mesh=(24, 8, 16), radial_nodes=32, tolerance=5e-5)
    step = f"Discharge at {rate}C until {cell.min_voltage} V"
    truth = ig.simulate(full, step, ambient_c=ambient_c, period=2 / rate)
    load, errors = ig.Record(time=truth.time, current=truth.current), []
    for kind in REDUCED:
        run = ig.simulate(kind(cell, thermal="isothermal"), load, soc=1, ambient_c=ambient_c)
        error = run.voltage - np.interp(run.time, truth.time, truth.voltage)
        mark = "*" if run.time[-1] < 0.99 * truth.time[-1] else ""
        errors.append(f"{1e3 * np.sqrt(np.mean(error**2)):.1f}{mark}")
    return errors


def main() -> None:
    print("| cell | rate |", " | ".join(f"{ambient_c} °C" for ambient_c in AMBIENTS_C), "|")
    print("| --- " * (2 + len(AMBIENTS_C)) + "|")
    for name, rates in RATES.items():
        cell = ig.load_cell(name)
        for rate in rates:
            columns = ["{} ({})".format(*voltage_errors(cell, rate, ambient_c)) for ambient_c in AMBIENTS_C]
            print(f"| `{name}` | {rate}C |", " | ".join(columns), "|")


if __name__ == "__main__":
    main()
