import numpy as np
import pytest

import iongauge as ig
from iongauge.validation.recorded.logs import prepare_logs
from iongauge.validation.recorded.updating import update_cell


def circuit(capacity_ah=2.0, series=1.0, pair=1.0, **more):
    return ig.CircuitCell(
        capacity_ah=capacity_ah,
        nominal_capacity_ah=2.0,
        min_voltage=2.5,
        max_voltage=4.3,
        open_circuit_voltage={"soc": [0, 0.1, 1], "values": [3.0, 3.5, 4.2]},
        resistance={"form": "exponential", "coefficients": [0.02 * series, 5, 0.05 * series]},
        pairs=[{"resistance": 0.03 * pair, "time_constant": 40}],
        **more,
    )


def drive(cell, seed):
    time = np.arange(0.0, 4800, 2)
    current = np.repeat(np.random.default_rng(seed).uniform(-1, 3, len(time) // 15), 15)
    return ig.simulate(
        ig.ECM(cell), ig.Record(time=time, current=current), soc=0.95, ambient_c=25
    ).to_record()


@pytest.fixture(scope="module")
def aged_logs():
    return [drive(circuit(1.7, series=1.5, pair=1.3), seed) for seed in (1, 2)]


def test_an_update_recovers_the_ageing_and_each_level_takes_its_part(aged_logs):
    fresh = circuit()
    update = update_cell(fresh, prepare_logs(aged_logs[:1], fresh), 1.7)
    assert update.factors[:3] == pytest.approx([1.5, 1.3, 1.0], rel=0.01)
    assert np.abs(update.ocv_shift).max() < 1e-3
    series, network, whole = update.cells.values()
    assert series.resistance(0.3) == pytest.approx(1.5 * fresh.resistance(0.3), rel=0.01)
    assert (series.pairs, series.capacity_ah) == (fresh.pairs, 2.0)
    assert (network.pairs, network.capacity_ah, whole.capacity_ah) == (whole.pairs, 2.0, 1.7)


def test_new_resistances_mend_a_cell_that_has_lost_no_capacity():
    first, second = (drive(circuit(series=1.5, pair=1.3), seed) for seed in (1, 2))
    summary = ig.validate(second, circuit(), update_from=first).summary
    assert (
        summary["ekf"].worst_clean_pct
        > summary["ekf R0"].worst_clean_pct
        > 0.1
        > summary["ekf R0+RC"].worst_clean_pct
    )


def test_only_the_whole_update_mends_a_loss_of_capacity(aged_logs):
    best, *others = ig.validate(aged_logs[1], circuit(), update_from=aged_logs[0]).summary.items()
    assert best[0] == "ekf all"
    assert best[1].worst_clean_pct < 0.1 < min(standing.worst_clean_pct for _, standing in others)
    assert best[1].within_two_std_pct == 100 > min(standing.within_two_std_pct for _, standing in others)


def test_an_update_needs_separate_logs_a_capacity_and_a_circuit(aged_logs, lg_m50):
    first, second = aged_logs
    with pytest.raises(ig.InputError, match="repeats the rows"):
        ig.validate(first, circuit(), "coulomb", update_from=first.cut(end=2000))
    with pytest.raises(ig.InputError, match="--capacity"):
        ig.validate(first, circuit(), "coulomb", update_from=second, soc=0.95)
    with pytest.raises(ig.InputError, match="only a circuit cell"):
        ig.validate(first, lg_m50, "coulomb", update_from=second)


def test_a_log_beyond_the_range_of_the_fit_is_warned_of(aged_logs):
    cell = circuit(soc_range=(0.1, 0.8), temperature_range_c=(0, 15))
    notes = " ".join(ig.validate(aged_logs[0], cell, "coulomb").notes)
    assert "saw only 10 to 80 % SOC" in notes
    assert "saw only 0 to 15 °C" in notes
    wide = circuit(soc_range=(0, 1), temperature_range_c=(0, 45))
    assert "saw only" not in " ".join(ig.validate(aged_logs[0], wide, "coulomb").notes)
