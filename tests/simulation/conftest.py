import pytest

import iongauge as ig


@pytest.fixture(params=["P2D", "ROM", "PorousROM"])
def kind(request):
    """Each electrochemical model's class."""
    return getattr(ig, request.param)


@pytest.fixture(scope="session")
def rom(lg_m50):
    return ig.ROM(lg_m50)
