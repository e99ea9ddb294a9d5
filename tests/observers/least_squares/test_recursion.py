import numpy as np
import pytest

from iongauge.observers.least_squares.rc_pairs import coefficients_of, find_circuit
from iongauge.observers.least_squares.recursion import add_to_first, learn, least_squares, variance

SIZE = 4


@pytest.fixture(params=[False, True], ids=["plain", "factorised"])
def factorised(request):
    return request.param


def covariance(matrix, factorised):
    square = matrix.reshape(SIZE, SIZE)
    upper = np.triu(square, 1) + np.eye(SIZE)
    return upper * np.diag(square) @ upper.T if factorised else square.copy()


def solved(factorised, regressors, measured, forgetting=0.95, ceiling=1e12):
    method = least_squares(factorised, forgetting, np.full(SIZE, ceiling))
    coefficients, matrix = np.zeros(SIZE), np.eye(SIZE).ravel()
    for row, value in zip(regressors, measured, strict=True):
        learn(method, coefficients, matrix, row, value - row @ coefficients)
    return method, coefficients, matrix


def test_it_is_weighted_least_squares(factorised):
    random = np.random.default_rng(0)
    regressors, measured = random.normal(size=(60, SIZE)), random.normal(size=60)
    method, coefficients, matrix = solved(factorised, regressors, measured)
    weighted = regressors.T * 0.95 ** np.arange(60)[::-1]
    expected = np.linalg.inv(weighted @ regressors + 0.95**60 * np.eye(SIZE))
    assert coefficients == pytest.approx(expected @ weighted @ measured, abs=1e-13)
    assert covariance(matrix, factorised) == pytest.approx(expected, abs=1e-13)

    direction, change = random.normal(size=SIZE), np.eye(SIZE)
    assert variance(method, matrix, direction) == pytest.approx(direction @ expected @ direction)
    change[0, 2] = 0.7
    add_to_first(method, matrix, 2, 0.7)
    assert covariance(matrix, factorised) == pytest.approx(change @ expected @ change.T, abs=1e-13)


def test_without_excitation_it_stays_below_its_ceiling_and_still_follows(factorised):
    regressors = np.tile([1.0, 0.5, 0.0, 0.0], (1000, 1))
    _, coefficients, matrix = solved(factorised, regressors, np.repeat([1.0, 2.0], [800, 200]), ceiling=100.0)
    assert np.diag(covariance(matrix, factorised)).max() <= 100
    assert regressors[0] @ coefficients == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("pairs", range(5))
def test_a_circuit_comes_back_from_its_coefficients(pairs):
    resistances, times = np.array([0.01, 0.03, 0.02, 0.04])[:pairs], np.array([3.0, 12, 60, 400])[:pairs]
    circuit = np.empty(1 + 2 * pairs)
    assert find_circuit(*coefficients_of(0.05, resistances, np.exp(-2 / times)), 2.0, 1.0, circuit)
    assert circuit == pytest.approx([0.05, *np.column_stack([resistances, times]).ravel()], rel=1e-6)


def test_mid_period_it_is_the_bilinear_transform():
    r0, r1, time = 0.02, 0.01, 5.0  # equation 7 of He et al., with T = 1
    a1 = (2 * time - 1) / (2 * time + 1)
    a2, a3 = (-(r0 + r1 + side * 2 * r0 * time) / (1 + 2 * time) for side in (1, -1))
    circuit = np.empty(3)
    assert find_circuit(np.array([a2, a3]), np.array([a1]), 1.0, 0.5, circuit)
    assert circuit[:2] == pytest.approx([(a3 - a2) / (1 + a1), r1])
    assert circuit[2] == pytest.approx(time, rel=0.005)


def test_a_pair_too_fast_to_see_counts_towards_the_series_resistance():
    circuit = np.empty(5)
    find_circuit(*coefficients_of(0.05, np.array([0.01, 0.03]), np.exp([-5, -0.1])), 1.0, 1.0, circuit)
    assert circuit == pytest.approx([0.06, 0, 0, 0.03, 10])
