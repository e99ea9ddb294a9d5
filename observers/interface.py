"""What an observer's kernel implements, and the one loop that runs them all.

An observer's data is a named tuple. Its state is a vector: the slots below, the further quantities that it
reports, its private slots, and last the state of its model, if it has one. Units are SI, and positive current
discharges.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iongauge.core.compiled import inlined, kernel, operation
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    HEAT,
    SOC,
    TEMPERATURE,
    VOLTAGE,
    Load,
    copy_state,
    exhausted,
    propagate,
)

# The loop's own slots: the ambient, the last cell temperature, and the seconds that it has left.
SURROUNDINGS, READING, READING_LIFE = range(3)
ESTIMATE, DEVIATION, PREDICTED = range(3, 6)  # SOC, its standard deviation, the voltage before any correction
OBSERVER_HEADER = 6

READING_HOLD = 600.0  # s; a temperature reading stands in for missing ones this long
COLDEST, HOTTEST = ZERO_CELSIUS - 100, ZERO_CELSIUS + 150  # beyond these, a sensor has failed


class Sample(NamedTuple):
    current: float
    voltage: float  # NaN where it is missing
    dt: float
    ambient: float
    temperature: float  # the cell's if `measured`, else the ambient
    measured: bool


class Bounds(NamedTuple):
    current: float  # a larger reading is a meter's overflow code, such as 9.9e37
    voltage: float  # the most that is reported of a model driven past full


@operation
def update(observer: Any, model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    """Take in one sample, in place. `state` is the observer's part of the vector, `modelled` the model's.

    A name only: each observer fills it in with `@implements(update, ItsData)`.
    """
    raise NotImplementedError


@inlined
def load_of(sample: Sample) -> Load:
    return Load(BY_CURRENT, sample.current, sample.temperature, sample.measured)


@inlined
def predict(model: Any, state: Array, modelled: Array, sample: Sample) -> None:
    """Run the model over the sample's interval, and report its SOC and voltage."""
    temperature = modelled[TEMPERATURE]
    propagate(model, modelled, modelled, load_of(sample), sample.dt)
    if exhausted(model, modelled):
        # Past empty or full its voltage means nothing, and the heat that follows from it would linger.
        modelled[TEMPERATURE], modelled[HEAT] = sample.temperature if sample.measured else temperature, 0.0
    state[ESTIMATE], state[PREDICTED] = modelled[SOC], modelled[VOLTAGE]


def observe(
    observer: Any, model: Any, values: Array, own: int, bounds: Bounds, samples: Array, rows: Array
) -> int:
    """Advance `values`, whose first `own` slots are the observer's, and report from ESTIMATE on into `rows`.

    A row of `samples` is current, voltage, dt, ambient and cell temperature. One whose current is
    out of bounds, or that leaves the state not finite, is passed over; the number of those is returned.
    """
    state, modelled, before = values[:own], values[own:], np.empty(len(values))
    passed_over = 0
    for row in range(len(samples)):
        copy_state(values, before)
        update(observer, model, state, modelled, _sample(state, samples[row]))
        if abs(samples[row, 0]) > bounds.current or not _all_finite(values):
            copy_state(before, values)
            passed_over += 1
        state[PREDICTED] = min(max(state[PREDICTED], 0.0), bounds.voltage)
        for column in range(rows.shape[1]):
            rows[row, column] = state[ESTIMATE + column]
    return passed_over


@inlined
def _sample(state: Array, row: Array) -> Sample:
    """The row, with missing temperatures filled in from earlier ones."""
    current, voltage, dt, ambient, temperature = row[0], row[1], row[2], row[3], row[4]
    if COLDEST <= ambient <= HOTTEST:
        state[SURROUNDINGS] = ambient
    if COLDEST <= temperature <= HOTTEST:
        state[READING], state[READING_LIFE] = temperature, READING_HOLD
    else:
        state[READING_LIFE] = max(state[READING_LIFE] - dt, 0.0)
    measured = state[READING_LIFE] > 0
    return Sample(
        current, voltage, dt, state[SURROUNDINGS], state[READING if measured else SURROUNDINGS], measured
    )


@kernel
def _all_finite(values: Array) -> bool:
    """A count, with no early way out, so that the compiler can take several values at once."""
    finite = 0
    for slot in range(len(values)):
        finite += abs(values[slot]) < math.inf
    return finite == len(values)
