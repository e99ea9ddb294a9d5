"""The exported C, compiled and run beside the Python observer."""

import ctypes
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import iongauge as ig
from iongauge.cli.main import main
from iongauge.export.text import identifier, quoted

STRICT = "-std=c99 -Wall -Werror -Wextra -pedantic -Wdouble-promotion -Wfloat-conversion"
TOLERANCES = {"double": 1e-6, "single": 1e-3}
NAN = float("nan")
AWKWARD = 'a */ #error x /* ??/\n\\\n\r"{{ 1 }}" %s Zelle ü 電池 \0 ???) /*/ \\'


def gcc(*arguments):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc, to compile the exported C")
    done = subprocess.run(["gcc", *STRICT.split(), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


class Compiled:
    """An exported observer as a shared library, with one state."""

    def __init__(self, observer, folder, precision="double"):
        _, source, _ = ig.export(observer, folder / precision, precision=precision)
        gcc("-shared", "-fPIC", source, "-lm", "-o", source.with_suffix(".so"))
        library = ctypes.CDLL(str(source.with_suffix(".so")))
        real = {"double": ctypes.c_double, "single": ctypes.c_float}[precision]
        self.state = (real * 2048)()
        self._init, self._step, self.soc_at = (
            library[f"{source.stem}_{name}"] for name in ("init", "step", "soc_at")
        )
        self._init.argtypes = [ctypes.c_void_p, *[real] * 2]
        self._step.argtypes = [ctypes.c_void_p, *[real] * 5]
        self.soc_at.argtypes, self.soc_at.restype = [real] * 3, real
        self._limits, self._found = library[f"{source.stem}_power_limits"], (real * 4)()
        self._limits.argtypes = [ctypes.c_void_p, ctypes.c_void_p, *[real] * 6]

    def power_limits(self, seconds, *, volts=(NAN, NAN), amperes=(NAN, NAN), celsius=NAN):
        status = self._limits(self.state, self._found, seconds, *volts, *amperes, celsius)
        return None if status else self._found[:]

    def init(self, soc, ambient_c):
        return self._init(self.state, soc, ambient_c)

    def step(self, current, voltage, dt, temperature_c=NAN, ambient_c=NAN):
        return self._step(self.state, current, voltage, dt, temperature_c, ambient_c)


def drive_cycle(model):
    """Uneven pulses from SOC 0.9 with noise and gaps, then a charge and a discharge past the ends."""
    random, one_c = np.random.default_rng(0), model.cell.nominal_capacity_ah
    dt = np.r_[0, random.choice([0, 0.1, 1, 2, 5], 1999)]
    current = one_c * np.repeat(random.choice([-1, 0, 0.0005, 0.5, 1, 1.5], 100), 20)
    state, voltage = model.initial_state(0.9, 15), []
    for row in zip(current, dt, strict=True):
        state = model.step(state, *row)
        voltage.append(state.voltage + random.normal(0, 0.002))
    temperature, ambient = np.full((2, len(dt)), NAN)
    temperature[300:500:7], ambient[1200] = random.uniform(15, 30, 29), 22
    rows = np.column_stack([current, voltage, dt, temperature, ambient])
    rows[random.random(len(rows)) < 0.05, 1] = NAN
    ends = [
        [-one_c, NAN, 60, NAN, NAN],
        [0, 4.3, 60, NAN, NAN],
        [one_c, NAN, 60, NAN, NAN],
        [0, 2, 60, NAN, NAN],
    ]
    rows[[900, 1500], 2] = 400, 86400  # gaps
    sparse = [[one_c * rate, 3.6, 29, NAN, NAN] for rate in random.uniform(-1, 1, 20)]
    parked = [[0.002 * one_c, 3.6, 300, NAN, NAN]] * 40
    return np.vstack([rows, sparse, parked, np.repeat(ends, [70, 10, 80, 10], axis=0)]).tolist()


def assert_matches_python(observer, folder):
    rows, state, expected = drive_cycle(observer.model), observer.initial_state(0.5, ambient_c=15), []
    for current, voltage, dt, temperature, ambient in rows:
        state = observer.step(state, current, voltage, dt, temperature_c=temperature, ambient_c=ambient)
        expected.append([value for value in (state.soc, state.soc_std, state.voltage) if value is not None])
    expected = np.array(expected)
    assert np.ptp(expected[:, 0]) > 0.99
    for precision, tolerance in TOLERANCES.items():
        compiled, found = Compiled(observer, folder, precision), []
        assert compiled.init(0.5, 15) == 0
        for row in rows:
            assert compiled.step(*row) == 0
            found.append(compiled.state[: expected.shape[1]])
        errors = abs(found - expected)
        assert errors[:, :-1].max() < tolerance
        assert errors[:2000, -1].max() < tolerance  # volts, until the model is driven past its ends
        start = observer.initial_state(voltage=3.5, current=0.5, ambient_c=15)
        assert compiled.soc_at(3.5, 0.5, 15) == pytest.approx(start.soc, abs=tolerance)


def circuit(**changes):
    def table(scale):
        values = scale * np.array([[2.0, 1.5, 1.8], [1.2, 0.9, 1.0]])
        return {"soc": [0, 0.4, 1], "temperature_c": [0, 30], "values": values.tolist()}

    return ig.CircuitCell(
        capacity_ah=2.0,
        min_voltage=2.5,
        max_voltage=4.2,
        open_circuit_voltage={"soc": [0, 0.1, 0.5, 1], "values": [3.0, 3.5, 3.7, 4.2]},
        resistance=table(0.04),
        charge_resistance=table(0.05),
        pairs=[
            {"resistance": table(0.02), "charge_resistance": 0.03, "time_constant": table(20)},
            {"resistance": 0.01, "capacitance": 5e4},
        ],
        coulombic_efficiency={"soc": [0, 1], "values": [1, 0.95]},
        heat_capacity=45.0,
        cooling_area=0.004,
    ).replace(**changes)


@pytest.mark.parametrize("kind", [ig.FeedbackObserver, ig.EKF, ig.JointObserver])
def test_observers_on_the_rom_match_python(kind, varied_cell, tmp_path):
    assert_matches_python(kind(ig.ROM(varied_cell)), tmp_path)


@pytest.mark.parametrize("decay", [None, 30])
def test_the_ekf_on_the_rom_matches_python_under_each_hysteresis(decay, lg_m50, tmp_path):
    ocp = lg_m50.positive.ocp.source
    branches = {"lithiation_ocp": f"{ocp} - 0.02 * x", "delithiation_ocp": f"{ocp} + 0.02 * x"}
    cell = lg_m50.replace(positive=branches | {"hysteresis_decay": decay})
    assert_matches_python(ig.EKF(ig.ROM(cell)), tmp_path)


def test_the_settings_of_the_observer_and_of_the_rom_are_exported(lg_m50, tmp_path):
    rom = ig.ROM(lg_m50.replace(electrolyte=None), thermal="isothermal", order=2)
    assert_matches_python(ig.FeedbackObserver(rom, pole=-0.02, min_slope=0.5), tmp_path)


@pytest.mark.parametrize(
    ("kind", "rate"), [("charge", 0.01), ("time", 0.02), ("switch", None), ("play", 0.01)]
)
def test_the_ekf_on_a_circuit_matches_python_under_each_hysteresis(kind, rate, tmp_path):
    voltage = {"soc": [0, 1], "values": [0.03, 0.01]}
    cell = circuit(hysteresis={"kind": kind, "voltage": voltage, "charge_voltage": 0.015, "rate": rate})
    assert_matches_python(ig.EKF(ig.ECM(cell), lag_std=0.003), tmp_path)


@pytest.mark.parametrize("kind", [ig.FeedbackObserver, ig.UKF, ig.RobustEKF, ig.JointObserver])
def test_other_observers_on_a_circuit_match_python(kind, tmp_path):
    assert_matches_python(kind(ig.ECM(circuit())), tmp_path)


def test_thinned_tables_match_python_on_a_plateau(tmp_path):
    assert_matches_python(ig.make_observer("ekf", ig.load_cell("hu-lfp")), tmp_path)


def test_a_bare_resistor_matches_python(tmp_path):
    cell = circuit(pairs=[], resistance=0.05, charge_resistance=None)
    assert_matches_python(ig.EKF(ig.ECM(cell, thermal="isothermal"), correlation_time=0), tmp_path)


def test_single_precision_counts_a_current_too_small_for_the_last_digit(tmp_path):
    compiled = Compiled(ig.EKF(ig.ECM(circuit())), tmp_path, "single")
    compiled.init(0.9, 25)
    for _ in range(36000):  # 1 mA at 10 Hz moves the SOC by a quarter of its last digit
        compiled.step(0.001, NAN, 0.1)
    assert compiled.state[0] == pytest.approx(0.9 - 0.001 / 2.0, abs=2e-7)


@pytest.mark.parametrize("current", [0.1, -0.1])
def test_joint_counts_a_slow_current_in_single_precision(current, tmp_path):
    observer = ig.JointObserver(ig.ECM(circuit()))
    compiled, time = Compiled(observer, tmp_path, "single"), np.arange(36001) / 10
    compiled.init(0.7, 25)
    for dt in np.diff(time, prepend=0):  # each moves the SOC by about 23 of its last digit
        compiled.step(current, NAN, dt)
    log = ig.Record(time=time, current=np.full(len(time), current), voltage=np.r_[3.9, time[1:] * NAN])
    assert compiled.state[0] == pytest.approx(ig.estimate(observer, log, soc=0.7).soc[-1], abs=5e-6)


def test_single_precision_keeps_small_changes_of_the_roms_charge_and_temperature(lg_m50, tmp_path):
    observer = ig.EKF(ig.ROM(lg_m50))
    compiled, state = Compiled(observer, tmp_path, "single"), observer.initial_state(0.5, ambient_c=25)
    compiled.init(0.5, 25)
    for _ in range(100_000):  # at 1 kHz, neither moves by half of its last digit
        compiled.step(0.1, NAN, 0.001, NAN, 26)
    compiled.step(5, NAN, 0)
    for _ in range(100):
        state = observer.step(state, 0.1, None, 1, ambient_c=26)
    assert compiled.state[0] == pytest.approx(state.soc, abs=3e-7)
    assert compiled.state[2] == pytest.approx(observer.step(state, 5, None, 0).voltage, abs=3e-5)


@pytest.mark.parametrize("precision", TOLERANCES)
def test_the_power_limits_match_python(precision, tmp_path):
    observer = ig.JointObserver(ig.ECM(circuit()))
    compiled, state = Compiled(observer, tmp_path, precision), observer.initial_state(0.6, ambient_c=10)
    compiled.init(0.6, 10)
    compiled.step(3, 3.5, 20)
    state = observer.step(state, 3, 3.5, 20)
    free = ig.power_limits(observer, state, 10)
    assert compiled.power_limits(10) == pytest.approx(free, rel=1e-3)
    held = ig.power_limits(observer, state, 30, min_voltage=3.2, max_charge_current=1.5)
    assert compiled.power_limits(30, volts=(3.2, NAN), amperes=(NAN, 1.5)) == pytest.approx(held, rel=1e-3)
    cool = ig.power_limits(observer, state, 10, max_temperature_c=11)
    assert cool.discharge_current < 0.9 * free.discharge_current
    assert compiled.power_limits(10, celsius=11) == pytest.approx(cool, rel=1e-3)
    for seconds, limits in ((-1, {}), (NAN, {}), (1, {"volts": (4.3, NAN)}), (1, {"amperes": (-1, 1)})):
        assert compiled.power_limits(seconds, **limits) is None


def test_bad_arguments_leave_the_state_as_it_was(tmp_path):
    compiled = Compiled(ig.EKF(ig.ECM(circuit())), tmp_path)
    compiled.init(0.5, 25)
    before = bytes(compiled.state)
    for current, dt in ((NAN, 1), (9.9e37, 1), (1, -1), (1, NAN), (1, np.inf), (1e4, 1e308)):
        assert compiled.step(current, 3.7, dt, 30, 30) == 1
    for soc, ambient in ((1.1, 25), (NAN, 25), (0.5, 298.15), (0.5, NAN)):
        assert compiled.init(soc, ambient) == 1
    assert bytes(compiled.state) == before
    assert np.isnan(compiled.soc_at(NAN, 0, 25))


def test_single_precision_needs_only_float_functions_of_libm_and_no_writable_memory(varied_cell, tmp_path):
    _, source, _ = ig.export(ig.EKF(ig.ROM(varied_cell)), tmp_path, precision="single")
    gcc("-c", "-O2", "-fno-stack-protector", "-Wstack-usage=1024", source, "-o", tmp_path / "observer.o")
    listed = subprocess.run(["nm", tmp_path / "observer.o"], capture_output=True, text=True, check=True)
    symbols = [line.split()[-2:] for line in listed.stdout.splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"logf", "expf", "sqrtf", "memcpy", "memset"}
    assert {kind for kind, _ in symbols} <= set("UTtr")
    assert sum(kind == "T" for kind, _ in symbols) == 4


def test_joint_fits_a_small_controller(varied_cell, tmp_path):
    _, source, _ = ig.export(ig.JointObserver(ig.ROM(varied_cell)), tmp_path, precision="single")
    source.with_name("check.c").write_text(
        f'#include "{source.name}"\ntypedef char is_small[sizeof({source.stem}_state) < 4096 ? 1 : -1];\n'
    )
    gcc("-c", "-O2", source.with_name("check.c"), "-o", tmp_path / "observer.o")


def test_the_command_writes_an_example_that_runs_whatever_the_cell_is_called(tmp_path):
    cell, path = circuit(title=AWKWARD), tmp_path / "9 ü*?? cell.json"
    cell.save(path)
    assert main(["export", "--cell", str(path), "--precision", "single", "--out", str(tmp_path / "c")]) == 0
    example, source, header = (tmp_path / "c" / f"cell_9_u_cell_ekf{end}" for end in ("_main.c", ".c", ".h"))
    assert set((tmp_path / "c").iterdir()) == {example, source, header}
    assert json.loads(re.search("Cell: (.*)", header.read_text("ascii"))[1]) == AWKWARD
    gcc(source, example, "-lm", "-o", tmp_path / "observer")
    log = "time,current,voltage,temperature\n0,0,3.7,nan\n360,2,nan,25\n"
    done = subprocess.run([tmp_path / "observer"], input=log, capture_output=True, text=True, check=True)
    rows = np.loadtxt(done.stdout.splitlines(), delimiter=",")
    np.testing.assert_allclose(rows, [[0, 0.5], [360, 0.4]], atol=1e-5)


@pytest.mark.parametrize(
    "text", [AWKWARD, "", "電池", "_", "../..", "1", "x" * 9000, "*//*/??????/", "\udc80"]
)
def test_any_text_gives_an_identifier_and_stays_text_in_a_comment(text):
    assert re.fullmatch("[a-z][a-z0-9_]{0,31}", identifier(text))
    assert json.loads(quoted(text)) == text[:200]
    assert not re.search(r"/\*|\*/|\?\?|[^ -~]", quoted(text))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--cell lg-m50 --observer rls", "'rls'; choose one of joint, ekf, .* on the ECM or the ROM"),
        ("--cell hu-lfp --precision half", "precision.*double.*single"),
    ],
)
def test_the_command_refuses_what_it_cannot_export(words, cause, tmp_path, capsys):
    assert main(["export", *words.split(), "--out", str(tmp_path / "c")]) == 2
    assert re.search(cause, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


def test_a_relative_of_an_exported_observer_or_model_is_refused(lg_m50, tmp_path):
    class Mine(ig.EKF):
        pass

    for observer in (Mine(ig.ROM(lg_m50)), ig.EKF(ig.PorousROM(lg_m50)), lg_m50):
        with pytest.raises(ig.InputError, match="cannot export"):
            ig.export(observer, tmp_path)


def test_no_file_is_written_unless_all_can_be(tmp_path):
    (tmp_path / "pack_ekf_main.c").mkdir()
    with pytest.raises(ig.InputError, match="cannot write"):
        ig.export(ig.EKF(ig.ECM(circuit())), tmp_path, name="pack")
    assert list(tmp_path.iterdir()) == [Path(tmp_path, "pack_ekf_main.c")]
