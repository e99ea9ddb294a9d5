from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from numba.core.dispatcher import Dispatcher

import iongauge as ig

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session", autouse=True)
def each_kernel_compiles_once():
    """A worker that needs a kernel which another is compiling waits, and then finds it in the cache."""
    unlocked = Dispatcher.compile

    def locked(dispatcher, signature):
        if not (folder := dispatcher.stats.cache_path):
            return unlocked(dispatcher, signature)
        with FileLock(Path(folder, f"{dispatcher.__name__}.lock")):
            return unlocked(dispatcher, signature)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Dispatcher, "compile", locked)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real logs and reference curves that may stand beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, the real logs and reference curves")
    return SHARED


@pytest.fixture(scope="session")
def lg_m50():
    return ig.load_cell("lg-m50")


@pytest.fixture(scope="session")
def varied_cell(lg_m50):
    """The LG M50 with each effect that it lacks switched on."""
    return lg_m50.replace(
        negative={
            "diffusivity": "3.3e-14 * exp(2 * (0.5 - x))",
            "diffusivity_activation_energy": 3e4,
            "entropic_coefficient": "2e-4 * (0.4 - x)",
        },
        positive={"diffusivity": "4e-15 * (1 + 6 * (x - 0.6) ** 2)", "entropic_coefficient": -1e-4},
        electrolyte={"conductivity_activation_energy": 1.2e4, "diffusivity_activation_energy": 1.7e4},
        contact_resistance=0.005,
        contact_resistance_activation_energy=1e4,
    )
