import numpy as np
import pytest

import iongauge as ig
from iongauge.cells.dotted import changed


@pytest.mark.parametrize(
    ("side", "factor"), [("negative", 1.3), ("negative", 0.8), ("positive", 1.2), ("positive", 0.85)]
)
def test_a_resized_cell_rests_at_one_voltage_whatever_its_start(lg_m50, side, factor):
    cell = changed(lg_m50, {f"{side}.thickness": factor * getattr(lg_m50, side).thickness})
    starts = {0.5: "Rest for 1 s", 0.9: "Discharge at C/5 until 50% SOC", 0.1: "Charge at C/5 until 50% SOC"}
    runs = [ig.simulate(ig.ROM(cell), [step, "Rest for 10 hours"], soc=soc) for soc, step in starts.items()]
    assert [run.voltage[-1] for run in runs] == pytest.approx([cell.ocv(0.5)] * 3, abs=1e-4)
    assert cell._electrodes.mismatch() == pytest.approx(0, abs=1e-12)
    assert cell.ocv(1.0) == pytest.approx(lg_m50.ocv(1.0))
    assert ["solved again" in note for note in runs[0].notes] == [True]


def test_the_new_windows_end_at_the_old_voltage_and_can_be_undone(lg_m50):
    thinner = lg_m50.replace(negative={"thickness": 70e-6})
    assert thinner.ocv(0.0) == pytest.approx(lg_m50.ocv(0.0), abs=1e-6)
    again = thinner.replace(negative={"thickness": lg_m50.negative.thickness})
    assert again.capacity_ah == pytest.approx(lg_m50.capacity_ah, rel=1e-6)
    assert len(again.notes) == 1


def test_electrodes_that_grow_alike_keep_their_windows(lg_m50):
    cell = lg_m50.replace(negative={"thickness": 2 * 85.2e-6}, positive={"thickness": 2 * 75.6e-6})
    assert cell.positive.max_stoichiometry == lg_m50.positive.max_stoichiometry
    assert cell.notes == ()


def test_more_silicon_gives_more_capacity_between_the_same_voltages(silicon_cell):
    cell = silicon_cell.replace(negative={"blend": {"Silicon": {"surface_area_density": 3.3e4}}})
    assert cell.capacity_ah > 1.01 * silicon_cell.capacity_ah
    assert cell.ocv(0.0) == pytest.approx(silicon_cell.ocv(0.0), abs=1e-3)


def test_windows_that_disagree_are_kept_and_remarked_and_hold_one_amount_of_lithium(lg_m50, tmp_path):
    lg_m50.replace(positive={"max_stoichiometry": 0.8}).save(tmp_path / "cell.json")
    cell = ig.load_cell(tmp_path / "cell.json")
    assert cell.positive.max_stoichiometry == 0.8
    assert "less charge than the negative's" in cell.notes[0]
    socs = np.linspace(0, 1, 5)
    assert cell.ocv(socs) == pytest.approx(lg_m50.ocv(socs))
