"""An assignment gives what the constructor would give, and no kernel gets an array of the wrong size."""

import copy
import pickle

import numpy as np
import pytest

import iongauge as ig

PULSE = "Discharge at 1C for 60 s"
LOG = ig.Record(time=np.arange(50), current=np.tile([1.0, 3.0], 25), voltage=np.tile([3.7, 3.66], 25))


@pytest.fixture(scope="module")
def circuit():
    return ig.load_cell("hu-nmc")


@pytest.fixture(scope="module")
def larger(circuit):
    """Its states have another slot."""
    return circuit.replace(pairs=[*circuit.pairs, circuit.pairs[0]], capacity_ah=2 * circuit.capacity_ah)


def voltages(model):
    return [
        *ig.simulate(model, PULSE, soc=0.6).voltage,
        model.step(model.initial_state(0.6), 2.0, 5.0).voltage,
    ]


def socs(observer):
    return ig.estimate(observer, LOG, soc=0.5).soc.tolist()


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (ig.ROM, "order", 4),
        (ig.ROM, "thermal", "isothermal"),
        (ig.ROM, "heat_transfer", 200.0),
        (ig.PorousROM, "nodes", 9),
        (ig.P2D, "mesh", (20, 6, 20)),
        (ig.P2D, "radial_nodes", 5),
        (ig.P2D, "tolerance", 1e-5),
    ],
)
def test_a_models_setting_may_be_assigned(lg_m50, kind, name, value):
    model = kind(lg_m50)
    before = voltages(model)
    setattr(model, name, value)
    assert getattr(model, name) == value
    assert before != voltages(model) == voltages(kind(lg_m50, **{name: value}))


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [(ig.FeedbackObserver, "pole", -0.1), (ig.EKF, "soc_std", 0.01), (ig.RobustEKF, "bias", 0.02)],
)
def test_an_observers_tuning_may_be_assigned_and_its_states_go_on(circuit, kind, name, value):
    observer, fresh = kind(ig.ECM(circuit)), kind(ig.ECM(circuit), **{name: value})
    before, state = socs(observer), observer.initial_state(0.5)
    setattr(observer, name, value)
    assert before != socs(observer) == socs(fresh)
    assert observer.step(state, 1.0, 3.7, 1.0).soc == fresh.step(state, 1.0, 3.7, 1.0).soc


CHANGES = {
    "model": lambda observer, cell: setattr(observer, "model", ig.ECM(cell)),
    "cell": lambda observer, cell: setattr(observer, "cell", cell),
    "model's cell": lambda observer, cell: setattr(observer.model, "cell", cell),
}
COPIES = {
    "itself": lambda observer, state: (observer, state),
    "copy": lambda observer, state: (copy.copy(observer), state),
    "pickle": lambda *both: pickle.loads(pickle.dumps(both)),
}


@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("kind", [ig.FeedbackObserver, ig.EKF, ig.JointObserver])
def test_an_observer_follows_its_model_and_refuses_older_states(
    circuit, larger, kind, change, copied, tmp_path
):
    original = kind(ig.ECM(circuit))
    observer, state = COPIES[copied](original, ig.estimate(original, LOG, soc=0.5).state)
    CHANGES[change](observer, larger)
    assert observer.cell is larger
    assert socs(observer) == socs(kind(ig.ECM(larger)))
    with pytest.raises(ig.InputError, match="the state is not from"):
        observer.step(state, 1.0, 3.7, 1.0)
    with pytest.raises(ig.InputError, match="the state is not from"):
        ig.estimate(observer, LOG, state=state)
    state.save(tmp_path / "state.json")
    assert kind(ig.ECM(circuit)).load_state(tmp_path / "state.json").soc == state.soc
    with pytest.raises(ig.InputError, match="use the same settings"):
        observer.load_state(tmp_path / "state.json")


