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


@pytest.fixture(scope="session")
def silicon_cell(lg_m50):
    """The LG M50 with a made-up silicon that has hysteresis, and with free functions."""
    ocp = "0.05 + 0.45 * (1 - x) + 0.7 * exp(-60 * x) - 0.1 * exp(60 * (x - 1))"
    silicon = {
        "particle_radius": 1.5e-6,
        "surface_area_density": 3e4,
        "max_concentration": 278000,
        "min_stoichiometry": 0.01,
        "max_stoichiometry": 0.9,
        "diffusivity": 1e-15,
        "ocp": ocp,
        "lithiation_ocp": f"{ocp} - 0.1 * (1 - x)",
        "delithiation_ocp": f"{ocp} + 0.1 * (1 - x)",
        "hysteresis_decay": 20,
        "rate_constant": 1e-5,
        "exchange_shape": "0.2 + 0.6 * x",
        "reaction_order": 0.3,
    }
    electrolyte = {
        "transference_number": "0.4 - x / 8000 + (T - 298.15) / 300",
        "thermodynamic_factor": "0.6 + sqrt(x / 1000)",
        "diffusivity": "1e-4 * 10 ** (-4.43 - 54 / (T - 209 - x / 200) - 0.00022 * x)",
    }
    negative = {"name": "Graphite", "surface_area_density": 3.2e5, "blend": {"Silicon": silicon}}
    return lg_m50.replace(negative=negative, electrolyte=electrolyte)


@pytest.fixture(scope="session")
def quickly_ageing():
    """The built-in cell that ages, with each kind of loss made larger."""
    rates = {"negative_stress": {"loss_rate": 2e-6}, "positive_stress": {"loss_rate": 4e-6}}
    return ig.load_cell("lg-m50-ageing").replace(ageing={"sei": {"solvent_diffusivity": 5e-21}, **rates})


@pytest.fixture(scope="session")
def cycle_steps():
    return ["Discharge at 1C until 2.5 V", "Charge at C/2 until 4.2 V", "Hold at 4.2 V until C/20"]
