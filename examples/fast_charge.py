"""Research simulation: how fast can an LG M50 charge from 10 to 80 % before lithium could plate?

Runs the P2D over a grid of rates and temperatures, on all cores, and draws the inside of the hardest case.
"""

from itertools import product

import iongauge as ig

model = ig.P2D(ig.load_cell("lg-m50"))


def charge(ambient_c: float, c_rate: float) -> ig.Run:
    steps = [f"Charge at {c_rate}C until 80% SOC or 4.2 V", "Hold at 4.2 V until 80% SOC"]
    return ig.simulate(model, steps, soc=0.1, ambient_c=ambient_c, profiles=True)


def figures(case: tuple[float, float]) -> str:
    run = charge(*case)
    margin_mv = 1000 * run.profiles.plating_margin.min()
    risk = "  can plate" if margin_mv < 0 else ""
    return f"{run.time[-1] / 60:9.1f}{run.temperature_c.max():10.1f}{margin_mv:12.1f}{risk}"


cases = list(product([10, 25, 40], [0.3, 0.5, 1, 2]))
found = ig.sweep(figures, cases)
if found.failures:
    raise SystemExit(found.failures[0].reason)

print("ambient, °C  C-rate  minutes  peak, °C  margin, mV")
for (ambient_c, c_rate), row in zip(cases, found.results, strict=True):
    print(f"{ambient_c:11}{c_rate:8}{row}")

charge(10, 2).profiles.plot("fast_charge.png")
print("Wrote fast_charge.png")
