"""The reduced model against the full one: up to what rate does the ROM follow the P2D?

    python reduced_against_full.py [CELL]

`iongauge bench` makes this comparison for every model, at three temperatures.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import iongauge as ig

cell = ig.load_cell(sys.argv[1] if len(sys.argv) > 1 else "lg-m50")
full, reduced = ig.P2D(cell, thermal="isothermal"), ig.ROM(cell, thermal="isothermal")

figure = Figure(layout="constrained")
axes = figure.subplots()
for index, c_rate in enumerate([0.5, 1, 2]):
    truth = ig.simulate(full, f"Discharge at {c_rate}C until 10% SOC")
    replay = ig.simulate(reduced, truth.to_record())  # the same current, on the same rows
    error = replay.voltage - np.interp(replay.time, truth.time, truth.voltage)
    print(f"{c_rate}C: {1000 * np.sqrt(np.mean(error**2)):.1f} mV RMS", *replay.notes)
    axes.plot(100 * truth.soc, truth.voltage, f"C{index}-", label=f"{c_rate}C, P2D")
    axes.plot(100 * replay.soc, replay.voltage, f"C{index}--", label=f"{c_rate}C, ROM")

axes.set(xlabel="SOC / %", ylabel="Voltage / V", xlim=(102, 0))
axes.legend()
figure.savefig("reduced_against_full.png")
print("Wrote reduced_against_full.png")
