"""The thesis's 36 tests (its section 7.1 and Appendix 3): four loads at three rates and three temperatures.

Each starts from a full cell at rest. The thesis ends a test with a rest, to read the true SOC from the
voltage. A simulation knows it throughout, so these end under load, where an observer has it hardest.
"""

from typing import NamedTuple

from iongauge.cells.physics.cell import Cell

TESTS = {
    "discharge": "Discharge",
    "cycle": "Full cycle",
    "hppc": "One hour of HPPC",
    "partial": "Five partial cycles",
}
RATES = (1, 2, 5)
AMBIENTS_C = (0, 25, 40)


class Case(NamedTuple):
    test: str
    rate: int
    ambient_c: int

    @property
    def name(self) -> str:
        return f"{self.test}-{self.rate}C-{self.ambient_c}degC"

    @property
    def title(self) -> str:
        return f"{TESTS[self.test]}, {self.rate}C, {self.ambient_c} °C"

    @property
    def calibrates(self) -> bool:
        """Whether the empirical corrector learns from it. The thesis's does from the same ones."""
        return self.test in ("discharge", "cycle")

    def steps(self, cell: Cell) -> list[str]:
        rate, empty, full = f"{self.rate}C", f"{cell.min_voltage} V", f"{cell.max_voltage} V"
        discharge = f"Discharge at {rate} until {empty}"
        return {
            "discharge": [discharge],
            "cycle": [discharge, f"Charge at {rate} until {full}", f"Hold at {full} until C/20"],
            "hppc": [f"HPPC at {rate} for 1 hour"],
            "partial": [f"Discharge at {rate} until 20% SOC", f"Charge at {rate} until 80% SOC"] * 5,
        }[self.test]


CASES = tuple(Case(test, rate, ambient_c) for test in TESTS for rate in RATES for ambient_c in AMBIENTS_C)
