import numpy as np
import pytest

import iongauge as ig


@pytest.fixture(scope="session")
def cell():
    return ig.load_cell("lg-m50")


@pytest.fixture(scope="session")
def model(cell):
    return ig.ROM(cell)


@pytest.fixture(scope="session")
def pulses(model):
    """The ROM's own answer to 40 minutes of uneven pulses from SOC 0.85, at 10 °C."""
    random = np.random.default_rng(1)
    time = np.concatenate([[0], np.cumsum(random.choice([0.0, 0.5, 1.0, 2.5], 2400))])
    current = np.concatenate([[0], np.repeat(random.uniform(-4, 9, 120), 20)])
    return ig.simulate(model, ig.Record(time=time, current=current), soc=0.85, ambient_c=10).to_record()


@pytest.fixture(scope="session")
def steady():
    """Makes a record of one current, with further columns constant too."""

    def make(current, seconds, rows=11, **columns):
        return ig.Record(
            time=np.linspace(0, seconds, rows),
            current=np.full(rows, current),
            **{name: np.full(rows, value) for name, value in columns.items()},
        )

    return make
