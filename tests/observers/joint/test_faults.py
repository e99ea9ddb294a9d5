"""The two-stage filter and its verdict, against one plain Kalman filter for each prior."""

from itertools import product

import numpy as np
import pytest

from iongauge.observers.joint import candidate as c
from iongauge.observers.joint import faults

OFFSETS = faults.Offsets(
    faults.Prior(0.6, 0, 1e-6), faults.Prior(0.3, 0, 4e-4), faults.Prior(0.1, 0.01, 1e-7)
)
FADES = (
    faults.Prior(1 - faults._FADED_CHANCE, 0, faults._SOUND_FADE**2),
    faults.Prior(faults._FADED_CHANCE, 0, faults._FADE_STD**2),
)
NOISE = 1e-4


def plain_filter(fade, offset, moves, readings):
    """The weight, mean and covariance of the SOC, the fade and the offset."""
    mean, covariance = (
        np.array([0.8, fade.mean, offset.mean]),
        np.diag([4e-4, fade.variance, offset.variance]),
    )
    weight = fade.chance * offset.chance
    for (counted, hours), reading in zip(moves, readings, strict=True):
        step = np.array([[1, counted, hours], [0, 1, 0], [0, 0, 1]])
        mean, covariance = step @ mean + [counted, 0, 0], step @ covariance @ step.T
        spread, miss = covariance[0, 0] + NOISE, reading - mean[0]
        weight *= np.exp(-(miss**2) / spread / 2) / np.sqrt(spread)
        gain = covariance[0] / spread
        mean, covariance = mean + gain * miss, covariance - np.outer(gain, covariance[0])
    return weight, mean, covariance


@pytest.mark.parametrize(("fade", "offset"), [(0, 0), (0.08, 0), (0, 0.012), (0.2, -0.02)])
def test_the_verdict_is_that_of_a_filter_for_each_prior(fade, offset, monkeypatch):
    monkeypatch.setattr(c, "FADE_DRIFT", 0.0)
    random = np.random.default_rng(0)
    moves = np.c_[random.uniform(-0.06, 0.02, 20), random.uniform(0, 0.3, 20)]
    readings = 0.8 + np.cumsum(moves @ [1 + fade, offset]) + random.normal(0, NOISE**0.5, 20)

    own, slopes, cross = np.zeros(c.CANDIDATE_SLOTS), np.eye(c.SIZE)[c.LEVEL], np.zeros(c.SIZE)
    c.begin_candidate(own, 0.8, 0.02)
    for (counted, hours), reading in zip(moves, readings, strict=True):
        c.advance(own, c.Step(counted, hours, 0, 0, 0), np.ones(c.SIZE))
        c.absorb(own, slopes, cross, reading - own[c.LEVEL], c.project(own, slopes, cross) + NOISE, 1)
    faults.judge(own, OFFSETS)

    runs = [plain_filter(*priors, moves, readings) for priors in product(FADES, OFFSETS)]
    weights, means, covariances = map(np.array, zip(*runs, strict=True))
    mean = np.average(means, axis=0, weights=weights)
    variance = np.average(covariances[:, 0, 0] + (means[:, 0] - mean[0]) ** 2, weights=weights)
    assert own[[c.LEVEL, c.FADE, c.OFFSET]] == pytest.approx(mean, abs=1e-9)
    assert c.soc_variance(own) == pytest.approx(variance, rel=1e-6)

    weight = own[c.LOG_WEIGHT]
    faults.judge(own, OFFSETS)  # now about the new faults, which must change nothing
    assert own[[c.LEVEL, c.FADE, c.OFFSET, c.LOG_WEIGHT]] == pytest.approx([*mean, weight], abs=1e-8)
