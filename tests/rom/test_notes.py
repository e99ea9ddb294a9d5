import numpy as np
import pytest

import iongauge as ig


@pytest.mark.parametrize("reduced", [ig.ROM, ig.PorousROM])
def test_a_reduced_model_says_that_depletion_is_its_own_limit(reduced, lg_m50):
    full, run = (ig.simulate(kind(lg_m50), "Discharge at 2.5C until 2.5 V") for kind in (ig.P2D, reduced))
    assert (run.stop_reason, full.notes) == ("electrolyte depleted", ())
    assert full.time[-1] > 10 * run.time[-1]
    assert f"the {reduced.__name__}'s limit" in run.notes[0]
    assert "The P2D may go on" in repr(run)
    with pytest.raises(ig.InputError, match="The P2D may go on"):
        reduced(lg_m50).step(reduced(lg_m50).initial_state(), 12.5, 600)


def test_the_porous_rom_says_how_far_off_its_linear_kinetics_are(lg_m50):
    full, porous = (kind(lg_m50, thermal="isothermal") for kind in (ig.P2D, ig.PorousROM))
    truth, run = (ig.simulate(model, "Discharge at 1C for 50 minutes") for model in (full, porous))
    (note,) = run.notes
    stated = float(note.split("about ")[1].split(" mV")[0])
    assert stated == pytest.approx(1e3 * np.sqrt(np.mean((run.voltage - truth.voltage) ** 2)), rel=0.2)
    for mild in ("Discharge at C/5 for 4 hours", "Rest for 1 hour"):
        assert ig.simulate(porous, mild).notes == ()
