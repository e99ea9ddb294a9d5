"""The runs that `validate` makes of each log. A clean run alone would reward a filter that ignores voltage.

The noises are those of Hu et al., J. Power Sources 217 (2012) 209, section 4, and of section V of the U-D
paper. Their currents are scaled by capacity: Hu's cells hold about 1 Ah, and the smaller U-D pack 30 Ah.
"""

from dataclasses import dataclass, replace

from iongauge.validation.sensors import Sensors

WRONG_START_SOC = 0.7
_UD_PACK_AH = 30.0


@dataclass(frozen=True)
class Condition:
    """What the observer is told that is not so.

    is_core: whether it counts in the headline score.
    is_situation: it runs on a log of its own (situations.py), and counts in no mean and no rank.
    midway: the run starts under load at WRONG_START_SOC, and not where the log does.
    guess_error: of the starting SOC.
    faults: of the sensors, for a cell of 1 Ah.
    capacity_ratio: the capacity that the observer believes, over that of its cell.
    """

    name: str
    description: str
    is_core: bool = False
    midway: bool = False
    guess_error: float = 0.0
    faults: Sensors = Sensors()  # noqa: RUF009 (it is frozen)
    capacity_ratio: float = 1.0
    is_situation: bool = False

    def sensors(self, nominal_capacity_ah: float) -> Sensors:
        currents = {name: value for name, value in vars(self.faults).items() if name.startswith("current")}
        return replace(self.faults, **{name: value * nominal_capacity_ah for name, value in currents.items()})


HU_NOISE = Sensors(current_offset=-0.01, current_noise=0.06)
UD_NOISE = Sensors(
    current_noise=1.8 / _UD_PACK_AH,
    current_spread=0.25 / _UD_PACK_AH,
    current_ripple=0.25 / _UD_PACK_AH,
    voltage_noise=0.020,
    voltage_spread=0.005,
    voltage_ripple=0.005,
)

CLEAN = Condition("clean", "The log as it is, from the true SOC.", is_core=True)
LOST_ROWS = Condition(
    "lost-rows", "A stretch of the log is lost: from 75 to 60 % SOC in a whole discharge.", is_situation=True
)
SPARSE = Condition("sparse", "Only one reading in each 29 s is kept.", is_situation=True)
PARKED = Condition(
    "parked",
    "Three days at the cell's OCV for 55 % SOC, while the current reads 0.001C with noise of 0.005C.",
    faults=Sensors(current_offset=0.001, current_noise=0.005),
    is_situation=True,
)
CONDITIONS = (
    CLEAN,
    Condition(
        "start-low",
        "A start under load at 70 % SOC, with a guess 20 points low.",
        is_core=True,
        midway=True,
        guess_error=-0.2,
    ),
    Condition(
        "start-high",
        "A start under load at 70 % SOC, with a guess 20 points high.",
        is_core=True,
        midway=True,
        guess_error=0.2,
    ),
    Condition(
        "offset-plus",
        "The current reads 2 % of 1C too much discharge.",
        is_core=True,
        faults=Sensors(current_offset=0.02),
    ),
    Condition(
        "offset-minus",
        "The current reads 2 % of 1C too little discharge.",
        is_core=True,
        faults=Sensors(current_offset=-0.02),
    ),
    Condition("noise-hu", "Current noise of 0.06C about a mean of -0.01C, after Hu et al.", faults=HU_NOISE),
    Condition(
        "noise-ud",
        "Noise of 20 mV and 0.06C, with uniform noise and a sine of 5 mV and C/120, after the U-D paper.",
        faults=UD_NOISE,
    ),
    Condition("capacity-high", "The observer believes in 10 % more capacity.", capacity_ratio=1.1),
    Condition("capacity-low", "The observer believes in 10 % less capacity.", capacity_ratio=0.9),
    LOST_ROWS,
    SPARSE,
    PARKED,
)
