"""How much current and power a cell can give and take over the next seconds."""

import math
from typing import NamedTuple

import numpy as np

from iongauge.core.errors import InputError, finite, kelvin, positive, within
from iongauge.core.units import ZERO_CELSIUS, Array
from iongauge.observers.catalog import observed_model
from iongauge.observers.interface import (
    ESTIMATE,
    OBSERVER_HEADER,
    READING,
    READING_LIFE,
    SURROUNDINGS,
)
from iongauge.observers.observer import ModelObserver, Observer, ObserverState
from iongauge.observers.power_search import Allowed, find_limits
from iongauge.simulation.model import Model, State

LABELS = (
    "Discharge Current Limit / A",
    "Charge Current Limit / A",
    "Discharge Power Limit / W",
    "Charge Power Limit / W",
)
LONGEST = 86_400.0  # s


class PowerLimits(NamedTuple):
    """In A and W, and never negative. A power is its current times the voltage nearest to the cut-off."""

    discharge_current: float
    charge_current: float
    discharge_power: float
    charge_power: float


def power_limits(
    model: Model | Observer,
    state: State | ObserverState,
    seconds: float = 10.0,
    *,
    min_voltage: float | None = None,
    max_voltage: float | None = None,
    max_discharge_current: float | None = None,
    max_charge_current: float | None = None,
    max_temperature_c: float | None = None,
    min_plating_margin: float | None = None,
) -> PowerLimits:
    """The largest steady currents, and their powers, that keep every limit for the next `seconds`.

    model, state: a model and its state, or an observer (or its model) and the observer's state.
    min_voltage, max_voltage: in place of the cell's.
    max_discharge_current, max_charge_current: in A, both positive.
    max_temperature_c: of the cell, for a model with a heat balance.
    min_plating_margin: in V, for the P2D. Lithium can plate below 0.
    """
    model, values, r0 = _start(model, state)
    if max_temperature_c is not None and model.thermal == "isothermal":
        raise InputError('max_temperature_c needs a model that warms, with thermal="lumped"')
    if min_plating_margin is not None and "Plating Margin / V" not in model._inner_labels:
        raise InputError(f"min_plating_margin needs the P2D; the {type(model).__name__} has no such margin")
    allowed = _allowed(model, seconds)
    allowed = allowed._replace(
        min_voltage=allowed.min_voltage if min_voltage is None else positive("min_voltage", min_voltage),
        max_voltage=allowed.max_voltage if max_voltage is None else positive("max_voltage", max_voltage),
        discharge_current=_ceiling("max_discharge_current", max_discharge_current),
        charge_current=_ceiling("max_charge_current", max_charge_current),
    )
    if allowed.min_voltage >= allowed.max_voltage:
        raise InputError(f"min_voltage must be below max_voltage, which is {allowed.max_voltage:g} V")
    if max_temperature_c is not None:
        allowed = allowed._replace(temperature=kelvin("max_temperature_c", max_temperature_c))
    if min_plating_margin is not None:
        allowed = allowed._replace(plating_margin=finite("min_plating_margin", min_plating_margin))
    return PowerLimits(*_search(model, values, allowed, r0).tolist())


class LimitsOfRows:
    """The limits after each row of an estimate, within the cell's voltages."""

    def __init__(self, observer: Observer, seconds: float, rows: int) -> None:
        self._observer, self._model = observer, _model_of(observer)
        self._allowed = _allowed(self._model, seconds)
        self._found = np.empty((len(LABELS), rows))

    def take(self, row: int, values: Array) -> None:
        modelled, r0 = _believed(self._observer, values, self._model)
        self._found[:, row] = _search(self._model, modelled, self._allowed, r0)

    @property
    def columns(self) -> dict[str, Array]:
        return dict(zip(LABELS, self._found, strict=True))

    @property
    def notes(self) -> list[str]:
        if isinstance(self._observer, ModelObserver):
            return []
        return [
            "This observer runs no model, so the power limits are those of a rested cell at its SOC. "
            "After a load, the true ones are lower in that load's direction."
        ]


def _allowed(model: Model, seconds: float) -> Allowed:
    cell = model.cell
    ratings = map(float, (cell.nominal_capacity_ah, cell.min_voltage, cell.max_voltage))
    seconds = within("the seconds of a power limit", seconds, 0, LONGEST)
    return Allowed._make((seconds, *ratings, math.inf, math.inf, math.inf, -math.inf))


def _ceiling(name: str, amperes: float | None) -> float:
    return math.inf if amperes is None else within(name, amperes, 0, math.inf)


def _search(model: Model, values: Array, allowed: Allowed, r0: float) -> Array:
    arguments = (values, np.empty_like(values), allowed, r0, np.empty(len(LABELS)))
    model._bound(find_limits, *arguments)(*arguments)
    return arguments[-1]


def _start(source: Model | Observer, state: State | ObserverState) -> tuple[Model, Array, float]:
    """The model to search on, its state vector, and the learnt series resistance or 0."""
    if isinstance(source, Observer):
        observer, model = source._frozen, _model_of(source._frozen)
    elif not isinstance(source, Model):
        raise InputError(f"power_limits needs a model or an observer first, not a {type(source).__name__}")
    elif isinstance(state, ObserverState):
        observer, model = state._observer, source._frozen
        if isinstance(observer, ModelObserver) and observer.model._shape != model._shape:
            raise InputError(f"the state's observer does not run on a {type(model).__name__} like this one")
    else:
        return source._frozen, source._frozen._values_of(state), 0.0
    return model, *_believed(observer, observer._values_of(state), model)  # type: ignore[arg-type]


def _model_of(observer: Observer) -> Model:
    model = observer.model if isinstance(observer, ModelObserver) else observed_model(observer.cell, None)
    return model._frozen


def _believed(observer: Observer, values: Array, model: Model) -> tuple[Array, float]:
    """The model's state as an observer sees it, and the series resistance that it has learnt or 0."""
    if not isinstance(observer, ModelObserver):
        temperature = values[READING if values[READING_LIFE] > 0 else SURROUNDINGS]
        return model.initial_state(min(max(values[ESTIMATE], 0), 1), temperature - ZERO_CELSIUS)._values, 0.0
    learnt = dict(zip(observer._extra_labels, values[OBSERVER_HEADER:], strict=False))
    return values[observer._own_slots :], float(learnt.get("R0 / ohm", 0.0))
