import math

import numpy as np
import pytest

import iongauge as ig
from iongauge.fitting.circuit.randles.pulses import SETTLED_DRIFT, mean_circuit, minimum_rest, relaxations

OCV, OHMIC, RESISTANCES, TIME_CONSTANTS = 3.7, 0.006, (0.002, 0.004), (25.0, 350.0)


def pulsed(currents, *, period=1.0, rest=1800, noise=0.0):
    """One-minute pulses on a Randles circuit, as a sum of its step responses."""
    time = np.arange(0, len(currents) * (60 + rest) + period / 2, period)
    current, voltage = np.zeros_like(time), np.full_like(time, OCV)
    for index, size in enumerate(currents):
        for edge, jump in ((index * (60 + rest), size), (index * (60 + rest) + 60, -size)):
            since = np.maximum(time - edge, 0)
            current += jump * (since > 0)
            voltage -= jump * (OHMIC * (since > 0) - np.expm1(-since[:, None] / TIME_CONSTANTS) @ RESISTANCES)
    voltage += np.random.default_rng(0).normal(0, noise, len(time))
    return ig.Record(time=time, current=current, voltage=voltage)


@pytest.mark.parametrize(("period", "rest"), [(1, 1800), (10, 1800), (0.1, 400)])
def test_each_pulse_gives_the_circuit_whatever_the_sampling_and_the_pulses_before(period, rest):
    found = relaxations(pulsed([15, -10, 30], period=period, rest=rest))
    assert [one.current for one in found] == [15, -10, 30]
    for one in found:
        assert one.ocv == pytest.approx(OCV, abs=1e-6)
        np.testing.assert_allclose(np.hstack(one.circuit), [OHMIC, *RESISTANCES, *TIME_CONSTANTS], rtol=1e-4)


def test_the_mean_over_noisy_pulses_is_close():
    circuit = mean_circuit(relaxations(pulsed([15] * 8, noise=3e-4)))
    np.testing.assert_allclose(np.hstack(circuit), [OHMIC, *RESISTANCES, *TIME_CONSTANTS], rtol=0.02)


def test_the_minimum_rest_is_where_the_slow_pair_drifts_at_the_limit():
    record, slope, tau = pulsed([15]), 0.72, TIME_CONSTANTS[1]
    drop = 15 * RESISTANCES[1] * -math.expm1(-60 / tau)
    expected = tau * math.log(drop / tau / (SETTLED_DRIFT * slope))
    assert minimum_rest(record, relaxations(record)[0], slope) == pytest.approx(expected, rel=0.03)
    short = record.cut(end=600)
    assert minimum_rest(short, relaxations(short)[0], slope) == math.inf


def test_records_that_show_no_relaxation_give_no_circuit():
    good = pulsed([15])
    poor = [
        pulsed([15], rest=100),
        pulsed([0]),
        pulsed([0.01], noise=1e-3),
        ig.Record(time=good.time, current=good.current),
        ig.Record(time=good.time, current=-good.current, voltage=good.voltage),
    ]
    assert [relaxations(record) for record in poor] == [[]] * len(poor)
    with pytest.raises(ig.InputError, match="needs pulses"):
        mean_circuit([])
