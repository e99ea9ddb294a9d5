"""A state of `joint` in layout 1, which release 0.1 saved, as one of today's.

That was a bank of 6 families, one for each belief about the sensor and the capacity, of 10 filters each.
Every filter had its own copy of the model. The likeliest family's filters become the candidates, and the
family that allowed for both faults gives the evidence on those.
"""

from typing import NamedTuple

import numpy as np

from iongauge.core.units import Array
from iongauge.observers.joint import candidate as new
from iongauge.observers.joint import idle, kernels, pool, trust
from iongauge.observers.joint.faults import judge
from iongauge.simulation.interface import SOC
from iongauge.simulation.linear import Linearisation

_FAMILIES, _MEMBERS = 6, 10
# After the reported slots.
_INFORMED, _RECENT_LOAD, _RECENT_SURPRISE, _MISFIT, _IDLE_READING, _IDLE_SECONDS, _BANK = 0, 1, 2, 3, 8, 9, 10
# A filter's slots. Its covariance is of the SOC, the model's lags, and the first eight of these.
_OFFSET, _FADE, _SERIES, _LAGGED, _LEFTOVER, _REST, _LOAD, _SHIFT, _LOG_WEIGHT, _ALIVE = range(10)
_UNKNOWNS, _COVARIANCE = 8, 12
_OPEN_FAMILY, _OPEN_STDS = 4, np.array([0.12, 0.02])  # of its prior for the fade and the offset


class Old(NamedTuple):
    """A filter's SOC, lags and unknowns."""

    mean: Array
    covariance: Array
    log_weight: float


def from_bank(own: Array, modelled: Array, linear: Linearisation) -> Array | None:
    """None if the slots are not those of a bank on this model."""
    private, size = own[kernels.SUMMARY :], 1 + len(linear.signs) + _UNKNOWNS
    if len(private) != _BANK + _FAMILIES * _MEMBERS * (_COVARIANCE + size**2 + len(modelled)):
        return None
    values = np.r_[own[: kernels.SUMMARY], np.zeros(kernels.SLOTS - kernels.SUMMARY), modelled]
    kernels.begin(values, modelled[SOC], 0.0)
    if private[_INFORMED]:
        bank = private[_BANK:].reshape(_FAMILIES, _MEMBERS, -1)
        families = [[_old(slots, linear, size) for slots in family if slots[_ALIVE]] for family in bank]
        if not all(families):
            return None
        values[kernels.DOUBT : kernels.TRUST] = 0
        _carry_memories(private, values)
        _fill_pool(values, families, modelled, linear)
    return values


def _old(slots: Array, linear: Linearisation, size: int) -> Old:
    model = slots[_COVARIANCE + size**2 :]
    mean = np.r_[model[SOC], model[linear.first :][: len(linear.signs)], slots[:_UNKNOWNS]]
    return Old(mean, slots[_COVARIANCE:][: size**2].reshape(size, size), slots[_LOG_WEIGHT])


def _carry_memories(private: Array, values: Array) -> None:
    trusted, idled = values[kernels.TRUST :], values[kernels.IDLE :]
    trusted[trust.RECENT_LOAD], trusted[trust.RECENT_SURPRISE] = private[[_RECENT_LOAD, _RECENT_SURPRISE]]
    trusted[trust.MISFIT] = trusted[trust.LAST_MISFIT] = private[_MISFIT]
    idled[idle.PEAK] = 1.0  # which the bank took for granted
    if private[_IDLE_SECONDS]:
        idled[idle.READING], idled[idle.READING_SECONDS] = private[[_IDLE_READING, _IDLE_SECONDS]]


def _fill_pool(values: Array, families: list[list[Old]], modelled: Array, linear: Linearisation) -> None:
    def likeliest(family: list[Old]) -> Old:
        return max(family, key=lambda one: one.log_weight)

    mapping = _mapping(linear)
    shared = np.r_[0, modelled[linear.first :][: len(linear.signs)], np.zeros(_UNKNOWNS)]
    open_one = likeliest(families[_OPEN_FAMILY])
    faults = mapping[new.SIZE :]
    evidence = _evidence(faults @ open_one.mean, faults @ open_one.covariance @ faults.T)
    members, slots = max(families, key=lambda family: likeliest(family).log_weight), values[kernels.POOL :]
    slots[pool.COUNT] = len(members)
    for index, one in enumerate(members):
        own = slots[pool.place_of(index) :][: new.CANDIDATE_SLOTS]
        _fill(own, mapping @ (one.mean - shared), mapping @ one.covariance @ mapping.T, *evidence)
        judge(own, idle.offsets_of(values[kernels.IDLE :]))
        own[[new.LOG_LIKELIHOOD, new.LOG_WEIGHT]] += one.log_weight - own[new.LOG_WEIGHT]
    pool.thin_out(slots)


def _mapping(linear: Linearisation) -> Array:
    """From a filter's estimates to a candidate's, its fade and its offset."""
    first = 1 + len(linear.signs)
    mapping = np.zeros((new.SIZE + 2, first + _UNKNOWNS))
    mapping[new.LEVEL, 0] = 1
    mapping[new.LONG_LEFTOVER, 1:first] = -np.array(linear.signs)
    targets = (
        new.SIZE + 1,
        new.SIZE,
        new.SERIES,
        new.LAGGED,
        new.LONG_LEFTOVER,
        new.REST_ERROR,
        new.LOAD_ERROR,
    )
    mapping[targets, first + np.arange(len(targets))] = 1
    mapping[new.REST_ERROR, first + np.array([_REST, _SHIFT])] = 0.5**0.5
    return mapping


def _evidence(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The curvature of the faults' log-likelihood, and its slope at no fault: posterior less prior."""
    scales = np.outer(_OPEN_STDS, _OPEN_STDS)
    variances, axes = np.linalg.eigh(covariance / scales)
    is_known = variances < 1
    known = (axes * is_known / variances.clip(min=1e-12)) @ axes.T / scales
    return known - (axes * is_known) @ axes.T / scales, known @ mean


def _fill(own: Array, mean: Array, covariance: Array, information: Array, pull: Array) -> None:
    size = new.SIZE
    slopes = covariance[:size, size:] @ np.linalg.pinv(covariance[size:, size:])
    given_faults = covariance[:size, :size] - slopes @ covariance[size:, :size]
    own[: new.FADE] = np.r_[mean[:size], slopes.T.ravel(), given_faults[np.tril_indices(size)]]
    own[[new.FADE, new.OFFSET]] = mean[size:]
    own[[new.FADE_PULL, new.OFFSET_PULL]] = pull - information @ mean[size:]
    own[new.FADE_INFORMATION : new.OFFSET_INFORMATION + 1] = information[np.tril_indices(2)]
