"""The empirical corrector's tables, from records that carry the true SOC.

The thesis divides the final error of a constant-current test by its duration. Least squares over the whole of
each record gives the same for an error that grows evenly, and takes any load. The estimate is linear in the
tables, so the effect of each entry is found by running the observer with that entry alone.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from iongauge.core.errors import InputError
from iongauge.core.units import HOUR, Array
from iongauge.observers.estimate import estimate
from iongauge.observers.observer import Observer
from iongauge.observers.samples import as_record, starting_ambient
from iongauge.records.record import Record

_SAME_RATE = 1.2  # C-rates within this factor share a row
_SAME_TEMPERATURE = 3.0  # K; ambients this close share a column
# Against the strongest direction of the fit: what the records show more faintly stays at the prior.
_RIDGE = 1e-3


def fit_tables(make: Callable[..., Observer], given: Iterable[Any]) -> dict[str, Array]:
    """The keyword arguments with which `make` gives the best observer."""
    records = [_checked(item) for item in (given if isinstance(given, Iterable) else [given])]
    if not records:
        raise InputError("calibration needs at least one run, or one record with the true soc")
    one_c = make().cell.nominal_capacity_ah
    rates = [_typical_current(record) / one_c for record in records]
    c_rates = np.exp(_clusters(np.log(rates), np.log(_SAME_RATE)))
    ambients = _clusters([starting_ambient(record) for record in records], _SAME_TEMPERATURE)
    if len(ambients) > 3:  # three fix a quadratic
        ambients = np.linspace(ambients[0], ambients[-1], 3)

    # An entry of 1 stands for the SOC that its C-rate moves in a second, which puts all on one scale.
    scale = np.ones((2, len(c_rates), len(ambients))) * c_rates[:, None] / HOUR
    scale[1] *= -1

    def tables(entries: Array) -> dict[str, Array]:
        discharge, charge = scale * entries.reshape(scale.shape)
        return {"discharge": discharge, "charge": charge, "c_rates": c_rates, "temperatures_c": ambients}

    observers = [make(**tables(entries)) for entries in (np.zeros(scale.size), *np.eye(scale.size))]
    errors = np.vstack([_weighted_errors(observers, record) for record in records])
    return tables(_solve(errors[:, :1] - errors[:, 1:], errors[:, 0]))


def _checked(item: Any) -> Record:
    record = as_record(item)
    if record.soc is None or np.isnan(record.soc[0]) or np.isnan(record.soc[1:]).all():
        raise InputError(
            f"calibration needs the true soc at the start of {record.name} and at some later row"
        )
    if not (record.current[1:] * np.diff(record.time)).any():
        raise InputError(f"no charge flows in {record.name}, so it shows no error rate")
    return record


def _typical_current(record: Record) -> float:
    """The median size of the current, by the charge that it carries."""
    size = np.abs(record.current[1:])
    return float(np.quantile(size, 0.5, weights=size * np.diff(record.time), method="inverted_cdf"))


def _clusters(values: Iterable[float], width: float) -> Array:
    """The rising means of groups that span at most `width` each."""
    groups: list[list[float]] = []
    for value in sorted(values):
        if not groups or value - groups[-1][0] > width:
            groups.append([])
        groups[-1].append(value)
    return np.array([np.mean(group) for group in groups])


def _weighted_errors(observers: list[Observer], record: Record) -> Array:
    """Each observer's SOC error as a column, weighted by time and so that every record counts alike.

    The rows are reduced to a triangle with the same inner products, so a long record takes no more memory.
    """
    assert record.soc is not None
    known = ~np.isnan(record.soc)
    truth, time = record.soc[known], record.time[known]
    start = min(max(truth[0], 0.0), 1.0)
    estimates = np.column_stack([estimate(observer, record, soc=start).soc[known] for observer in observers])
    weights = np.diff(time, prepend=time[0]) / (record.time[-1] - record.time[0])
    errors = (estimates - start) - (truth - truth[0])[:, None]
    return np.linalg.qr(np.sqrt(weights)[:, None] * errors).R


def _solve(effects: Array, errors: Array) -> Array:
    """Least squares, in which entries that no record reaches take the one capacity error that fits best."""
    common = effects.sum(axis=1, keepdims=True)
    prior = np.linalg.lstsq(common, errors)[0].item()
    ridge = _RIDGE * np.linalg.norm(effects, 2) * np.eye(effects.shape[1])
    left = np.concatenate([errors - prior * common[:, 0], np.zeros(len(ridge))])
    return prior + np.linalg.lstsq(np.vstack([effects, ridge]), left)[0]