def test_a_state_goes_on_with_another_model_of_its_size(circuit):
    aged = circuit.replace(capacity_ah=0.8 * circuit.capacity_ah)
    observer = ig.OpenLoopObserver(ig.ECM(circuit))
    state = observer.step(observer.initial_state(0.5), 0.0, None, 1.0)
    observer.model = ig.ECM(aged)
    assert observer.step(state, aged.capacity_ah, None, 360.0).soc == pytest.approx(0.4)


def test_an_observers_new_cell_leaves_a_shared_model_alone(circuit, larger):
    model = ig.ECM(circuit)
    ig.EKF(model).cell = larger
    assert model.cell is circuit


def test_a_least_squares_observer_is_resized(circuit):
    observer = ig.RLSObserver(circuit)
    state = ig.estimate(observer, LOG, soc=0.5).state
    observer.pairs = 1
    assert socs(observer) == socs(ig.RLSObserver(circuit, pairs=1))
    assert "r2" in state.parameters
    with pytest.raises(ig.InputError, match="the state is not from"):
        observer.step(state, 1.0, 3.7, 1.0)
    with pytest.raises(ig.InputError, match="pairs is not a setting"):
        ig.UDRLSObserver(circuit).pairs = 1


@pytest.mark.parametrize(("name", "value"), [("order", 3), ("cell", "lg-m50"), ("thermal", "warm")])
def test_a_refused_value_changes_nothing(lg_m50, name, value):
    model = ig.ROM(lg_m50)
    with pytest.raises(ig.InputError):
        setattr(model, name, value)
    model.heat = "bulk"
    assert voltages(model) == voltages(ig.ROM(lg_m50))


def test_a_run_keeps_the_model_that_it_began_with(lg_m50):
    model = ig.P2D(lg_m50)
    expected = ig.simulate(model, [PULSE, PULSE], profiles=True).profiles.plating_margin
    run = ig.simulate(
        model, [PULSE, PULSE], profiles=True, progress=lambda _: setattr(model, "mesh", (30, 9, 30))
    )
    assert run.profiles.plating_margin == pytest.approx(expected, abs=1e-6)
    with pytest.raises(ig.InputError, match="the state is not from"):
        ig.simulate(model, PULSE, state=run.state)


def test_a_users_subclass_keeps_its_own_arguments_and_attributes(circuit):
    class Tuned(ig.EKF):
        def __init__(self, cell, label):
            super().__init__(ig.ECM(cell), lag_std=0.01)
            self.label, self.drift = label, 0.2

    observer = Tuned(circuit, "mine")
    observer.soc_std = 0.05
    assert observer.label == "mine"
    assert socs(observer) == socs(ig.EKF(ig.ECM(circuit), lag_std=0.01, drift=0.2, soc_std=0.05))


@pytest.mark.parametrize("edit", [lambda x: x[:-1], lambda x: x.astype("f4"), lambda x: x[None], list])
def test_a_state_whose_numbers_were_edited_is_refused(circuit, edit):
    model = ig.ECM(circuit)
    observer = ig.EKF(model)
    state, observed = model.initial_state(0.5), observer.initial_state(0.5)
    state._values, observed._values = edit(state._values), edit(observed._values)
    for call in (
        lambda: model.step(state, 1.0, 1.0),
        lambda: ig.simulate(model, PULSE, state=state),
        lambda: observer.step(observed, 1.0, 3.7, 1.0),
        lambda: ig.estimate(observer, LOG, state=observed),
    ):
        with pytest.raises(ig.InputError, match="the state is damaged"):
            call()


def test_a_records_columns_stay_of_one_length(circuit):
    record = pickle.loads(pickle.dumps(LOG))
    with pytest.raises(AttributeError):
        record.current = np.ones(3)
    with pytest.raises(ValueError, match="read-only"):
        record.time[3] = -1
    vars(record)["current"] = np.ones(3)
    with pytest.raises(ig.InputError, match="current has 3 values"):
        ig.simulate(ig.ECM(circuit), record)
    with pytest.raises(ig.InputError, match="current has 3 values"):
        ig.estimate(ig.CoulombObserver(circuit), record, soc=0.5)
