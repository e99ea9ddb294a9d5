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
from iongauge.observers.gaps import (
    USUAL_CURRENT,
    USUAL_DT,
    Scale,
    charge_between_readings,
    charge_in_gap,
    remember,
)
from iongauge.observers.parked import PAST_SLOTS, follow_quiet
from iongauge.records.gaps import AT_STAKE, SHORTEST_GAP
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

# The loop's own slots follow those of gaps.py and parked.py: the ambient, the last cell temperature, and the
# seconds that it has left.
SURROUNDINGS, READING, READING_LIFE = range(PAST_SLOTS, PAST_SLOTS + 3)
# SOC, its standard deviation, and the voltage before any correction.
ESTIMATE, DEVIATION, PREDICTED = range(READING_LIFE + 1, READING_LIFE + 4)
OBSERVER_HEADER = PREDICTED + 1

PLAIN, PARKED, GAP, BRIDGED, PASSED_OVER = range(5)  # what a row was; BRIDGED is a gap that a counter covers

READING_HOLD = 600.0  # s; a temperature reading stands in for missing ones this long
COLDEST, HOTTEST = ZERO_CELSIUS - 100, ZERO_CELSIUS + 150  # beyond these, a sensor has failed


class Sample(NamedTuple):
    """A row. One that ends a gap comes as two: the gap, with no voltage, and then a usual interval."""

    current: float  # 0 in a gap
    voltage: float  # NaN where it is missing
    dt: float
    ambient: float
    temperature: float  # the cell's if `measured`, else the ambient
    measured: bool
    is_gap: bool = False  # the charge over this interval is unknown
    usual_current: float = 0.0  # the mean of the last minutes before it
    charge_std: float = 0.0  # C that may have moved unseen: in a gap, or between sparse readings
    is_parked: bool = False  # the current is most likely the sensor's offset
    follows_gap: bool = False  # the second sample of its row


class Bounds(NamedTuple):
    current: float  # a larger reading is a meter's overflow code, such as 9.9e37
    voltage: float  # the most that is reported of a model driven past full
    scale: Scale
    ignores_parked: bool  # a parked cell's current reaches the observer as 0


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
def altered(sample: Sample, current: float, dt: float) -> Sample:
    """The same sample with another current and interval."""
    return Sample(
        current,
        sample.voltage,
        dt,
        sample.ambient,
        sample.temperature,
        sample.measured,
        sample.is_gap,
        sample.usual_current,
        sample.charge_std,
        sample.is_parked,
        sample.follows_gap,
    )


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
    """Advance `values`, whose first `own` slots are the observer's, and fill `rows`.

    A row of `samples` is current, voltage, dt, ambient, cell temperature and, if there is a counter, the
    charge that it saw. One of `rows` is what that row was, and then the slots from ESTIMATE on. A row whose
    current is out of bounds, or that leaves the state not finite, is passed over; their number is returned.
    """
    state, modelled, before = values[:own], values[own:], np.empty(len(values))
    passed_over = 0
    for row in range(len(samples)):
        copy_state(values, before)
        kind, gap, sample = _samples(state, bounds, samples[row])
        for part in range(0 if sample.follows_gap else 1, 2):  # one call, so that it is compiled once
            update(observer, model, state, modelled, sample if part else gap)
        if abs(samples[row, 0]) > bounds.current or not _all_finite(values):
            copy_state(before, values)
            kind = PASSED_OVER
            passed_over += 1
        state[PREDICTED] = min(max(state[PREDICTED], 0.0), bounds.voltage)
        for column in range(rows.shape[1]):
            rows[row, column] = values[ESTIMATE + column - 1] if column else kind
    return passed_over


@inlined
def _samples(state: Array, bounds: Bounds, row: Array) -> tuple[int, Sample, Sample]:
    """What the row is, the gap before it if it follows one, and the row itself."""
    current, voltage, dt, usual = row[0], row[1], row[2], state[USUAL_CURRENT]
    scale = bounds.scale
    unseen = charge_in_gap(state, scale, current, voltage, dt)
    kind, flowed, bridging = PLAIN, dt, 0.0
    if unseen > 0:
        kind, flowed = GAP, min(state[USUAL_DT], SHORTEST_GAP)
        # A counter that stands still may have been off with the logger.
        if len(row) > 5 and AT_STAKE / 10 < abs(row[5]) / scale.capacity <= 1:
            kind, unseen, bridging = BRIDGED, 0.0, (row[5] - current * flowed) / (dt - flowed)
    between = charge_between_readings(state, current, flowed)
    remember(state, scale, current, voltage, dt, flowed)
    is_parked = follow_quiet(state, scale, current, flowed)
    if is_parked and bounds.ignores_parked:
        current = 0.0
    ambient, temperature, measured = _temperatures(state, dt, row[3], row[4])
    return (
        PARKED if is_parked and kind == PLAIN else kind,
        Sample(
            bridging,
            math.nan,
            dt - flowed,
            ambient,
            temperature,
            measured,
            kind == GAP,
            usual,
            unseen,
            False,
            False,
        ),
        Sample(
            current,
            voltage,
            flowed,
            ambient,
            temperature,
            measured,
            False,
            usual,
            between,
            is_parked,
            kind != PLAIN,
        ),
    )


@inlined
def _temperatures(state: Array, dt: float, ambient: float, temperature: float) -> tuple[float, float, bool]:
    """Those of a `Sample`, with missing ones filled in from earlier ones."""
    if COLDEST <= ambient <= HOTTEST:
        state[SURROUNDINGS] = ambient
    if COLDEST <= temperature <= HOTTEST:
        state[READING], state[READING_LIFE] = temperature, READING_HOLD
    else:
        state[READING_LIFE] = max(state[READING_LIFE] - dt, 0.0)
    measured = state[READING_LIFE] > 0
    return state[SURROUNDINGS], state[READING if measured else SURROUNDINGS], measured


@kernel
def _all_finite(values: Array) -> bool:
    """A count, with no early way out, so that the compiler can take several values at once."""
    finite = 0
    for slot in range(len(values)):
        finite += abs(values[slot]) < math.inf
    return finite == len(values)
